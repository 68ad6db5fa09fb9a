//! Matching the refits' clusters to the fit's, and what they tell together.

use std::f64::consts::FRAC_1_SQRT_2;
use std::iter::zip;

use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis, Zip, stack};

use crate::error::Error;

/// The fit of one bootstrap sample.
pub struct Refit {
    /// Those of all the table's rows, drawn or not.
    pub(super) labels: Vec<Option<usize>>,
    pub(super) weights: Vec<f64>,
    /// One row a cluster.
    pub(super) parameters: Array2<f64>,
}

/// A refit in terms of the fit's clusters. One that has no match has NaN for its parameters.
pub(super) struct Matched {
    jaccards: Array1<f64>,
    weights: Array1<f64>,
    parameters: Array2<f64>,
    /// One bit a row, which tells whether it has kept its label.
    kept: Vec<u64>,
}

impl Matched {
    /// Clusters are paired in the order of their Jaccard indices. If the fit `joins` clusters, each of the refit's goes
    /// to the one that has most of its rows.
    pub fn new(labels: &[Option<usize>], k: usize, refit: &Refit, joins: bool) -> Self {
        let count = refit.weights.len();
        let mut shared = Array2::<f64>::zeros((k + 1, count + 1));
        labels.iter().zip(&refit.labels).for_each(|(a, b)| shared[(a.unwrap_or(k), b.unwrap_or(count))] += 1.0);
        let (sizes, theirs) = (shared.sum_axis(Axis(1)), shared.sum_axis(Axis(0)));
        let likeness = |&(a, b): &(usize, usize)| {
            shared[(a, b)] / if joins { theirs[b] } else { sizes[a] + theirs[b] - shared[(a, b)] }
        };
        let mut pairs: Vec<(usize, usize)> = (0..k).flat_map(|a| (0..count).map(move |b| (a, b))).collect();
        pairs.retain(|&pair| shared[pair] > 0.0);
        pairs.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
        let mut homes: Vec<Option<usize>> = vec![None; count];
        for (a, b) in pairs {
            if homes[b].is_none() && (joins || !homes.contains(&Some(a))) {
                homes[b] = Some(a);
            }
        }

        let sum =
            |a: usize, term: &dyn Fn(usize) -> f64| (0..count).filter(|&b| homes[b] == Some(a)).map(term).sum::<f64>();
        let jaccard =
            |a: usize| sum(a, &|b| shared[(a, b)]) / (sizes[a] + sum(a, &|b| theirs[b] - shared[(a, b)])).max(1.0);
        let weights = Array1::from_shape_fn(k, |a| sum(a, &|b| refit.weights[b]));
        let mean = |(a, c): (usize, usize)| sum(a, &|b| refit.weights[b] * refit.parameters[(b, c)]) / weights[a];
        let mut kept = vec![0; labels.len().div_ceil(64)];
        for (row, (&own, theirs)) in labels.iter().zip(&refit.labels).enumerate() {
            kept[row / 64] |=
                u64::from(theirs.map_or(own.is_none(), |b| own.is_some() && homes[b] == own)) << (row % 64);
        }
        let parameters = Array2::from_shape_fn((k, refit.parameters.ncols()), mean);
        Self { jaccards: Array1::from_shape_fn(k, jaccard), weights, parameters, kept }
    }
}

/// The refits of a bootstrap. Samples that could not be fitted are left out.
#[derive(Clone, Debug)]
pub struct Resampling {
    /// The first axis of these counts the refits, and the second the clusters.
    pub(crate) jaccards: Array2<f64>,
    pub(crate) weights: Array2<f64>,
    pub(crate) parameters: Array3<f64>,
    /// For each row, the refits in which it has kept its label.
    pub(crate) kept: Vec<usize>,
}

impl Resampling {
    pub(super) fn new(rows: usize, found: Vec<Result<Matched, Error>>) -> Result<Self, Error> {
        let refits: Vec<&Matched> = found.iter().flatten().collect();
        if refits.is_empty() {
            return Err(found.into_iter().find_map(Result::err).expect("there was a replicate"));
        }
        let alike = "all refits have the fit's clusters";
        let rows_of = |own: fn(&Matched) -> ArrayView1<f64>| {
            stack(Axis(0), &Vec::from_iter(refits.iter().map(|refit| own(refit))))
        };
        Ok(Self {
            jaccards: rows_of(|own| own.jaccards.view()).expect(alike),
            weights: rows_of(|own| own.weights.view()).expect(alike),
            parameters: stack(Axis(0), &Vec::from_iter(refits.iter().map(|own| own.parameters.view()))).expect(alike),
            kept: (0..rows)
                .map(|row| refits.iter().filter(|own| own.kept[row / 64] >> (row % 64) & 1 == 1).count())
                .collect(),
        })
    }

    /// For each cluster, its mean Jaccard index with its match in the refits.
    pub fn stability(&self) -> Array1<f64> {
        self.jaccards.sum_axis(Axis(0)) / self.jaccards.nrows() as f64
    }

    /// For each row, the share of the refits that keep it in its cluster, or among the outliers.
    pub fn certainty(&self) -> Vec<f64> {
        self.kept.iter().map(|&count| count as f64 / self.jaccards.nrows() as f64).collect()
    }

    /// The lower and upper ends of the intervals around the fit's `weights`.
    pub fn weight_intervals(&self, weights: &[f64], level: f64) -> (Vec<f64>, Vec<f64>) {
        let ends =
            |side: f64| zip(weights, self.weights.columns()).map(|(&own, draws)| end(own, draws, side)).collect();
        (ends(-level), ends(level))
    }

    /// The same around its means, or a regression's slopes and then its intercepts. There is one row a cluster.
    pub fn parameter_intervals(&self, estimates: ArrayView2<f64>, level: f64) -> (Array2<f64>, Array2<f64>) {
        let ends = |side| {
            Zip::from(estimates).and(self.parameters.lanes(Axis(0))).map_collect(|&own, draws| end(own, draws, side))
        };
        (ends(-level), ends(level))
    }
}

/// An end of a percentile interval. The samples had half the rows, and so twice the variance.
fn end(estimate: f64, draws: ArrayView1<f64>, side: f64) -> f64 {
    estimate + (percentile(draws, (1.0 + side) / 2.0) - estimate) * FRAC_1_SQRT_2
}

/// The value of rank `share * (count + 1)` among those that are not NaN.
fn percentile(values: ArrayView1<f64>, share: f64) -> f64 {
    let mut sorted: Vec<f64> = values.iter().copied().filter(|own| !own.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let place = (share * (last + 2) as f64 - 1.0).clamp(0.0, last as f64);
    sorted[place as usize] + place.fract() * (sorted[place.ceil() as usize] - sorted[place as usize])
}
