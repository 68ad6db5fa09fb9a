//! The parametric bootstrap of the gain from one more cluster (García-Escudero, Hennig and others, "Choice
//! of trimming proportion and number of clusters in robust clustering based on trimming", section 3).

use std::ops::{ControlFlow, Range};

use ndarray::ArrayView2;
use rand_distr::{Distribution, StandardNormal};

use super::estimator::TClust;
use crate::data::{Data, blocks_of, with_medians};
use crate::error::Error;
use crate::fitting::defaults::settled;
use crate::fitting::fit::{pose, prepare};
use crate::kernel::{Blocks, Clusters, Density, Isa};
use crate::memory::check_memory;
use crate::models::scorer::Scorer;
use crate::options::Options;
use crate::random::{Draw, Purpose, Seed, Stream};
use crate::runtime::{Caller, Context, Progress, Stage};
use crate::schedule::each;
use crate::search::solve;

/// The uniform draws for one outlier, after which the most remote of them has to do.
const MOST_DRAWS: usize = 200;

/// What replicates have in place of the trimmed rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outliers {
    /// The same rows.
    Keep,
    /// Rows drawn uniformly from the columns' ranges, at more than this squared Mahalanobis distance
    /// from every cluster where there is room for that.
    Uniform(f64),
}

impl TClust {
    /// Whether a fit of `x` would standardise its columns. A series of fits can so agree on that beforehand.
    pub fn standardises(&self, x: ArrayView2<f64>) -> Result<bool, Error> {
        let context = Context::new(Isa::chosen()?);
        Ok(settled(&self.options, &with_medians(blocks_of(x)), &context).scale.is_some())
    }

    /// Draws replicates of `x` from a fit with these options, given by its `scorer` and `labels`.
    /// Each row of a replicate has the weight and the missing cells of the row whose place it takes.
    /// Returns what each replicate's objective gains from one more cluster, or NaN if it cannot be
    /// fitted. A replicate depends on the seed and its index alone, so any split of `replicates`
    /// into calls gives the same gains. `progress` is as in [`Self::fit_with_progress`].
    pub fn bootstrap_gains(
        &self,
        x: ArrayView2<f64>,
        (scorer, labels): (&Scorer, &[Option<usize>]),
        outliers: Outliers,
        replicates: Range<usize>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Vec<f64>, Error> {
        let fewer = self.options.clone();
        let more = Options { n_clusters: fewer.n_clusters.saturating_add(1), ..fewer.clone() };
        Error::expect("the number of labels", x.nrows(), labels.len())?;
        Error::expect("the number of columns", scorer.clusters.p, x.ncols())?;
        if scorer.clusters.density == Density::Spherical {
            return Err(Error::InvalidModel { what: "whitening matrices" });
        }
        fewer.check()?;
        check_memory(size_of::<[f64; 2]>() as f64 * replicates.len() as f64, "the replicates", "ask for fewer")?;
        let mut caller = Caller::new(&mut progress);
        let data = prepare(&more, true, x, self.sample_weight.as_deref(), &mut caller)?;
        let trimmed = data.ordinary(labels).map(Option::is_none).collect();
        let source = Source::new(&data.blocks, scorer.clusters.clone(), trimmed, outliers);
        let seed = Seed(fewer.seed());
        caller.run(fewer.threads(), move |context| {
            let more = settled(&more, &data.blocks, context);
            let fewer = Options { n_clusters: fewer.n_clusters, ..more.clone() };
            context.begin(Stage::Replicates, replicates.len());
            let gain = |index| {
                context.cpu().check()?;
                let (seed, muted) = (seed.child(Purpose::Replicate, index), context.muted());
                let blocks = source.draw(&data.blocks, &mut seed.stream(Purpose::Replicate, 0));
                let replicate = Data { blocks, absent: Vec::new(), scales: Vec::new(), ..data };
                let objective = |options: &Options| {
                    let seed = seed.child(Purpose::Level, options.n_clusters);
                    let found = pose(options, &replicate, &muted).and_then(|problem| solve(&problem, options, seed));
                    found.map_or(f64::NAN, |found| (found.best.objective + found.best.lift) * data.unit)
                };
                // The fit with fewer clusters is one with more too, of which one is empty. NaN stays what it is.
                let gain = (objective(&more) - objective(&fewer)).clamp(0.0, f64::INFINITY);
                context.advance(1);
                Ok(gain)
            };
            each(data.blocks.n(), replicates, gain).into_iter().collect()
        })
    }
}

/// The distribution of the replicates.
struct Source {
    clusters: Clusters,
    weights: Vec<f64>,
    trimmed: Vec<bool>,
    outliers: Outliers,
    ranges: Vec<(f64, f64)>,
}

impl Source {
    fn new(data: &Blocks, clusters: Clusters, trimmed: Vec<bool>, outliers: Outliers) -> Self {
        let p = clusters.p;
        let log_volume = |j| (0..p).map(|i| clusters.whitening_row(j, i)[i].ln()).sum::<f64>();
        let constant = p as f64 / 2.0 * std::f64::consts::TAU.ln();
        let weights = (0..clusters.k()).map(|j| (clusters.offsets[j] - log_volume(j) + constant).exp()).collect();
        let widen = |(low, high): (f64, f64), x: f64| (low.min(x), high.max(x));
        let ranges = (0..p).map(|column| data.column(column).fold((f64::MAX, f64::MIN), widen)).collect();
        Self { clusters, weights, trimmed, outliers, ranges }
    }

    fn draw(&self, data: &Blocks, stream: &mut Stream) -> Blocks {
        let (mut replicate, mut values) = (data.clone(), vec![0.0; data.p()]);
        for (row, &trimmed) in self.trimmed.iter().enumerate() {
            match (trimmed, self.outliers) {
                (false, _) => self.draw_member(stream, &mut values),
                (true, Outliers::Uniform(distance)) => self.draw_outlier(distance, stream, &mut values),
                (true, Outliers::Keep) => continue,
            }
            replicate.set_row(row, values.iter().copied());
        }
        replicate
    }

    /// Solves `W (x - mean) = z` for standard normal `z`.
    fn draw_member(&self, stream: &mut Stream, x: &mut [f64]) {
        let j = stream.weighted(self.weights.iter().copied());
        for i in 0..x.len() {
            let row = self.clusters.whitening_row(j, i);
            let z: f64 = StandardNormal.sample(stream);
            x[i] = (z - row.iter().zip(&x[..i]).map(|(w, x)| w * x).sum::<f64>()) / row[i];
        }
        x.iter_mut().zip(self.clusters.mean(j)).for_each(|(x, mean)| *x += mean);
    }

    fn draw_outlier(&self, distance: f64, stream: &mut Stream, x: &mut [f64]) {
        let (mut candidate, mut furthest) = (x.to_vec(), -1.0);
        for _ in 0..MOST_DRAWS {
            candidate.iter_mut().zip(&self.ranges).for_each(|(x, (low, high))| *x = low + (high - low) * stream.unit());
            let nearest = (0..self.clusters.k()).map(|j| self.squared_distance(j, &candidate)).fold(f64::MAX, f64::min);
            if nearest > furthest {
                furthest = nearest;
                x.copy_from_slice(&candidate);
            }
            if nearest > distance {
                return;
            }
        }
    }

    fn squared_distance(&self, j: usize, x: &[f64]) -> f64 {
        let centred = || x.iter().zip(self.clusters.mean(j)).map(|(x, mean)| x - mean);
        let rows = (0..x.len()).map(|i| self.clusters.whitening_row(j, i));
        rows.map(|row| row.iter().zip(centred()).map(|(w, d)| w * d).sum::<f64>().powi(2)).sum()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use ndarray::Array2;

    use super::*;
    use crate::estimators::Model;
    use crate::testing::{assert_close, blocks, normal};

    const ROWS: usize = 40_000;

    /// Two tilted clusters with weights 0.75 and 0.25, their fit, and a replicate.
    fn replicate(outliers: Outliers) -> (Array2<f64>, Model, Array2<f64>) {
        let tilted = normal(ROWS, 2, 0) * DMatrix::from_row_slice(2, 2, &[1.0, 0.8, 0.0, 0.6]);
        let rows = tilted.map_with_location(|row, _, x| if row % 4 == 0 { 2.0 * x + 30.0 } else { x });
        let x = Array2::from_shape_fn((ROWS, 2), |at| rows[at]);
        let model = TClust::new(2).alpha(0.01).restr_factor(100.0).random_state(0).fit(x.view()).unwrap();
        let trimmed = model.labels().iter().map(Option::is_none).collect();
        let source = Source::new(&blocks(&rows), model.scorer().clusters.clone(), trimmed, outliers);
        let drawn = source.draw(&blocks(&rows), &mut Seed(1).stream(Purpose::Replicate, 0));
        (x, model, Array2::from_shape_vec((ROWS, 2), (0..ROWS).flat_map(|row| drawn.row(row)).collect()).unwrap())
    }

    fn rows_where(model: &Model, kept: bool) -> Vec<usize> {
        (0..ROWS).filter(|&row| model.labels()[row].is_some() == kept).collect()
    }

    #[test]
    fn kept_rows_follow_the_fit_and_trimmed_rows_stay() {
        let (x, model, drawn) = replicate(Outliers::Keep);
        assert!((0..ROWS).all(|row| (x.row(row) == drawn.row(row)) == model.labels()[row].is_none()));
        let members = drawn.select(ndarray::Axis(0), &rows_where(&model, true));
        let refit = TClust::new(2).alpha(0.0).restr_factor(100.0).random_state(0).fit(members.view()).unwrap();
        assert_close(refit.weights(), model.weights(), 0.01);
        assert_close(refit.means().as_slice().unwrap(), model.means().as_slice().unwrap(), 0.002);
        assert_close(refit.covariances().as_slice().unwrap(), model.covariances().as_slice().unwrap(), 0.04);
    }

    #[test]
    fn uniform_outliers_lie_in_the_range_and_outside_the_clusters() {
        for (distance, least) in [(50.0, 50.0), (f64::INFINITY, 100.0)] {
            let (x, model, drawn) = replicate(Outliers::Uniform(distance));
            let outliers = drawn.select(ndarray::Axis(0), &rows_where(&model, false));
            assert!(model.scorer().squared_distances(outliers.view()).unwrap().iter().all(|&d| d > least));
            assert!(outliers.iter().all(|outlier| x.iter().any(|x| x <= outlier) && x.iter().any(|x| x >= outlier)));
        }
    }
}
