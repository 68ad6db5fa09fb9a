//! Stage 3, the choice: which partition is best, and whether its clusters lie apart.

mod agreement;
mod order;
mod ranking;
mod strength;
#[cfg(test)]
mod tests;
mod valley;

pub use order::{Offer, in_order};
pub use ranking::{Proposal, best_mixed_proposals, best_proposals};
pub use strength::{Judge, Strength, mixed_strength};
