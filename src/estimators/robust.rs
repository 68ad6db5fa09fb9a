//! The automatic fit: its builder and its models.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::labelling::{Rows, partition};
use super::mixture_model::{MixtureFit, MixtureModel};
use super::mixture_scorer::MixtureScorer;
use super::sampling::learning_rows;
use crate::automatic::{DEFAULT_MOST_CLUSTERS, LEAST_ROWS, MOST_ROWS, Setting, Thresholds, Wanted, fit};
use crate::data::{check_values, check_weights, normalised};
use crate::error::Error;
use crate::kernel::{Blocks, triangle};
use crate::memory::check_memory;
use crate::options::{MOST_COLUMNS, Missing, check_count, check_threads, seed_or_fresh, setters, threads_or_all};
use crate::random::Seed;
use crate::runtime::{Caller, Progress};

/// The search takes time with the square of the number of clusters.
const MOST_CLUSTERS: usize = 1000;
/// Of a table with more than [`MOST_ROWS`], only this many candidates are kept, since each has to label all rows.
const CANDIDATES_OF_MANY_ROWS: usize = 4;
/// The copies of the sampled rows, and of a component's matrix for each start and thread, that a fit holds at most.
const SAMPLE_COPIES: f64 = 8.0;
const MATRIX_COPIES: f64 = 200.0;

/// Finds the clusters and the outliers of a table with no options: neither their number, nor the
/// share of outliers, nor the columns' units need be known. NaN is a gap, and a row is judged on the cells that it has.
///
/// ```
/// use tclust::{RobustMixture, ndarray::Array2};
///
/// // Two clusters in columns of very different units, and one far outlier.
/// let unit = |seed: usize| ((seed as f64).sin() * 1e4).rem_euclid(1.0);
/// let wobble = |row: usize, column: usize| (0..4).map(|term| unit(8 * row + 4 * column + term)).sum::<f64>();
/// let mut x = Array2::from_shape_fn((201, 2), |(row, column)| {
///     (wobble(row, column) + if row < 120 { 0.0 } else { 15.0 }) * [0.001, 5000.0][column]
/// });
/// x[[200, 0]] = -1.0;
///
/// let fit = RobustMixture::new().random_state(0).fit(x.view())?;
/// assert_eq!(fit.best().sizes(), [120, 80]);
/// assert_eq!(fit.best().labels()[200], None);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RobustMixture {
    options: Options,
    sample_weight: Option<Vec<f64>>,
    pub(crate) thresholds: Thresholds,
}

#[derive(Clone, Debug)]
struct Options {
    n_clusters: Option<usize>,
    max_clusters: usize,
    n_jobs: Option<usize>,
    random_state: Option<u64>,
}

impl Default for RobustMixture {
    fn default() -> Self {
        Self {
            options: Options {
                n_clusters: None,
                max_clusters: DEFAULT_MOST_CLUSTERS,
                n_jobs: None,
                random_state: None,
            },
            sample_weight: None,
            thresholds: Thresholds::default(),
        }
    }
}

impl RobustMixture {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The number of clusters. By default the fit chooses.
        n_clusters: usize;
        /// The most clusters that the fit may choose. Default 30.
        max_clusters: usize;
        /// The number of threads, which never changes the result. Default: every core that the process may use.
        n_jobs: usize;
        /// The seed that picks the rows from which a table of more than 50,000 is learnt. A smaller one has one
        /// answer. Default: a new one for each fit.
        random_state: u64;
    }

    /// Gives each row a weight. Whole weights mean repeated rows. Other weights leave finding the clusters to the
    /// rows, and weigh in their shares, means and covariances. A row of weight 0 is left out, and has no cluster.
    pub fn sample_weight(mut self, weights: &[f64]) -> Self {
        self.sample_weight = Some(weights.to_vec());
        self
    }

    /// Checks the options without fitting.
    pub fn check(&self) -> Result<(), Error> {
        check_count("n_clusters", self.options.n_clusters.unwrap_or(1), 1, MOST_CLUSTERS)?;
        check_count("max_clusters", self.options.max_clusters, 1, MOST_CLUSTERS)?;
        check_threads(self.options.n_jobs)
    }

    /// Fits the rows of `x`.
    pub fn fit(&self, x: ArrayView2<f64>) -> Result<MixtureFit, Error> {
        self.fit_with_progress(x, |_| ControlFlow::Continue(()))
    }

    /// Fits the rows of `x`, and calls `progress` on this thread about 25 times a second.
    /// If it breaks, the fit ends with [`Error::Cancelled`].
    pub fn fit_with_progress(
        &self,
        x: ArrayView2<f64>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<MixtureFit, Error> {
        self.check()?;
        let Options { n_clusters, max_clusters, n_jobs, random_state } = self.options;
        check_shape(x.dim(), n_clusters, max_clusters)?;
        check_weights(self.sample_weight.as_deref(), x.nrows())?;
        let has_gaps = check_values(x, 0, Missing::Keep)?;
        let (seed, threads) = (Seed(seed_or_fresh(random_state)), threads_or_all(n_jobs));
        let rows = learning_rows(x, self.sample_weight.as_deref(), has_gaps, seed);
        let least = n_clusters.unwrap_or(1).max(LEAST_ROWS);
        if rows.len() < least {
            return Err(Error::TooShort { rows: rows.len(), least });
        }
        let sample =
            Blocks::from_rows(rows.len(), x.ncols(), |at| x.row(rows[at]).into_iter().copied()).with_gaps(|_| 0.0);
        let wanted = n_clusters.map_or(Wanted::AtMost(max_clusters), Wanted::Exactly);
        let mut caller = Caller::new(&mut progress);
        let thresholds = self.thresholds;
        let mut found = caller.run(threads, move |context| fit(&sample, wanted, Setting { thresholds, context }))?;
        if rows.len() == MOST_ROWS {
            found.candidates.truncate(CANDIDATES_OF_MANY_ROWS);
        }

        let mut scorers: Vec<_> =
            found.candidates.iter().map(|candidate| MixtureScorer::of(&found, candidate)).collect();
        let mut weights = self.sample_weight.clone();
        let unit = weights.as_deref_mut().map_or(1.0, normalised);
        let rows = Rows { x, weights: weights.as_deref(), has_gaps };
        let partitions = partition(rows, &mut scorers, seed, threads, &mut caller)?;
        let mut candidates: Vec<MixtureModel> = Vec::new();
        for ((scorer, partition), candidate) in scorers.into_iter().zip(partitions).zip(&found.candidates) {
            let is_filled = partition.clusters.iter().all(|cluster| cluster.size > 0.0);
            if is_filled && candidates.iter().all(|better| better.n_clusters() != partition.clusters.len()) {
                candidates.push(MixtureModel::new(scorer, partition, &found.roles, unit, candidate));
            }
        }
        let best = candidates.first().ok_or(Error::Singular { columns: x.ncols() })?.evidence;
        candidates.iter_mut().for_each(|model| model.evidence -= best);
        Ok(MixtureFit { candidates, roles: found.roles, pile_shares: found.pile_shares, converged: found.converged })
    }
}

fn check_shape((rows, columns): (usize, usize), n_clusters: Option<usize>, max_clusters: usize) -> Result<(), Error> {
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    if columns > MOST_COLUMNS {
        return Err(Error::TooManyColumns { columns, most: MOST_COLUMNS });
    }
    let values = SAMPLE_COPIES * (rows.min(MOST_ROWS) * columns) as f64 + MATRIX_COPIES * triangle(columns) as f64;
    let labels = rows as f64 * n_clusters.map_or(max_clusters, |_| 1) as f64;
    check_memory(8.0 * values + 2.0 * labels, "the fit", "use fewer rows or columns")
}
