//! The automatic fit of blocks. It learns from a sample, and then takes one pass to count and describe its clusters.

use std::ops::ControlFlow;

use super::passes::{Pass, Passes, Rows, Task};
use super::sample::{Design, Sample, draw, usual_size};
use crate::automatic::{MOST_ROWS, Statistics};
use crate::data::check_values;
use crate::error::Error;
use crate::kernel::{cluster, triangle};
use crate::models::mixture::labelling::{self, Partition, label_all};
use crate::models::{MixtureFit, MixtureModel, MixtureScorer};
use crate::options::Missing;
use crate::runtime::Caller;

/// The sample has all the rows that the automatic fit would learn from, unless those hold more values than this.
const MOST_VALUES: usize = 40_000_000;

/// `None` if the rows are so few that they should be brought together and fitted in memory.
pub fn draw_for_automatic_fit(passes: &mut impl Passes, seed: u64) -> Result<Option<Sample>, Error> {
    let p = passes.n_columns();
    let size = passes.sample_rows().unwrap_or_else(|| usual_size(p).max(MOST_ROWS.min(MOST_VALUES / p)));
    draw(passes, Design { size, seed, allows_missing: true, only_whole_weights_count: true })
}

/// Turns a fit of the `sample` into one of all rows, without labels.
pub fn recount(passes: &mut impl Passes, sample: &Sample, mut fit: MixtureFit) -> Result<MixtureFit, Error> {
    let scorers = fit.candidates.iter().map(|model| model.scorer().clone()).collect();
    let blocks =
        passes.run(Pass::Counting, &Describe { scorers, columns: fit.best().description.described.clone() })?;
    for (candidate, model) in fit.candidates.iter_mut().enumerate() {
        let counted: Vec<&Counted> = blocks.iter().filter_map(|block| block.get(candidate)).collect();
        let over_blocks = |of: &dyn Fn(&Counted) -> f64| counted.iter().map(|block| of(block)).sum::<f64>();
        let clusters = 0..model.n_clusters();
        model.masses = clusters.clone().map(|j| over_blocks(&|block| block.partition.clusters[j].size)).collect();
        model.sizes = clusters.map(|j| counted.iter().map(|block| block.sizes[j]).sum()).collect();
        model.n_unused = counted.iter().map(|block| block.partition.n_unused).sum();
        let outlying = counted.iter().map(|block| block.partition.outlying).sum::<f64>();
        model.alpha = outlying / (outlying + model.masses.iter().sum::<f64>());
        // With missing values, describing a cluster takes many EM steps, so the sample's description has to do.
        if !sample.table.has_missing {
            pool_moments(model, &counted);
        }
        model.order_by_mass();
    }
    Ok(fit)
}

/// Takes the clusters' means and covariances from those in the blocks. They are measured from the sample's means, so
/// that a large offset costs no digits.
fn pool_moments(model: &mut MixtureModel, blocks: &[&Counted]) {
    let description = &mut model.description;
    for (j, &mass) in model.masses.iter().enumerate() {
        let (columns, in_blocks) = (&description.described, || blocks.iter().map(|block| &block.partition.clusters[j]));
        let origins: Vec<f64> = columns.iter().map(|&column| description.means[(j, column)]).collect();
        let offset = |own: &Statistics, c: usize| if own.size > 0.0 { own.mean[c] - origins[c] } else { 0.0 };
        let shifts: Vec<f64> =
            (0..columns.len()).map(|c| in_blocks().map(|own| own.size / mass * offset(own, c)).sum()).collect();
        for (a, b) in (0..columns.len()).flat_map(|a| (0..columns.len()).map(move |b| (a, b))) {
            let within: f64 = in_blocks().map(|own| own.products[triangle(a.max(b)) + a.min(b)]).sum();
            let between = in_blocks().map(|own| own.size * (offset(own, a) - shifts[a]) * (offset(own, b) - shifts[b]));
            description.covariances[(j, a, b)] = (within + between.sum::<f64>()) / mass;
        }
        for (c, &column) in columns.iter().enumerate() {
            description.means[(j, column)] += shifts[c];
            description.variances[(j, column)] = description.covariances[(j, c, c)];
        }
    }
}

/// The task of labelling a block by each candidate, and taking the clusters' moments in some `columns`.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Describe {
    scorers: Vec<MixtureScorer>,
    columns: Vec<usize>,
}

/// What one candidate makes of a block.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Counted {
    sizes: Vec<usize>,
    /// Without its labels.
    partition: Partition,
}

impl Task for Describe {
    const NAME: &str = "describe";
    /// Empty for a block without rows.
    type Answer = Vec<Counted>;

    fn answer(&self, rows: Rows) -> Result<Vec<Counted>, Error> {
        if rows.x.is_empty() {
            return Ok(Vec::new());
        }
        let has_missing = check_values(rows.x, 0, Missing::Keep)?;
        let rows = labelling::Rows::new(rows.x.view(), rows.weights, &self.columns, has_missing);
        let partitions = label_all(rows, &self.scorers, 1, &mut Caller::new(&mut |_| ControlFlow::Continue(())))?;
        let count = |mut partition: Partition| {
            let mut sizes = vec![0; partition.clusters.len()];
            std::mem::take(&mut partition.labels).into_iter().filter_map(cluster).for_each(|j| sizes[j] += 1);
            Counted { sizes, partition }
        };
        Ok(partitions.into_iter().map(count).collect())
    }
}
