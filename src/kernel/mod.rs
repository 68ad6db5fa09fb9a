//! The vectorised inner loops, behind safe functions.
//!
//! Two rules keep a seed's result the same on any number of threads: sums over rows are taken per
//! [`CHUNK`] and added in chunk order, and no SIMD lane's result depends on another lane.
//! A kernel returns early, with meaningless output, once its [`Cpu`] is told to stop.

mod blocks;
mod clusters;
mod distance;
mod eigen;
mod gram;
mod matrices;
mod moments;
mod overlap;
mod score;
mod simd;
#[cfg(test)]
mod tests;
mod triangular;
mod trim;

pub use blocks::{BLOCK, Blocks, CHUNK, Lines};
pub use clusters::{Clusters, Density};
pub use matrices::Matrices;
pub use moments::Moments;
pub use overlap::shared_bits;
pub use score::{Measure, score, table};
pub use simd::{Cpu, Isa};
pub use trim::{Trimmed, trim};

/// A row's cluster, or [`TRIMMED`].
pub type Label = u16;

/// The label of a row that belongs to no cluster.
pub const TRIMMED: Label = Label::MAX;

/// A label as the public interface has it.
pub fn cluster(label: Label) -> Option<usize> {
    (label != TRIMMED).then_some(usize::from(label))
}

/// The length of a packed lower triangle of order `p`, which is also where its row `p` starts.
#[inline(always)]
pub const fn triangle(p: usize) -> usize {
    p * (p + 1) / 2
}
