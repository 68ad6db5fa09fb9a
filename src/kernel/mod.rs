//! The vectorised inner loops, behind safe functions.
//!
//! Two rules keep a seed's result the same on any number of threads: sums over rows are taken per
//! [`CHUNK`] and added in chunk order, and no SIMD lane's result depends on another lane.
//! A kernel returns early, with meaningless output, once its [`Cpu`] is told to stop.

mod bands;
mod blocks;
mod bracket;
mod clusters;
mod conditional;
mod distance;
mod eigen;
mod elementary;
mod expected;
mod flagging;
mod gaps;
mod gram;
mod kept;
mod label;
mod matrices;
mod moments;
mod overlap;
mod packed;
mod partial_normal;
mod regression;
mod score;
mod screen;
mod sieve;
mod simd;
mod student;
mod tails;
#[cfg(test)]
mod tests;
mod tile;
mod triangular;
mod trim;

pub use blocks::{Blocks, CHUNK, Lines};
pub use clusters::{Clusters, Density};
pub use conditional::completed;
pub use elementary::exp_of_negative;
pub use flagging::{Flagger, Verdict};
pub use kept::{Kept, Partial};
pub use label::{Label, TRIMMED, cluster};
pub use matrices::Matrices;
pub use moments::Moments;
pub use overlap::shared_bits;
pub use packed::triangle;
pub use partial_normal::log_conditional_variances;
pub use score::{score, score_with_lifts, table};
pub use screen::Screen;
pub use sieve::Sieve;
pub use simd::{Cpu, Isa};
pub use student::{Expectation, Students, log_constant};
pub use tails::ChiSquare;
pub use tile::Measure;
pub use trim::{Cut, trim, trim_rows};
