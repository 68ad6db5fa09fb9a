//! Drawing the samples, and refitting them on all threads.

use std::ops::{ControlFlow, Range};

use ndarray::ArrayView2;
use rand_distr::{Binomial, Distribution};

use super::result::{Matched, Refit, Resampling};
use crate::data::check_weights;
use crate::error::Error;
use crate::memory::check_memory;
use crate::options::{check_count, check_threads, seed_or_fresh, threads_or_all};
use crate::problem::MANY_ROWS;
use crate::random::{Purpose, Seed, Stream};
use crate::runtime::{Caller, Progress, Stage};
use crate::schedule::each;

/// One bootstrap sample of a table.
pub struct Draw<'a> {
    pub(super) weights: Vec<f64>,
    /// The labels of the fit that is resampled, and its number of clusters unless some of those are merged ones.
    pub(super) labels: &'a [Option<usize>],
    pub(super) k: Option<usize>,
    pub(super) seed: u64,
    pub(super) threads: usize,
    pub(super) progress: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
}

/// The builder of a fit that can be resampled. Every estimator's is one.
pub trait Refitting: Clone + Send + Sync + 'static {
    /// Fits one sample of the rows of `x`.
    fn refit(&self, x: ArrayView2<f64>, draw: Draw) -> Result<Refit, Error>;
}

/// The options of a bootstrap.
///
/// ```
/// use tclust::{Resampler, TClust, ndarray::Array2};
///
/// let x = Array2::from_shape_fn((100, 1), |(row, _)| (row / 50 * 100 + row % 7 + row % 5) as f64);
/// let builder = TClust::new(2).alpha(0.0).random_state(0);
/// let model = builder.fit(x.view())?;
/// let found = Resampler::new().random_state(0).resample(&builder, x.view(), model.labels())?;
/// assert!(found.stability().iter().all(|&own| own > 0.95));
/// let (low, high) = found.parameter_intervals(model.means(), 0.95);
/// assert!(low[[0, 0]] < model.means()[[0, 0]] && model.means()[[0, 0]] < high[[0, 0]]);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Resampler {
    /// A replicate depends on the seed and its index alone, so they can be made in any batches.
    pub(crate) replicates: Range<usize>,
    /// Whether several clusters of a refit may make up one of the fit's, as they do if the user has merged those.
    pub(crate) joins: bool,
    sample_weight: Option<Vec<f64>>,
    n_jobs: Option<usize>,
    random_state: Option<u64>,
}

impl Default for Resampler {
    fn default() -> Self {
        Self { replicates: 0..200, joins: false, sample_weight: None, n_jobs: None, random_state: None }
    }
}

impl Resampler {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of samples. Default 200.
    pub fn n_boot(self, n_boot: usize) -> Self {
        Self { replicates: 0..n_boot, ..self }
    }

    /// The weights that the rows had in the fit. Whole ones mean repeated rows.
    pub fn sample_weight(self, weights: &[f64]) -> Self {
        Self { sample_weight: Some(weights.to_vec()), ..self }
    }

    /// The number of threads, which never changes the result. Default: every core that the process may use.
    pub fn n_jobs(self, n_jobs: usize) -> Self {
        Self { n_jobs: Some(n_jobs), ..self }
    }

    /// The seed that fixes the result. Default: a fresh one.
    pub fn random_state(self, seed: u64) -> Self {
        Self { random_state: Some(seed), ..self }
    }

    /// Refits samples of the rows of `x`, which the `builder`'s fit has given these `labels`. The last column of a
    /// regression's rows is its response.
    pub fn resample(
        &self,
        builder: &impl Refitting,
        x: ArrayView2<f64>,
        labels: &[Option<usize>],
    ) -> Result<Resampling, Error> {
        self.resample_with_progress(builder, x, labels, |_| ControlFlow::Continue(()))
    }

    /// The same, calling `progress` on this thread. If it breaks, the work ends with [`Error::Cancelled`].
    pub fn resample_with_progress(
        &self,
        builder: &impl Refitting,
        x: ArrayView2<f64>,
        labels: &[Option<usize>],
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Resampling, Error> {
        let (n, k) = (x.nrows(), labels.iter().flatten().max().map_or(0, |last| last + 1));
        Error::expect("the number of labels", n, labels.len())?;
        check_count("the number of clusters among the labels", k, 1, n)?;
        check_count("n_boot", self.replicates.len(), 1, usize::MAX)?;
        check_weights(self.sample_weight.as_deref(), n)?;
        check_threads(self.n_jobs)?;
        let bytes = self.replicates.len() as f64 * (n / 8 + 16 * k * (x.ncols() + 2)) as f64;
        check_memory(bytes + 8.0 * x.len() as f64, "the replicates", "ask for fewer")?;

        let (seed, threads) = (Seed(seed_or_fresh(self.random_state)), threads_or_all(self.n_jobs));
        let (own, builder, x, labels) = (self.clone(), builder.clone(), x.to_owned(), labels.to_vec());
        Caller::new(&mut progress).run(threads, move |context| {
            context.begin(Stage::Replicates, own.replicates.len());
            let replicate = |index: usize| {
                context.cpu().check()?;
                let weights = drawn(&labels, own.sample_weight.as_deref(), &mut seed.stream(Purpose::Replicate, index));
                let progress =
                    &mut |_| if context.cpu().stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
                let (seed, threads) = (seed.child(Purpose::Start, index).0, if n < MANY_ROWS { 1 } else { threads });
                let draw = Draw { weights, labels: &labels, k: (!own.joins).then_some(k), seed, threads, progress };
                let refit = builder.refit(x.view(), draw);
                context.advance(1);
                Ok(Matched::new(&labels, k, &refit?, own.joins))
            };
            let found: Vec<Result<Matched, Error>> = each(n, own.replicates.clone(), replicate);
            context.cpu().check()?;
            Resampling::new(n, found)
        })
    }
}

/// The rows' weights in one sample: how often each is drawn, times its own weight unless that counts copies of it.
///
/// A sample has half as many rows as the table. It then differs from the table as much as a fresh sample of the
/// population would, where one of full size would favour the table's own accidents.
///
/// The outliers are drawn apart from the other rows. A sample with more of them than the fit trims would break it down.
fn drawn(labels: &[Option<usize>], weights: Option<&[f64]>, stream: &mut Stream) -> Vec<f64> {
    let are_copies = weights.is_some_and(|all| all.iter().all(|own| own.fract() == 0.0 && *own < 1e12));
    let weight = |row: usize| weights.map_or(1.0, |all| all[row]);
    let copies = |row: usize| if are_copies { weight(row) as u64 } else { u64::from(weight(row) > 0.0) };
    let mut totals = [0; 2];
    (0..labels.len()).for_each(|row| totals[usize::from(labels[row].is_none())] += copies(row));
    let mut undrawn = totals.map(|total: u64| total.div_ceil(2));
    // A multinomial draw, as a chain of binomial ones.
    let draw = |row: usize| {
        let (stratum, own) = (usize::from(labels[row].is_none()), copies(row));
        let binomial = Binomial::new(undrawn[stratum], own as f64 / totals[stratum] as f64);
        let count = binomial.map_or(0, |binomial| binomial.sample(stream));
        (undrawn[stratum], totals[stratum]) = (undrawn[stratum] - count, totals[stratum] - own);
        count as f64 * if are_copies { 1.0 } else { weight(row) }
    };
    (0..labels.len()).map(draw).collect()
}
