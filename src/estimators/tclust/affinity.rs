//! The ensemble's ingredients, for inspection.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2};

use super::estimator::TClust;
use crate::error::Error;
use crate::fitting::defaults::settled;
use crate::fitting::fit::{pose, prepare};
use crate::kernel::{TRIMMED, cluster};
use crate::memory::check_memory;
use crate::options::{Search, Subsample};
use crate::random::Seed;
use crate::runtime::{Caller, Progress};
use crate::search::{Partitions, short_runs};

/// The bytes for a pair of rows: the matrix, and half of the dissimilarities.
const BYTES_A_PAIR: f64 = 12.0;
/// The bytes for a row of one start: its label as it is kept, returned, and handed on to Python.
const BYTES_A_LABEL: f64 = 26.0;

/// What the ensemble makes of the random starts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Affinity {
    /// For each pair of rows, the share of starts that kept both in one cluster.
    pub matrix: Array2<f64>,
    /// The partition of each start, one a row.
    pub partitions: Array2<Option<usize>>,
    /// The ensemble's partition, before any concentration step.
    pub labels: Vec<Option<usize>>,
}

impl TClust {
    /// Runs the starts of [`Search::Ensemble`] on every row and combines them, as steps A.1 to A.4
    /// of Álvarez-Esteban et al. (2025) do. The starts have the first of `ensemble_clusters`
    /// clusters, if that is set. `progress` is as in [`Self::fit_with_progress`].
    pub fn affinity(
        &self,
        x: ArrayView2<f64>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Affinity, Error> {
        let options = self.clone().search(Search::Ensemble).subsample(Subsample::None).options;
        let n = x.nrows();
        options.check()?;
        let needed = n as f64 * (BYTES_A_PAIR * n as f64 + BYTES_A_LABEL * options.starts() as f64);
        check_memory(needed, "the affinity matrix", "pass fewer rows")?;
        let mut caller = Caller::new(&mut progress);
        let data = prepare(&options, true, x, None, &mut caller)?;
        caller.run(options.threads(), move |context| {
            let options = settled(&options, &data.blocks, context);
            let problem = pose(&options, &data, context)?;
            let k = options.ensemble_clusters.first().copied().unwrap_or(problem.k);
            let rows: Vec<usize> = (0..data.blocks.n()).collect();
            let starts = short_runs(&problem.variant(problem.data, k), &options, Seed(options.seed()), &rows)?;
            let labels: Vec<_> =
                starts.partitions.into_iter().map(|labels| data.restore(labels.into_iter(), TRIMMED)).collect();
            let (partitions, isa) = (Partitions { labels: &labels, k }, context.cpu().isa);
            let consensus = partitions.consensus(isa, n - problem.kept() as usize, problem.k, options.linkage);
            Ok(Affinity {
                matrix: partitions.affinity(isa),
                partitions: Array2::from_shape_fn((labels.len(), n), |(start, row)| cluster(labels[start][row])),
                labels: consensus.into_iter().map(cluster).collect(),
            })
        })
    }
}
