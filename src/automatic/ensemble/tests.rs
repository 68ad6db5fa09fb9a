use nalgebra::DMatrix;

use super::members::drawn_rows;
use super::{partitions, standard_scores};
use crate::automatic::FIXED_SEED;
use crate::automatic::testing::{groups, with_search};
use crate::kernel::Label;
use crate::testing::{assert_close, blocks, matrix_of, normal};

#[test]
fn the_inliers_have_complete_scores_and_no_outlier_is_among_them() {
    let mut x = groups(300, 3, 2, 8.0, 0);
    (x[(0, 0)], x[(1, 1)]) = (500.0, f64::NAN);
    with_search(&x, |_, _, search, rows| {
        assert!(!rows.contains(&0) && rows.contains(&1) && rows.len() > 295);
        assert!(search.inliers.scores.missing_cells().is_none());
    });
}

#[test]
fn the_scores_are_those_of_the_singular_value_decomposition_of_the_scaled_columns() {
    let (x, deviations) = (normal(40, 3, 0) * normal(3, 3, 1), [5.0, 0.5, 1.0]);
    let scaled =
        x.map_with_location(|_, c, own| (own - x.column(c).mean()) / x.column(c).variance().sqrt() * deviations[c]);
    let exact = scaled.svd(true, false);
    let expected = (exact.u.unwrap() * DMatrix::from_diagonal(&exact.singular_values)).abs();
    assert_close(matrix_of(&standard_scores(&blocks(&x), &deviations)).abs().as_slice(), expected.as_slice(), 1e-9);
    assert_eq!(standard_scores(&blocks(&normal(99, 30, 0)), &[1.0; 30]).p(), 20);
}

#[test]
fn most_models_find_plain_groups_whatever_other_counts_are_tried() {
    with_search(&groups(300, 3, 3, 10.0, 0), |view, _, search, rows| {
        let [alone, among] = [&[3][..], &[2, 3, 4]].map(|own| partitions(&search.inliers.scores, own, view.settings));
        assert_eq!((alone[0].labels.len(), &alone[0].labels), (5, &among[1].labels));
        let is_right = |labels: &&Vec<Label>| {
            let mut pairs: Vec<_> = labels.iter().zip(rows).map(|(label, row)| (*label, row % 3)).collect();
            pairs.sort_unstable();
            pairs.dedup();
            pairs.iter().map(|pair| pair.0).eq(0..3)
        };
        assert!(alone[0].labels.iter().filter(is_right).count() >= 3);
    });
}

#[test]
fn a_fit_draws_seven_tenths_of_the_rows_within_limits_that_grow_with_its_clusters() {
    let counts = [(101, 2), (5000, 2), (5000, 40), (20, 6), (20, 9)].map(|(n, k)| drawn_rows(n, k, FIXED_SEED).len());
    assert_eq!(counts, [70, 700, 1200, 18, 20]);
}
