//! Rows with missing values: what a cluster expects in those cells, and how far out such a row lies.

pub(super) mod chi_square;
pub(super) mod conditional;
pub(super) mod one_row;
