//! What users call: one file an estimator, over the fit that they share.

mod affinity;
#[cfg(feature = "python")]
pub(crate) mod blockwise;
mod bootstrap;
pub(crate) mod description;
mod explainer;
mod factors;
mod fit;
mod grid;
mod init;
mod intake;
mod kmeans;
mod labelling;
mod linear;
mod mixture_explainer;
mod mixture_model;
mod mixture_scorer;
mod mixture_scoring;
mod outcome;
mod profile;
mod reweighted;
mod robust;
mod sampling;
mod scorer;
mod tclust;

pub use affinity::Affinity;
pub use bootstrap::Outliers;
pub use description::CategoryShares;
pub use explainer::{Explainer, Explanation};
pub use init::Init;
pub use kmeans::{KMeansModel, TrimmedKMeans};
pub use linear::{LinearGrouping, LinearModel};
pub use mixture_model::{MixtureFit, MixtureModel};
pub use mixture_scorer::MixtureScorer;
pub use mixture_scoring::Assessment;
pub use profile::Profile;
pub use reweighted::{ReweightedModel, ReweightedTClust};
pub use robust::RobustMixture;
pub use scorer::Scorer;
pub use tclust::{Model, TClust};
