//! What the automatic fit leaves behind: a mixture of Student's t components, which are grouped into clusters.

mod classes;
pub(crate) mod description;
pub(crate) mod explainer;
pub(crate) mod flagging;
pub(crate) mod known;
pub(crate) mod labelling;
pub(crate) mod merging;
pub(crate) mod model;
mod outlier_score;
pub(crate) mod scorer;
pub(crate) mod scoring;
