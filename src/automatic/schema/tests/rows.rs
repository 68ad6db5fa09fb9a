//! Repeated rows, and the order of the rows.

use super::*;
use crate::automatic::Thresholds;
use crate::automatic::schema::canonical_order;
use crate::automatic::schema::repeats::Repeats;

/// The repeats of 100 distinct rows, followed by so many copies of each of the given ones.
fn repeats(copies: &[([f64; 2], usize)]) -> Repeats {
    let rows =
        (0..100).map(|row| [f64::from(row) + 10.0; 2]).chain(copies.iter().flat_map(|&(row, count)| vec![row; count]));
    let cells: Vec<f64> = rows.flatten().collect();
    Repeats::of(&with_missing(&DMatrix::from_row_slice(cells.len() / 2, 2, &cells)), &Thresholds::default())
}

#[test]
fn copies_count_as_rows_as_far_as_chance_explains_them_and_beyond_that_as_bounded_weight() {
    // Among 103 distinct rows, the first has values that occur twice each. In 120 rows chance would make 0.045 copies
    // of it, and thirty times that is one. On a full grid chance explains every copy.
    let found = repeats(&[([0.0, 0.0], 8), ([0.0, 1.0], 3), ([1.0, 0.0], 9)]);
    let weights = [1.0, 4.0, 3.0, 4.0].map(|count| count / (111.0 / 103.0));
    assert_eq!((&found.rows[100..], &found.weights(4.0)[99..]), (&[100, 108, 111][..], &weights[..]));

    let grid = DMatrix::from_fn(90, 2, |row, c| [row % 3, row / 3 % 3][c] as f64);
    for (repeat_ratio, rows, weight) in [(30.0, 90, 1.0), (0.45, 36, 2.5)] {
        let found = Repeats::of(&blocks(&grid), &Thresholds { repeat_ratio, ..Thresholds::default() });
        assert_eq!(found.counts, vec![weight; rows]);
    }
}

#[test]
fn rows_with_the_same_ranks_in_other_columns_are_ordered_by_their_values() {
    let ordered = |cells: [f64; 4]| {
        let x = DMatrix::from_row_slice(2, 2, &cells);
        x.select_rows(&canonical_order(&[&blocks(&x)]))
    };
    assert_eq!(ordered([1.0, 2.0, 2.0, 1.0]), ordered([2.0, 1.0, 1.0, 2.0]));
}

#[test]
fn the_limit_of_the_weights_follows_their_median() {
    // Of 60 distinct rows two occur once, one twelve times, and the others twice.
    let kinds: Vec<usize> = (0..60).chain(2..60).chain([59; 10]).collect();
    let found = Repeats::of(
        &blocks(&normal(60, 4, 0).select_rows(&kinds)),
        &Thresholds { trimming: 0.5, ..Thresholds::default() },
    );
    let weights = found.weights(4.0);
    assert_eq!(weights[59], 8.0 * weights[0]);
}

#[test]
fn a_common_row_is_put_down_to_rounding_only_if_another_differs_from_it_in_a_single_cell() {
    let rows = |other: [f64; 3]| DMatrix::from_fn(40, 3, |row, c| if row < 20 { 0.0 } else { other[c] });
    let counts = |other| Repeats::of(&blocks(&rows(other)), &Thresholds::default()).counts;
    assert_eq!([counts([0.0, 0.0, 1.0]), counts([0.0, 1.0, 1.0])], [vec![1.0; 40], vec![20.0; 2]]);
}
