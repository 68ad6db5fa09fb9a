"""How sure a fit is, and whether it still holds for new rows."""
