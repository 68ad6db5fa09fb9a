//! Setting the limits beyond which a row is an outlier, from the scores of the fitted rows.

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::scorer::{Flagging, MixtureScorer};
use crate::automatic::{Thresholds, ordinary_limit};
use crate::error::Error;
use crate::kernel::{Cpu, TRIMMED, cluster};

/// The reach lies this many times as far above the inliers' median as their 95% quantile does, on a log scale. The
/// heavier their tails are, the further that is.
const STRETCH: f64 = 4.0;

/// Sets each scorer's limits from a fair `sample` of the fitted rows. The scorers are those of one fit.
///
/// The user has `named` the first so many clusters, which are then no bad batches, however far out they lie.
pub fn set_limits(
    cpu: Cpu,
    scorers: &mut [MixtureScorer],
    sample: ArrayView2<f64>,
    named: usize,
    thresholds: &Thresholds,
) {
    let Some(first) = scorers.first() else { return };
    let (piece, p) = (first.prepare(sample), first.columns.len());
    let counted = |values: &[f64]| -> Vec<f64> {
        values.iter().zip(&piece.is_void).filter(|(_, is_void)| !**is_void).map(|(value, _)| *value).collect()
    };
    let far = counted(&first.far_terms(cpu, &piece)[0]);
    let limit = ordinary_limit(&far, p, thresholds);
    scorers.par_iter_mut().for_each(|scorer| {
        let (labels, k) = (scorer.label(cpu, &piece), scorer.n_clusters());
        let is_far = scorer.far_components(cpu, limit);

        let is_small = |own: usize| {
            let rows = labels.iter().filter(|&&label| cluster(label) == Some(own)).count();
            rows as f64 <= thresholds.batch_share * far.len() as f64
        };
        let was_apart = scorer.flagging.take().map_or(Vec::new(), |own| own.unusual);
        let mut unusual: Vec<usize> = (0..is_far.len()).filter(|j| is_far[*j] || was_apart.contains(j)).collect();
        unusual.retain(|&j| scorer.clusters[j].is_none_or(|own| own >= named));
        if k == 1 && scorer.components_of(0).any(|j| !unusual.contains(&j)) {
            unusual.iter().for_each(|&j| scorer.clusters[j] = None);
        }
        let is_batch = |own: usize| is_small(own) && scorer.components_of(own).all(|j| unusual.contains(&j));
        let batches: Vec<usize> = (0..k).filter(|&own| k > 1 && is_batch(own)).collect();
        unusual.retain(|&j| scorer.clusters[j].is_some_and(|own| batches.contains(&own)));

        let near = scorer.near_terms(cpu, &piece).into_iter().zip(&labels);
        let near: Vec<f64> = near.filter(|(_, label)| **label != TRIMMED).map(|(term, _)| term).collect();
        let reach = reach(near, p * scorer.clusters.iter().flatten().count());
        scorer.flagging = Some(Flagging { unusual, penalty: limit, reach, cutoff: f64::MAX, by_score_alone: false });
        if k == 1 && p > 0 {
            // The bulk tells how many rows lie too far out, and the whole score which ones those are.
            let (mut scores, beyond) =
                (counted(&scorer.scores(cpu, &piece)), far.iter().filter(|&&term| term > limit).count());
            scores.sort_unstable_by(|a, b| b.total_cmp(a));
            let cutoff = scores.get(beyond).map_or(f64::MAX, |score| score.max(2.0 * limit));
            scorer.flagging.iter_mut().for_each(|own| own.cutoff = cutoff);
        }
    });
}

/// The limit of the `near` terms of inliers, whose components have so many `means` in all. The more those are beside
/// the rows, the further out new rows lie than the fitted ones.
fn reach(mut near: Vec<f64>, means: usize) -> f64 {
    near.sort_unstable_by(f64::total_cmp);
    let Some(last) = near.len().checked_sub(1) else { return f64::MAX };
    let [median, high] = [0.5, 0.95].map(|share| near[(share * last as f64).ceil() as usize]);
    // Identical rows lie at no distance at all, and the limit is then what it would be for normal ones.
    (median + STRETCH * (high - median)).max(2f64.ln() + 1.0) + 2.0 * (means as f64 / near.len() as f64).ln_1p()
}

/// Makes the rows with the highest scores the outliers, as many as hold no more than the share `alpha` of the weight.
pub fn trim_share(
    scorer: &mut MixtureScorer,
    x: ArrayView2<f64>,
    weights: Option<&[f64]>,
    alpha: f64,
) -> Result<(), Error> {
    let mut rows: Vec<(f64, f64)> = Vec::with_capacity(x.nrows());
    scorer.each_piece(x, |cpu, piece| {
        for (score, &is_void) in scorer.scores(cpu, piece).into_iter().zip(&piece.is_void) {
            rows.push((score, if is_void { 0.0 } else { weights.map_or(1.0, |all| all[rows.len()]) }));
        }
    })?;
    rows.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    // The factor keeps rounding from turning 5% of 100 rows into four.
    let mut left = alpha * rows.iter().map(|row| row.1).sum::<f64>() * (1.0 + 1e-12);
    let first_kept = rows.iter().find(|(_, weight)| {
        left -= weight;
        left < 0.0
    });
    let cutoff = first_kept.filter(|_| alpha > 0.0).map_or(f64::MAX, |row| row.0);
    scorer.flagging.iter_mut().for_each(|own| (own.cutoff, own.by_score_alone) = (cutoff, true));
    Ok(())
}
