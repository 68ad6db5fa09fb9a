//! The parameters of a fit, in the form that scoring needs.

use super::packed::triangle;

/// How a row's score follows from the clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub enum Density {
    /// Minus the squared distance to the nearest mean: trimmed k-means.
    Spherical,
    /// The largest weighted normal log density.
    Largest,
    /// The log of the summed weighted normal densities.
    Mixture,
    /// Minus the squared distance to the nearest subspace, across which `WᵀW` projects: linear grouping.
    Linear,
}

impl Density {
    /// Whether scores are minus squared distances in the data's units, and not log densities.
    pub fn is_distance(self) -> bool {
        matches!(self, Self::Spherical | Self::Linear)
    }
}

/// Cluster `j` scores `x` as `offsets[j] - |W (x - mean)|² / 2`, where the lower triangular `W`
/// whitens the cluster: `WᵀW` is the inverse of its scatter matrix.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Clusters {
    pub density: Density,
    pub p: usize,
    /// `log weight + log det W - p/2 log 2π`, or minus infinity for an empty cluster.
    pub offsets: Vec<f64>,
    pub means: Vec<f64>,
    /// One packed `W` a cluster; nothing under [`Density::Spherical`].
    pub whitening: Vec<f64>,
    /// Under [`Density::Spherical`], the variance of a cell about its mean. Only rows with missing values need it.
    pub variance: f64,
}

impl Clusters {
    /// `k` empty clusters.
    pub fn new(density: Density, k: usize, p: usize) -> Self {
        let packed = if density == Density::Spherical { 0 } else { triangle(p) };
        let offsets = vec![f64::NEG_INFINITY; k];
        Self { density, p, offsets, means: vec![0.0; k * p], whitening: vec![0.0; k * packed], variance: 0.0 }
    }

    pub fn k(&self) -> usize {
        self.offsets.len()
    }

    /// The highest score that any one cluster gives.
    pub fn ceiling(&self) -> f64 {
        self.offsets.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn is_empty(&self, j: usize) -> bool {
        self.offsets[j] == f64::NEG_INFINITY
    }

    pub fn mean(&self, j: usize) -> &[f64] {
        &self.means[j * self.p..][..self.p]
    }

    pub fn whitening(&self, j: usize) -> &[f64] {
        let packed = self.packed();
        &self.whitening[j * packed..][..packed]
    }

    /// The `i + 1` entries of row `i` of a cluster's `W`.
    pub fn whitening_row(&self, j: usize, i: usize) -> &[f64] {
        &self.whitening(j)[triangle(i)..triangle(i + 1)]
    }

    pub fn whitening_mut(&mut self, j: usize) -> &mut [f64] {
        let packed = self.packed();
        &mut self.whitening[j * packed..][..packed]
    }

    /// The clusters named in `order`, in that order.
    pub fn select(&self, order: &[usize]) -> Self {
        Self {
            offsets: order.iter().map(|&j| self.offsets[j]).collect(),
            means: order.iter().flat_map(|&j| self.mean(j)).copied().collect(),
            whitening: order.iter().flat_map(|&j| self.whitening(j)).copied().collect(),
            ..*self
        }
    }

    fn packed(&self) -> usize {
        if self.density == Density::Spherical { 0 } else { triangle(self.p) }
    }
}
