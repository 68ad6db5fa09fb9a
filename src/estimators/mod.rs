//! What users call: one file an estimator, over the fit that they share.

mod affinity;
#[cfg(feature = "python")]
pub(crate) mod blockwise;
mod bootstrap;
mod explainer;
mod fit;
mod grid;
mod init;
mod kmeans;
mod labelling;
mod linear;
mod mixture_explainer;
mod mixture_model;
mod mixture_scorer;
mod outcome;
mod profile;
mod reweighted;
mod robust;
mod sampling;
mod scorer;
mod tclust;

pub use affinity::Affinity;
pub use bootstrap::Outliers;
pub use explainer::{Explainer, Explanation};
pub use init::Init;
pub use kmeans::{KMeansModel, TrimmedKMeans};
pub use linear::{LinearGrouping, LinearModel};
pub use mixture_model::{MixtureFit, MixtureModel};
pub use mixture_scorer::{Assessment, MixtureScorer};
pub use profile::Profile;
pub use reweighted::{ReweightedModel, ReweightedTClust};
pub use robust::RobustMixture;
pub use scorer::Scorer;
pub use tclust::{Model, TClust};
