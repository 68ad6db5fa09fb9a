//! The density of the automatic fit: a mixture of Student's t components over a background for the outliers.
//!
//! The stages fit it to single columns, to the whole table, and to its separated groups.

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
pub use matrices::{dot, solve, trace_form, whitened};
pub use mixture::{Mixture, UNCOVERED};
pub use prior::{Statistics, log_determinant};
pub use search::{best_mixture, column_mixture, one_component, race};
pub use table::{ENOUGH_ROWS, FIXED_SEED, Settings, Table, thinned_rows, weighted_subset};
