//! The defaults that depend on the rows: whether the columns are standardised, and how far volumes may vary.

use crate::data::spreads;
use crate::kernel::{Blocks, Density, cluster};
use crate::options::{Options, Scale};
use crate::problem::Problem;
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::Context;
use crate::search::quick_search;

/// Columns are standardised if their spreads within clusters differ by more than this factor. Below it, scaling hardly
/// changes a fit.
const MOST_RATIO: f64 = 10.0;
/// The decision is made on no more than this many rows, or as many for each cluster as the next constant says.
const ROWS: usize = 1000;
const ROWS_A_CLUSTER: usize = 20;

/// Where a model's name says that the volumes vary, their ratio may by default be this much in each column.
const VOLUME_RATIO: f64 = 1000.0;

/// The options with the defaults that depend on the rows filled in. No seed changes them.
pub fn settled(options: &Options, data: &Blocks, context: &Context) -> Options {
    let is_needed = || options.regression.is_some() || units_differ(options, data, context);
    let scale = if options.scale == Some(Scale::Auto) { is_needed().then_some(Scale::Mad) } else { options.scale };
    let frees_volumes = !options.has_given_factor && options.restriction.name().starts_with('V');
    let restr_factor = if frees_volumes { VOLUME_RATIO.powi(data.p() as i32).min(1e300) } else { options.restr_factor };
    Options { scale, restr_factor, ..options.clone() }
}

/// A column can spread widely just because the clusters lie far apart in it. So the spreads are measured within the
/// clusters of a quick trimmed k-means, which cuts such columns first.
fn units_differ(options: &Options, data: &Blocks, context: &Context) -> bool {
    let (seed, k) = (Seed(0), options.n_clusters);
    let drawn = seed.stream(Purpose::Subsample, 0).subset(data.n(), data.n().min(ROWS.max(ROWS_A_CLUSTER * k)));
    let all = data.select(&drawn);
    let differ = |rows: &Blocks, scale: Scale, ratio: f64| {
        let own = spreads(rows, scale).into_iter().enumerate().filter(|(c, _)| varies(rows, *c));
        let (least, most) = own.fold((f64::MAX, 0.0f64), |(least, most), (_, own)| (least.min(own), most.max(own)));
        most > ratio * least
    };
    // Where the spreads in the whole table are alike, dividing by them would change little.
    if !differ(&all, Scale::Mad, MOST_RATIO.sqrt()) {
        return false;
    }
    // A missing value counts with its column's median.
    let rows = Blocks::from_rows(all.n(), all.p(), |row| all.row(row));
    let pilot = Options { n_init: Some(20), n_keep: 2, n_moves: Some(4 * k), ..Options::new(k, Density::Spherical) };
    let (trimmed, context) = ((options.alpha.max(0.1) * rows.n() as f64) as usize, context.muted());
    let problem = Problem::new(&pilot, &rows, trimmed.min(rows.n().saturating_sub(k)) as f64, &context);
    let Ok(run) = quick_search(&problem, &pilot, &[], seed) else { return true };
    let kept: Vec<(usize, usize)> = (0..rows.n()).filter_map(|row| Some((row, cluster(run.labels[row])?))).collect();
    // Rounding alone sets a constant column off from its mean, by a different amount in each cluster.
    let varying: Vec<bool> = (0..all.p()).map(|c| varies(&all, c)).collect();
    let residuals = |at: usize| {
        let steps = all.cells(kept[at].0).zip(run.estimate.clusters.mean(kept[at].1)).map(|(x, mean)| x - mean);
        steps.zip(&varying).map(|(step, &varies)| if varies { step } else { 0.0 })
    };
    differ(&Blocks::from_rows(kept.len(), all.p(), residuals).with_missing(|_| 0.0), Scale::Std, MOST_RATIO)
}

fn varies(rows: &Blocks, column: usize) -> bool {
    let mut values = rows.observed(column).map(|(_, x)| x);
    values.next().is_some_and(|first| values.any(|x| x != first))
}
