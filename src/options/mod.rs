//! What a fit can be asked for: plain values that call nothing above them.

mod choices;
mod common;
mod fit;

pub use choices::{Likelihood, Linkage, Missing, Restriction, Scale, Search, Subsample};
pub(crate) use common::{MOST_COLUMNS, check_count, check_threads, seed_or_fresh, setters, threads_or_all};
pub(crate) use fit::{Cellwise, Options, Regression, Reweighting, row_setters, scatter_setters, search_setters};
