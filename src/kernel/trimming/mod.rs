//! Finding the rows that score lowest: from exact scores, or faster through a screen in single precision.

pub(super) mod bracket;
pub(super) mod screen;
pub(super) mod sieve;
pub(super) mod trim;
