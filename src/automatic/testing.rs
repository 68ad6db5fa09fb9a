//! What the tests of the stages share.

use nalgebra::DMatrix;

use super::density::{Mixture, Settings, Table, best_mixture, statistics_of};
use super::merging::Merging;
use super::schema::{OtherColumns, Schema};
use super::search::{Search, searched};
use super::separation::Groups;
use super::thresholds::Thresholds;
use super::transform::Transform;
use super::view::View;
use crate::kernel::{Isa, Label, TRIMMED};
use crate::runtime::Context;
use crate::testing::{normal, with_missing};

/// A strong transform.
pub const BEND: Transform = Transform { origin: -0.4, width: 0.1, gain: 0.3 };

pub fn with_setting<T>(work: impl FnOnce(Settings) -> T) -> T {
    work(Settings { thresholds: Thresholds::default(), context: &Context::new(Isa::chosen().unwrap()) })
}

/// Normal groups along the diagonal, `distance` deviations apart. Row `i` is in group `i % k`.
pub fn groups(n: usize, p: usize, k: usize, distance: f64, seed: u64) -> DMatrix<f64> {
    let noise = normal(n, p, seed);
    DMatrix::from_fn(n, p, |row, c| noise[(row, c)] + distance * (row % k) as f64 / (p as f64).sqrt())
}

/// Takes the rows for standardised ones, as they are.
pub fn with_table<T>(x: &DMatrix<f64>, work: impl FnOnce(&Table) -> T) -> T {
    with_setting(|settings| work(&Table::new(with_missing(x), settings)))
}

/// Each row's `label`, padded to whole blocks.
pub fn labels_by(table: &Table, label: impl Fn(usize) -> usize) -> Vec<Label> {
    (0..table.data.padded()).map(|row| if row < table.data.n() { label(row) as Label } else { TRIMMED }).collect()
}

/// A start for EM that has one component for each of `k` labels.
pub fn start_from(table: &Table, labels: &[Label], k: usize) -> Mixture {
    Mixture::new(table, statistics_of(table.cpu(), &table.data, labels, k), 0.0)
}

/// The rows in a random order, as the schema leaves them.
pub fn shuffled(x: DMatrix<f64>) -> DMatrix<f64> {
    let (keys, mut order) = (normal(x.nrows(), 1, 9), (0..x.nrows()).collect::<Vec<_>>());
    order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    x.select_rows(&order)
}

/// Fits the density to the rows, on about the scale that the schema would give them.
pub fn with_density<T>(x: &DMatrix<f64>, work: impl FnOnce(&Table, &Mixture, &Merging) -> T) -> T {
    let mut scaled = x.clone();
    for mut column in scaled.column_iter_mut() {
        let mut sorted: Vec<f64> = column.iter().copied().filter(|x| !x.is_nan()).collect();
        sorted.sort_by(f64::total_cmp);
        let [low, middle, high] = [1, 5, 9].map(|tenth| sorted[tenth * sorted.len() / 10]);
        column.apply(|x| *x = (*x - middle) / (high - low));
    }
    with_setting(|settings| {
        let table = Table::new(with_missing(&scaled), settings);
        let mixture = best_mixture(&table, &[], 12).unwrap();
        work(&table, &mixture, &Merging::new(&table, &mixture))
    })
}

/// Takes the rows through the first three stages. `work` also gets each inlier's row in `x`.
pub fn with_search<T>(x: &DMatrix<f64>, work: impl FnOnce(&View, &Groups, &Search, &[usize]) -> T) -> T {
    with_setting(|settings| {
        let schema = Schema::of(&with_missing(x), OtherColumns::default(), settings);
        let view = View::new(Some(&schema), &[], Vec::new(), settings);
        let groups = Groups::of(&view.unbent(), &view.counts, settings);
        let search = searched(&view, &groups, 100).0.unwrap();
        work(&view, &groups, &search, &Vec::from_iter(search.inlier_rows().map(|row| schema.places[row])))
    })
}

/// `n` rows along an arc of this `radius` and `angle` about the origin, with a noise of 0.15.
pub fn arc(n: usize, radius: f64, angle: f64, seed: u64) -> DMatrix<f64> {
    let place = |row: usize, c: usize| radius * (angle * row as f64 / n as f64 - c as f64 * 1.57).cos();
    normal(n, 2, seed).map_with_location(|row, c, z| place(row, c) + 0.15 * z)
}

/// The rows of some tables, one below the other.
pub fn stacked(tables: &[DMatrix<f64>]) -> DMatrix<f64> {
    DMatrix::from_rows(&Vec::from_iter(tables.iter().flat_map(|own| own.row_iter().map(|row| row.into_owned()))))
}
