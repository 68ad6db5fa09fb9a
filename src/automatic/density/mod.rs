//! The density of the automatic fit: a mixture of Student's t components over a background for the outliers.
//!
//! The stages fit it to single columns, to the whole table, and to the clusters that they choose.

mod background;
mod completion;
mod matrices;
mod mixture;
mod prior;
mod search;
mod starts;
mod table;
#[cfg(test)]
mod tests;

pub use background::{BACKGROUNDS, Background};
pub use completion::{completed_rows, statistics_of};
pub use matrices::{dot, solve, trace_form, whiten, whitened};
pub use mixture::Mixture;
pub use prior::{Statistics, log_determinant};
pub use search::{best_mixture, column_mixture, one_component};
pub use starts::{adoptions, rows_of};
pub use table::{FIXED_SEED, Settings, Table, thinned_rows, weighted_subset};
