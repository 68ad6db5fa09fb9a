//! Scoring partitions by how well other models agree with them.

use rayon::prelude::*;

use super::agreement::Contingency;
use crate::automatic::ensemble::{MOST_COUNT, MixedFits, Partitions, View};
use crate::automatic::merging::{Grouping, Merging, count};
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Label;

/// Partitions with different numbers of clusters are compared on this many rows.
const COMPARED_ROWS: usize = 1000;

/// A partition of a view's rows that may be the answer.
#[derive(Clone)]
pub struct Proposal {
    pub k: usize,
    pub labels: Vec<Label>,
    /// Each component's cluster, by the majority of its rows.
    pub grouping: Grouping,
    /// Whether the partition is not that grouping, but cuts through components.
    pub cuts: bool,
    /// For each cluster, how well the other models find it again.
    pub agreement: Vec<f64>,
    /// At first its merit. Once all proposals have been compared, the adjusted Rand index that it can expect with the
    /// truth.
    pub score: f64,
    /// For each partition that may be the true one, its probability times its adjusted Rand index with this one.
    pub prospects: Vec<f64>,
}

impl Proposal {
    /// All rows in one cluster.
    pub fn whole(rows: usize, grouping: &Grouping, score: f64) -> Self {
        let (labels, grouping) = (vec![0; rows], grouping.clone());
        Self { k: 1, labels, grouping, cuts: false, agreement: vec![1.0], score, prospects: Vec::new() }
    }

    /// A proposal whose score is its merit; `None` if it has an empty cluster.
    ///
    /// The merit has two terms. The first is the mean adjusted Rand index with the `ensemble`'s fits, leaving out the
    /// `source` fit that the labels stem from. It finds groups that overlap or are skewed, but takes too coarse a view
    /// of many or tight clusters. So the second is the index with the density's own clusters, times a weight. `vote`
    /// has those clusters and that weight.
    fn with_merit(
        labels: Vec<Label>,
        grouping: Grouping,
        cuts: bool,
        (ensemble, source): (&Partitions, Option<usize>),
        vote: Option<(&[Label], f64)>,
    ) -> Option<Self> {
        let (k, others) = (ensemble.k, ensemble.labels.iter().enumerate().filter(|(fit, _)| Some(*fit) != source));
        let tables: Vec<Contingency> = others.map(|(_, other)| Contingency::new(&labels, other)).collect();
        let mean = |of: &dyn Fn(&Contingency) -> f64| tables.iter().map(of).sum::<f64>() / tables.len().max(1) as f64;
        let vote = vote.map_or(0.0, |(voted, weight)| weight * Contingency::new(&labels, voted).adjusted_rand());
        (0..k).all(|cluster| labels.contains(&(cluster as Label))).then(|| Self {
            agreement: (0..k).map(|cluster| mean(&|table| table.recovery(cluster))).collect(),
            score: mean(&Contingency::adjusted_rand) + vote,
            k,
            labels,
            grouping,
            cuts,
            prospects: Vec::new(),
        })
    }

    fn smallest_size(&self) -> usize {
        let size = |cluster: usize| self.labels.iter().filter(|&&label| usize::from(label) == cluster).count();
        (0..self.k).map(size).min().unwrap_or(0)
    }
}

/// The best partition of a table of measurements for each of the ensemble's numbers of clusters.
pub fn best_proposals(
    view: &View,
    merging: &Merging,
    ensemble: &[Partitions],
    least_size: f64,
    thresholds: &Thresholds,
) -> Vec<Proposal> {
    let pool: Vec<Proposal> =
        ensemble.par_iter().flat_map_iter(|fits| by_merit(view, merging, fits, thresholds.density_vote)).collect();
    let of_density = pool.iter().rfind(|proposal| !proposal.cuts && proposal.grouping == *merging.apart());
    let k = count(merging.apart());
    let witnesses = ensemble.iter().filter(|fits| fits.k == k).flat_map(|fits| &fits.labels);
    let confirmed = of_density.map(|own| &own.labels[..]).filter(|own| is_found_again(own, witnesses, thresholds));
    best_of(&pool, k, confirmed, least_size, thresholds)
}

/// The same for a table with categories. The latent classes with the best criterion, of which there are `k`, take the
/// density's place. Every proposal cuts through the components of `whole`.
pub fn best_mixed_proposals(
    fits: &[MixedFits],
    k: usize,
    whole: &Grouping,
    least_size: f64,
    thresholds: &Thresholds,
) -> Vec<Proposal> {
    let best = fits.iter().find(|own| own.ensemble.k == k);
    let by_merit = |MixedFits { ensemble, classes }: &MixedFits| {
        let vote = best.map(|best| (&best.classes.labels[..], thresholds.density_vote));
        let sources = ensemble.labels.iter().enumerate().map(|(fit, labels)| (Some(fit), labels));
        let propose = |(source, labels): (_, &Vec<Label>)| {
            Proposal::with_merit(labels.clone(), whole.clone(), true, (ensemble, source), vote)
        };
        sources.chain([(None, &classes.labels)]).filter_map(propose).collect::<Vec<_>>()
    };
    let pool: Vec<Proposal> = fits.par_iter().flat_map_iter(by_merit).collect();
    // Only the first fit, which is k-means, can confirm them. The others split along the same common values as they do.
    let is_confirmed =
        |own: &&MixedFits| is_found_again(&own.classes.labels, own.ensemble.labels.iter().take(1), thresholds);
    let confirmed = best.filter(is_confirmed).map(|own| &own.classes.labels[..]);
    // The merit is here a mean over five other fits and not over four, so its sampling error is smaller.
    let thresholds = &Thresholds { hedging: thresholds.hedging * (4.0f64 / 5.0).sqrt(), ..*thresholds };
    best_of(&pool, k, confirmed, least_size, thresholds)
}

/// The adjusted Rand index on the first rows. Their order looks random, so they are a fair sample.
fn index(a: &[Label], b: &[Label]) -> f64 {
    let rows = a.len().min(COMPARED_ROWS);
    Contingency::new(&a[..rows], &b[..rows]).adjusted_rand()
}

/// Whether one of the `witnesses` is nearly this partition.
fn is_found_again<'a>(
    labels: &[Label],
    mut witnesses: impl Iterator<Item = &'a Vec<Label>>,
    thresholds: &Thresholds,
) -> bool {
    witnesses.any(|other| 1.0 - index(labels, other) < thresholds.mismatch)
}

/// The best of the `pool` for each number of clusters, scored from about 0 to 1. The density has `own_k` clusters.
///
/// Several partitions are often nearly equal in merit, and the best of them is then partly a matter of chance. So each
/// is taken for the true one with a probability that grows exponentially with its merit, and a partition's score is the
/// adjusted Rand index that it can expect with the truth. But if the density's clusters are `confirmed` by a fit of the
/// ensemble, two models that share no start agree on them, and they are taken for the truth.
pub(super) fn best_of(
    pool: &[Proposal],
    own_k: usize,
    confirmed: Option<&[Label]>,
    least_size: f64,
    thresholds: &Thresholds,
) -> Vec<Proposal> {
    // Beyond its usual range, the ensemble tries only the density's number of clusters and the two next to it. Those
    // two are there to be offered. They are nearly the same partition, and as truths they would count it three times.
    let may_be_true = |own: &Proposal| own.k <= MOST_COUNT || own.k == own_k;
    let merit = |own: &Proposal| if may_be_true(own) { own.score } else { own.score - 1.0 };
    let highest = pool.iter().map(merit).fold(f64::MIN, f64::max);
    let mut chances: Vec<f64> =
        pool.iter().map(|truth| ((merit(truth) - highest) / thresholds.hedging).exp()).collect();
    let total: f64 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);

    let prospects_of = |own: &Proposal| -> Vec<f64> {
        pool.iter().zip(&chances).map(|(truth, chance)| chance * index(&own.labels, &truth.labels)).collect()
    };
    let prospects: Vec<Vec<f64>> = pool.par_iter().map(prospects_of).collect();

    let scores: Vec<f64> = match confirmed {
        Some(truth) => pool.iter().map(|own| index(&own.labels, truth)).collect(),
        None => prospects.iter().map(|own| own.iter().sum()).collect(),
    };

    // Whoever turns to another number of clusters than the winner's takes that number for true. So there the partition
    // is chosen by what it can expect if it is, and from those whose clusters all have enough rows.
    let winner = (0..pool.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    let best_with = |k: usize| {
        let same_k: Vec<usize> = (0..pool.len()).filter(|&at| pool[at].k == k).collect();
        let given_k = |own: usize| same_k.iter().map(|&truth| prospects[own][truth]).sum::<f64>();
        let ranked = same_k.iter().map(|&own| (pool[own].smallest_size() as f64 >= least_size, given_k(own), own));
        // Among equals the last wins, and a grouping of whole components comes after the partitions that cut.
        let best = || ranked.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., own)| own);
        let best = winner.filter(|&winner| pool[winner].k == k).or_else(best)?;
        Some(Proposal { score: scores[best], prospects: prospects[best].clone(), ..pool[best].clone() })
    };
    pool.chunk_by(|a, b| a.k == b.k).filter_map(|same_k| best_with(same_k[0].k)).collect()
}

/// The partitions with one number of clusters, with their merits for scores: the ensemble's own, the grouping of
/// components that is nearest to the best of those, and the grouping that merging gives.
pub(super) fn by_merit(view: &View, merging: &Merging, ensemble: &Partitions, density_vote: f64) -> Vec<Proposal> {
    let labels_of = |grouping: &Grouping| -> Vec<Label> {
        view.components.iter().map(|&j| grouping[j].unwrap_or(0) as Label).collect()
    };
    let (k, apart) = (ensemble.k, labels_of(merging.apart()));
    let components: Vec<Label> = view.components.iter().map(|&j| j as Label).collect();
    let propose = |labels: Vec<Label>, grouping: Grouping, cuts: bool, source: Option<usize>| {
        Proposal::with_merit(labels, grouping, cuts, (ensemble, source), Some((&apart, density_vote)))
    };
    let of_fit = |(fit, labels): (usize, &Vec<Label>)| {
        let table = Contingency::new(&components, labels);
        let grouping = merging.whole().iter().enumerate().map(|(j, own)| own.and(table.majority(j))).collect();
        Some((fit, propose(labels.clone(), grouping, true, Some(fit))?))
    };
    let fits: Vec<(usize, Proposal)> = ensemble.labels.iter().enumerate().filter_map(of_fit).collect();
    let best = fits.iter().max_by(|a, b| a.1.score.total_cmp(&b.1.score));
    let nearest =
        best.and_then(|(fit, best)| propose(labels_of(&best.grouping), best.grouping.clone(), false, Some(*fit)));
    let merged = merging.levels.iter().find(|grouping| count(grouping) == k);
    let merged = merged.and_then(|grouping| propose(labels_of(grouping), grouping.clone(), false, None));
    fits.into_iter().map(|(_, proposal)| proposal).chain(nearest).chain(merged).collect()
}
