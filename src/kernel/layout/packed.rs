//! Symmetric and triangular matrices, stored as their lower triangle, row by row.

/// The length of a packed lower triangle of order `p`, which is also where its row `p` starts.
#[inline(always)]
pub const fn triangle(p: usize) -> usize {
    p * (p + 1) / 2
}
