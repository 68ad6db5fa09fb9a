//! Blocks that this process reads for itself, which is how the crate's users fit a table beyond memory.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::labels::Labeller;
use super::passes::{Pass, Passes, Rows, Task};
use super::steps::fit_in_blocks;
use crate::error::Error;
use crate::fitting::Init;
use crate::fitting::fit::fit;
use crate::kernel::cluster;
use crate::models::outcome::Outcome;
use crate::options::{Options, check_count};
use crate::runtime::pool;

/// Some consecutive rows of a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// The rows, of which there may be none.
    pub rows: Array2<f64>,
    /// One weight for each row, as for `sample_weight`. Without them each row weighs 1.
    pub weights: Option<Vec<f64>>,
}

/// A table that is read a block at a time. A fit reads each block about six times, on several threads at once, and
/// holds only a sample of the rows and one block for each thread.
///
/// ```
/// use tclust::{Block, BlockSource, TClust, ndarray::Array2};
///
/// /// Each block has 5,000 rows around 0 or around 20. A real source would read a file here.
/// struct Waves;
///
/// impl BlockSource for Waves {
///     fn n_blocks(&self) -> usize { 6 }
///     fn n_columns(&self) -> usize { 1 }
///     fn sample_rows(&self) -> Option<usize> { Some(2000) }
///
///     fn read(&self, index: usize) -> Result<Block, Box<dyn std::error::Error + Send + Sync>> {
///         let value = |(row, _)| (index % 2 * 20) as f64 + ((index * 5000 + row) as f64).sin();
///         Ok(Block { rows: Array2::from_shape_fn((5000, 1), value), weights: None })
///     }
/// }
///
/// let fit = TClust::new(2).alpha(0.1).random_state(0).fit_blocks(&Waves)?;
/// assert_eq!(fit.model().sizes().iter().sum::<usize>(), 27_000);
/// assert_eq!(fit.labels(&Waves, 3)?.len(), 5000);
/// # Ok::<(), tclust::Error>(())
/// ```
pub trait BlockSource: Sync {
    /// The number of blocks.
    fn n_blocks(&self) -> usize;

    /// The number of columns, which is the same in every block.
    fn n_columns(&self) -> usize;

    /// Reads the block with this number, from 0. It must give the same rows each time. An error ends the fit.
    fn read(&self, index: usize) -> Result<Block, Box<dyn std::error::Error + Send + Sync>>;

    /// The rows of the sample on which the search runs. By default up to 400,000, as far as memory allows.
    fn sample_rows(&self) -> Option<usize> {
        None
    }
}

/// Reads a block, checks its shape, and lends it to `work`.
fn with_block<T>(
    source: &dyn BlockSource,
    index: usize,
    work: impl FnOnce(Rows) -> Result<T, Error>,
) -> Result<T, Error> {
    let Block { rows, weights } =
        source.read(index).map_err(|cause| Error::Unreadable { block: index, cause: cause.to_string() })?;
    Error::expect("the number of columns of a block", source.n_columns(), rows.ncols())?;
    Error::expect("the number of weights of a block", rows.nrows(), weights.as_ref().map_or(rows.nrows(), Vec::len))?;
    work(Rows { index, x: rows.view(), weights: weights.as_deref() })
}

/// Passes on the threads of this process.
pub(crate) struct LocalPasses<'a> {
    source: &'a dyn BlockSource,
    threads: usize,
}

impl<'a> LocalPasses<'a> {
    pub fn new(source: &'a dyn BlockSource, threads: usize) -> Result<Self, Error> {
        if source.n_blocks() == 0 || source.n_columns() == 0 {
            return Err(Error::Empty { rows: 0, columns: source.n_columns() });
        }
        Ok(Self { source, threads })
    }

    /// All rows in one block, and the number of rows that each block had.
    pub fn collect(&self) -> Result<(Block, Vec<usize>), Error> {
        let (mut x, mut weights, mut lengths) = (Array2::zeros((0, self.n_columns())), Vec::new(), Vec::new());
        let mut append = |rows: ArrayView2<f64>, own: Vec<f64>| {
            lengths.push(own.len());
            weights.extend(own);
            x.append(ndarray::Axis(0), rows).expect("the columns have been checked");
        };
        for index in 0..self.n_blocks() {
            with_block(self.source, index, |rows| {
                append(rows.x, rows.all_weights());
                Ok(())
            })?;
        }
        let is_weighted = weights.iter().any(|&weight| weight != 1.0);
        Ok((Block { rows: x, weights: is_weighted.then_some(weights) }, lengths))
    }
}

impl Passes for LocalPasses<'_> {
    fn n_blocks(&self) -> usize {
        self.source.n_blocks()
    }

    fn n_columns(&self) -> usize {
        self.source.n_columns()
    }

    fn sample_rows(&self) -> Option<usize> {
        self.source.sample_rows().map(|rows| rows.max(1))
    }

    fn run<T: Task>(&mut self, _: Pass, task: &T) -> Result<Vec<T::Answer>, Error> {
        let answer = |index: usize| with_block(self.source, index, |rows| task.answer(rows));
        let blocks = (0..self.n_blocks()).into_par_iter().with_max_len(1);
        // All answers are collected first, so that the error is that of the first faulty block on any number of
        // threads.
        pool(self.threads)?.install(|| blocks.map(answer).collect::<Vec<_>>()).into_iter().collect()
    }
}

/// A trimmed fit of a [`BlockSource`].
pub struct BlockFit<M> {
    model: M,
    labels: Labels,
}

enum Labels {
    /// The table was small, and was fitted in memory. These are the labels of each block.
    Stored(Vec<Vec<Option<usize>>>),
    Computed(Labeller),
}

impl<M> BlockFit<M> {
    /// The fitted model. Its own list of labels is empty, since that could be too long for memory.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The labels of one block of the source that was fitted. Unlike a prediction, they are exactly those that the
    /// model's sizes count, also where rows tie at the threshold.
    pub fn labels(&self, source: &dyn BlockSource, index: usize) -> Result<Vec<Option<usize>>, Error> {
        check_count("index", index, 0, source.n_blocks().saturating_sub(1))?;
        match &self.labels {
            Labels::Stored(blocks) => blocks.get(index).cloned().ok_or(Error::BlocksChanged),
            Labels::Computed(labeller) => {
                with_block(source, index, |rows| Ok(labeller.label(rows)?.0.into_iter().map(cluster).collect()))
            }
        }
    }
}

impl<M: std::fmt::Debug> std::fmt::Debug for BlockFit<M> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("BlockFit").field("model", &self.model).finish_non_exhaustive()
    }
}

/// Fits a source in blocks, or in memory if it is small. `wrap` makes the estimator's model of the outcome.
pub(crate) fn fit_source<M>(
    source: &dyn BlockSource,
    options: &Options,
    init: Option<&Init>,
    wrap: fn(Outcome) -> M,
) -> Result<BlockFit<M>, Error> {
    let mut passes = LocalPasses::new(source, options.threads())?;
    if let Some(fitted) = fit_in_blocks(&mut passes, options, init)? {
        return Ok(BlockFit { model: wrap(fitted.outcome), labels: Labels::Computed(fitted.labeller) });
    }
    let (Block { rows, weights }, lengths) = passes.collect()?;
    let mut outcome = fit(options, init, weights.as_deref(), rows.view(), &mut |progress| passes.report(progress))?;
    let mut labels = std::mem::take(&mut outcome.labels).into_iter();
    let labels = lengths.into_iter().map(|length| labels.by_ref().take(length).collect()).collect();
    Ok(BlockFit { model: wrap(outcome), labels: Labels::Stored(labels) })
}
