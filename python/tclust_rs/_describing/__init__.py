"""From labelled rows to what a reader wants to know: what sets clusters apart, their names, and a view of them."""
