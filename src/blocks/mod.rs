//! Fitting a table that is too large for memory, and so is read in blocks of rows.
//!
//! A *pass* reads every block once, and gives each the same small [`Task`](passes::Task). The blocks may be on this
//! machine, or on the workers of a Dask cluster. Either way they only answer tasks, and all decisions are made here:
//!
//! 1. The first pass checks and counts the rows, and draws a sample that fits in memory (`sample`).
//! 2. The search for the best clusters runs on that sample alone.
//! 3. Each further pass is one concentration step on all rows: it finds the exact trimming threshold and the kept rows'
//!    moments (`threshold`). Between two passes, steps on the sample carry the clusters further (`steps`).
//! 4. A last pass counts the rows of each cluster (`labels`).
//!
//! The automatic fit makes no steps on all rows. After the sample it only counts and describes its clusters
//! (`recount`).

mod labels;
mod measure;
mod passes;
mod recount;
mod sample;
mod source;
mod spreads;
mod steps;
mod sums;
#[cfg(test)]
mod tests;
mod threshold;

pub use passes::Passes;
pub use recount::{draw_for_automatic_fit, recount};
pub use sample::Sample;
pub use source::{Block, BlockFit, BlockSource};
pub(crate) use source::{LocalPasses, fit_source};
// The Python bindings run the passes on Dask's workers, and so need the tasks themselves.
#[cfg(feature = "python")]
pub use {
    labels::{CountClusters, Labeller},
    passes::{Pass, Rows, Task},
    recount::Describe,
    sample::Survey,
    spreads::CountColumns,
    steps::fit_in_blocks,
    threshold::CountScores,
};
