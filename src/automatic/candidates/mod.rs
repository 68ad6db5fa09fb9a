//! Stage 2, the candidates: the partitions that reasonable models find, for each number of clusters.

mod ensemble;
#[cfg(test)]
mod tests;
mod view;

pub use ensemble::{MOST_COUNT, Partitions, partitions};
pub use view::View;
