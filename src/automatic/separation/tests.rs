use nalgebra::DMatrix;
use proptest::prelude::*;

use super::{Groups, evidence_of_dip, has_gap, spanning_tree};
use crate::automatic::Thresholds;
use crate::automatic::testing::{arc, groups, shuffled, stacked, with_setting};
use crate::testing::{assert_near, normal, seeded, with_missing};

fn groups_of(x: DMatrix<f64>) -> Groups {
    let x = shuffled(x);
    with_setting(|settings| Groups::of(&with_missing(&x), &vec![1.0; x.nrows()], settings))
}

/// The sizes of the separated groups, in rising order.
fn sizes(x: DMatrix<f64>) -> Vec<usize> {
    let Groups { labels, cores, .. } = groups_of(x);
    let mut sizes: Vec<usize> =
        (0..cores.len()).map(|own| labels.iter().filter(|&&label| label == own).count()).collect();
    sizes.sort_unstable();
    sizes
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn the_spanning_tree_is_that_of_joining_the_nearest_sets(n in 2usize..20, seed in 0u64..1000) {
        let x = normal(n, 2, seed);
        let length = |a: usize, b: usize| x.row(a).metric_distance(&x.row(b)) as f32;
        let mut sets: Vec<usize> = (0..n).collect();
        for [a, b] in spanning_tree(n, length) {
            let pairs = (0..n * n).map(|at| (at / n, at % n)).filter(|&(a, b)| sets[a] != sets[b]);
            prop_assert_eq!(length(a, b), pairs.map(|(a, b)| length(a, b)).fold(f32::MAX, f32::min));
            let (kept, gone) = (sets[a], sets[b]);
            sets.iter_mut().filter(|own| **own == gone).for_each(|own| *own = kept);
        }
        prop_assert!(sets.iter().all(|&own| own == sets[0]));
    }
}

#[test]
fn an_empty_stretch_has_the_likelihood_ratio_of_the_sparser_side() {
    let side = |from: f64, step: f64| (0..9).map(|at| (from + step * f64::from(at), 1.0)).collect();
    // Eight spacings in a length of 8 beside none in 24.
    assert_near(evidence_of_dip([side(0.0, 1.0), side(32.0, 0.1)], 0.12), 8.0 * 4f64.ln(), 1e-12);
    assert_eq!(evidence_of_dip([side(0.0, 1.0), side(4.5, 1.0)], 0.12), 0.0);
    // A stray row does not widen a row of many copies.
    let pile = vec![(9.0, 1.0), (32.0, 50.0)];
    assert!(evidence_of_dip([side(0.0, 1.0), pile], 0.12) > 8.0);
}

#[test]
fn a_column_has_a_gap_between_far_groups_and_not_in_a_long_tail() {
    let has = |x: DMatrix<f64>| has_gap(x.as_slice().to_vec(), 100, &Thresholds::default());
    assert!(has(groups(200, 1, 2, 10.0, 0)));
    assert!(!(0..100).any(|seed| has(normal(200, 1, seed).map(|z| (2.0 * z).exp()))));
}

#[test]
fn one_group_has_no_gap_in_few_or_many_rows_or_columns() {
    for (seed, (n, p)) in (0..).zip([(30, 1), (40, 50), (300, 2), (1000, 8), (20_000, 1), (20_000, 2)]) {
        assert_eq!([sizes(normal(n, p, seed)), sizes(normal(n, p, seed).map(|z| z * z))], [[n]; 2]);
    }
}

#[test]
fn groups_are_found_beside_columns_of_noise_in_any_units_and_with_missing_values() {
    let units = [1.0, 1e3, 1e-3, 50.0, 1.0, 7.0];
    let cell = |row: usize, c: usize, z: f64| match c {
        0 | 1 => (z + 9.0 * (row % 5) as f64) * units[c],
        2 if row.is_multiple_of(3) => f64::NAN,
        _ => z * units[c],
    };
    let x = normal(200, 6, 0).map_with_location(cell);
    // The stages before have divided each column by its spread.
    let spreads = [36.0, 36.0, 2.6, 2.6, 2.6, 2.6];
    assert_eq!(sizes(x.map_with_location(|_, c, own| own / units[c] / spreads[c])), [40; 5]);
}

#[test]
fn a_ring_within_a_ring_is_two_groups() {
    assert_eq!(
        sizes(stacked(&[arc(500, 4.0, std::f64::consts::TAU, 0), arc(300, 2.4, std::f64::consts::TAU, 1)])),
        [300, 500]
    );
}

#[test]
fn a_few_far_rows_among_many_are_a_group_unless_they_are_too_few_for_a_cluster() {
    let with_far = |rows: usize| sizes(stacked(&[normal(20_000, 3, 0), normal(rows, 3, 1).add_scalar(30.0)]));
    assert_eq!([with_far(20), with_far(10)], [vec![20, 20_000], vec![20_010]]);
}

#[test]
fn a_patch_that_is_far_wider_than_the_groups_counts_as_scattered() {
    let with_patch =
        |width: f64| groups_of(stacked(&[normal(900, 2, 0), (normal(100, 2, 1) * width).add_scalar(500.0)]));
    assert_eq!([4.0, 20.0].map(|width| with_patch(width).are_scattered.contains(&true)), [false, true]);
}
