//! The automatic fit: its builder and its models.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::intake::{Intake, surveyed_rows};
use super::known::Known;
use crate::automatic::{
    Candidate, Categories, ColumnRole, DEFAULT_MOST_CLUSTERS, Declared, Found, LEAST_ROWS, Layout, MOST_ROWS, Settings,
    Thresholds, Wanted, fit,
};
use crate::blocks::{Block, BlockSource, LocalPasses, Passes, Sample, draw_for_automatic_fit, recount};
use crate::data::{check_values, check_weights, normalised};
use crate::error::Error;
use crate::kernel::triangle;
use crate::memory::check_memory;
use crate::models::mixture::description::{Description, Labelled, MOST_DESCRIBED};
use crate::models::mixture::flagging::set_limits;
use crate::models::mixture::known::follow_known;
use crate::models::mixture::labelling::{Partition, Rows, partition};
use crate::models::mixture::merging::{Limits, MinSize};
use crate::models::mixture::model::{MixtureFit, MixtureModel};
use crate::models::mixture::scorer::MixtureScorer;
use crate::models::mixture::scoring::likeliest;
use crate::options::{Missing, check_count, check_threads, seed_or_fresh, setters, threads_or_all};
use crate::random::Seed;
use crate::runtime::{Caller, Progress};

/// More columns are refused, since no fit of more has been measured.
pub const MOST_COLUMNS: usize = 50_000;
/// The search takes time with the square of the number of clusters.
const MOST_CLUSTERS: usize = 1000;
/// A fit has about this many candidates at most, each with a label for every row.
const MOST_CANDIDATES: usize = 20;
/// The copies of the sampled rows, and of a component's matrix for each start and thread, that a fit holds at most.
const SAMPLE_COPIES: f64 = 8.0;
const MATRIX_COPIES: f64 = 200.0;
/// The same for the rows from which a wide table's projection is learnt.
const SURVEY_COPIES: f64 = 3.0;

/// Finds the clusters and the outliers of a table with no options: neither their number, nor the
/// share of outliers, nor the columns' units need be known. NaN is a missing value, and a row is judged on the cells
/// that it has. The table may have [categories](Self::category_columns), and up to 50,000 columns.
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
    known: Vec<Option<usize>>,
    declared: Declared,
    pub(crate) thresholds: Thresholds,
}

#[derive(Clone, Debug)]
struct Options {
    n_clusters: Option<usize>,
    max_clusters: usize,
    alpha: Option<f64>,
    min_size: Option<MinSize>,
    n_jobs: Option<usize>,
    random_state: Option<u64>,
}

impl Default for RobustMixture {
    fn default() -> Self {
        Self {
            options: Options {
                n_clusters: None,
                max_clusters: DEFAULT_MOST_CLUSTERS,
                alpha: None,
                min_size: None,
                n_jobs: None,
                random_state: None,
            },
            sample_weight: None,
            known: Vec::new(),
            declared: Declared::default(),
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
        /// The number of clusters. By default the fit chooses. With 1 the rows are one population, and whatever does
        /// not belong to it is an outlier, in a clump or not.
        n_clusters: usize;
        /// The most clusters that the fit may choose. Default 100.
        max_clusters: usize;
        /// The share of the rows, those with the highest outlier scores, that are outliers. By default the fit chooses.
        alpha: f64;
        /// No cluster is smaller, unless its rows are known: they join another cluster, or are outliers.
        min_size: MinSize;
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

    /// Gives some rows their classes, as any numbers. Rows of one class share a cluster. The other rows join those
    /// clusters, or form new ones where empty space parts them from all known rows. The fit has a single candidate.
    ///
    /// ```
    /// use tclust::{RobustMixture, ndarray::Array2};
    ///
    /// // Three groups, of which the first two are known to be one class.
    /// let wobble = |seed: usize| ((seed as f64).sin() * 1e4).rem_euclid(1.0);
    /// let x = Array2::from_shape_fn((300, 2), |(row, column)| wobble(2 * row + column) + 9.0 * (row % 3) as f64);
    /// let known: Vec<Option<usize>> = (0..300).map(|row| (row < 2).then_some(7)).collect();
    /// assert_eq!(RobustMixture::new().known(&known).fit(x.view())?.best().sizes(), [200, 100]);
    /// # Ok::<(), tclust::Error>(())
    /// ```
    pub fn known(mut self, classes: &[Option<usize>]) -> Self {
        self.known = classes.to_vec();
        self
    }

    /// The columns that hold categories, with any number as the code of each value. A column of two numbers is a
    /// category without being listed. Rows that are predicted later must use the same codes, and may have new ones.
    ///
    /// ```
    /// use tclust::{ColumnRole, RobustMixture, ndarray::Array2};
    ///
    /// // Two kinds of respondent answer five questions differently, and each gives one odd answer.
    /// let answer = |(row, question): (usize, usize)| {
    ///     if row % 5 == question { 300.0 } else { [100.0, 200.0][usize::from(row >= 120)] }
    /// };
    /// let x = Array2::from_shape_fn((200, 5), answer);
    /// let fit = RobustMixture::new().category_columns(&[0, 1, 2, 3, 4]).n_clusters(2).fit(x.view())?;
    /// assert_eq!(fit.column_roles(), [ColumnRole::Category; 5]);
    /// assert_eq!(fit.best().sizes(), [120, 80]);
    /// assert_eq!(fit.best().category_shares()[0].shares.row(0).to_vec(), [0.8, 0.0, 0.2]);
    /// # Ok::<(), tclust::Error>(())
    /// ```
    pub fn category_columns(mut self, columns: &[usize]) -> Self {
        self.declared.coded = columns.to_vec();
        self
    }

    /// Which categories take part in finding the clusters. Default [`Categories::Auto`].
    pub fn categories(mut self, categories: Categories) -> Self {
        self.declared.categories = categories;
        self
    }

    /// The columns to leave out.
    pub fn exclude(mut self, columns: &[usize]) -> Self {
        self.declared.excluded = columns.to_vec();
        self
    }

    /// Checks the options without fitting.
    pub fn check(&self) -> Result<(), Error> {
        check_count("n_clusters", self.options.n_clusters.unwrap_or(1), 1, MOST_CLUSTERS)?;
        check_count("max_clusters", self.options.max_clusters, 1, MOST_CLUSTERS)?;
        let alpha = self.options.alpha.unwrap_or(0.0);
        if !(0.0..1.0).contains(&alpha) {
            return Err(Error::OutOfRange { name: "alpha", value: alpha, valid: "at least 0 and below 1" });
        }
        if let Some(MinSize::Share(share)) = self.options.min_size
            && !(0.0..1.0).contains(&share)
        {
            return Err(Error::OutOfRange {
                name: "min_size",
                value: share,
                valid: "a number of rows, or a share below 1",
            });
        }
        if self.options.n_clusters.is_some_and(|k| k < self.known_classes()) {
            let (value, valid) = (self.options.n_clusters.unwrap_or(0) as f64, "at least the number of known classes");
            return Err(Error::OutOfRange { name: "n_clusters", value, valid });
        }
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
        let Options { n_clusters, max_clusters, alpha, min_size, n_jobs, random_state } = self.options;
        let (seed, threads) = (Seed(seed_or_fresh(random_state)), threads_or_all(n_jobs));
        let (intake, has_missing) = self.intake(x, seed)?;
        let (mut caller, thresholds) = (Caller::new(&mut progress), self.thresholds);
        let (mut found, layout) = self.search(&intake, threads, &mut caller)?;

        let (projection, is_asked) =
            (layout.wide.as_ref().map(|wide| &wide.projection), self.searched_clusters().is_some());
        let sample = intake.scored();
        let scorer = MixtureScorer::of(&found, &found.candidates[0], projection);
        let known = Known::new(&self.known, x, self.sample_weight.as_deref(), &scorer)?;
        if known.count > 0 {
            let ((rows, classes, fair), base) = (known.beside(x, &sample), found.candidates.swap_remove(0));
            found.candidates = caller.run(threads, move |context| {
                Ok(vec![follow_known(context.cpu(), &base, &scorer, rows.view(), &classes, fair, is_asked)?])
            })?;
        }
        let mut scorers: Vec<_> =
            found.candidates.iter().map(|own| MixtureScorer::of(&found, own, projection)).collect();
        let named = known.count;
        let mut scorers = caller.run(threads, move |context| {
            set_limits(context.cpu(), &mut scorers, sample.view(), named, &thresholds);
            Ok(scorers)
        })?;
        let mut weights = self.sample_weight.clone();
        let unit = weights.as_deref_mut().map_or(1.0, normalised);
        let (weights, (described, are_amounts)) = (weights.as_deref(), self.described_columns(&found, &layout));
        let mut rows = Rows::new(x, weights, &described, has_missing);
        rows.known = &known.classes;
        // The search has kept to the number of clusters, but known classes may have added to it.
        let most_clusters = if named > 0 { n_clusters.unwrap_or(max_clusters) } else { usize::MAX };
        let limits = Limits { min_size, most_clusters, known: named };
        let partitions = partition(rows, &mut scorers, alpha, limits, seed, threads, &mut caller)?;
        let mislabelled = known.mislabelled(x, &scorers[0])?;
        let offered = self.offered(&partitions, &found.candidates);
        let mut all = Vec::from_iter(scorers.into_iter().zip(partitions).map(Some));
        let model = |at: usize| {
            let (scorer, partition) = all[at].take()?;
            let k = partition.clusters.len();
            Some(MixtureModel::new(scorer, partition, unit, &found.candidates[at], |labels, samples| {
                let rows = Labelled { x: x.view(), weights, labels, k, has_missing };
                Description::new(rows, (&described, samples), &are_amounts, &layout.categories)
            }))
        };
        let mut candidates: Vec<MixtureModel> = offered.into_iter().filter_map(model).collect();
        let best = candidates.first().ok_or(Error::Singular { columns: x.ncols() })?.evidence;
        candidates.iter_mut().for_each(|model| model.evidence = (model.evidence - best).min(0.0));
        let Found { roles, pile_shares, converged, .. } = found;
        Ok(MixtureFit { candidates, roles, pile_shares, converged, mislabelled })
    }

    /// Takes the rows to learn from through the five stages.
    fn search(&self, intake: &Intake, threads: usize, caller: &mut Caller) -> Result<(Found, Layout), Error> {
        let (survey, declared, thresholds) = (intake.survey(), self.declared.clone(), self.thresholds);
        let layout = caller.run(threads, move |_| Layout::of(&survey, &declared, &thresholds))?;
        let rows = intake.encoded(&layout, threads, caller)?;
        let may_dissolve = self.options.min_size.is_some() && self.known_classes() == 0;
        let exactly = if may_dissolve { Wanted::AnyOr } else { Wanted::Exactly };
        let wanted = self.searched_clusters().map_or(Wanted::AtMost(self.options.max_clusters), exactly);
        caller.run(threads, move |context| Ok((fit(&rows, &layout, wanted, Settings { thresholds, context })?, layout)))
    }

    /// The places of the candidates that are offered, best first, now that all rows have been labelled by each.
    fn offered(&self, partitions: &[Partition], candidates: &[Candidate]) -> Vec<usize> {
        let Options { n_clusters, min_size, .. } = self.options;
        // Evidence is in units of the adjusted Rand index, which falls by about twice the share of rows that are moved.
        let merits = Vec::from_iter(
            partitions.iter().zip(candidates).map(|(own, candidate)| candidate.evidence - 2.0 * own.dissolved),
        );
        let (mut order, mut offered) = (Vec::from_iter(0..candidates.len()), Vec::<usize>::new());
        order[..=if n_clusters.is_none() { likeliest(merits.iter()) } else { 0 }].rotate_right(1);
        for (rank, at) in order.into_iter().enumerate() {
            let clusters = &partitions[at].clusters;
            let (k, is_last) = (clusters.len(), rank + 1 == candidates.len());
            // Asking for a candidate's number has to give it, which only the best can promise once it has lost a
            // cluster.
            let is_intact = k == candidates[at].agreement.len() || rank == 0 || min_size.is_some();
            let is_wanted =
                n_clusters.map_or(is_intact, |wanted| offered.is_empty() && k <= wanted && (k == wanted || is_last));
            let is_new = offered.iter().all(|&better| partitions[better].clusters.len() != k);
            if is_wanted && is_new && clusters.iter().all(|cluster| cluster.size > 0.0) {
                offered.push(at);
            }
        }
        offered
    }

    /// Known classes make clusters of their own accord, so the search is asked for a number only if that is higher.
    fn searched_clusters(&self) -> Option<usize> {
        self.options.n_clusters.filter(|&k| k > self.known_classes())
    }

    pub(crate) fn asked_clusters(&self) -> Option<usize> {
        self.options.n_clusters
    }

    fn known_classes(&self) -> usize {
        self.known.iter().flatten().collect::<BTreeSet<_>>().len()
    }

    /// Fits a table that may be too large for memory: it learns from a sample, and then counts and describes the
    /// clusters in all rows. Weights come with the blocks. The models have no labels, and [`MixtureModel::predict`]
    /// gives a block's.
    pub fn fit_blocks(&self, source: &dyn BlockSource) -> Result<MixtureFit, Error> {
        self.check()?;
        if self.sample_weight.is_some() {
            return Err(Error::WeightsBesideBlocks);
        }
        if !self.known.is_empty() {
            return Err(Error::KnownBesideBlocks);
        }
        let mut passes = LocalPasses::new(source, threads_or_all(self.options.n_jobs))?;
        if let Some(sample) = draw_for_automatic_fit(&mut passes, seed_or_fresh(self.options.random_state))? {
            return self.fit_sample(&mut passes, &sample);
        }
        let (Block { rows, weights }, _) = passes.collect()?;
        let mut fit = Self { sample_weight: weights, ..self.clone() }.fit(rows.view())?;
        fit.candidates.iter_mut().for_each(|model| model.labels.clear());
        Ok(fit)
    }

    /// Learns from the sample of a table in blocks, and then counts all rows.
    pub(crate) fn fit_sample(&self, passes: &mut impl Passes, sample: &Sample) -> Result<MixtureFit, Error> {
        let mut weighted = Self { sample_weight: sample.weights.clone(), ..self.clone() };
        if let Some(MinSize::Rows(rows)) = self.options.min_size {
            weighted.options.min_size = Some(MinSize::Share((rows as f64 / sample.table.n_rows as f64).min(0.99)));
        }
        let fit = weighted.fit_with_progress(sample.x.view(), |progress| passes.report(progress))?;
        recount(passes, sample, fit)
    }

    /// What a fit would make of each category. One that was not asked for and would move no row only describes.
    /// The roles of the measurements are provisional.
    #[cfg(feature = "python")]
    pub(crate) fn provisional_roles(&self, x: ArrayView2<f64>) -> Result<Vec<ColumnRole>, Error> {
        let (survey, declared) =
            (self.intake(x, Seed(seed_or_fresh(self.options.random_state)))?.0.survey(), self.declared.clone());
        let (thresholds, mut unwatched) = (self.thresholds, |_| ControlFlow::Continue(()));
        let layout = move |_: &_| Layout::without_projection(&survey, &declared, &thresholds);
        let layout = Caller::new(&mut unwatched).run(threads_or_all(self.options.n_jobs), layout)?;
        let is_idle = |column: usize| {
            self.declared.categories == Categories::Auto && layout.fitted.iter().all(|own| own.0[0].column != column)
        };
        let role = |(column, &role)| {
            if role == ColumnRole::Category && is_idle(column) { ColumnRole::Describes } else { role }
        };
        Ok(layout.roles.iter().enumerate().map(role).collect())
    }

    /// Checks the options and the table, and picks the rows to learn from. Tells too whether a value is missing.
    fn intake<'a>(&self, x: ArrayView2<'a, f64>, seed: Seed) -> Result<(Intake<'a>, bool), Error> {
        self.check()?;
        check_shape(x.dim(), &self.options)?;
        let Declared { coded, excluded, .. } = &self.declared;
        for (name, columns) in
            [("category_columns", &coded[..]), ("exclude", excluded), ("categories", self.declared.listed())]
        {
            columns.iter().try_for_each(|&column| check_count(name, column, 0, x.ncols() - 1))?;
        }
        check_weights(self.sample_weight.as_deref(), x.nrows())?;
        let has_missing = check_values(x, 0, Missing::Keep)?;
        let intake = Intake::new(x, self.sample_weight.as_deref(), has_missing, &self.declared, seed);
        let least = self.options.n_clusters.unwrap_or(1).max(LEAST_ROWS);
        if intake.rows.len() < least {
            return Err(Error::TooShort { rows: intake.rows.len(), least });
        }
        Ok((intake, has_missing))
    }

    /// The columns among which covariances are kept, and whether each column has values that are amounts.
    fn described_columns(&self, found: &Found, layout: &Layout) -> (Vec<usize>, Vec<bool>) {
        let (p, is_numeric) = (found.roles.len(), self.declared.numeric(found.roles.len()));
        let described = match (0..p).filter(|&column| is_numeric[column]).collect::<Vec<_>>() {
            _ if layout.wide.is_some() => Vec::new(),
            numeric if numeric.len() <= MOST_DESCRIBED => numeric,
            _ => found.encoding.columns.clone(),
        };
        (described, (0..p).map(|column| is_numeric[column] && found.roles[column] != ColumnRole::Empty).collect())
    }
}

fn check_shape((rows, columns): (usize, usize), options: &Options) -> Result<(), Error> {
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    if columns > MOST_COLUMNS {
        return Err(Error::TooWide { columns, most: MOST_COLUMNS });
    }
    let fitted = columns.min(MOST_DESCRIBED);
    let copies = SAMPLE_COPIES * (rows.min(MOST_ROWS) * fitted) as f64
        + SURVEY_COPIES * (rows.min(surveyed_rows(columns)) * columns) as f64;
    let labels = rows as f64 * options.n_clusters.map_or(options.max_clusters.min(MOST_CANDIDATES), |_| 1) as f64;
    let values = copies + MATRIX_COPIES * triangle(fitted) as f64;
    check_memory(8.0 * values + 2.0 * labels, "the fit", "use fewer rows or columns")
}
