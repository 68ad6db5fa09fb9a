//! Validated input, and what is known about it before any fit.

mod columns;
mod medians;
mod points;
mod rows;
mod weights;

pub(crate) use columns::{
    LARGEST, NORMAL_QUARTILE, divided, guess_clusters, guess_from_medians, nearest_by_capped_distance, or_one,
    resolutions, spreads, with_medians,
};
pub(crate) use medians::{lower_median, median};
pub(crate) use points::supporting_points;
pub use rows::trimmed_rows;
pub(crate) use rows::{Data, blocks_of, check_values, trimmed_weight};
pub(crate) use weights::{CumulativeWeights, NEGLIGIBLE_WEIGHT, check_weights, normalised};
