//! Stage 2, the ensemble: the partitions that reasonable models find, for each number of clusters.

mod latent;
mod members;
mod mixed;
#[cfg(test)]
mod tests;
mod view;

pub use latent::{Mixed, softmax};
pub use members::{MOST_COUNT, Partitions, partitions};
pub use mixed::{MixedFits, embedding, mixed_partitions, searched_partitions};
pub use view::View;
