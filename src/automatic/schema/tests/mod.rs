//! The schema of whole tables. The other files test its steps one by one.

mod columns;
mod encoding;
mod rows;

use nalgebra::DMatrix;

use super::noise::independent_columns;
use super::ties::spread_ties;
use super::{ColumnRole, OtherColumns, Schema};
use crate::automatic::testing::{groups, with_setting};
use crate::testing::{assert_close, assert_near, blocks, matrix_of, normal, with_missing};

const NAN: f64 = f64::NAN;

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
fn copies_become_a_count_and_a_limited_weight() {
    let x = groups(100, 3, 2, 6.0, 0);
    let table =
        DMatrix::from_fn(200, 3, |row, c| if row >= 102 { -9.0 } else { x[(if row < 100 { row } else { 0 }, c)] });
    with_setting(|settings| {
        let schema = Schema::of(&blocks(&table), OtherColumns::default(), settings);
        let (mut weights, mut counts) = (schema.table.data.weights().unwrap()[..101].to_vec(), schema.counts.clone());
        weights.sort_by(f64::total_cmp);
        counts.sort_by(f64::total_cmp);
        assert_eq!(counts[98..], [1.0, 3.0, 98.0]);
        assert_close(&weights[98..], &[1.0, 3.0, 4.0].map(|own| own * weights[0]), 1e-12);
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

#[test]
fn a_column_is_noise_only_if_it_shows_no_groups_goes_with_nothing_and_has_rows_enough() {
    use ColumnRole::{Noise, Used};
    let table = |n| normal(n, 3, 0).map_with_location(|row, c, z| if c == 0 { z + 9.0 * (row % 2) as f64 } else { z });
    let roles = |x: &DMatrix<f64>, beside| with_setting(|settings| Schema::of(&blocks(x), beside, settings).roles);
    assert_eq!([roles_of(&table(120)), roles_of(&table(119))], [[Used, Noise, Noise], [Used; 3]]);
    assert_eq!(roles_of(&normal(200, 3, 0)), [Used; 3]);
    assert_eq!(roles(&table(120), OtherColumns { anchored: &[1], ..OtherColumns::default() }), [Used, Used, Noise]);
    // Of a wide table's coordinates only the last is set aside, unless it is the only one or no measurement.
    let projected = OtherColumns { is_projected: true, ..OtherColumns::default() };
    assert_eq!(roles(&table(120), projected), [Used, Used, Noise]);
    assert_eq!(roles(&normal(30, 1, 0), projected), [Used]);
    assert_eq!(roles(&normal(30, 2, 0).insert_column(2, 1.0), projected), [Used, Used, ColumnRole::Constant]);
}

#[test]
fn a_row_without_measurements_counts_only_if_it_has_categories() {
    let (data, codes) = (with_missing(&normal(30, 2, 0).insert_row(4, NAN)), blocks(&normal(31, 1, 1)));
    for categories in [None, Some(&codes)] {
        let beside = OtherColumns { categories, ..OtherColumns::default() };
        let places = with_setting(|settings| Schema::of(&data, beside, settings).places);
        assert_eq!((places.contains(&4), places.len()), (categories.is_some(), 30 + usize::from(categories.is_some())));
    }
}

#[test]
fn a_faint_link_between_two_columns_shows_in_four_thousand_rows() {
    // The columns are orthogonal but for that link, which is 3.5 standard errors strong.
    let z = normal(4000, 3, 0).qr().q();
    let x = z.map_with_location(|row, c, own| if c == 1 { own + 0.055 * z[row] } else { own });
    assert_eq!(roles_of(&x), [ColumnRole::Used, ColumnRole::Used, ColumnRole::Noise]);
}

#[test]
fn rows_that_all_occur_once_have_no_weights() {
    let data = blocks(&normal(30, 2, 0));
    assert!(with_setting(|settings| Schema::of(&data, OtherColumns::default(), settings)
        .table
        .data
        .weights()
        .is_none()));
}
