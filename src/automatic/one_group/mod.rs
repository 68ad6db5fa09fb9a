//! The test of whether the rows are more than one group.
//!
//! A mixture fits any skewed or flat group better than a single component does, so that comparison proves nothing.
//! Here the mixture has to beat models of one group that can themselves be skewed, flat, bent or heavy-tailed. Columns
//! that are not amounts are tested through their ranks.

mod comparison;
mod ordinal;
mod shapes;
mod sources;
#[cfg(test)]
mod tests;
mod unimodal;

pub use comparison::evidence_in_amounts;
pub use ordinal::{Ordered, evidence_in_ranks, normal_quantile};
