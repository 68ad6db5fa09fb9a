//! Decompositions of many small symmetric matrices at once, with one matrix in each SIMD lane.

pub(super) mod eigen;
pub(super) mod matrices;
pub(super) mod triangular;
