//! The scratch space of a step, and how many runs share it.

use crate::constraint::Restrictor;
use crate::kernel::{Blocks, Densities, Isa, Lines, Sieve};

/// From this many rows on, the threads share each step's rows, and runs take turns.
pub const MANY_ROWS: usize = 1 << 16;

/// The most runs that step side by side.
const BATCH: usize = 8;
/// With this many rows a column, scoring outweighs the decompositions.
const UNBATCHED_ROWS_A_COLUMN: usize = 1000;
/// This many clusters fill the lanes by themselves.
const UNBATCHED_CLUSTERS: usize = 64;

/// Scratch space, so that a step allocates nothing.
pub struct Workspace {
    pub scores: Lines,
    /// Empty unless the rows have missing values and the clusters scatter matrices.
    pub lifts: Vec<f64>,
    pub densities: Densities,
    pub sieve: Sieve,
    pub scratch: Vec<f64>,
    pub restrictor: Restrictor,
}

impl Workspace {
    /// Room for `k` clusters of these rows, whose scatter matrices have this `order`; 0 if they have none.
    pub(super) fn new(isa: Isa, data: &Blocks, k: usize, order: usize) -> Self {
        Self {
            scores: Lines::zeros(data.padded()),
            lifts: vec![0.0; if order > 0 && data.missing_cells().is_some() { data.padded() } else { 0 }],
            densities: Densities::default(),
            sieve: Sieve::default(),
            scratch: Vec::new(),
            restrictor: Restrictor::new(isa, batch(data.n(), k, data.p()), k, order),
        }
    }
}

/// The number of runs that step side by side. That only serves to fill the SIMD lanes of the eigendecompositions with
/// their scatter matrices, which matters little once the rows take most of the time.
pub fn batch(n: usize, k: usize, p: usize) -> usize {
    if n >= MANY_ROWS.min(UNBATCHED_ROWS_A_COLUMN * p) || k >= UNBATCHED_CLUSTERS { 1 } else { BATCH }
}
