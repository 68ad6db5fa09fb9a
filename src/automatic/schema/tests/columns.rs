//! One column's centre, spread, transform and ties, and the tests of its independence.

use super::*;
use crate::automatic::categories::{Association, Coded, correlation_statistic};
use crate::automatic::one_group::normal_quantile;
use crate::automatic::schema::columns::{centre_and_spread, first_roles, used_columns};
use crate::automatic::schema::levels::Levels;
use crate::automatic::schema::most_normal;
use crate::automatic::schema::noise::ranks;
use crate::automatic::{Thresholds, Transform};
use crate::kernel::ChiSquare;

#[test]
fn levels_are_the_distinct_values_with_their_rows_and_steps() {
    let levels = Levels::new(&[7.0, 0.0, 3.0, -0.0, 9.0, 3.0]);
    assert_eq!((levels.order(), levels.rows_at(1), levels.rank(2)), (&[1, 3, 2, 5, 0, 4][..], &[2, 5][..], 4));
    assert_eq!(levels.step(), 2.0);
}

#[test]
fn two_valued_columns_are_used_only_without_others_and_a_constant_one_only_alone() {
    use ColumnRole::{Constant, Empty, TwoValued, Used};
    let roles = |counts: &[usize]| {
        first_roles(
            &counts.iter().map(|&count| Levels::new(&[1.0, 2.0, 3.0][..count])).collect::<Vec<_>>(),
            &Thresholds::default(),
        )
    };
    assert_eq!(
        [roles(&[0, 1, 2, 3]), roles(&[0, 1, 2, 2])],
        [[Empty, Constant, TwoValued, Used], [Empty, Constant, Used, Used]]
    );
    assert_eq!(used_columns(&roles(&[0, 1, 1])), [1]);
}

#[test]
fn the_spread_lies_between_two_quantiles_that_differ_and_has_the_sign_of_the_skew() {
    let unit = |values: &[f64]| centre_and_spread(values, &Levels::new(values));
    let squares: Vec<f64> = (0..42).map(|at| f64::from(at * at) + 1000.0).collect();
    assert_eq!(unit(&squares), (1420.5, 37.0 * 37.0 - 16.0));
    assert_eq!(unit(&squares.iter().map(|x| -x).collect::<Vec<_>>()), (-1420.5, 16.0 - 37.0 * 37.0));
    assert_eq!(unit(&squares.iter().map(|x| x - 9000.0).collect::<Vec<_>>()), (-7579.5, 37.0 * 37.0 - 16.0));
    // Both deciles are 5 here, and so the values that lie half as far in stand in.
    assert_eq!(unit(&[&[5.0; 38][..], &[7.0, 8.0, 20.0, 4.0]].concat()), (5.0, 2.0));
    assert_eq!([unit(&[3.0; 9]), unit(&[])], [(3.0, 1.0), (0.0, 1.0)]);
    // One far value below counts as five spreads, and so for less than two of them above.
    let far = (0..41).map(|at| f64::from(at) / 1000.0).chain([-1e9, 0.3, 0.3]).collect::<Vec<_>>();
    assert!(unit(&far).1 > 0.0);
}

#[test]
fn the_most_symmetric_transform_undoes_one_that_made_the_skew() {
    let most_symmetric = |values: &[f64]| most_normal(values, 0.0, None);
    let values = |skew: Transform| {
        let zero = (skew.origin / skew.width).asinh();
        let score = |at: i32| normal_quantile((f64::from(at) / 200.0).clamp(0.001, 0.999));
        (0..=200).map(|at| skew.invert(zero + score(at) - score(2))).collect::<Vec<f64>>()
    };
    for width in [0.5, 0.125, 1.0 / 128.0] {
        let found = most_symmetric(&values(Transform { origin: -0.3, width, gain: 1.0 })).unwrap();
        assert_close(&[found.origin, found.width, found.gain], &[-0.3, width, 1.0 / 2.563], 1e-3);
    }
    assert_eq!(most_symmetric(&(0..99).map(f64::from).collect::<Vec<_>>()), None);
    assert_eq!(most_symmetric(&[0.0, 0.0, 0.0, 0.0, 1.0, 5.0]), None);
}

#[test]
fn the_statistic_of_rank_correlation_is_that_of_the_textbooks() {
    let x = groups(60, 2, 2, 2.0, 0).insert_row(60, NAN);
    let [a, b] = [0, 1].map(|column| ranks(&with_missing(&x), column));
    assert!((0..60).all(|row| a[row] == (x.column(0).iter().filter(|&&own| own < x[row]).count() as f64 + 0.5) / 60.0));
    let pairs = || a.iter().copied().zip(b.iter().copied()).take(50);
    let scatter = crate::testing::moments(&DMatrix::from_fn(50, 2, |row, c| [a[row], b[row]][c]), |_| 1.0).2;
    assert_near(correlation_statistic(pairs()), 49.0 * scatter[1] * scatter[1] / (scatter[0] * scatter[3]), 1e-9);
}

#[test]
fn either_statistic_shows_dependence_at_half_the_level_shared_among_the_other_columns() {
    for is_curved in [false, true] {
        let z = normal(200, 4, 0);
        let link = |row: usize| if is_curved { 0.6 * z[row].powi(2) } else { 0.3 * z[row] };
        let data = blocks(&z.map_with_location(|row, c, own| if c == 1 { own + link(row) } else { own }));
        let [first, second] = [0, 1].map(|column| ranks(&data, column));
        let below = if is_curved {
            1.0 - Association::new(&Coded::quartiles(&first), &Coded::quartiles(&second)).p_value()
        } else {
            ChiSquare(1).below(correlation_statistic(first.into_iter().zip(second)))
        };
        let found = [5.9, 6.1].map(|tests| independent_columns(&data, (1.0 - below) * tests));
        assert_eq!(found, [vec![0, 1, 2, 3], vec![2, 3]]);
    }
}

#[test]
fn tied_values_are_spread_over_their_step_and_a_heap_as_widely_as_the_rows_beside_it() {
    // The least, the most and the standard deviation of the moves of 900 rows at a `place` among the `others`.
    let moves = |place: f64, others: Vec<f64>| {
        let mut values = [vec![place; 900], others].concat();
        spread_ties(&mut values, 4.0);
        let moves = DMatrix::from_fn(900, 1, |row, _| values[row] - place);
        [moves.min(), moves.max(), moves.variance().sqrt()]
    };
    assert_close(&moves(3.0, vec![3.4; 900]), &[-0.2, 0.2, 0.4 / 12f64.sqrt()], 0.03);
    assert_close(&moves(3.0, vec![9.0; 900]), &[-1.0, 1.0, 2.0 / 12f64.sqrt()], 0.03);
    assert_close(&moves(3.0, vec![4.6; 900])[..2], &[-0.8, 0.8], 0.03);
    assert_eq!(moves(3.0, Vec::new()), [0.0; 3]);

    // The nearest 300 rows reach 0.1 on one side and 0.2 on the other, so the heap would be 0.3 wide. Further rows are
    // much sparser.
    let side = |reach: f64| (1..=400).map(move |at| 3.0 + reach * f64::from(at) / if at > 300 { 30.0 } else { 300.0 });
    assert_close(&moves(3.0, side(0.1).chain(side(-0.2)).collect()), &[-0.3, 0.3, 0.3 / 6f64.sqrt()], 0.07);
    assert_close(&moves(3.0, side(0.1).collect()), &[-0.6, 0.0, 0.6 / 18f64.sqrt()], 0.07);
    assert_close(&moves(3.0, side(-0.1).take(3).collect()), &[0.0, 0.6, 0.6 / 18f64.sqrt()], 0.07);

    let mut single = [1.0, 2.0, 2.0];
    spread_ties(&mut single, 4.0);
    assert!(single[0] == 1.0 && single[1] != single[2]);
}

#[test]
fn growing_steps_are_filled_and_a_far_wider_one_stays_empty() {
    let widest = |levels: &[f64]| {
        let mut values: Vec<f64> = levels.iter().flat_map(|&own| vec![own; 400]).collect();
        spread_ties(&mut values, 4.0);
        values.sort_by(f64::total_cmp);
        values.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
    };
    assert!(widest(&[0.1, 0.2, 0.21, 0.4, 1.2]) < 0.02);
    assert_near(widest(&[0.1, 0.2, 1.5, 1.6]), 0.5, 0.02);
}

#[test]
fn ratings_and_counts_that_are_often_zero_are_coarse() {
    let are_coarse =
        |value: fn(usize) -> usize| Levels::new(&Vec::from_iter((0..90).map(|row| value(row) as f64))).are_coarse();
    assert_eq!(
        [are_coarse(|row| row % 7), are_coarse(|row| row.saturating_sub(30)), are_coarse(|row| row % 8)],
        [true, true, false]
    );
}
