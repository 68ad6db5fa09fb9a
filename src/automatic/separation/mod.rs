//! Stage 2, the separated groups: the sets of rows between which there is empty space.
//!
//! The groups may have any shape, size and number. A ring, a few far rows among many and one row with many copies are
//! all found in the same way.

mod gap;
mod groups;
mod landmarks;
mod linking;
mod points;
#[cfg(test)]
mod tests;

pub use gap::{evidence_of_dip, gap_in, has_gap};
pub use groups::Groups;
pub use landmarks::spanning_tree;
pub use points::Points;
