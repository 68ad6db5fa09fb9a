//! How rows, labels and clusters lie in memory, so that the other kernels can work on whole vectors.

pub(super) mod blocks;
pub(super) mod clusters;
pub(super) mod kept;
pub(super) mod label;
pub(super) mod missing_cells;
pub(super) mod packed;
