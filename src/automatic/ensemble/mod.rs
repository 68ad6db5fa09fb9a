//! Stage 3, the ensemble: the partitions that reasonable models find, for each number of clusters.

mod members;
mod scores;
#[cfg(test)]
mod tests;

pub use members::{Partitions, partitions};
pub use scores::standard_scores;
