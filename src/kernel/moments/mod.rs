//! The sums over rows from which the clusters' means and scatter matrices follow.

pub(super) mod chunk;
pub(super) mod gram;
pub(super) mod running;
pub(super) mod student;
