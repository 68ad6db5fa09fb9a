//! The choice as a whole, and the measures that it rests on.

mod ranking;
mod strength;

use proptest::prelude::*;

use super::agreement::Contingency;
use super::valley::depth;
use super::{Judge, Offer, Proposal, Strength, best_proposals, in_order};
use crate::automatic::ensemble::{View, partitions};
use crate::automatic::merging::Overlaps;
use crate::automatic::testing::{groups, shuffled, with_density, with_setting};
use crate::kernel::Label;
use crate::testing::{assert_close, assert_near, blocks, normal, seeded};

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn the_adjusted_rand_index_is_that_of_counting_pairs(rows in prop::collection::vec((0u8..4, 0u8..3), 12..40)) {
        let (first, second): (Vec<Label>, Vec<Label>) = rows.iter().map(|&(a, b)| (Label::from(a), Label::from(b))).unzip();
        let mut counts = [[0.0; 2]; 2];
        for (a, b) in (0..rows.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            counts[usize::from(first[a] == first[b])][usize::from(second[a] == second[b])] += 1.0;
        }
        let [[neither, only_second], [only_first, both]] = counts;
        let expected = 2.0 * (both * neither - only_first * only_second)
            / ((both + only_first) * (only_first + neither) + (both + only_second) * (only_second + neither));
        prop_assert!((Contingency::new(&first, &second).adjusted_rand() - expected).abs() < 1e-12);
    }
}

#[test]
fn a_cluster_is_recovered_as_well_as_its_best_match_overlaps_it() {
    let table = Contingency::new(&[0, 0, 0, 0, 1, 1], &[2, 2, 2, 0, 0, 0]);
    assert_eq!((table.recovery(0), table.recovery(1), table.majority(0)), (0.75, 2.0 / 3.0, Some(2)));
}

/// The winner's number of clusters, its least agreement, and its strength if the rows are or are not several groups.
fn winner(k: usize, distance: f64) -> (usize, f64, [Strength; 2]) {
    with_density(&shuffled(groups(600, 4, k, distance, 0)), |table, mixture, merging| {
        let (view, settings) = (View::new(table, mixture, merging, None), table.settings);
        let ensemble = partitions(&view, &[2, 3, 4, 5], settings);
        let proposals = best_proposals(&view, merging, &ensemble, table.least_size(), &settings.thresholds);
        let best = proposals.iter().max_by(|a, b| a.score.total_cmp(&b.score)).unwrap();
        let judge = |are_groups| Judge { view: &view, overlaps: Overlaps::new(table, mixture), are_groups, settings };
        let least_agreement = best.agreement.iter().copied().fold(1.0, f64::min);
        (best.k, least_agreement, [true, false].map(|are_groups| judge(are_groups).strength(best, 0)))
    })
}

#[test]
fn groups_that_lie_apart_are_clear_and_those_that_overlap_are_weak() {
    let (k, agreement, strengths) = winner(3, 8.0);
    assert_eq!((k, agreement > 0.7, strengths), (3, true, [Strength::Clear, Strength::None]));
    let (k, agreement, strengths) = winner(2, 3.0);
    assert_eq!((k, agreement < 0.99, strengths), (2, true, [Strength::Weak, Strength::None]));
}

#[test]
fn a_coarser_and_a_finer_answer_that_differ_from_the_best_follow_it() {
    // Three partitions may be true. Five clusters score well, but only where four are better still.
    let prospects: [(usize, &[f64]); 6] = [
        (2, &[0.05, 0.0, 0.05]),
        (4, &[0.7, 0.1, 0.1]),
        (5, &[0.65, 0.1, 0.05]),
        (7, &[0.3, 0.2, 0.0]),
        (3, &[0.2, 0.0, 0.15]),
        (1, &[]),
    ];
    let offers = prospects.map(|(k, prospects)| Offer { k, score: prospects.iter().sum(), prospects, item: k });
    let (evidence, counts): (Vec<f64>, Vec<usize>) = in_order(offers.into()).into_iter().unzip();
    assert_eq!(counts, [4, 7, 3, 5, 2, 1]);
    assert!(evidence[0] == 0.0 && evidence.windows(2).all(|pair| pair[1] < pair[0]));
}

#[test]
fn the_valley_test_raises_few_false_alarms_even_with_many_directions_to_choose_from() {
    let rows: Vec<usize> = (0..80).collect();
    with_setting(|settings| {
        // A one-sided test at the level 0.02 has the critical value 2.05.
        let false_alarms = (0..100).filter(|&seed| depth(&blocks(&normal(80, 15, seed)), &rows, settings) > 2.05);
        assert!(false_alarms.count() <= 2);
        let real = |seed| depth(&blocks(&shuffled(groups(80, 15, 2, 8.0, seed))), &rows, settings);
        let depths: Vec<f64> = (0..20).map(real).collect();
        assert!(depths.iter().all(|&depth| depth > 2.05), "{depths:?}");
    });
}

#[test]
fn evidence_is_the_score_less_the_best_and_one_cluster_comes_after_the_first_three() {
    let order = |scores: &[(usize, f64)]| {
        let offers = scores.iter().map(|&(k, score)| Offer { k, score, prospects: &[], item: k });
        in_order(offers.collect()).into_iter().unzip::<_, _, Vec<f64>, Vec<usize>>()
    };
    let (evidence, counts) = order(&[(1, 0.8), (2, 0.1), (3, 0.9), (4, 0.6), (5, 0.5)]);
    assert_eq!(counts, [3, 4, 2, 1, 5]);
    assert_close(&evidence, &[0.0, -0.3, -0.8, -0.801, -0.802], 1e-12);
    assert_eq!(order(&[(2, 0.7), (3, 0.8), (4, 0.9), (5, 0.1)]).1, [4, 3, 5, 2]);
}

#[test]
fn one_cluster_agrees_fully_with_itself_and_an_empty_cluster_has_no_majority() {
    assert_eq!(Contingency::new(&[0; 4], &[1; 4]).adjusted_rand(), 1.0);
    let table = Contingency::new(&[0, 2, 2], &[1, 0, 0]);
    assert_eq!([0, 1, 2, 3].map(|cluster| table.majority(cluster)), [Some(1), None, Some(0), None]);
}
