//! Validated input, and what is known about it before any fit.

mod columns;
mod points;
mod rows;
mod weights;

pub(crate) use columns::{guess_clusters, spreads, with_medians};
pub(crate) use points::supporting_points;
pub use rows::trimmed_rows;
pub(crate) use rows::{Data, blocks_of, check_values, trimmed_weight};
pub(crate) use weights::{Tally, check_weights, normalised};
