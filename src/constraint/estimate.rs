//! The clusters' parameters, before and after the constraint.

use crate::kernel::{Clusters, Density, triangle};

/// How far the scatter matrices differ before the constraint acts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratios {
    /// The ratio that the restriction factor bounds.
    pub between: f64,
    /// The ratio that the shape factor bounds, or in regression the predictors' factor.
    pub within: f64,
    /// The ratio that the between factor bounds.
    pub shapes: f64,
}

impl Ratios {
    /// Ratios that no factor would change.
    pub const NONE: Self = Self { between: 1.0, within: 1.0, shapes: 1.0 };
}

/// Where the iteration that fits a parsimonious model has stopped. The next step goes on from there, and so cannot
/// lower the objective.
#[derive(Clone, Default)]
pub struct Iterate {
    /// The shared rotation, one axis after another. Empty if there is none yet.
    pub axes: Vec<f64>,
    /// The diagonal of each cluster's shape. Empty if there are none yet.
    pub shapes: Vec<f64>,
    /// Whether the iteration was still gaining. The run then goes on, even if no row changes its cluster.
    pub is_unfinished: bool,
}

/// Where an [`Estimate`] stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// `sizes`, `scatters` and the means are new, and the rest of `clusters` is stale.
    Pending,
    Restricted,
    /// No constrained scatter matrices exist.
    Singular,
}

#[derive(Clone)]
pub struct Estimate {
    /// The rows of each cluster, or their posterior mass; 0 for an empty one.
    pub sizes: Vec<f64>,
    /// The packed sample scatter matrices; nothing for k-means.
    pub scatters: Vec<f64>,
    /// In linear grouping, those of the clusters.
    pub dimensions: Vec<usize>,
    /// How many leading columns have no density: the predictors of a regression that takes them as given.
    pub given: usize,
    pub iterate: Iterate,
    /// In a cellwise fit that has been calibrated, what a flag costs in each cluster and column. Otherwise empty.
    pub penalties: Vec<f64>,
    pub clusters: Clusters,
    pub status: Status,
}

impl Estimate {
    pub fn new(density: Density, k: usize, p: usize) -> Self {
        let clusters = Clusters::new(density, k, p);
        let (sizes, scatters) = (vec![0.0; k], clusters.whitening.clone());
        let (dimensions, iterate, penalties) = Default::default();
        Self { sizes, scatters, dimensions, given: 0, iterate, penalties, clusters, status: Status::Restricted }
    }

    /// The clusters that have rows.
    pub fn occupied(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.sizes.len()).filter(|&j| self.sizes[j] > 0.0)
    }

    pub fn scatter(&self, j: usize) -> &[f64] {
        let packed = self.scatters.len() / self.sizes.len();
        &self.scatters[j * packed..][..packed]
    }

    /// The sum of the scores of the rows that this was estimated from, each in its own cluster. It needs no pass
    /// over the rows: no restriction bounds the scatters' common scale, and at the best scale those rows' mean squared
    /// distance equals the number of columns.
    pub fn likelihood(&self) -> f64 {
        let columns = (self.clusters.p - self.given) as f64;
        self.occupied().map(|j| self.sizes[j] * (self.clusters.offsets[j] - columns / 2.0)).sum()
    }

    /// The clusters named in `order`, in that order.
    pub fn select(&self, order: &[usize]) -> Self {
        let p = self.clusters.p;
        let by_column =
            |all: &[f64]| order.iter().filter_map(|&j| all.get(j * p..(j + 1) * p)).flatten().copied().collect();
        let Iterate { axes, shapes, is_unfinished } = &self.iterate;
        Self {
            given: self.given,
            iterate: Iterate { axes: axes.clone(), shapes: by_column(shapes), is_unfinished: *is_unfinished },
            penalties: by_column(&self.penalties),
            sizes: order.iter().map(|&j| self.sizes[j]).collect(),
            scatters: order.iter().flat_map(|&j| self.scatter(j)).copied().collect(),
            dimensions: order.iter().filter_map(|&j| self.dimensions.get(j)).copied().collect(),
            clusters: self.clusters.select(order),
            status: self.status,
        }
    }

    /// The same with empty clusters up to `k`.
    pub fn padded(&self, k: usize) -> Self {
        let filled = self.sizes.len();
        let mut padded = self.select(&(0..k).map(|j| j.min(filled - 1)).collect::<Vec<_>>());
        padded.sizes[filled..].fill(0.0);
        padded.clusters.offsets[filled..].fill(f64::NEG_INFINITY);
        padded
    }

    /// Adds the squares of `spreads` to every scatter matrix's diagonal.
    pub fn inflate(&mut self, spreads: &[f64]) {
        for scatter in self.scatters.chunks_exact_mut(triangle(spreads.len())) {
            spreads.iter().enumerate().for_each(|(i, spread)| scatter[triangle(i) + i] += spread * spread);
        }
        self.status = Status::Pending;
    }

    /// A flat scatter matrix fills the missing values in its own plane and so stays flat. After this, none is flat.
    pub fn halve_correlations(&mut self) {
        let p = self.clusters.p;
        for scatter in self.scatters.chunks_exact_mut(triangle(p)) {
            (0..p).for_each(|i| scatter[triangle(i)..][..i].iter_mut().for_each(|entry| *entry /= 2.0));
        }
    }

    /// Derives the offsets from the sizes and the whitening matrices.
    pub fn set_offsets(&mut self, equal_weights: bool) {
        let (p, total) = (self.clusters.p, self.sizes.iter().sum::<f64>());
        for (j, &size) in self.sizes.iter().enumerate() {
            self.clusters.offsets[j] = if size == 0.0 {
                f64::NEG_INFINITY
            } else if self.clusters.density.is_distance() {
                0.0
            } else {
                let weight = if equal_weights { 1.0 } else { size / total };
                let factors = diagonal(self.clusters.whitening(j), p).skip(self.given).chain([weight]);
                log_product(factors) - (p - self.given) as f64 / 2.0 * std::f64::consts::TAU.ln()
            };
        }
        self.status = Status::Restricted;
    }
}

pub fn diagonal(packed: &[f64], p: usize) -> impl Iterator<Item = f64> {
    (0..p).map(|i| packed[triangle(i) + i])
}

/// The log of a product of positive values, with few logarithms and no overflow.
pub fn log_product(values: impl Iterator<Item = f64>) -> f64 {
    const SAFE: std::ops::Range<f64> = 1e-300..1e300;
    let (mut sum, mut product) = (0.0, 1.0);
    for value in values {
        if SAFE.contains(&(product * value)) {
            product *= value;
        } else {
            (sum, product) = (sum + f64::ln(product), value);
        }
    }
    sum + product.ln()
}
