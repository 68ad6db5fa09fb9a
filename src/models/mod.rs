//! What a fit leaves behind: its parameters, and scoring, explaining and describing rows by them.

pub(crate) mod cell_scorer;
mod consistency;
pub(crate) mod explainer;
mod factors;
pub(crate) mod line_scorer;
pub(crate) mod mixture;
pub(crate) mod outcome;
pub(crate) mod profile;
pub(crate) mod scorer;

pub use cell_scorer::{CellAssessment, CellScorer};
pub use explainer::{Explainer, Explanation};
pub use line_scorer::LineScorer;
pub use mixture::description::CategoryShares;
pub use mixture::merging::MinSize;
pub use mixture::model::{MixtureFit, MixtureModel};
pub use mixture::scorer::{Flagging, MixtureScorer};
pub use mixture::scoring::Assessment;
pub use profile::Profile;
pub use scorer::Scorer;
