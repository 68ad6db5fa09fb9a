//! The automatic fit: its builder and its models.

use std::ops::ControlFlow;

use ndarray::{Array2, Array3, ArrayView2, ArrayView3};

use super::labelling::{Partition, label_all, mend};
use super::mixture_scorer::MixtureScorer;
use crate::automatic::{ColumnRole, MOST_ROWS, Wanted, choose};
use crate::data::check_finite;
use crate::error::Error;
use crate::kernel::{Blocks, Label, TRIMMED, cluster, triangle};
use crate::memory::check_memory;
use crate::options::{MOST_COLUMNS, check_count, check_threads, seed_or_fresh, setters, threads_or_all};
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::{Caller, Progress};

/// The search takes time with the square of the number of clusters.
const MOST_CLUSTERS: usize = 1000;
/// The copies of the sampled rows, and of a part's matrix for each rung and thread, that a fit holds at most.
const SAMPLE_COPIES: f64 = 8.0;
const MATRIX_COPIES: f64 = 200.0;

/// Finds the clusters and the outliers of a table with no options: neither their number, nor the
/// share of outliers, nor the columns' units need be known.
///
/// ```
/// use tclust::{RobustMixture, ndarray::Array2};
///
/// // Two clusters in columns of very different units, and one far outlier.
/// let wobble = |row: usize, column: usize| (1..=3).map(|i| ((row * row * (i + 3 * column)) as f64).sin()).sum::<f64>();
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
        Self { options: Options { n_clusters: None, max_clusters: 30, n_jobs: None, random_state: None } }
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
        /// The seed that fixes the result. Default: a new one for each fit.
        random_state: u64;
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
        check_finite(x, 0)?;
        let (seed, threads) = (Seed(seed_or_fresh(random_state)), threads_or_all(n_jobs));
        let rows = seed.stream(Purpose::Subsample, 0).subset(x.nrows(), x.nrows().min(MOST_ROWS));
        let sample = Blocks::from_rows(rows.len(), x.ncols(), |at| x.row(rows[at]).into_iter().copied());
        let wanted = n_clusters.map_or(Wanted::AtMost(max_clusters), Wanted::Exactly);
        let mut caller = Caller::new(&mut progress);
        let choice = caller.run(threads, move |context| choose(&sample, wanted, seed, context))?;

        let mut scorers: Vec<_> =
            choice.candidates.iter().map(|candidate| MixtureScorer::of(&choice, candidate)).collect();
        let mut partitions = label_all(x, &scorers, threads, &mut caller)?;
        while scorers.iter_mut().zip(&partitions).filter_map(|(scorer, partition)| mend(scorer, partition)).count() > 0
        {
            partitions = label_all(x, &scorers, threads, &mut caller)?;
        }
        let mut candidates: Vec<MixtureModel> = Vec::new();
        for ((scorer, partition), candidate) in scorers.into_iter().zip(partitions).zip(&choice.candidates) {
            let model = MixtureModel::new(scorer, partition, candidate.reading.evidence);
            candidates
                .extend(model.filter(|model| candidates.iter().all(|better| better.sizes.len() != model.sizes.len())));
        }
        let best = candidates.first().ok_or(Error::Singular { columns: x.ncols() })?.evidence;
        candidates.iter_mut().for_each(|model| model.evidence -= best);
        Ok(MixtureFit { candidates, roles: choice.roles })
    }
}

fn check_shape((rows, columns): (usize, usize), n_clusters: Option<usize>, max_clusters: usize) -> Result<(), Error> {
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    if columns > MOST_COLUMNS {
        return Err(Error::TooManyColumns { columns, most: MOST_COLUMNS });
    }
    let least = n_clusters.unwrap_or(1).max(3);
    if rows < least {
        return Err(Error::TooShort { rows, least });
    }
    let values = SAMPLE_COPIES * (rows.min(MOST_ROWS) * columns) as f64 + MATRIX_COPIES * triangle(columns) as f64;
    let labels = rows as f64 * n_clusters.map_or(max_clusters, |_| 1) as f64;
    check_memory(8.0 * values + 2.0 * labels, "the fit", "use fewer rows or columns")
}

/// The result of [`RobustMixture::fit`].
#[derive(Clone, Debug, PartialEq)]
pub struct MixtureFit {
    candidates: Vec<MixtureModel>,
    roles: Vec<ColumnRole>,
}

impl MixtureFit {
    /// The model with the best evidence.
    pub fn best(&self) -> &MixtureModel {
        &self.candidates[0]
    }

    /// The best model for each number of clusters that was tried, best first.
    pub fn candidates(&self) -> &[MixtureModel] {
        &self.candidates
    }

    /// What was made of each column.
    pub fn column_roles(&self) -> &[ColumnRole] {
        &self.roles
    }
}

/// One model of the automatic fit. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct MixtureModel {
    scorer: MixtureScorer,
    labels: Vec<Label>,
    sizes: Vec<usize>,
    means: Array2<f64>,
    covariances: Array3<f64>,
    evidence: f64,
}

impl MixtureModel {
    /// `None` if every row is an outlier.
    fn new(mut scorer: MixtureScorer, Partition { mut labels, clusters }: Partition, evidence: f64) -> Option<Self> {
        let mut order: Vec<usize> = (0..clusters.len()).filter(|&j| clusters[j].size > 0.0).collect();
        let first_row = |j: usize| labels.iter().position(|&label| usize::from(label) == j);
        order.sort_by(|&a, &b| {
            clusters[b].size.total_cmp(&clusters[a].size).then_with(|| first_row(a).cmp(&first_row(b)))
        });
        let names: Vec<Option<usize>> =
            (0..clusters.len()).map(|j| order.iter().position(|&other| other == j)).collect();
        for label in labels.iter_mut().filter(|label| **label != TRIMMED) {
            *label = names[usize::from(*label)]? as Label;
        }
        scorer.clusters.iter_mut().for_each(|cluster| *cluster = cluster.and_then(|j| names[j]));
        let (k, p) = (order.len(), clusters[*order.first()?].mean.len());
        let covariance = |(j, a, b): (usize, usize, usize)| {
            clusters[order[j]].products[triangle(a.max(b)) + a.min(b)] / clusters[order[j]].size
        };
        Some(Self {
            sizes: order.iter().map(|&j| clusters[j].size as usize).collect(),
            means: Array2::from_shape_fn((k, p), |(j, column)| clusters[order[j]].mean[column]),
            covariances: Array3::from_shape_fn((k, p, p), covariance),
            scorer,
            labels,
            evidence,
        })
    }

    /// Each row's cluster, or `None` for an outlier. They are stored compactly, so this makes a copy.
    pub fn labels(&self) -> Vec<Option<usize>> {
        self.labels.iter().copied().map(cluster).collect()
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.sizes.len()
    }

    /// The rows in each cluster.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The share of the rows that are outliers.
    pub fn alpha(&self) -> f64 {
        (self.labels.len() - self.sizes.iter().sum::<usize>()) as f64 / self.labels.len() as f64
    }

    /// The mean of each cluster's rows, one a row.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        self.means.view()
    }

    /// The covariance of each cluster's rows, clusters first.
    pub fn covariances(&self) -> ArrayView3<'_, f64> {
        self.covariances.view()
    }

    /// The log of how probable the table is under this model, beside the best one, which has 0.
    pub fn evidence(&self) -> f64 {
        self.evidence
    }

    /// The parameters in the form that scores new rows.
    pub fn scorer(&self) -> &MixtureScorer {
        &self.scorer
    }

    /// Each row's cluster, or `None` for an outlier.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
        self.scorer.predict(x)
    }
}
