use super::{Mixed, View, partitions};
use crate::automatic::categories::{Coded, MISSING};
use crate::automatic::testing::{groups, with_density};
use crate::kernel::Label;
use crate::testing::blocks;

#[test]
fn the_view_has_complete_standard_scores_and_no_outliers() {
    let mut x = groups(300, 3, 2, 8.0, 0);
    (x[(0, 0)], x[(1, 1)]) = (500.0, f64::NAN);
    with_density(&x, |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        assert!(view.rows[0] == 1 && view.rows.len() > 295 && view.data.missing_cells().is_none());
        for column in 0..3 {
            let mean = |power| view.data.column(column).map(|z| z.powi(power)).sum::<f64>() / view.rows.len() as f64;
            assert!(mean(1).abs() < 1e-9 && (mean(2) - 1.0).abs() < 1e-9);
        }
    });
}

#[test]
fn of_many_columns_the_view_keeps_twenty_components_that_still_show_the_groups() {
    with_density(&groups(200, 30, 2, 12.0, 0), |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        let sides: Vec<bool> =
            view.data.column(0).zip(&view.rows).map(|(z, row)| (z > 0.0) == (row % 2 == 0)).collect();
        assert!(view.data.p() == 20 && sides.iter().all(|&side| side == sides[0]));
    });
}

#[test]
fn most_models_find_plain_groups_whatever_other_counts_are_tried() {
    with_density(&groups(300, 3, 3, 10.0, 0), |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        let [alone, among] = [&[3][..], &[2, 3, 4]].map(|counts| partitions(&view, counts, table.settings));
        assert_eq!((alone[0].labels.len(), &alone[0].labels), (5, &among[1].labels));
        let is_right = |labels: &&Vec<Label>| {
            let mut pairs: Vec<_> = labels.iter().zip(&view.rows).map(|(label, row)| (*label, row % 3)).collect();
            pairs.sort_unstable();
            pairs.dedup();
            pairs.iter().map(|pair| pair.0).eq(0..3)
        };
        assert!(alone[0].labels.iter().filter(is_right).count() >= 3);
    });
}

#[test]
fn the_latent_classes_likelihood_is_that_of_its_formula() {
    let (x, n) = (groups(40, 1, 2, 3.0, 0).map(|z| z / 2.0), 40.0);
    let code = |row: usize| if row == 7 { MISSING } else { (row % 2 + row / 30) as u16 };
    let category = Coded { codes: (0..40).map(code).collect(), count: 3 };
    let labels: Vec<Label> = (0..40).map(|row| row % 2).collect();
    let found = Mixed::new(Some(&blocks(&x)), std::slice::from_ref(&category)).of_partition(&labels, 2);

    let members = |j: usize| (j..40).step_by(2);
    let mean = |j: usize| members(j).map(|row| x[row]).sum::<f64>() / 20.0;
    let squares = |j: usize| members(j).map(|row| (x[row] - mean(j)).powi(2)).sum::<f64>();
    let variance = |j: usize| (squares(j) + 5.0 * (squares(0) + squares(1)) / n) / 25.0 + 1e-4;
    let share = |j: usize, value: u16| {
        let count = |wanted: &dyn Fn(u16) -> bool| members(j).filter(|&row| wanted(code(row))).count() as f64;
        (count(&|own| own == value) + category.shares()[usize::from(value)]) / (count(&|own| own != MISSING) + 1.0)
    };
    let density = |row: usize, j: usize| {
        let of_value = if row == 7 { 1.0 } else { share(j, code(row)) };
        0.5 * of_value * (-(x[row] - mean(j)).powi(2) / variance(j) / 2.0).exp() / variance(j).sqrt()
    };
    let expected: f64 = (0..40).map(|row| (density(row, 0) + density(row, 1)).ln()).sum();
    assert!((found.likelihood - expected).abs() < 1e-9, "{} is not {expected}", found.likelihood);
}
