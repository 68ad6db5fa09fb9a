//! Each row's log density, or its distance, in each cluster.

pub(super) mod bands;
pub(super) mod densities;
pub(super) mod distance;
pub(super) mod score;
pub(super) mod tile;
