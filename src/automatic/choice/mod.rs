//! Stage 4, the choice: which partition is best, which others are offered, and how far each can be trusted.

mod agreement;
mod dividing;
mod joining;
mod nesting;
mod offers;
mod order;
mod proposal;
mod ranking;
mod strength;
#[cfg(test)]
mod tests;

pub use agreement::count_of;
pub use offers::{Choice, Offer};
pub use order::in_order;
pub use ranking::grouping_of;
pub use strength::{Strength, strengths};
