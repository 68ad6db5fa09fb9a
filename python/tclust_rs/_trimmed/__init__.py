"""The fits that trim a given share of the rows, or of the cells."""
