//! The parts of a fit whose rows lie in blocks elsewhere: a block's moments, and steps on a sample that stands in
//! for all blocks. `docs/methods.md` defines it.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::fit::prepare;
use super::kmeans::{KMeansModel, TrimmedKMeans};
use super::labelling::{Partition, Rows, label_all};
use super::mixture_scorer::MixtureScorer;
use super::outcome::Outcome;
use super::scorer::{Scorer, each_piece};
use super::tclust::{Model, TClust};
use crate::concentration::{Run, State, concentrate};
use crate::constraint::Estimate;
use crate::data::check_values;
use crate::error::Error;
use crate::kernel::{self, Density, Kept, Lines, Moments, TRIMMED};
use crate::options::{Missing, Options};
use crate::problem::Problem;
use crate::runtime::{Caller, Progress};
use crate::search::Found;

/// Steps on the sample are cheap beside a pass over the blocks, so they go on until next to nothing moves.
const SETTLED: f64 = 1e-11;

type Watcher<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;

/// The moments of the kept rows about the clusters' means, and each row's best cluster and score.
pub(crate) type Measured = (Vec<f64>, Vec<i16>, Vec<f64>);

impl Scorer {
    /// Keeps the rows that score at least `threshold`.
    pub(crate) fn measure(
        &self,
        x: ArrayView2<f64>,
        weights: Option<&[f64]>,
        threshold: f64,
    ) -> Result<Measured, Error> {
        Error::expect("the length of sample_weight", x.nrows(), weights.map_or(x.nrows(), <[f64]>::len))?;
        let (clusters, mut total) = (&self.clusters, Moments::about(&self.clusters));
        let (mut all_labels, mut all_scores) = (Vec::with_capacity(x.nrows()), Vec::with_capacity(x.nrows()));
        let (mut scores, mut labels) = (Lines::default(), Vec::new());
        each_piece(x, clusters.p, self.missing, |cpu, mut piece| {
            if let Some(weights) = weights {
                let own = &weights[all_scores.len()..][..piece.n()];
                piece = piece.with_weights(own);
            }
            let scores = scores.first(piece.padded());
            labels.resize(piece.padded(), TRIMMED);
            kernel::score(cpu, &piece, clusters, scores, &mut labels);
            for (row, (label, &score)) in labels.iter_mut().zip(&*scores).take(piece.n()).enumerate() {
                let score = if piece.is_void(row) { f64::NEG_INFINITY } else { score };
                all_labels.push(*label as i16);
                all_scores.push(score);
                *label = if score >= threshold { *label } else { TRIMMED };
            }
            if threshold < f64::INFINITY {
                let (mut moments, kept) =
                    (Moments::new(clusters.density, clusters.k(), &piece), Kept::whole(&piece, &labels));
                match clusters.density {
                    Density::Mixture => moments.of_mixture(cpu, kept, clusters, &mut Vec::new()),
                    _ => moments.of_partition(cpu, kept, clusters, &mut Vec::new()),
                }
                total.add(&moments);
            }
        })?;
        Ok((total.sums().to_vec(), all_labels, all_scores))
    }
}

impl TClust {
    /// Sets the spreads of the whole table, for `scale`.
    pub(crate) fn spreads(mut self, spreads: Vec<f64>) -> Self {
        self.options.spreads = Some(spreads);
        self
    }

    pub(crate) fn fit_amid(
        &self,
        x: ArrayView2<f64>,
        start: (&Scorer, &[f64]),
        progress: Watcher,
    ) -> Result<Model, Error> {
        fit_amid(&self.options, x, start, progress).map(Model)
    }
}

impl TrimmedKMeans {
    pub(crate) fn fit_amid(
        &self,
        x: ArrayView2<f64>,
        start: (&Scorer, &[f64]),
        progress: Watcher,
    ) -> Result<KMeansModel, Error> {
        fit_amid(&self.options, x, start, progress).map(KMeansModel)
    }
}

/// Concentration steps on the sample `x` from `start`, with the sums of the `rest` added to every estimate.
/// Clusters keep their order. What the result says of rows is about the sample.
fn fit_amid(
    options: &Options,
    x: ArrayView2<f64>,
    (start, rest): (&Scorer, &[f64]),
    progress: Watcher,
) -> Result<Outcome, Error> {
    let (clusters, mut caller) = (start.clusters.clone(), Caller::new(progress));
    let (options, mut moments) = (Options { n_clusters: clusters.k(), ..options.clone() }, Moments::about(&clusters));
    Error::expect("the number of sums", moments.sums().len(), rest.len())?;
    moments.sums().copy_from_slice(rest);
    let data = prepare(&options, false, x, None, &mut caller)?;
    caller.run(options.threads(), move |context| {
        let mut problem = Problem::new(&options, &data.blocks, data.trimmed, context);
        problem.rest = Some(moments);
        let best = problem.with_workspace(|space| {
            let mut run = Run::from_estimate(&problem, Estimate { clusters, ..problem.empty_estimate() }, space);
            run.settle_to(SETTLED);
            concentrate(&problem, std::slice::from_mut(&mut run), options.max_iter, space);
            context.cpu().check()?;
            if run.state == State::Failed {
                return Err(Error::Singular { columns: data.blocks.p() });
            }
            let filled: Vec<usize> = run.estimate.occupied().collect();
            Ok(Run::from_estimate(&problem, run.estimate.select(&filled), space))
        })?;
        Ok(Outcome::new(&problem, &data, Found { best, start_objectives: Vec::new() }, options.missing))
    })
}

/// What each of the automatic fit's candidates makes of a block.
pub(crate) fn partitions(
    x: ArrayView2<f64>,
    weights: Option<&[f64]>,
    scorers: &[MixtureScorer],
    described: &[usize],
) -> Result<Vec<Partition>, Error> {
    let rows = Rows::new(x, weights, described, check_values(x, 0, Missing::Keep)?);
    label_all(rows, scorers, 1, &mut Caller::new(&mut |_| ControlFlow::Continue(())))
}
