use nalgebra::DMatrix;

use super::{Mixture, completed_rows, one_component, statistics_of};
use crate::automatic::testing::{groups, with_density};
use crate::kernel::{Blocks, TRIMMED};
use crate::testing::{assert_close, normal};

#[test]
fn the_search_finds_each_group_and_leaves_far_rows_to_the_background() {
    let mut x = groups(400, 3, 4, 8.0, 0);
    (0..4).for_each(|row| x[(row, row % 3)] = [200.0, -90.0, 150.0, -400.0][row]);
    with_density(&x, |table, mixture, _| {
        let labels = mixture.labels(table);
        assert!(mixture.k() == 4 && mixture.converged);
        assert_eq!(labels[..4], [TRIMMED; 4]);
        assert!((4..400).filter(|&row| labels[row] == labels[4 + row % 4]).count() > 390);
    });
}

#[test]
fn the_density_integrates_to_one() {
    let (mut x, far) = (groups(300, 2, 2, 6.0, 0), normal(30, 2, 1));
    x.rows_mut(0, 30).copy_from(&(far * 15.0));
    with_density(&x, |table, mixture, _| {
        // The midpoint rule in t, where each coordinate is sinh(t) / 4, reaches far into the Cauchy tails.
        let (count, step) = (600, 0.04);
        let t = |at: usize| (at as f64 + 0.5 - count as f64 / 2.0) * step;
        let cell = |row: usize| [t(row / count), t(row % count)];
        let grid = table.with_rows(Blocks::from_rows(count * count, 2, |row| cell(row).map(|t| t.sinh() / 4.0)));
        let area = |row: usize| cell(row).map(|t| step * t.cosh() / 4.0).iter().product::<f64>();
        let total: f64 = mixture.log_densities(&grid).iter().enumerate().map(|(row, log)| log.exp() * area(row)).sum();
        assert!(mixture.log_weights.iter().map(|log| log.exp()).sum::<f64>() > 0.05, "the background has a part");
        assert!((total - 1.0).abs() < 0.003, "{total}");
    });
}

#[test]
fn em_tells_whether_it_has_converged() {
    with_density(&groups(300, 2, 2, 3.0, 0), |table, _, _| {
        // The start splits the rows without regard to their groups.
        let mut labels: Vec<_> = (0..300).map(|row| (table.data.row(row).next() > Some(0.45)).into()).collect();
        labels.resize(table.data.padded(), TRIMMED);
        let start = Mixture::new(table, statistics_of(table.cpu(), &table.data, &labels, 2), 0.0);
        let [early, late] = [3, 500].map(|steps| start.clone().refined(table, steps).unwrap());
        assert!(!early.converged && late.converged && late.evidence > early.evidence);
    });
}

#[test]
fn the_degrees_of_freedom_follow_the_tails() {
    let (z, scales) = (normal(3000, 3, 0), normal(3000, 6, 1));
    let heavy = DMatrix::from_fn(3000, 3, |row, c| z[(row, c)] / (scales.row(row).norm_squared() / 6.0).sqrt());
    let degrees_of_freedom = |x| with_density(x, |table, _, _| one_component(table).unwrap().degrees_of_freedom);
    assert!((5.0..8.0).contains(&degrees_of_freedom(&heavy)) && degrees_of_freedom(&z) > 30.0);
}

#[test]
fn completed_rows_keep_their_values_and_the_columns_correlation() {
    let z = normal(2000, 2, 0);
    let cell = |row: usize, c: usize| [z[(row, 0)], if row.is_multiple_of(2) { f64::NAN } else { z.row(row).sum() }][c];
    with_density(&DMatrix::from_fn(2000, 2, cell), |table, mixture, _| {
        let completed = completed_rows(table, mixture);
        assert_close(&completed.column(0).collect::<Vec<_>>(), &table.data.column(0).collect::<Vec<_>>(), 1e-12);
        let mut labels = vec![0; 2000];
        labels.resize(completed.padded(), TRIMMED);
        let products = &statistics_of(table.cpu(), &completed, &labels, 1)[0].products;
        // Conditional means would raise it to 0.82.
        assert!((products[1] / (products[0] * products[2]).sqrt() - 0.5f64.sqrt()).abs() < 0.03);
    });
}
