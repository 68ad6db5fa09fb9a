use nalgebra::DMatrix;
use ndarray::Array2;

use super::breadth::bounded_scores;
use super::learning::{axes_above_noise, by_distance};
use super::{Learnt, Projection, copies, count_to_three, is_wide, learn};
use crate::automatic::axes::centre;
use crate::automatic::thresholds::Thresholds;
use crate::testing::{assert_close, assert_near, normal};

/// Rows with three common factors in 120 columns.
fn factors(n: usize, seed: u64) -> DMatrix<f64> {
    normal(n, 3, seed) * normal(3, 120, 99) + normal(n, 120, seed + 50)
}

fn learnt(x: &DMatrix<f64>) -> Learnt {
    learn(x, &(0..x.ncols()).collect::<Vec<_>>(), &Thresholds::default())
}

fn coordinates(Learnt { projection, .. }: &Learnt, x: &DMatrix<f64>) -> Array2<f64> {
    projection.apply(Array2::from_shape_fn(x.shape(), |at| x[at]).view(), &(0..x.nrows()).collect::<Vec<_>>())
}

#[test]
fn a_twentieth_of_wild_rows_take_no_axis_from_the_others() {
    let leading = |x: &DMatrix<f64>, count: usize| {
        let projection = learnt(x).projection;
        DMatrix::from_fn(120, count, |column, axis| {
            projection.loadings(column)[axis] * projection.spreads[column].signum()
        })
    };
    let (clean, direction) = (factors(400, 0), normal(1, 120, 7));
    for distance in [3.0, 30.0, 1e6] {
        let mut spoilt = clean.clone();
        spoilt.rows_mut(0, 20).row_iter_mut().for_each(|mut row| row += &direction * distance);
        // The least cosine of the angles between the two subspaces.
        let cosine = (leading(&clean, 3).transpose() * leading(&spoilt, 4)).singular_values().min();
        assert!(cosine > 0.98, "{cosine} at the distance {distance}");
    }
}

#[test]
fn a_row_keeps_its_coordinates_when_a_third_of_its_cells_are_missing() {
    let x = factors(300, 0);
    let holed = DMatrix::from_fn(300, 120, |row, c| if (row + c) % 3 == 0 { f64::NAN } else { x[(row, c)] });
    let own = learnt(&x);
    let errors = (coordinates(&own, &holed) - coordinates(&own, &x)).mapv(|error| error * error);
    for axis in 0..3 {
        assert!(errors.column(axis).mean().unwrap() < 0.02 * own.projection.variances[axis]);
    }
    assert!(errors.column(own.projection.dimension()).mean().unwrap() < 0.01);
}

#[test]
fn the_shift_foretells_how_much_further_new_rows_lie_from_the_subspace() {
    let (seen, new) = (normal(60, 3000, 0), normal(60, 3000, 1));
    let own = learnt(&seen);
    let residual = |x: &DMatrix<f64>| coordinates(&own, x).column(own.projection.dimension()).mean().unwrap();
    let ratio = (residual(&new) - residual(&seen)) / own.shifts[own.projection.dimension()];
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_table_is_wide_beyond_fifty_distinct_measurements() {
    let wide = |measured: usize, copied: usize| {
        let z = normal(30, measured + copied, 0);
        let x = z.map_with_location(|row, c, own| if c <= copied { z[(row, 0)] } else { own });
        is_wide(&x, &(0..x.ncols()).collect::<Vec<_>>())
    };
    assert!(wide(51, 0) && wide(51, 90));
    assert!(!wide(50, 0) && !wide(50, 9));
    let x = DMatrix::from_row_slice(4, 3, &[1.0, 1.0, 1.0, f64::NAN, 2.0, 2.0, 1.0, 1.0, 3.0, 1.0, 2.0, 4.0]);
    assert_eq!([0, 1, 2].map(|column| count_to_three(&x, column)), [1, 2, 3]);
}

#[test]
fn a_copy_may_have_any_unit_origin_and_sign() {
    let mut z = normal(40, 6, 0);
    z[(3, 1)] = f64::NAN;
    let cell = |row: usize, c: usize| match c {
        2 => 1e5 - 30.0 * z[(row, 1)],
        4 => z[(row, 0)] * 5e307,
        5 => z[(row, 0)] + if row == 7 { 1e-6 } else { 0.0 },
        _ => z[(row, c)],
    };
    let mut found = copies(&DMatrix::from_fn(40, 6, cell), &[0, 1, 2, 3, 4, 5]);
    found.sort_unstable();
    assert_eq!(found, [2, 4]);
}

#[test]
fn rows_are_ordered_by_their_distance_from_the_medians_and_a_few_far_ones_are_wild() {
    let columns: Vec<usize> = (0..8).collect();
    for (far, calm) in [(10, 30), (11, 40)] {
        // The last column is mostly tied, and so is measured by its range. Row 40 is a copy, and row 41 has no value.
        let mut x = normal(42, 8, 0).map_with_location(|row, c, z| match c {
            7 => [3.0, 5.0, 9.0][usize::from(row > 33) + usize::from(row > 37)],
            _ if row == 41 || (row, c) == (20, 2) => f64::NAN,
            _ => 7.0 + z * if row < far { 300.0 } else { 2.0 },
        });
        x[(41, 7)] = f64::NAN;
        x.set_row(40, &x.row(25).into_owned());
        let squares = x.map_with_location(|_, c, own| {
            let mut all: Vec<f64> = x.column(c).iter().copied().filter(|x| !x.is_nan()).collect();
            all.sort_by(f64::total_cmp);
            let (median, quartile) = ((all[(all.len() - 1) / 2] + all[all.len() / 2]) / 2.0, (all.len() - 1) / 4);
            let range = if c == 7 { 6.0 } else { all[all.len() - 1 - quartile] - all[quartile] };
            ((own - median) / range).clamp(-4.0, 4.0).powi(2)
        });
        let distance = |row: usize| {
            let seen: Vec<f64> = squares.row(row).iter().copied().filter(|x| !x.is_nan()).collect();
            seen.iter().sum::<f64>() / seen.len() as f64
        };
        let (order, found) = by_distance(&x, &columns, &Thresholds::default());
        assert_eq!((order.len(), order.iter().max(), found), (40, Some(&39), calm));
        assert!(order.iter().map(|&row| distance(row)).is_sorted());
    }
}

#[test]
fn the_axes_that_stand_above_the_noise_are_kept_and_at_least_five() {
    for (count, expected) in [(0, 5), (9, 9)] {
        let mut x = normal(150, 9, 0).columns(0, count) * normal(9, 90, 1).rows(0, count) * 0.4 + normal(150, 90, 2);
        assert_eq!(axes_above_noise(&mut x).squares.len(), expected);
    }
}

#[test]
fn missing_cells_are_filled_in_from_the_axes() {
    let mut whole = normal(80, 5, 0) * normal(5, 60, 1);
    centre(&mut whole);
    let mut x = whole.map_with_location(|row, c, x| if (row + 3 * c) % 11 == 0 { f64::NAN } else { x });
    let missing = x.map(|x| f64::from(x.is_nan()));
    axes_above_noise(&mut x);
    let error = (x - &whole).component_mul(&missing).norm() / whole.component_mul(&missing).norm();
    assert!(error < 0.12, "{error}");
}

/// The scores of the rows, as the projection standardises and transforms them.
fn scores(projection: &Projection, x: &DMatrix<f64>) -> DMatrix<f64> {
    let encoding = projection.encoding();
    x.map_with_location(|_, c, x| encoding.fitted(c, x))
}

#[test]
fn columns_become_winsorised_standard_scores_and_only_highly_skewed_ones_are_transformed() {
    let x = normal(200, 60, 0).map_with_location(|_, c, z| match c {
        0 => 50.0 - 7.0 * z.exp(),
        1 => 9.0 + 3.0 * (0.15 * z).exp(),
        _ => 20.0 + 4.0 * z,
    });
    let projection = learnt(&x).projection;
    assert!(projection.transforms.iter().map(Option::is_some).eq((0..60).map(|c| c == 0)));
    assert!(projection.spreads[0] < 0.0 && projection.spreads[1] > 0.0);
    for column in scores(&projection, &x).column_iter() {
        let mut sorted: Vec<f64> = column.iter().copied().collect();
        sorted.sort_by(f64::total_cmp);
        let clipped = column.map(|z| z.clamp(sorted[4], sorted[195]));
        assert_close(&[clipped.mean(), clipped.variance()], &[0.0, 1.0], 1e-9);
    }
}

#[test]
fn the_variances_are_those_of_the_scores_with_far_rows_drawn_in_to_the_median_distance() {
    for wild in [0, 6] {
        let mut x = factors(60, 0);
        x.rows_mut(0, wild).scale_mut(30.0);
        let Learnt { projection, shifts, .. } = learnt(&x);
        let (n, d) = (60, projection.dimension());
        let mut tame = scores(&projection, &x).map(|z| z.clamp(-4.0, 4.0));
        let mut lengths: Vec<f64> = tame.row_iter().map(|row| row.norm()).collect();
        lengths.sort_by(f64::total_cmp);
        let usual = lengths[n / 2 - 1].hypot(lengths[n / 2]) / 2f64.sqrt();
        tame.row_iter_mut().for_each(|mut row| row *= (usual / row.norm()).min(1.0));
        centre(&mut tame);

        let axes = DMatrix::from_row_slice(120, d, &projection.axes);
        let variances = |rows: DMatrix<f64>| Vec::from(rows.row_variance().transpose().data);
        assert_close(&projection.variances, &variances(&tame * &axes), 1e-6);
        assert_close(&projection.noise, &variances(&tame - &tame * &axes * axes.transpose()), 1e-9);
        let noise = projection.noise.iter().sum::<f64>() / n as f64;
        let expected = projection.variances.iter().map(|variance| noise / variance.sqrt()).chain([d as f64 / n as f64]);
        assert_close(&shifts, &expected.collect::<Vec<_>>(), 1e-9);
    }
}

#[test]
fn a_row_s_coordinates_are_those_of_its_completion_by_probabilistic_components() {
    let own = learnt(&factors(100, 0));
    let (projection, d) = (&own.projection, own.projection.dimension());
    let axes = DMatrix::from_row_slice(120, d, &projection.axes);
    let noise = DMatrix::identity(120, 120) * projection.noise.iter().sum::<f64>() / 120.0;
    let covariance = &axes * DMatrix::from_diagonal(&projection.variances.clone().into()) * axes.transpose() + noise;
    for missing in [0, 50, 120] {
        let mut x = factors(1, 5);
        (x[118], x[119]) = (-60.0, 40.0);
        x.columns_mut(0, missing).fill(f64::NAN);
        let found = coordinates(&own, &x);
        if missing == 120 {
            assert!(found.iter().all(|own| own.is_nan()));
            continue;
        }
        let (seen, z): (Vec<usize>, _) = ((missing..120).collect(), scores(projection, &x).transpose());
        let clipped = z.select_rows(&seen).map(|z| z.clamp(-4.0, 4.0));
        let given = covariance.select_columns(&seen);
        let expected = axes.transpose() * &given * given.select_rows(&seen).lu().solve(&clipped).unwrap();
        assert_close(&found.as_slice().unwrap()[..d], expected.as_slice(), 1e-9);
        let left = (&clipped - (&axes * expected).select_rows(&seen)).norm_squared()
            + (z.select_rows(&seen) - clipped).norm_squared();
        assert_near(found[[0, d]], (left / seen.len() as f64).sqrt().ln(), 1e-9);
    }
}

#[test]
fn a_far_value_in_the_same_row_makes_no_copies() {
    for far in [1e12, 9.97e36, f64::MIN] {
        // Columns 2 and 3 are 0 in all rows but one, and column 4 is a true copy.
        let z = normal(40, 2, 0);
        let x = DMatrix::from_fn(40, 5, |row, c| match c {
            _ if row == 0 => far,
            2 | 3 => f64::from(row == c),
            _ => z[(row, c % 2)],
        });
        assert_eq!(copies(&x, &[0, 1, 2, 3, 4]), [4]);
    }
}

#[test]
fn bounded_scores_are_measured_from_the_median_in_the_median_of_the_deviations_that_are_not_zero() {
    assert_close(
        &bounded_scores(&[5.0, 5.0, f64::NAN, 9.0, 3.0, 5.0, 5.0]),
        &[0.0, 0.0, 0.0, 2.0 / 3.0, -0.5, 0.0, 0.0],
        1e-15,
    );
    assert_close(&bounded_scores(&[9.0, 1.0, 4.0, 2.0]), &[6.0 / 7.0, -2.0 / 3.0, 0.5, -0.5], 1e-15);
    assert_eq!(bounded_scores(&[f64::MAX, f64::MIN, f64::MIN]), [0.5, 0.0, 0.0]);
}

#[test]
fn a_column_that_winsorising_would_make_constant_is_measured_as_it_is() {
    for n in [20, 200] {
        let x = normal(n, 60, 0).map_with_location(|row, c, z| if c == 0 { f64::from(row < 2) } else { z });
        let projection = learnt(&x).projection;
        assert_close(
            &[projection.centres[0], projection.spreads[0]],
            &[x.column(0).mean(), x.column(0).variance().sqrt()],
            1e-12,
        );
    }
}

#[test]
fn a_column_with_a_gap_is_an_axis_by_itself_and_a_plain_one_is_not() {
    for (distance, is_axis) in [(10.0, true), (0.0, false)] {
        let x =
            normal(200, 60, 0).map_with_location(|row, c, z| if c == 7 { z + distance * (row % 2) as f64 } else { z });
        assert_eq!(learnt(&x).projection.loadings(7)[0] == 1.0, is_axis);
    }
}
