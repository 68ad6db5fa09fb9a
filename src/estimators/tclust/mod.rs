//! TCLUST, and the tools for choosing its options that need many fits of one table.

mod affinity;
mod bootstrap;
mod estimator;
mod grid;

pub use affinity::Affinity;
pub use bootstrap::Outliers;
pub use estimator::{Model, TClust};
