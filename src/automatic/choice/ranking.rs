//! Scoring partitions by how well other models agree with them.

use rayon::prelude::*;

use super::agreement::Contingency;
use crate::automatic::candidates::{Partitions, View};
use crate::automatic::merging::{Grouping, Merging, count};
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Label;

/// Partitions with different numbers of clusters are compared on this many rows.
const COMPARED_ROWS: usize = 1000;
/// A candidate's evidence lies at least this far below that of the one before it.
const LEAST_STEP: f64 = 1e-3;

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
    pub score: f64,
}

impl Proposal {
    /// All rows in one cluster.
    pub fn whole(view: &View, merging: &Merging, score: f64) -> Self {
        let (labels, grouping) = (vec![0; view.rows.len()], merging.whole().clone());
        Self { k: 1, labels, grouping, cuts: false, agreement: vec![1.0], score }
    }

    fn smallest_size(&self) -> usize {
        let size = |cluster: usize| self.labels.iter().filter(|&&label| usize::from(label) == cluster).count();
        (0..self.k).map(size).min().unwrap_or(0)
    }
}

/// The best partition for each of the ensemble's numbers of clusters, scored from about 0 to 1.
///
/// Several partitions are often nearly equal in merit, and the best of them is then partly a matter of chance. So each
/// is taken for the true one with a probability that grows exponentially with its merit, and a partition's score is the
/// adjusted Rand index that it can expect with the truth.
pub fn best_proposals(
    view: &View,
    merging: &Merging,
    ensemble: &[Partitions],
    least_size: f64,
    thresholds: &Thresholds,
) -> Vec<Proposal> {
    let pool: Vec<Proposal> =
        ensemble.par_iter().flat_map_iter(|fits| by_merit(view, merging, fits, thresholds.density_vote)).collect();
    let highest = pool.iter().map(|proposal| proposal.score).fold(f64::MIN, f64::max);
    let mut chances: Vec<f64> = pool.iter().map(|truth| ((truth.score - highest) / thresholds.hedging).exp()).collect();
    let total: f64 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);

    // The rows are in an order that looks random, so the first ones are a fair sample.
    let rows = view.rows.len().min(COMPARED_ROWS);
    let index = |a: &Proposal, b: &Proposal| Contingency::new(&a.labels[..rows], &b.labels[..rows]).adjusted_rand();
    let expected_index =
        |own: &Proposal| pool.iter().zip(&chances).map(|(truth, chance)| chance * index(own, truth)).sum();
    let mut scores: Vec<f64> = pool.par_iter().map(expected_index).collect();

    // The index hardly notices a small cluster, so hedging alone would merge some that plainly lie apart.
    if let Some(own) = pool.iter().rposition(|proposal| !proposal.cuts && proposal.grouping == *merging.apart()) {
        scores[own] += thresholds.density_margin;
    }

    // Whoever turns to another number of clusters than the winner's takes that number for true. So there the partition
    // is chosen by what it can expect if it is, and from those whose clusters all have enough rows.
    let winner = (0..pool.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    let best_with = |k: usize| {
        let same_k: Vec<usize> = (0..pool.len()).filter(|&at| pool[at].k == k).collect();
        let given_k =
            |own: usize| same_k.iter().map(|&truth| chances[truth] * index(&pool[own], &pool[truth])).sum::<f64>();
        let ranked = same_k.iter().map(|&own| (pool[own].smallest_size() as f64 >= least_size, given_k(own), own));
        // Among equals the last wins, and a grouping of whole components comes after the partitions that cut.
        let best = || ranked.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., own)| own);
        let best = winner.filter(|&winner| pool[winner].k == k).or_else(best)?;
        Some(Proposal { score: scores[best], ..pool[best].clone() })
    };
    ensemble.iter().filter_map(|fits| best_with(fits.k)).collect()
}

/// The partitions with one number of clusters, with their merits for scores: the ensemble's own, the grouping of
/// components that is nearest to the best of those, and the grouping that merging gives.
///
/// The merit is the mean adjusted Rand index with the ensemble's other fits, plus `density_vote` times that with the
/// density's own clusters. The first finds groups that overlap or are skewed. The second speaks for many or tight
/// clusters, of which the first alone takes too coarse a view.
fn by_merit(view: &View, merging: &Merging, ensemble: &Partitions, density_vote: f64) -> Vec<Proposal> {
    let labels_of = |grouping: &Grouping| -> Vec<Label> {
        view.components.iter().map(|&j| grouping[j].unwrap_or(0) as Label).collect()
    };
    let (k, apart) = (ensemble.k, labels_of(merging.apart()));
    let components: Vec<Label> = view.components.iter().map(|&j| j as Label).collect();
    // A partition that stems from a fit of the ensemble is compared with the other fits only.
    let propose = |labels: Vec<Label>, grouping: Grouping, cuts: bool, source: Option<usize>| {
        let others = ensemble.labels.iter().enumerate().filter(|(fit, _)| Some(*fit) != source);
        let tables: Vec<Contingency> = others.map(|(_, other)| Contingency::new(&labels, other)).collect();
        let mean = |of: &dyn Fn(&Contingency) -> f64| tables.iter().map(of).sum::<f64>() / tables.len().max(1) as f64;
        (0..k).all(|cluster| labels.contains(&(cluster as Label))).then(|| Proposal {
            agreement: (0..k).map(|cluster| mean(&|table| table.recovery(cluster))).collect(),
            score: mean(&Contingency::adjusted_rand) + density_vote * Contingency::new(&labels, &apart).adjusted_rand(),
            k,
            labels,
            grouping,
            cuts,
        })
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

/// Puts scored `items`, each with its number of clusters, in the order in which they are offered, and turns their
/// scores into evidence: 0 for the best, and falling.
///
/// The best coarser and the best finer answer come second and third, since a user who is not content wants one of
/// those. Any others that this passes over lose what it takes to stand behind them.
pub fn in_order<T>(mut items: Vec<(f64, usize, T)>) -> Vec<(f64, T)> {
    items.sort_by(|a, b| b.0.total_cmp(&a.0));
    let Some(&(best, k, _)) = items.first() else { return Vec::new() };
    let coarser = items.iter().position(|item| (2..k).contains(&item.1));
    let finer = items.iter().position(|item| item.1 > k);
    let mut order: Vec<_> = items.into_iter().enumerate().collect();
    order.sort_by_key(|(rank, _)| *rank > 0 && ![coarser, finer].contains(&Some(*rank)));
    let mut ceiling = 0.0;
    let evidence = |(_, (score, _, item)): (usize, (f64, usize, T))| {
        let evidence = (score - best).min(ceiling);
        ceiling = evidence - LEAST_STEP;
        (evidence, item)
    };
    order.into_iter().map(evidence).collect()
}
