//! The leading axes, merging and the outliers. The other files test the layout, and the answers with their models.

mod answers;
mod layout;

use nalgebra::DMatrix;

use super::axes::{Axes, centre, leading_axes};
use super::bulk::bulks;
use super::merging::{Merging, count};
use super::outliers::diffuse_components;
use super::schema::{OtherColumns, Schema};
use super::short_fit::{Scatters, ShortFit};
use super::testing::{groups, labels_by, start_from, with_density, with_setting, with_table};
use super::*;
use crate::kernel::Clusters;
use crate::testing::{assert_close, assert_near, blocks, normal, scatter_of, squared_length, with_missing};

#[test]
fn the_components_of_a_curved_group_are_merged_and_those_of_two_groups_are_not() {
    let z = normal(1200, 2, 0);
    let cell =
        |row: usize, c: usize| [z[(row, 0)] + 12.0 * (row % 2) as f64, z[(row, 0)].powi(2) + 0.4 * z[(row, 1)]][c];
    with_density(&DMatrix::from_fn(1200, 2, cell), |_, mixture, merging| {
        assert!(mixture.k() >= 4);
        assert_eq!((count(merging.apart()), count(merging.whole())), (2, 1));
    });
}

#[test]
fn the_overlap_of_two_normal_groups_is_the_integral_that_defines_it() {
    // The integral of f g / (f + g) over two unit normal densities whose means are 4 apart.
    let normal_at = |x: f64| (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt();
    let terms = (-800..800).map(|at| f64::from(at) / 100.0).map(|x| (normal_at(x - 2.0), normal_at(x + 2.0)));
    let expected = terms.map(|(f, g)| f * g / (f + g)).sum::<f64>() / 100.0;
    let mut x = groups(4000, 2, 2, 4.0, 0);
    for missing in [false, true] {
        (0..4000).filter(|row| missing && row % 5 < 2).for_each(|row| x[(row, row % 5)] = f64::NAN);
        let overlap = with_density(&x, |_, _, own| own.overlaps.worst(&own.levels[0]).unwrap().0);
        assert!((overlap / expected - 1.0).abs() < 0.25, "{overlap} is not {expected}");
    }
}

#[test]
fn a_wide_component_over_a_narrow_one_holds_outliers() {
    let mut x = normal(1000, 4, 0);
    x.rows_mut(0, 150).scale_mut(8.0);
    with_density(&x, |table, mixture, merging| {
        let diffuse = diffuse_components(table, mixture);
        let rows: f64 = (0..mixture.k()).filter(|&j| diffuse[j]).map(|j| mixture.statistics[j].size).sum();
        assert!((rows + mixture.background_rows.iter().sum::<f64>() - 150.0).abs() < 25.0);
        assert_eq!(count(merging.apart()), 1);
    });
}

#[test]
fn a_small_far_group_lies_beyond_the_limit_of_either_bulk_from_which_the_median_row_lies_as_far_as_it_has_columns() {
    let mut x = normal(401, 3, 0) * normal(3, 3, 1);
    x.rows_mut(0, 30).apply(|value| *value = 30.0 + *value / 4.0);
    with_setting(|settings| {
        let schema = Schema::of(&blocks(&x), OtherColumns::default(), settings);
        for bulk in bulks(&schema, false).map(Option::unwrap) {
            let terms = log_distances(settings.context.cpu(), &schema.table.data, &bulk);
            for (row, term) in terms.iter().enumerate() {
                let step = schema.table.data.row(row).zip(bulk.mean(0)).map(|(z, mean)| z - mean);
                let distance = squared_length(&nalgebra::DVector::from_iterator(3, step), &scatter_of(&bulk, 0));
                assert_near(term.exp_m1() * 3.0, distance, 1e-9);
            }
            assert_eq!(terms.iter().filter(|&&term| term < 2f64.ln() - 1e-9).count(), 200);
            let limit = ordinary_limit(&terms, 3, &settings.thresholds);
            assert!(terms.iter().zip(&schema.places).all(|(&term, &place)| place >= 30 || term > limit));
        }
    });
}

#[test]
fn the_leading_axes_are_those_of_the_full_decomposition() {
    for (n, p) in [(60, 400), (400, 60), (8, 5)] {
        let mut x = normal(n, 3, 0) * normal(3, p, 1) * 2.0 + normal(n, p, 2);
        centre(&mut x);
        let (found, exact) = (leading_axes(&x, 3), x.clone().svd(false, true));
        for axis in 0..3 {
            let cosine = found.directions.column(axis).dot(&exact.v_t.as_ref().unwrap().row(axis).transpose());
            assert!(
                cosine.abs() > 1.0 - 1e-9
                    && (found.squares[axis] / exact.singular_values[axis].powi(2) - 1.0).abs() < 1e-9
            );
        }
    }
}

#[test]
fn axes_that_are_only_rounding_error_are_dropped_in_any_unit() {
    for unit in [1e-20, 1.0, 1e20] {
        assert_eq!(leading_axes(&(normal(30, 2, 0) * normal(2, 9, 1) * unit), 5).squares.len(), 2);
    }
}

/// The density's own clusters and its diffuse components, for a mixture with one component on each of these groups.
/// A group has its number of rows, its place along the first column, and its standard deviation.
fn merged(all: &[(usize, f64, f64)]) -> (Vec<Option<usize>>, Vec<bool>) {
    let group: Vec<usize> = all.iter().enumerate().flat_map(|(j, own)| vec![j; own.0]).collect();
    let cell = |row: usize, c: usize, z: f64| z * all[group[row]].2 + if c == 0 { all[group[row]].1 } else { 0.0 };
    with_table(&normal(group.len(), 6, 0).map_with_location(cell), |table| {
        let mixture = start_from(table, &labels_by(table, |row| group[row]), all.len()).refined(table, 1).unwrap();
        (Merging::new(table, &mixture).apart().clone(), diffuse_components(table, &mixture))
    })
}

#[test]
fn overlapping_components_are_merged_and_tiny_clusters_hold_outliers_unless_they_are_many() {
    let apart = |sizes: &[usize]| {
        merged(&sizes.iter().zip(0..).map(|(&rows, at)| (rows, f64::from(at), 0.02)).collect::<Vec<_>>()).0
    };
    assert_eq!(merged(&[(90, 0.0, 0.02), (90, 1.0, 0.02), (90, 0.05, 0.02)]).0, [Some(0), Some(1), Some(0)]);
    // A cluster needs 7 of about a hundred rows, and 6 of about forty.
    assert_eq!(apart(&[6, 90, 7]), [None, Some(0), Some(1)]);
    assert_eq!(apart(&[30, 5, 5]), [Some(0), None, None]);
    assert_eq!(apart(&[29, 5, 5]), [Some(0), Some(1), Some(2)]);
}

#[test]
fn a_component_is_diffuse_if_it_is_rare_far_wider_than_is_typical_and_over_a_narrower_one() {
    let is_diffuse = |rows, place, deviation| merged(&[(300, 0.0, 0.02), (rows, place, deviation)]).1;
    assert_eq!(is_diffuse(90, 0.2, 0.08), [false, true]);
    assert_eq!([is_diffuse(110, 0.2, 0.08), is_diffuse(90, 0.5, 0.08), is_diffuse(90, 0.1, 0.05)], [[false; 2]; 3]);
}

#[test]
fn a_short_fit_trims_its_share_keeps_its_restriction_and_needs_a_row_for_each_cluster() {
    let fit = |n: usize, scatters, equal_weights| {
        let attempt = ShortFit { k: 3, alpha: 0.25, scatters, equal_weights, starts: 4, moves: 0, steps: 20 };
        with_setting(|settings| attempt.run(&blocks(&groups(n, 2, 3, 9.0, 0)), &[], FIXED_SEED, settings.context))
    };
    assert_eq!([2, 3].map(|n| fit(n, Scatters::Spherical, false).is_some()), [false, true]);
    let four = ShortFit {
        k: 4,
        alpha: 0.25,
        scatters: Scatters::Spherical,
        equal_weights: true,
        starts: 4,
        moves: 0,
        steps: 9,
    };
    assert!(with_setting(|settings| four.run(&blocks(&normal(4, 2, 0)), &[], FIXED_SEED, settings.context)).is_none());
    for equal_weights in [false, true] {
        let common = fit(62, Scatters::Common, equal_weights).unwrap();
        let Clusters { whitening, offsets, .. } = &common.estimate.clusters;
        assert_eq!((common.counts().iter().sum::<usize>(), &whitening[..3]), (47, &whitening[6..]));
        assert_eq!(offsets[0] == offsets[2], equal_weights);
    }
    let bounded = fit(62, Scatters::Bounded(1.5), false).unwrap().estimate.clusters;
    let values = DMatrix::from_columns(&[0, 1, 2].map(|j| scatter_of(&bounded, j).symmetric_eigenvalues()));
    assert_near(values.max() / values.min(), 1.5, 1e-9);
}

#[test]
fn a_small_tight_component_within_a_large_one_belongs_to_it() {
    assert_eq!(merged(&[(90, 0.0, 0.02), (6, 0.01, 0.0002)]).0, [Some(0), Some(0)]);
}

#[test]
fn further_axes_are_kept_up_to_a_drop_only_if_noise_follows_it() {
    let kept = |squares: &[f64]| {
        Axes { directions: DMatrix::zeros(9, squares.len()), squares: squares.to_vec() }.up_to_drop(1).squares.len()
    };
    assert_eq!(kept(&[9.0, 8.0, 7.0, 1.2, 1.1, 1.1, 1.0, 1.0, 1.0]), 3);
    assert_eq!(kept(&[256.0, 128.0, 64.0, 32.0, 16.0, 8.0, 4.0, 2.0, 1.0]), 1);
}
