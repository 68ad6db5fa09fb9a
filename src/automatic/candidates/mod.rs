//! Stage 2, the ensemble: the partitions that reasonable models find, for each number of clusters.

mod ensemble;
mod latent;
mod mixed;
#[cfg(test)]
mod tests;
mod view;

pub use ensemble::{MOST_COUNT, Partitions, partitions};
pub use latent::{Mixed, softmax};
pub use mixed::{MixedFits, embedding, mixed_partitions, searched_partitions};
pub use view::View;
