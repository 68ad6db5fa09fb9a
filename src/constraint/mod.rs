//! The restrictions on the clusters' scatter matrices, which are the second part of a concentration step.
//!
//! [`Constraint::restrict`] gets the clusters' sample scatter matrices, and finds the ones with the highest likelihood
//! among those that the restriction allows. It leaves them as *whitening matrices*: the lower triangular `W` for which
//! `WᵀW` is the inverse scatter matrix, so that a squared Mahalanobis distance is `|W (x - mean)|²`. Most restrictions
//! keep each cluster's eigenvectors and change only its eigenvalues. Those are in `bounds.rs`.

mod batch;
mod bounds;
mod estimate;
mod parsimonious;
mod regression;
mod restrict;
mod subspaces;
#[cfg(test)]
mod tests;
mod truncate;

pub use batch::Restrictor;
pub use bounds::Constraint;
#[cfg(feature = "python")]
pub use bounds::LARGEST_FACTOR;
pub use estimate::{Estimate, Ratios, Status, diagonal, log_product};
