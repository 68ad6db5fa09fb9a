//! TCLUST fits of one table under restrictions that range from strict to loose.

use rayon::prelude::*;

use crate::automatic::density::{FIXED_SEED, Settings, weighted_subset};
use crate::automatic::short_fit::{STEPS, Scatters, ShortFit, nearest};
use crate::kernel::{Blocks, Label};
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::Stage;

/// The members of the ensemble, from the strictest restriction to the loosest. Each errs in its own way, so what they
/// all find is likely to be real. The second entry tells whether a member sees all principal components, or only as
/// many as there are clusters. In those it cannot make a cluster of one common value, or of a quirk in the noise.
const MODELS: [(Scatters, bool); 5] = [
    (Scatters::Spherical, true),
    (Scatters::Common, false),
    (Scatters::Bounded(4.0), false),
    (Scatters::Bounded(32.0), true),
    (Scatters::Bounded(256.0), true),
];
/// Each fit draws its own share of the rows, so that the fits do not agree on what is only chance in a small table.
const SHARE: f64 = 0.7;
/// It draws no more than this many rows, to save time.
const MOST_ROWS: usize = 700;
/// With many clusters, that limit rises to this many rows for each.
const ROWS_A_CLUSTER: usize = 30;
/// Each fit has this many random starts.
const STARTS: usize = 8;

/// The ensemble's partitions of some rows into `k` clusters.
pub struct Partitions {
    pub k: usize,
    /// For each model each row's cluster. A trimmed row has its nearest, and a model may have left a cluster empty.
    pub labels: Vec<Vec<Label>>,
}

/// Fits every model with each of `counts` clusters. What one count gives does not depend on the others.
pub fn partitions(data: &Blocks, counts: &[usize], settings: Settings) -> Vec<Partitions> {
    settings.context.begin(Stage::Ensemble, counts.len() * MODELS.len());
    let fit = |k: usize, model: usize| {
        let (scatters, sees_all) = MODELS[model];
        let few = (!sees_all && k < data.p())
            .then(|| data.map_columns(&Vec::from_iter(0..k), |_, z| z).with_weights_of(data));
        let labels = member(few.as_ref().unwrap_or(data), k, scatters, seed_of(k, model), settings);
        settings.context.advance(1);
        labels
    };
    let fit_all = |&k: &usize| {
        let labels = (0..MODELS.len()).into_par_iter().with_max_len(1).filter_map(|model| fit(k, model)).collect();
        Partitions { k, labels }
    };
    counts.par_iter().with_max_len(1).map(fit_all).collect()
}

fn seed_of(k: usize, model: usize) -> Seed {
    FIXED_SEED.child(Purpose::Cell, k).child(Purpose::Cell, model)
}

/// The rows, out of `n`, that one fit of `k` clusters sees.
pub(super) fn drawn_rows(n: usize, k: usize, seed: Seed) -> Vec<usize> {
    let count = ((SHARE * n as f64) as usize).min(MOST_ROWS.max(ROWS_A_CLUSTER * k)).max(n.min(3 * k));
    seed.stream(Purpose::Subsample, 0).subset(n, count)
}

/// One fit of the ensemble: each row's nearest cluster, after a short search on some of the rows.
pub(super) fn member(
    data: &Blocks,
    k: usize,
    scatters: Scatters,
    seed: Seed,
    settings: Settings,
) -> Option<Vec<Label>> {
    let (alpha, context) = (settings.thresholds.trimming, settings.context);
    // K-means is cheap enough to make relocation moves too.
    let moves = if scatters == Scatters::Spherical { 2 * k } else { 0 };
    let attempt = ShortFit { k, alpha, scatters, equal_weights: false, starts: STARTS, moves, steps: STEPS };
    let run = attempt.run(&weighted_subset(data, &drawn_rows(data.n(), k, seed)), &[], seed, context)?;
    Some(nearest(context.cpu(), data, &run.estimate.clusters).0[..data.n()].to_vec())
}
