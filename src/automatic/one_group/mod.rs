//! The test of whether the rows are more than one group.
//!
//! A mixture fits any skewed or flat group better than a single component does, so that comparison proves nothing.
//! Here the mixture has to beat models of one group that can themselves be skewed, flat or heavy-tailed.

mod comparison;
mod sources;
#[cfg(test)]
mod tests;
mod unimodal;

pub use comparison::evidence_of_groups;
