//! What sets each cluster apart from the others.

use ndarray::{Array2, ArrayView2};

/// A cluster is high or low in a column if this share of its separation is from clusters on one side.
const ONE_SIDED: f64 = 0.8;
/// Clusters this many deviations apart no longer overlap. More counts as this much in choosing the direction,
/// so that one remote cluster does not make all others low.
const CLEAR: f64 = 4.0;
/// Two clusters that differ in a column in which both are constant are this many deviations apart.
const FARTHEST: f64 = 1e3;

/// For each cluster and column, how the cluster differs from the others. With one cluster, all is 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// How many pooled deviations lie between its mean and another cluster's, on average over the others' rows.
    pub separations: Array2<f64>,
    /// 1 if it lies above the others, -1 if below, and 0 if between them.
    pub directions: Array2<i8>,
    /// The mean of the other clusters' rows.
    pub others: Array2<f64>,
}

impl Profile {
    pub(crate) fn new(means: ArrayView2<f64>, variances: ArrayView2<f64>, masses: &[f64]) -> Self {
        let average = |j: usize, term: &dyn Fn(usize) -> f64| {
            let others = (0..masses.len()).filter(|&other| other != j);
            let total: f64 = others.clone().map(|other| masses[other]).sum();
            others.fold(0.0, |sum, other| sum + masses[other] / total * term(other))
        };
        let lead = |j: usize, other: usize, c: usize| {
            let lead = (means[(j, c)] - means[(other, c)]) / ((variances[(j, c)] + variances[(other, c)]) / 2.0).sqrt();
            if lead.is_nan() { 0.0 } else { lead.clamp(-FARTHEST, FARTHEST) }
        };
        let direction = |(j, c): (usize, usize)| {
            let side = |sign: f64| average(j, &|other| (sign * lead(j, other, c)).clamp(0.0, CLEAR));
            let (above, below) = (side(1.0), side(-1.0));
            i8::from(above > ONE_SIDED * (above + below)) - i8::from(below > ONE_SIDED * (above + below))
        };
        Self {
            separations: Array2::from_shape_fn(means.dim(), |(j, c)| average(j, &|other| lead(j, other, c).abs())),
            directions: Array2::from_shape_fn(means.dim(), direction),
            others: Array2::from_shape_fn(means.dim(), |(j, c)| average(j, &|other| means[(other, c)])),
        }
    }
}
