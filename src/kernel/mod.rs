//! The vectorised inner loops, behind safe functions.
//!
//! Two rules keep a seed's result the same on any number of threads: sums over rows are taken per
//! [`CHUNK`] and added in chunk order, and no SIMD lane's result depends on another lane.
//! A kernel returns early, with meaningless output, once its [`Cpu`] is told to stop.
//!
//! The folders build on each other in this order: `simd`, `layout`, `linalg`, `missing`, `cells`, `scoring`, and then
//! `moments` and `trimming`. The rest of the crate sees only the names that this file exports.

mod cells;
mod layout;
mod linalg;
mod missing;
mod moments;
mod scoring;
mod simd;
#[cfg(test)]
mod tests;
mod trimming;

pub use cells::flagging::{Flagger, Verdict};
pub use cells::partial_normal::log_conditional_variances;
pub use layout::blocks::{Blocks, CHUNK, Lines};
pub use layout::clusters::{Clusters, Density};
pub use layout::kept::{Kept, Partial};
pub use layout::label::{Label, TRIMMED, cluster};
pub use layout::packed::triangle;
pub use linalg::matrices::Matrices;
pub use missing::chi_square::ChiSquare;
pub use missing::conditional::completed;
pub use moments::chunk::Posteriors;
pub use moments::running::Moments;
pub use moments::student::{Expectation, Students, log_constant};
pub use scoring::densities::Densities;
pub use scoring::score::{score, score_for_step, table};
pub use scoring::tile::Measure;
pub use simd::bits::shared_bits;
pub use simd::elementary::exp_of_negative;
pub use simd::instructions::{Cpu, Isa};
pub use trimming::screen::Screen;
pub use trimming::sieve::Sieve;
pub use trimming::trim::{Cut, trim, trim_rows};
