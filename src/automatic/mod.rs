//! The automatic fit. A table passes once through five stages, which `fit` strings together and `docs/methods.md`
//! defines.
//!
//! | stage | question | modules |
//! | --- | --- | --- |
//! | 1 | What kind is each column, and on what scale is it fitted? | `schema` |
//! | 2 | Which partitions do reasonable models find? | `density` with `merging`, and `candidates` |
//! | 3 | Which is best, and is it more than chance? | `choice`, `one_group` |
//! | 4 | Which rows are unusual? | `outliers` |
//! | 5 | How is a new row judged? | `model` |

mod candidates;
mod choice;
mod density;
mod fit;
mod merging;
mod model;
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

pub use choice::Strength;
pub use density::{BACKGROUNDS, Background, Sample, Setting, samples_of};
pub use fit::{Candidate, DEFAULT_MOST_CLUSTERS, Found, MOST_ROWS, Wanted, fit};
pub use outliers::outlier_scores;
pub use schema::{ColumnRole, Encoding, LEAST_ROWS, Relation};
pub use thresholds::Thresholds;
pub use transform::Transform;
