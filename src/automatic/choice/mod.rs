//! Stage 3, the choice: which partition is best, and whether its clusters lie apart.

mod agreement;
mod ranking;
mod strength;
#[cfg(test)]
mod tests;
mod valley;

pub use ranking::{Proposal, best_proposals, in_order};
pub use strength::{Judge, Strength};
