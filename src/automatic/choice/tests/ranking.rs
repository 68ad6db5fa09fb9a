//! The merits and the scores of partitions, against their definitions.

use super::*;
use crate::automatic::Thresholds;
use crate::automatic::categories::Coded;
use crate::automatic::choice::best_mixed_proposals;
use crate::automatic::choice::ranking::{best_of, by_merit};
use crate::automatic::ensemble::{Mixed, MixedFits, Partitions};

const N: usize = 120;

/// `k` runs of equally many rows, of which the first `wrong` have been moved to the next cluster.
fn runs(k: usize, wrong: usize) -> Vec<Label> {
    (0..N).map(|row| ((row * k / N + usize::from(row < wrong)) % k) as Label).collect()
}

fn index(a: &[Label], b: &[Label]) -> f64 {
    Contingency::new(a, b).adjusted_rand()
}

fn proposal((k, wrong, score): (usize, usize, f64)) -> Proposal {
    Proposal { k, labels: runs(k, wrong), ..Proposal::whole(N, &Vec::new(), score) }
}

/// The index that `labels` can expect if each of the `truths` is the true one with odds that grow with its merit.
fn expected_index(labels: &[Label], truths: &[(&[Label], f64)], hedging: f64) -> f64 {
    let odds = |merit: f64| (merit / hedging).exp();
    let total: f64 = truths.iter().map(|&(_, merit)| odds(merit)).sum();
    truths.iter().map(|&(truth, merit)| odds(merit) / total * index(labels, truth)).sum()
}

#[test]
fn a_score_is_the_index_to_expect_unless_the_truth_is_confirmed() {
    let pool =
        [(2, 0, 0.6), (2, 20, 0.7), (3, 0, 0.9), (3, 9, 0.8), (10, 0, 0.5), (11, 0, 1.4), (12, 0, 0.6)].map(proposal);
    // Beyond ten clusters only the density's own number, here 12, may be true at its full merit.
    let truths = pool.each_ref().map(|own| (&own.labels[..], if own.k == 11 { 0.4 } else { own.score }));
    let found = best_of(&pool, 12, None, 5.0, &Thresholds::default());
    assert_eq!(found.iter().map(|own| &own.labels).collect::<Vec<_>>(), [1, 2, 4, 5, 6].map(|at| &pool[at].labels));
    for own in &found {
        assert_near(own.score, expected_index(&own.labels, &truths, 0.15), 1e-12);
        assert_near(own.prospects.iter().sum(), own.score, 1e-12);
    }
    let confirmed = best_of(&pool, 12, Some(&pool[3].labels), 5.0, &Thresholds::default());
    assert_eq!((&confirmed[1].labels, confirmed[1].score), (&pool[3].labels, 1.0));
    assert_near(confirmed[0].score, index(&pool[1].labels, &pool[3].labels), 1e-12);
}

#[test]
fn beside_the_winner_a_partition_with_a_tiny_cluster_is_passed_over() {
    let pool = [(3, 0, 0.5), (3, 35, 0.8), (4, 0, 1.5)].map(proposal);
    let chosen = |least_size| best_of(&pool, 3, None, least_size, &Thresholds::default())[0].labels.clone();
    assert_eq!([chosen(5.0), chosen(5.5)], [runs(3, 35), runs(3, 0)]);
}

/// Gives `work` three groups that lie apart, with one component each, and the partition into those.
fn with_three_groups(work: impl FnOnce(&View, &crate::automatic::merging::Merging, Vec<Label>)) {
    let x = normal(N, 2, 0).map_with_location(|row, _, z| z + [0.0, 9.0, 30.0][row * 3 / N]);
    with_density(&x, |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        assert_eq!((mixture.k(), view.rows.len()), (3, N));
        work(&view, merging, runs(3, 0));
    });
}

#[test]
fn a_merit_is_the_mean_index_with_the_other_fits_and_the_density_s_vote() {
    with_three_groups(|view, merging, truth| {
        // The last fit has left a cluster empty.
        let labels = vec![runs(3, 5), runs(3, 12), runs(3, 30), runs(3, 40)];
        let found = by_merit(view, merging, &Partitions { k: 3, labels: labels.clone() }, 0.5);
        assert_eq!(found.iter().map(|own| own.cuts).collect::<Vec<_>>(), [true, true, true, false, false]);
        // The grouping that is nearest to the best fit stems from that fit, and the merged one from none.
        for (own, source) in found.iter().zip([0, 1, 2, 0, 9]) {
            let others: Vec<_> =
                (0..4).filter(|&fit| fit != source).map(|fit| Contingency::new(&own.labels, &labels[fit])).collect();
            let mean = |of: &dyn Fn(&Contingency) -> f64| others.iter().map(of).sum::<f64>() / others.len() as f64;
            assert_near(own.score, mean(&Contingency::adjusted_rand) + 0.5 * index(&own.labels, &truth), 1e-12);
            assert_near(own.agreement[1], mean(&|table| table.recovery(1)), 1e-12);
            assert!(own.cuts || index(&own.labels, &truth) == 1.0);
        }
    });
}

#[test]
fn the_density_s_clusters_are_taken_for_true_if_a_fit_with_as_many_nearly_finds_them() {
    with_three_groups(|view, merging, truth| {
        for (wrong, is_confirmed) in [(5, true), (9, false)] {
            assert_eq!(index(&runs(3, wrong), &truth) > 0.85, is_confirmed);
            let nearly_true = truth.iter().enumerate().map(|(row, &label)| if row == 0 { 3 } else { label }).collect();
            let ensemble = [
                Partitions { k: 3, labels: vec![runs(3, 20), runs(3, wrong)] },
                Partitions { k: 4, labels: vec![nearly_true, runs(4, 0)] },
                Partitions { k: 2, labels: vec![runs(2, 0), runs(2, 3)] },
            ];
            let found = best_proposals(view, merging, &ensemble, 5.0, &Thresholds::default());
            assert_eq!(found[0].score == 1.0 && index(&found[0].labels, &truth) == 1.0, is_confirmed);
        }
    });
}

#[test]
fn latent_classes_vote_in_the_density_s_place_and_only_k_means_can_confirm_them() {
    let rows = Mixed::new(None, &[Coded { codes: runs(3, 0), count: 3 }]);
    let fits = |k: usize, wrong: [usize; 2]| {
        let mut classes = rows.of_partition(&runs(k, 0), k);
        classes.labels = runs(k, 0);
        MixedFits { ensemble: Partitions { k, labels: wrong.map(|wrong| runs(k, wrong)).into() }, classes }
    };
    let best = |all: &[MixedFits]| best_mixed_proposals(all, 3, &Vec::new(), 5.0, &Thresholds::default()).remove(1);
    assert_eq!(best(&[fits(2, [9, 20]), fits(3, [2, 20])]).score, 1.0);

    let all = [fits(2, [9, 20]), fits(3, [20, 2])];
    let mut truths = Vec::new();
    for MixedFits { ensemble: Partitions { labels, .. }, classes } in &all {
        let agreement = index(&labels[0], &labels[1]);
        let of_classes = labels.iter().map(|other| index(&classes.labels, other)).sum::<f64>() / 2.0;
        let own = [(&labels[0], agreement), (&labels[1], agreement), (&classes.labels, of_classes)];
        truths.extend(own.map(|(labels, agreement)| (&labels[..], agreement + 0.5 * index(labels, &runs(3, 0)))));
    }
    assert_near(best(&all).score, expected_index(&best(&all).labels, &truths, 0.15 * 0.8f64.sqrt()), 1e-12);
}
