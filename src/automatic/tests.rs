//! The stages that are single files: the layout, the leading axes, merging, the outliers and the model.

use nalgebra::DMatrix;

use super::axes::{centre, leading_axes};
use super::merging::{Overlaps, count};
use super::outliers::{bulk, diffuse_components};
use super::testing::{groups, with_density, with_setting};
use super::{Categories, ColumnRole, Declared, Layout, Rows, Thresholds, Wanted, fit, outlier_scores};
use crate::kernel::{log_constant, triangle};
use crate::testing::{blocks, normal};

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
        let overlap =
            with_density(&x, |table, mixture, own| Overlaps::new(table, mixture).worst(&own.levels[0]).unwrap().0);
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
fn a_small_far_group_has_the_highest_scores_though_it_has_a_component() {
    let mut x = normal(400, 3, 0);
    x.rows_mut(0, 30).apply(|value| *value = 10.0 + *value / 4.0);
    with_density(&x, |table, mixture, _| {
        let bulk = bulk(&table.data, false, table.settings);
        let scores = outlier_scores(table.cpu(), &table.data, bulk.as_ref(), &mixture.components, &[0.0; 400]);
        assert_eq!(mixture.k(), 2);
        assert!(scores[..30].iter().all(|far| scores[30..].iter().all(|near| near < far)));
    });
}

#[test]
fn the_weights_of_every_candidate_s_model_sum_to_one() {
    // The last rows are a pile, and the candidates with many clusters cut through components.
    let mut x = groups(400, 2, 2, 7.0, 0);
    x.rows_mut(300, 100).fill(-20.0);
    let layout = Layout::of(&x, &Declared::default(), &Thresholds::default()).unwrap();
    let rows = Rows { numbers: Some(blocks(&x)), codes: Vec::new() };
    let found = with_setting(|settings| fit(&rows, &layout, Wanted::AtMost(30), settings)).unwrap();
    assert!(found.candidates.len() > 3 && found.pile_shares == [0.25]);
    assert_eq!(count(&found.candidates[0].model.clusters), 3);
    for model in found.candidates.iter().map(|candidate| &candidate.model) {
        let weight = |j: usize| {
            let determinant: f64 = (0..2).map(|c| model.components.whitening(j)[triangle(c) + c].abs()).product();
            (model.components.offsets[j] - log_constant(model.degrees_of_freedom, 2.0)).exp() / determinant
        };
        let total = (0..model.clusters.len()).map(weight).chain(model.log_weights.map(f64::exp)).sum::<f64>();
        assert!((total - 1.0).abs() < 1e-9, "{total}");
    }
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
fn categories_take_part_if_they_are_half_of_the_usable_columns() {
    // Two measurements, two categories that go with them, an identifier and a constant.
    let (z, flips) = (groups(200, 2, 2, 8.0, 0), normal(200, 2, 1));
    let code = |row: usize, c: usize| f64::from((row % 2 == 1) != (flips[(row, c)] > 1.3));
    let cell = |row: usize, c: usize| [z[(row, 0)], z[(row, 1)], code(row, 0), code(row, 1), row as f64, 7.0][c];
    let (x, thresholds) = (DMatrix::from_fn(200, 6, cell), Thresholds::default());
    let roles = |excluded: &[usize], categories| {
        let declared = Declared { coded: vec![3, 4], excluded: excluded.to_vec(), categories };
        Layout::of(&x, &declared, &thresholds).unwrap().roles[2..].to_vec()
    };
    use ColumnRole::{Category, Constant, Describes, Excluded, Identifier, TwoValued};
    assert_eq!(roles(&[], Categories::Auto), [Category, Category, Identifier, Constant]);
    assert_eq!(roles(&[], Categories::None), [TwoValued, Describes, Identifier, Constant]);
    assert_eq!(roles(&[2], Categories::Auto), [Excluded, Describes, Identifier, Constant]);
    assert_eq!(roles(&[2], Categories::All), [Excluded, Category, Identifier, Constant]);
}
