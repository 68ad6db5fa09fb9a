//! The automatic fit. A table passes once through five stages, which `fit` strings together and `docs/methods.md`
//! defines.
//!
//! | stage | question | modules |
//! | --- | --- | --- |
//! | 1 | What kind is each column, and on what scale is it fitted? | `layout` with `categories` and `wide`, then `schema` |
//! | 2 | Which partitions do reasonable models find? | `density` with `merging`, and `candidates` |
//! | 3 | Which is best, and is it more than chance? | `choice`, `one_group` |
//! | 4 | Which rows are unusual? | `outliers` |
//! | 5 | How is a new row judged? | `model` |
//!
//! `measured` takes a table of measurements through the last four, and `mixed` a table with categories.

mod axes;
mod candidates;
mod categories;
mod choice;
mod density;
mod fit;
mod groundwork;
mod layout;
mod measured;
mod merging;
mod mixed;
mod model;
mod offers;
mod one_group;
mod outliers;
mod schema;
mod tclust;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod thresholds;
mod transform;
mod wide;

pub use candidates::softmax;
pub use categories::{Category, Evidence, position};
pub use choice::Strength;
pub use density::{BACKGROUNDS, Background, FIXED, Sample, Setting, samples_of};
pub use fit::{Found, MOST_ROWS, fit};
pub use layout::{Categories, Declared, Known, Layout, Rows};
pub use offers::{Candidate, DEFAULT_MOST_CLUSTERS, Wanted};
pub use outliers::outlier_scores;
pub use schema::{ColumnRole, Encoding, LEAST_ROWS, Relation};
pub use thresholds::Thresholds;
pub use transform::Transform;
pub use wide::Projection;
