//! The choice as a whole, and the measures that it rests on.

mod ranking;
mod strength;

use proptest::prelude::*;

use super::agreement::Contingency;
use super::proposal::Proposal;
use super::{Choice, Offer, Strength, in_order};
use crate::automatic::testing::{arc, groups, stacked, with_search};
use crate::kernel::Label;
use crate::testing::{assert_close, assert_near, normal, seeded};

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

/// An offer with `k` clusters, of which no gap parts any.
fn offer(k: usize, score: f64, prospects: &[f64]) -> Offer {
    let proposal = Proposal { score, prospects: prospects.to_vec(), ..Proposal::of_groups(&[], k) };
    Offer { proposal, unsearched: Vec::new(), separated: vec![0; k] }
}

/// The evidence and the number of clusters of each offer, once they are in order.
fn ordered(offers: impl IntoIterator<Item = Offer>) -> (Vec<f64>, Vec<usize>) {
    in_order(offers.into_iter().collect()).into_iter().map(|(evidence, offer)| (evidence, offer.k())).unzip()
}

#[test]
fn a_coarser_and_a_finer_answer_that_differ_from_the_best_follow_it() {
    // Three partitions may be true. Five clusters score well, but only where four are better still.
    let prospects: [(usize, &[f64]); 6] = [
        (4, &[0.7, 0.1, 0.1]),
        (2, &[0.05, 0.0, 0.05]),
        (5, &[0.65, 0.1, 0.05]),
        (7, &[0.3, 0.2, 0.0]),
        (3, &[0.2, 0.0, 0.15]),
        (1, &[]),
    ];
    let offers = || prospects.map(|(k, prospects)| offer(k, prospects.iter().sum(), prospects));
    let (evidence, counts) = ordered(offers());
    assert_eq!(counts, [4, 7, 3, 5, 2, 1]);
    assert!(evidence[0] == 0.0 && evidence.windows(2).all(|pair| pair[1] < pair[0]));
    // The separated groups are the coarser answer, however low they score.
    let mut parted = offers();
    parted[0].separated[3] = 1;
    assert_eq!(ordered(parted).1[..3], [4, 2, 7]);
}

#[test]
fn evidence_is_the_score_less_the_best_and_one_cluster_comes_after_the_first_three() {
    let order = |scores: &[(usize, f64)]| ordered(scores.iter().map(|&(k, score)| offer(k, score, &[])));
    let (evidence, counts) = order(&[(3, 0.9), (1, 0.8), (2, 0.1), (4, 0.6), (5, 0.5)]);
    assert_eq!(counts, [3, 4, 2, 1, 5]);
    assert_close(&evidence, &[0.0, -0.3, -0.8, -0.801, -0.802], 1e-12);
    assert_eq!(order(&[(4, 0.9), (2, 0.7), (3, 0.8), (5, 0.1)]).1, [4, 3, 5, 2]);
}

#[test]
fn one_cluster_agrees_fully_with_itself_and_an_empty_cluster_has_no_majority() {
    assert_eq!(Contingency::new(&[0; 4], &[1; 4]).adjusted_rand(), 1.0);
    let table = Contingency::new(&[0, 2, 2], &[1, 0, 0]);
    assert_eq!([0, 1, 2, 3].map(|cluster| table.majority(cluster)), [Some(1), None, Some(0), None]);
}
