//! What a fit can be asked for: plain values that call nothing above them.

mod choices;
mod fit;

pub use choices::{Likelihood, Linkage, Restriction, Scale, Search, Subsample};
pub(crate) use fit::{Options, scatter_setters, search_setters, setters};
