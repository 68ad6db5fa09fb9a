//! How sure a fit is: the nonparametric bootstrap of its clusters (Hennig 2007) and of their parameters.

mod bootstrap;
mod refits;
mod result;

pub use bootstrap::{Draw, Refitting, Resampler};
pub use result::{Refit, Resampling};
