//! What users call: one file or folder an estimator, with its builder and the model that it returns.

mod builder;
mod cellwise;
mod kmeans;
mod linear;
mod regression;
mod resampling;
mod reweighted;
mod robust;
mod tclust;

pub use cellwise::{CellwiseModel, CellwiseTClust};
pub use kmeans::{KMeansModel, TrimmedKMeans};
pub use linear::{LinearGrouping, LinearModel};
pub use regression::{RegressionModel, TrimmedRegression};
pub use resampling::{Draw, Refit, Refitting, Resampler, Resampling};
pub use reweighted::{ReweightedModel, ReweightedTClust};
#[cfg(feature = "python")]
pub use robust::MOST_COLUMNS as MOST_WIDE_COLUMNS;
pub use robust::RobustMixture;
pub use tclust::{Affinity, Model, Outliers, TClust};
