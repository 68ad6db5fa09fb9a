//! The automatic fit, which finds clusters and outliers with no options. Its idea is that real groups are those on
//! which different models agree. It answers five questions, which are called its stages. The estimator finds the
//! columns' layout first, and `fit.rs` strings the rest together. Much of stage 4 runs beside stage 2, since the
//! density that offers a partition also tells which rows are outliers.
//!
//! | stage | question | modules |
//! | --- | --- | --- |
//! | 1 | What kind is each column, and on what scale is it fitted? | `layout` with `categories` and `wide`, then `schema` |
//! | 2 | Which partitions do reasonable models find? | `density` with `merging`, and `ensemble` |
//! | 3 | Which is best, and is it more than chance? | `choice`, `one_group` |
//! | 4 | Which rows are unusual? | `outliers` |
//! | 5 | How is a new row judged? | `model` |
//!
//! `measured.rs` takes a table of measurements through the last four stages, and is the best file to read after
//! `fit.rs`. `mixed.rs` does the same for a table with categories.
//!
//! These words are used throughout:
//!
//! - A column's *spread* is the distance between its 10% and 90% quantiles, or about 2.6 standard deviations of a
//!   normal column. Standardised values are measured from the median in spreads. Only the projection of a wide table
//!   measures its columns in standard deviations, as principal components need.
//! - The *density* is a mixture of Student's t *components* over a wide *background*, which takes the outliers. Its
//!   *evidence* is its approximate log marginal likelihood.
//! - A *cluster* is one or more components, since a skewed or curved group needs several. A *grouping* gives each
//!   component its cluster.
//! - The *ensemble* is a set of short TCLUST fits under different restrictions, for each number of clusters.
//! - A *proposal* is a partition of the rows that may be the answer. With a model that can judge new rows, it is a
//!   *candidate*.
//! - A *pile* is a large number of identical rows. Piles, and clusters too rare for the search's rows to show, are
//!   found apart from the search, and are a proposal's *extra* clusters.

mod axes;
mod categories;
mod choice;
mod density;
mod density_fit;
mod ensemble;
mod fit;
mod layout;
mod measured;
mod merging;
mod mixed;
mod model;
mod offers;
mod one_group;
mod outliers;
mod schema;
mod short_fit;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod thresholds;
mod transform;
mod wide;

pub use categories::{Category, Evidence, position};
pub use choice::Strength;
pub use density::{BACKGROUNDS, Background, FIXED_SEED, Settings, Statistics, statistics_of};
pub use ensemble::softmax;
pub use fit::{Found, MOST_ROWS, fit};
pub use layout::{Categories, Declared, Known, Layout, Rows};
pub use offers::{Candidate, DEFAULT_MOST_CLUSTERS, Wanted};
pub use outliers::outlier_scores;
pub use schema::{ColumnRole, Encoding, LEAST_ROWS, Relation};
pub use thresholds::Thresholds;
pub use transform::Transform;
pub use wide::Projection;
