//! Robust clustering by trimming (TCLUST).
//!
//! [`RobustMixture`] finds the clusters and outliers of a table with no options.
//! [`TClust`] fits elliptical clusters while it sets aside the share `alpha` of rows that fit worst,
//! under a bound on how much the clusters' scatter matrices may differ. [`TrimmedKMeans`] is the
//! spherical special case, [`LinearGrouping`] fits lines and planes, and [`ReweightedTClust`] takes
//! back the rows that were trimmed for nothing. [`TrimmedRegression`] fits several regressions at once,
//! and [`CellwiseTClust`] trims single cells in place of rows. They search for the best optimum on all cores, and a
//! seed fixes the result on any number of them.
//!
//! ```
//! use tclust::{TClust, ndarray::Array2};
//!
//! // Two clusters of 50 rows, and one far outlier.
//! let mut x = Array2::from_shape_fn((101, 2), |(row, column)| {
//!     (row / 50 * 10) as f64 + ((row * (7 + 4 * column)) % 13) as f64 / 13.0
//! });
//! x[[100, 0]] = -500.0;
//!
//! let model = TClust::new(2).alpha(0.005).random_state(0).fit(x.view())?;
//! assert_eq!(model.sizes(), [50, 50]);
//! assert_eq!(model.labels()[100], None);
//! # Ok::<(), tclust::Error>(())
//! ```

#![deny(missing_docs, unsafe_code)]

mod automatic;
mod blocks;
mod concentration;
mod constraint;
mod data;
mod error;
mod estimators;
mod fitting;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod kernel;
#[cfg(not(feature = "internals"))]
mod kernel;
mod memory;
mod models;
mod options;
mod problem;
#[cfg(feature = "python")]
mod python;
mod random;
mod runtime;
mod schedule;
mod search;
#[cfg(test)]
mod testing;

/// Runs the manual's Rust example.
#[cfg(doctest)]
#[doc = include_str!("../docs/reference/rust.md")]
struct Manual;

pub use automatic::{Categories, Category, ColumnRole, Projection, Relation, Strength, Transform};
pub use blocks::{Block, BlockFit, BlockSource};
pub use data::trimmed_rows;
pub use error::Error;
pub use estimators::*;
pub use fitting::Init;
pub use models::*;
/// The version of `ndarray` whose arrays this crate takes and returns.
pub use ndarray;
pub use options::{Likelihood, Linkage, Missing, Restriction, Scale, Search, Subsample};
pub use runtime::{Progress, Stage, available_simd, simd};
