//! The restrictions on the clusters' scatter matrices.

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
