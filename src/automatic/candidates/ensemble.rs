//! TCLUST fits of one table under restrictions that range from strict to loose.

use rayon::prelude::*;

use super::view::View;
use crate::automatic::density::{FIXED, Setting, weighted_subset};
use crate::automatic::tclust::{Scatters, Trial, nearest};
use crate::kernel::Label;
use crate::random::{Draw, Purpose};
use crate::runtime::Stage;

const MODELS: [Scatters; 5] =
    [Scatters::Spherical, Scatters::Common, Scatters::Bounded(4.0), Scatters::Bounded(32.0), Scatters::Bounded(256.0)];
/// Beyond this number of clusters the ensemble tries only those around the density's own.
pub const MOST_COUNT: usize = 10;
/// Each fit draws its own share of the rows, so that the fits do not agree on what is only chance in a small table.
const SHARE: f64 = 0.7;
/// It draws no more than this many, or the next many for each cluster if that is more.
const MOST_ROWS: usize = 700;
const ROWS_A_CLUSTER: usize = 30;
/// The searches are short. That of k-means is cheap enough to make relocation moves too.
const STARTS: usize = 8;
const K_MEANS_MOVES_A_CLUSTER: usize = 2;
const STEPS: usize = 30;

/// The ensemble's partitions of a view's rows into `k` clusters.
pub struct Partitions {
    pub k: usize,
    /// For each model each row's cluster. A trimmed row has its nearest, and a model may have left a cluster empty.
    pub labels: Vec<Vec<Label>>,
}

/// Fits every model with each of `counts` clusters. What one count gives does not depend on the others.
pub fn partitions(view: &View, counts: &[usize], setting: Setting) -> Vec<Partitions> {
    let (n, context, alpha) = (view.data.n(), setting.context, setting.thresholds.trimming);
    context.begin(Stage::Ensemble, counts.len() * MODELS.len());
    let fit = |k: usize, model: usize| {
        let (seed, scatters) = (FIXED.child(Purpose::Cell, k).child(Purpose::Cell, model), MODELS[model]);
        let count = ((SHARE * n as f64) as usize).min(MOST_ROWS.max(ROWS_A_CLUSTER * k)).max(n.min(3 * k));
        let data = weighted_subset(&view.data, &seed.stream(Purpose::Subsample, 0).subset(n, count));
        let moves = if scatters == Scatters::Spherical { k * K_MEANS_MOVES_A_CLUSTER } else { 0 };
        let trial = Trial { k, alpha, scatters, equal_weights: false, starts: STARTS, moves, steps: STEPS };
        let run = trial.run(&data, &[], seed, context);
        context.advance(1);
        Some(nearest(context.cpu(), &view.data, &run?.estimate.clusters).0[..n].to_vec())
    };
    let fit_all = |&k: &usize| {
        let labels = (0..MODELS.len()).into_par_iter().with_max_len(1).filter_map(|model| fit(k, model)).collect();
        Partitions { k, labels }
    };
    counts.par_iter().with_max_len(1).map(fit_all).collect()
}
