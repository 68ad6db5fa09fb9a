//! Relations between columns, and the maps to the fitted scales and back.

use super::*;
use crate::automatic::Thresholds;
use crate::automatic::schema::levels::Levels;
use crate::automatic::schema::relations::{linear_relations, range_relation};
use crate::automatic::testing::BEND;
use crate::automatic::{Encoding, Relation};

/// Columns 0, 1 and 3 count, and 1 is transformed. Column 2 is 100 plus 6 and 5 times the first two standardised
/// ones, and column 4 is constant.
fn encoding() -> Encoding {
    Encoding {
        columns: vec![0, 1, 3],
        centres: vec![10.0, 20.0, 30.0],
        spreads: vec![3.0, -4.0, 5.0],
        transforms: vec![None, Some(BEND), None],
        relations: vec![
            Relation { column: 2, intercept: 100.0, slopes: vec![6.0, 5.0, 0.0], tolerance: 4.0, is_product: false },
            Relation { column: 4, intercept: 7.0, slopes: vec![0.0; 3], tolerance: 0.5, is_product: false },
        ],
    }
}

#[track_caller]
fn assert_cells(actual: &[f64], expected: &[f64]) {
    let known = |cells: &[f64]| cells.iter().map(|x| if x.is_nan() { -999.0 } else { *x }).collect::<Vec<_>>();
    assert_close(&known(actual), &known(expected), 1e-12);
}

#[test]
fn rows_are_standardised_completed_by_relations_transformed_and_checked() {
    let rows = [[16.0, 8.0, 135.0, 25.0, 7.0], [NAN, 8.0, 127.0, NAN, 9.0], [NAN, NAN, 1.0, -1e300, 7.0]];
    let (own, data) = (encoding(), with_missing(&DMatrix::from_row_slice(3, 5, rows.as_flattened())));
    let standard = own.standardised(&data);
    assert_cells(matrix_of(&standard).transpose().as_slice(), &[2.0, 3.0, -1.0, 2.0, 3.0, NAN, NAN, NAN, -1e12]);
    assert_cells(&own.transformed(&standard).cells(1).collect::<Vec<_>>(), &[2.0, BEND.apply(3.0), NAN]);
    assert_eq!([0, 2].map(|row| own.log_slope(&standard, row)), [BEND.log_slope(3.0), 0.0]);
    assert_eq!(own.misses(&data, &standard), [2.0, 4.0, 0.0]);
    assert_eq!(own.standard_row(&[-1e300, NAN, 100.0, 0.0, 7.0])[1], 1e12);
    assert_eq!(own.standard_row(&[1e300, NAN, 100.0, 0.0, 7.0])[1], -1e12);

    let plain = Encoding { relations: Vec::new(), transforms: vec![None; 3], ..own.clone() };
    assert!(plain.is_plain() && !Encoding { relations: Vec::new(), ..own.clone() }.is_plain());
    assert!(!Encoding { transforms: Vec::new(), ..own }.is_plain());
}

#[test]
fn what_is_expected_on_the_fitted_scales_returns_to_the_table_s_own() {
    let (own, bent) = (encoding(), |u: f64| 20.0 - 4.0 * BEND.apply(u));
    assert_cells(&own.on_fitted_scales(&[NAN, 8.0, 127.0, NAN, 9.0]), &[16.0, bent(3.0), 127.0, NAN, 9.0]);
    let expected = || vec![13.0, bent(-0.5), 0.0, 31.0, 8.0];
    assert_cells(&own.on_own_scales(&[NAN, 8.0, 127.0, NAN, 9.0], expected()), &[16.0, 22.0, 127.0, 31.0, 8.0]);
    assert_cells(&own.on_own_scales(&[NAN, NAN, 127.0, 0.0, 9.0], expected()), &[13.0, 22.0, 103.5, 31.0, 8.0]);
    assert_eq!(own.on_own_scales(&[NAN; 5], vec![0.0, 1e9, 0.0, 0.0, 0.0])[1], 20.0 + 4e12);
}

#[test]
fn a_column_of_one_or_two_values_must_stay_near_them() {
    let bounds = |values: &[f64]| {
        let relation =
            range_relation(0, &Levels::new(values), 2, &Thresholds { relation_slack: 0.125, ..Thresholds::default() });
        [relation.intercept, relation.tolerance]
    };
    assert_eq!([bounds(&[3.0, 11.0, 3.0]), bounds(&[-40.0; 2])], [[7.0, 5.0], [-40.0, 5.0]]);
}

/// Columns 0 and 2 are free. Column 1 is a copy of the first, and column 3 a combination with this much `error`.
fn related(n: usize, error: f64) -> DMatrix<f64> {
    let z = normal(n, 3, 0).map(|z| 0.4 * z + 0.5);
    DMatrix::from_fn(n, 4, |row, c| match c {
        1 => 0.3 - 2.0 * z[(row, 0)],
        3 => 0.2 + 0.8 * z[(row, 0)] + 0.7 * z[(row, 2)] + error * (z[(row, 1)] - 0.5) / 0.4,
        _ => z[(row, c)],
    })
}

fn dropped(x: &DMatrix<f64>, step: f64) -> Vec<usize> {
    linear_relations(&with_missing(x), &vec![step; x.ncols()], 0.1).iter().map(|own| own.column).collect()
}

#[test]
fn copies_and_combinations_are_found_with_their_coefficients_beside_a_far_row() {
    let mut x = related(60, 0.0);
    x[(0, 3)] = 9.0;
    let found = linear_relations(&blocks(&x), &[0.0; 4], 0.1);
    let numbers = |own: &Relation| [&[own.column as f64, own.intercept, own.tolerance][..], &own.slopes].concat();
    assert_close(
        &found.iter().flat_map(numbers).collect::<Vec<_>>(),
        &[1.0, 0.3, 0.1, -2.0, 0.0, 3.0, 0.2, 0.1, 0.8, 0.7],
        1e-9,
    );
}

#[test]
fn a_relation_may_be_off_by_the_columns_rounding_but_not_by_much_of_its_tolerance() {
    // Rounding all three columns to a step leaves the combination an error of 0.42 steps, and √2 times that passes.
    assert_eq!([dropped(&related(400, 0.0055), 0.01), dropped(&related(400, 0.0065), 0.01)], [vec![1, 3], vec![1]]);
    assert_eq!([dropped(&related(400, 0.017), 0.2), dropped(&related(400, 0.023), 0.2)], [vec![1, 3], vec![1]]);
}

#[test]
fn few_complete_rows_show_only_copies() {
    assert_eq!([7, 6, 3, 2].map(|n| dropped(&related(n, 0.0), 0.0)), [vec![1, 3], vec![1], vec![1], vec![]]);
    let holed = |column: usize, complete: usize| {
        related(40, 0.0).map_with_location(|row, c, x| if c == column && row >= complete { NAN } else { x })
    };
    assert_eq!([holed(2, 20), holed(2, 19), holed(1, 19)].map(|x| dropped(&x, 0.0)), [vec![1, 3], vec![1], vec![]]);
}

#[test]
fn a_term_below_a_hundredth_of_a_spread_is_dropped() {
    for (slope, kept) in [(0.009, 0.0), (0.011, 0.011)] {
        let mut x = related(60, 0.0).remove_column(1).insert_column(3, 0.0);
        x.set_column(3, &(normal(60, 1, 1).column(0) * 0.4));
        x.set_column(2, &(x.column(2) + x.column(3) * slope));
        assert_close(&linear_relations(&blocks(&x), &[0.0; 4], 0.1)[0].slopes, &[0.8, 0.7, kept], 1e-9);
    }
}

#[test]
fn a_rounded_total_is_a_relation_in_the_table_s_own_units() {
    let z = groups(200, 3, 2, 3.0, 0).map(|z| 1000.0 - 50.0 * z);
    let x = z
        .clone()
        .insert_column(3, 7.0)
        .map_with_location(|row, c, x| if c == 2 { z[(row, 0)] + z[(row, 1)] } else { x }.round());
    let own = with_setting(|settings| Schema::of(&blocks(&x), OtherColumns::default(), settings).encoding);
    let rows = blocks(&DMatrix::from_row_slice(2, 4, &[900.0, 950.0, 1950.0, 7.0, 900.0, 950.0, 1850.0, 14.0]));
    let mut totals: Vec<f64> = x.column(2).iter().copied().collect();
    totals.sort_by(f64::total_cmp);
    assert_close(&own.misses(&rows, &own.standardised(&rows)), &[1000.0 / (totals[180] - totals[19]), 10.0], 0.01);
}

#[test]
fn a_total_that_is_off_by_more_than_its_rounding_is_no_relation() {
    let z = normal(400, 3, 0) * 500.0;
    let x =
        z.map_with_location(|row, c, own| if c == 2 { z[(row, 0)] + z[(row, 1)] + own / 100.0 } else { own }.round());
    assert!(!roles_of(&x).contains(&ColumnRole::Redundant));
}

#[test]
fn of_two_relations_the_totals_are_dropped_given_three_complete_rows_a_column() {
    let cases = (27..40).map(|complete| (complete, &[2, 6][..])).chain([(26, &[][..])]);
    for (complete, expected) in cases {
        let z = normal(60, 9, complete as u64) * 0.3;
        let x = z.map_with_location(|row, c, own| match c {
            2 => z[(row, 0)] + z[(row, 1)],
            6 => z[(row, 3)] + z[(row, 4)] + z[(row, 5)],
            8 if row >= complete => NAN,
            _ => own,
        });
        let mut found = dropped(&x, 0.0);
        found.sort_unstable();
        assert_eq!(found, expected);
    }
}

#[test]
fn a_column_that_varies_only_in_far_rows_takes_part_in_no_relation() {
    let mut x = related(60, 0.0).insert_column(4, 0.0);
    x[(0, 4)] = 9.0;
    assert_eq!(dropped(&x, 0.0), [1, 3]);
}
