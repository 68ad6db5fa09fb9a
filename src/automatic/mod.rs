//! The automatic fit, which finds clusters and outliers with no options. Every table takes one path through five
//! stages. The estimator finds the columns' layout first, `fit.rs` makes the view, and `candidates.rs` strings the rest
//! together.
//!
//! | stage | question | modules |
//! | --- | --- | --- |
//! | 1 | What does each row look like to a model? | `layout` with `categories` and `wide`, `schema`, `view` |
//! | 2 | Which rows does empty space part? | `separation` |
//! | 3 | Which partitions do reasonable models find? | `search`, with `density`, `merging` and `ensemble` |
//! | 4 | Which is best, and would another sample show it? | `choice`, `one_group` |
//! | 5 | How is a new row judged? | `carrying`, `model`, `outliers`, `bulk` |
//!
//! Two rules hold throughout. Separated groups are never joined, unless the user asks for fewer clusters. And a
//! separated group is divided only on evidence of groups inside it.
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
//! - A *proposal* is a partition of the searched rows that may be the answer. With the separated groups that were too
//!   small to be searched it is an *offer*, and with a model that can judge new rows a *candidate*.

mod axes;
mod bulk;
mod candidates;
mod carrying;
mod categories;
mod choice;
mod density;
mod ensemble;
mod fit;
mod layout;
mod merging;
mod model;
mod one_group;
mod outliers;
mod schema;
mod search;
mod separation;
mod short_fit;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod thresholds;
mod transform;
mod view;
mod wide;

pub use bulk::{log_distances, ordinary_limit};
pub use candidates::{Candidate, DEFAULT_MOST_CLUSTERS, Wanted};
pub use categories::{Category, Evidence, position, smoothed};
pub use choice::Strength;
pub use density::{BACKGROUNDS, Background, FIXED_SEED, Settings, Statistics, UNCOVERED, statistics_of};
pub use fit::{Found, MOST_ROWS, fit};
pub use layout::{Categories, Declared, Known, Layout, Rows};
pub use merging::in_order_of_appearance;
pub use schema::{ColumnRole, Encoding, LEAST_ROWS, Relation};
pub use thresholds::Thresholds;
pub use transform::Transform;
pub use wide::{Learnt, Projection};
