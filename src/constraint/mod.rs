//! The restrictions on the clusters' scatter matrices.

mod bounds;
mod estimate;
mod restrict;
mod subspaces;
#[cfg(test)]
mod tests;
mod truncate;

pub use bounds::{Constraint, LARGEST_FACTOR};
pub use estimate::{Estimate, Ratios, Status, diagonal, log_product};
pub use restrict::Restrictor;
