//! A mixture's densities, which scoring works out and the next estimate needs again.

use crate::kernel::layout::blocks::Blocks;
use crate::kernel::layout::clusters::{Clusters, Density};

/// Beyond this many values, fetching them from memory is no quicker than working them out again.
const MOST_VALUES: usize = 1 << 20;

/// The latest densities of one table's rows, each relative to the row's largest.
#[derive(Default)]
pub struct Densities {
    /// The parameters of the clusters that they are in.
    parameters: Vec<f64>,
    /// For each tile of rows, a run of values for each cluster, and then a run of their sums.
    values: Vec<f64>,
}

impl Densities {
    /// Room for the densities in `clusters`. It is empty where they are not worth keeping.
    pub(super) fn room(&mut self, data: &Blocks, clusters: &Clusters) -> &mut [f64] {
        let len = data.padded() * (clusters.k() + 1);
        if clusters.density != Density::Mixture || data.missing_cells().is_some() || len > MOST_VALUES {
            return &mut [];
        }
        self.parameters.clear();
        self.parameters.extend(parameters(clusters));
        self.values.resize(len, 0.0);
        &mut self.values
    }

    /// The densities in `clusters`, if those were the last to be scored.
    pub fn of(&self, clusters: &Clusters) -> Option<&[f64]> {
        self.parameters.iter().eq(parameters(clusters)).then_some(&self.values)
    }
}

fn parameters(clusters: &Clusters) -> impl Iterator<Item = &f64> {
    clusters.offsets.iter().chain(&clusters.means).chain(&clusters.whitening)
}
