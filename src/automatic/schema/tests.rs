use nalgebra::DMatrix;

use super::noise::independent_columns;
use super::ties::spread_ties;
use super::{ColumnRole, OtherColumns, Schema};
use crate::automatic::testing::{groups, with_missing, with_setting};
use crate::testing::{assert_close, blocks, normal};

fn roles_of(x: &DMatrix<f64>) -> Vec<ColumnRole> {
    with_setting(|settings| Schema::of(&blocks(x), OtherColumns::default(), settings).roles)
}

#[test]
fn each_kind_of_column_gets_its_role() {
    use ColumnRole::{Constant, Noise, Redundant, TwoValued, Used};
    let (x, noise) = (groups(300, 2, 3, 8.0, 0), normal(300, 1, 1));
    let cell = |row: usize, c: usize| {
        [x[(row, 0)], x[(row, 1)], 7.0, (row % 2) as f64, 1.0 - 3.0 * x[(row, 0)], noise[row]][c]
    };
    assert_eq!(roles_of(&DMatrix::from_fn(300, 6, cell)), [Used, Used, Constant, TwoValued, Redundant, Noise]);
}

#[test]
fn a_relation_gives_a_missing_term_and_shows_a_wrong_total() {
    let x = groups(200, 2, 2, 8.0, 0);
    let with_total = DMatrix::from_fn(200, 3, |row, c| if c < 2 { x[(row, c)] } else { x.row(row).sum() });
    let encoding =
        with_setting(|settings| Schema::of(&blocks(&with_total), OtherColumns::default(), settings).encoding);
    assert_eq!(encoding.relations.len(), 1);
    for absent in 0..3 {
        let mut row = [1.0, 2.0, 3.0];
        row[absent] = f64::NAN;
        assert_close(&encoding.standard_row(&row), &encoding.standard_row(&[1.0, 2.0, 3.0]), 1e-9);
    }
    let new = blocks(&DMatrix::from_row_slice(2, 3, &[1.0, 2.0, 3.0, 1.0, 2.0, 3000.0]));
    let misses = encoding.misses(&new, &encoding.standardised(&new));
    assert!(misses[0] < 1e-6 && misses[1] > 100.0, "{misses:?}");
}

#[test]
fn a_lognormal_column_is_transformed_and_unequal_groups_are_not() {
    let z = normal(1000, 2, 0);
    let cell =
        |row: usize, c: usize| if c == 0 { z[(row, 0)].exp() } else { z[(row, 1)] + [0.0, 0.0, 0.0, 9.0][row % 4] };
    let encoding = with_setting(|settings| {
        Schema::of(&blocks(&DMatrix::from_fn(1000, 2, cell)), OtherColumns::default(), settings).encoding
    });
    let (Some(transform), None) = (encoding.transform(0), encoding.transform(1)) else { panic!("{encoding:?}") };
    for u in [-3.0, -0.2, 0.0, 0.7, 40.0] {
        assert!((transform.invert(transform.apply(u)) - u).abs() < 1e-9);
        let slope = (transform.apply(u + 1e-6) - transform.apply(u - 1e-6)) / 2e-6;
        assert!((transform.log_slope(u) - slope.ln()).abs() < 1e-6);
    }
}

#[test]
fn neither_the_order_of_the_rows_nor_their_units_change_the_encoded_table() {
    let x = groups(150, 3, 2, 6.0, 0).map(|value| (4.0 * value).round());
    let other = DMatrix::from_fn(150, 3, |row, c| x[(row * 7 % 150, c)] * [-2.0, 0.5, 1024.0][c]);
    let encoded = |x: &DMatrix<f64>| {
        with_setting(|settings| {
            let data = Schema::of(&blocks(x), OtherColumns::default(), settings).table.data;
            (0..data.n()).flat_map(|row| data.row(row)).collect::<Vec<f64>>()
        })
    };
    assert_close(&encoded(&other), &encoded(&x), 1e-12);
}

#[test]
fn many_identical_rows_are_a_pile_and_a_few_copies_are_weight() {
    let x = groups(100, 3, 2, 6.0, 0);
    let table =
        DMatrix::from_fn(200, 3, |row, c| if row >= 102 { -9.0 } else { x[(if row < 100 { row } else { 0 }, c)] });
    with_setting(|settings| {
        let schema = Schema::of(&blocks(&table), OtherColumns::default(), settings);
        assert_eq!(schema.piles.iter().map(|pile| pile.share).collect::<Vec<_>>(), [0.49]);
        let mut weights = schema.table.data.weights().unwrap()[..100].to_vec();
        weights.sort_by(f64::total_cmp);
        assert_eq!(schema.table.data.n(), 100);
        assert_close(&[weights[99], weights[98]], &[3.0 * weights[0], weights[0]], 1e-12);
    });
}

#[test]
fn tied_values_stay_within_their_rounding_step() {
    let rounded: Vec<f64> = normal(500, 1, 0).iter().map(|z| (z * 4.0).round() / 4.0).collect();
    let mut spread = rounded.clone();
    spread_ties(&mut spread, 4.0);
    assert!(spread.iter().zip(&rounded).all(|(a, b)| (a - b).abs() <= 0.25));
    spread.sort_by(f64::total_cmp);
    assert!(spread.windows(2).all(|pair| pair[0] < pair[1]));
}

#[test]
fn the_test_of_independence_keeps_its_level_when_high_values_are_missing() {
    let false_alarms = (0..200).filter(|&seed| {
        // The third column decides where the others are missing, so the complete rows are no fair sample of it.
        let z = normal(300, 3, seed);
        let x = DMatrix::from_fn(300, 3, |row, c| if c < 2 && z[(row, 2)] > 0.0 { f64::NAN } else { z[(row, c)] });
        !independent_columns(&with_missing(&x), 0.02).contains(&2)
    });
    assert!(false_alarms.count() <= 8);
    let x = groups(300, 2, 2, 4.0, 0);
    assert!(independent_columns(&blocks(&x), 0.02).is_empty());
}
