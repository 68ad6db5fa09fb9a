//! The vectorised inner loops, behind safe functions.
//!
//! Two rules keep a seed's result the same on any number of threads: sums over rows are taken per
//! [`CHUNK`] and added in chunk order, and no SIMD lane's result depends on another lane.
//! A kernel returns early, with meaningless output, once its [`Cpu`] is told to stop.

mod blocks;
mod clusters;
mod distance;
mod eigen;
mod elementary;
mod gram;
mod label;
mod matrices;
mod moments;
mod overlap;
mod packed;
mod score;
mod simd;
mod student;
#[cfg(test)]
mod tests;
mod triangular;
mod trim;

pub use blocks::{Blocks, CHUNK, Lines};
pub use clusters::{Clusters, Density};
pub use label::{Label, TRIMMED, cluster};
pub use matrices::Matrices;
pub use moments::Moments;
pub use overlap::shared_bits;
pub use packed::triangle;
pub use score::{Measure, score, table};
pub use simd::{Cpu, Isa};
pub use student::{Expectation, Students};
pub use trim::{Trimmed, trim};
