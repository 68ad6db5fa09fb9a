//! Scoring partitions by how well other models agree with them.

use rayon::prelude::*;

use super::agreement::{Contingency, count_of};
use super::nesting::nested;
use super::proposal::Proposal;
use crate::automatic::density::ENOUGH_ROWS;
use crate::automatic::ensemble::Partitions;
use crate::automatic::merging::{Grouping, count};
use crate::automatic::search::Search;
use crate::kernel::Label;

/// The best partition for each number of clusters, by falling score, which lies between about 0 and 1. All are cut
/// along the separated groups, into no more than `most` clusters.
///
/// Several partitions are often nearly equal in merit, and the best of them is then partly a matter of chance. So each
/// is taken for the true one with a probability that grows exponentially with its merit, and a partition's score is the
/// adjusted Rand index that it can expect with the truth. But if a fit of the ensemble finds the density's clusters
/// again, two models that share no start agree on them, and they are taken for the truth. So is a `truth` that
/// is known otherwise.
pub fn best_proposals(
    search: &Search,
    ensemble: &[Partitions],
    truth: Option<&Grouping>,
    most: usize,
) -> Vec<Proposal> {
    let thresholds = &search.table.settings.thresholds;
    let pool = ensemble.par_iter().flat_map_iter(|fits| by_merit(search, fits));
    let pool: Vec<Proposal> = pool.map(|own| nested(&search.inliers, &own, most, |_| true)).collect();
    let highest = pool.iter().map(|own| own.score).fold(f64::MIN, f64::max);
    let mut chances: Vec<f64> = pool.iter().map(|own| ((own.score - highest) / thresholds.hedging).exp()).collect();
    let total: f64 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);
    let with_earlier = |at: usize| pool[..=at].iter().map(|other| index(&pool[at].labels, &other.labels)).collect();
    let indices: Vec<Vec<f64>> = (0..pool.len()).into_par_iter().map(with_earlier).collect();
    let prospects_of = |own: usize| (0..pool.len()).map(|at| chances[at] * indices[own.max(at)][own.min(at)]).collect();
    let prospects: Vec<Vec<f64>> = (0..pool.len()).map(prospects_of).collect();

    let apart = labels_of(search, search.merging.apart());
    let mut witnesses = ensemble.iter().filter(|fits| fits.k == count_of(&apart)).flat_map(|fits| &fits.labels);
    let is_confirmed = witnesses.any(|other| 1.0 - index(&apart, other) < thresholds.mismatch);
    let scores: Vec<f64> = match truth.map(|own| labels_of(search, own)).or(is_confirmed.then(|| apart.clone())) {
        Some(truth) => pool.iter().map(|own| index(&own.labels, &truth)).collect(),
        None => prospects.iter().map(|own| own.iter().sum()).collect(),
    };

    // Whoever turns to another number of clusters than the winner's takes that number for true. So there the partition
    // is chosen by what it can expect if it is, and from those whose clusters all have enough rows.
    let winner = (0..pool.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    let best_with = |k: usize| {
        let same_k: Vec<usize> = (0..pool.len()).filter(|&at| pool[at].k() == k).collect();
        let given_k = |own: usize| same_k.iter().map(|&truth| prospects[own][truth]).sum::<f64>();
        let has_enough = |own: usize| pool[own].smallest_size() as f64 >= search.table.least_size();
        let ranked = same_k.iter().map(|&own| (has_enough(own), given_k(own), own));
        // Among equals the last wins, and a grouping of whole components comes after the partitions that cut.
        let best = || ranked.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., own)| own);
        let best = winner.filter(|&winner| pool[winner].k() == k).or_else(best)?;
        Some(Proposal { score: scores[best], prospects: prospects[best].clone(), ..pool[best].clone() })
    };
    let mut best: Vec<Proposal> = (2..=pool.iter().map(Proposal::k).max().unwrap_or(0)).filter_map(best_with).collect();
    best.sort_by(|a, b| b.score.total_cmp(&a.score));
    best
}

/// The adjusted Rand index on the first rows. Their order looks random, so they are a fair sample.
pub fn index(a: &[Label], b: &[Label]) -> f64 {
    let rows = a.len().min(ENOUGH_ROWS);
    Contingency::new(&a[..rows], &b[..rows]).adjusted_rand()
}

/// The partition of the inliers that a grouping of the components makes.
fn labels_of(search: &Search, grouping: &Grouping) -> Vec<Label> {
    search.inliers.components.iter().map(|&j| grouping[usize::from(j)].unwrap_or(0) as Label).collect()
}

/// Each component's cluster in a partition of the inliers, by the majority of its rows.
pub fn grouping_of(search: &Search, labels: &[Label]) -> Grouping {
    let table = Contingency::new(&search.inliers.components, labels);
    (0..search.mixture.k()).map(|j| table.majority(j)).collect()
}

/// The partitions with one number of clusters, with their merits for scores: the ensemble's own, the grouping of
/// components that is nearest to the best of those, and the grouping that merging gives. None has an empty cluster.
///
/// The merit has two terms. The first is the mean adjusted Rand index with the ensemble's fits, leaving out the one
/// that the labels stem from. It finds groups that overlap or are skewed, but takes too coarse a view of many or tight
/// clusters. So the second is the index with the density's own clusters, times a weight.
pub(super) fn by_merit(search: &Search, ensemble: &Partitions) -> Vec<Proposal> {
    let (k, apart) = (ensemble.k, labels_of(search, search.merging.apart()));
    let propose = |labels: Vec<Label>, source: Option<usize>| {
        let others = ensemble.labels.iter().enumerate().filter(|(fit, _)| Some(*fit) != source);
        let tables: Vec<Contingency> = others.map(|(_, other)| Contingency::new(&labels, other)).collect();
        let mean = |of: &dyn Fn(&Contingency) -> f64| tables.iter().map(of).sum::<f64>() / tables.len().max(1) as f64;
        let vote = search.table.settings.thresholds.density_vote * Contingency::new(&labels, &apart).adjusted_rand();
        (0..k).all(|cluster| labels.contains(&(cluster as Label))).then(|| Proposal {
            agreement: (0..k).map(|cluster| mean(&|table| table.recovery(cluster))).collect(),
            score: mean(&Contingency::adjusted_rand) + vote,
            labels,
            prospects: Vec::new(),
        })
    };
    let of_fit = |(fit, labels): (usize, &Vec<Label>)| Some((fit, propose(labels.clone(), Some(fit))?));
    let fits: Vec<(usize, Proposal)> = ensemble.labels.iter().enumerate().filter_map(of_fit).collect();
    let best = fits.iter().max_by(|a, b| a.1.score.total_cmp(&b.1.score));
    let nearest =
        best.and_then(|(fit, best)| propose(labels_of(search, &grouping_of(search, &best.labels)), Some(*fit)));
    let merged = search.merging.levels.iter().find(|grouping| count(grouping) == k);
    let merged = merged.and_then(|grouping| propose(labels_of(search, grouping), None));
    fits.into_iter().map(|(_, proposal)| proposal).chain(nearest).chain(merged).collect()
}
