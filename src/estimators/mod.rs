//! What users call: one file an estimator, over the fit that they share.

mod affinity;
mod bootstrap;
mod fit;
mod init;
mod kmeans;
mod labelling;
mod mixture_scorer;
mod outcome;
mod robust;
mod scorer;
mod tclust;

pub use affinity::Affinity;
pub use bootstrap::Outliers;
pub use init::Init;
pub use kmeans::{KMeansModel, TrimmedKMeans};
pub use mixture_scorer::{Assessment, MixtureScorer};
pub use robust::{MixtureFit, MixtureModel, RobustMixture};
pub use scorer::Scorer;
pub use tclust::{Model, TClust};
