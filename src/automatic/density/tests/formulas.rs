//! The backgrounds, the table and the missing values, against their definitions.

use super::*;
use crate::testing::with_missing;

#[test]
fn packed_matrices_act_as_full_ones() {
    let (scatter, other, x) =
        (moments(&normal(9, 4, 0), |_| 1.0).2, moments(&normal(9, 4, 1), |_| 1.0).2, normal(4, 1, 2));
    let whitening = with_table(&x, |table| whitened(table.cpu(), 4, &pack(&scatter)));
    let inverse = scatter.clone().try_inverse().unwrap();
    assert_close(&solve(&whitening, x.as_slice()), (&inverse * &x).as_slice(), 1e-12);
    assert_near(dot(&trace_form(&whitening, 4), &pack(&other)), (inverse * other).trace(), 1e-10);
    assert_near(log_determinant(&whitening, 4), scatter.determinant().ln(), 1e-12);
}

#[test]
fn the_backgrounds_are_a_uniform_and_two_cauchy_densities_of_the_observed_cells() {
    let corners = DMatrix::from_row_slice(2, 3, &[-1.0, -2.0, -0.5, 2.0, 3.0, 7.0]);
    let closed = Background::around(&with_missing(&corners));
    let open = Background { closed: false, ..closed.clone() };
    assert_near(closed.log_uniform(), -(3.0f64 * 5.0 * 7.5).ln(), 1e-12);
    // Each row comes with its distance from the box.
    for (row, beyond) in
        [([0.3, 2.0, 7.0], 0.0), ([0.3, f64::NAN, 4.0], 0.0), ([-4.0, 1.0, 8.0], 3.0), ([0.0, 5.0, 1.0], 2.0)]
    {
        let seen: Vec<usize> = (0..3).filter(|&c| !row[c].is_nan()).collect();
        let cauchy = |columns: &[usize]| {
            let scatter = DMatrix::identity(columns.len(), columns.len()) * 0.75 * 0.75;
            log_student(&DVector::from_row_slice(&row).select_rows(columns), &scatter, 1.0)
        };
        let uniform = -seen.iter().map(|&c| (corners[(1, c)] - corners[(0, c)]).ln()).sum::<f64>();
        let found =
            |own: &Background| own.densities(&with_missing(&DMatrix::from_row_slice(1, 3, &row))).map(|all| all[0]);
        let expected = [uniform - beyond / 0.75, cauchy(&seen), seen.iter().map(|&c| cauchy(&[c])).sum()];
        assert_close(&found(&open), &expected, 1e-12);
        assert_near(found(&closed)[0].exp(), if beyond > 0.0 { 0.0 } else { uniform.exp() }, 1e-12);
    }
}

#[test]
fn the_extent_is_the_scatter_of_the_clipped_rows_drawn_toward_its_diagonal() {
    let x = (normal(50, 3, 0) * normal(3, 3, 1)).add_scalar(0.4);
    let scatter = moments(&x.map(|z| z.clamp(-1.5, 1.5)), |_| 1.0).2;
    let expected = scatter.map_with_location(|a, b, entry| if a == b { entry + 1e-8 } else { entry * 50.0 / 53.0 });
    with_table(&x, |table| {
        assert_close(whitened_by(&table.extent, 3).as_slice(), expected.as_slice(), 1e-12);
        assert_near(table.least_size(), 1.5 * 50f64.ln(), 1e-12);
    });
}

#[test]
fn a_subset_s_weights_have_the_mean_one() {
    let data = Blocks::zeros(4, 1).with_weights(&[9.0, 2.0, 6.0, 4.0]);
    assert_eq!(weighted_subset(&data, &[3, 1, 2]).weights().unwrap()[..3], [1.0, 0.5, 1.5]);
}

#[test]
fn statistics_without_columns_are_the_labels_weights() {
    let data = Blocks::zeros(4, 0).with_weights(&[9.0, 2.0, 6.0, 4.0]);
    let found = with_table(&normal(4, 1, 0), |table| statistics_of(table.cpu(), &data, &[1, 0, 1, TRIMMED], 2));
    assert_eq!([found[0].size, found[1].size], [2.0, 15.0]);
}

#[test]
fn statistics_with_one_incomplete_column_are_those_of_its_regression_on_the_others() {
    // With this pattern the maximum of the likelihood has a closed form (Anderson 1957).
    let whole = normal(900, 3, 0) * DMatrix::from_row_slice(3, 3, &[3.0, 1.0, 2.0, 0.0, 4.0, 1.0, 0.0, 0.0, 5.0]);
    let is_seen = |row: usize| whole[(row, 0)] < 1.0;
    let x = whole.map_with_location(|row, c, x| if c == 2 && !is_seen(row) { f64::NAN } else { x });
    let found =
        with_table(&x, |table| statistics_of(table.cpu(), &table.data, &labels_by(table, |row| row % 2 * 2), 3));
    for j in [0, 2] {
        let (_, mean, all) = moments(&whole, |row| f64::from(row % 2 * 2 == j));
        let (_, seen_mean, seen) = moments(&whole, |row| f64::from(row % 2 * 2 == j && is_seen(row)));
        let slopes = seen.view((0, 0), (2, 2)).lu().solve(&seen.column(2).rows(0, 2)).unwrap();
        let explained = |scatter: &DMatrix<f64>| slopes.dot(&(scatter.view((0, 0), (2, 2)) * &slopes));
        assert_near(found[j].mean[2], seen_mean[2] + slopes.dot(&(mean - &seen_mean).rows(0, 2)), 0.02);
        assert_close(&[found[j].products[5] / 450.0], &[seen[(2, 2)] - explained(&seen) + explained(&all)], 3e-3);
    }
    let without_empty =
        with_table(&x, |table| statistics_of(table.cpu(), &table.data, &labels_by(table, |row| row % 2), 2));
    assert_eq!(found[1].size, 0.0);
    assert_close(&found[2].products, &without_empty[1].products, 1e-12);
}

#[test]
fn completed_rows_keep_their_values_and_the_columns_scatter() {
    let whole = normal(4000, 3, 0) * DMatrix::from_row_slice(3, 3, &[0.3, 0.2, -0.2, 0.0, 0.2, 0.3, 0.0, 0.0, 0.2]);
    let x = whole.map_with_location(|row, c, x| if row % 4 == c { f64::NAN } else { x });
    with_table(&x, |table| {
        let completed = crate::testing::matrix_of(&completed_rows(table, &one_component(table).unwrap()));
        assert!(completed.iter().zip(&x).all(|(own, given)| given.is_nan() || (own - given).abs() < 1e-12));
        // Conditional means would leave the variance given the other columns a quarter too small.
        let precision = |rows: &DMatrix<f64>| moments(rows, |_| 1.0).2.try_inverse().unwrap();
        assert_close(precision(&completed).as_slice(), precision(&whole).as_slice(), 0.05);
    });
}
