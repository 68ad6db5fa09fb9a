//! The automatic fit as users call it. It picks the rows that the stages in `automatic` learn from, and labels all
//! rows.

mod estimator;
mod intake;
mod known;
mod sampling;

#[cfg(feature = "python")]
pub use estimator::MOST_COLUMNS;
pub use estimator::RobustMixture;
