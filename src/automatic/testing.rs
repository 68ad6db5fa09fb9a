//! What the tests of the stages share.

use nalgebra::DMatrix;

use super::density::{Mixture, Settings, Table, best_mixture};
use super::merging::Merging;
use super::thresholds::Thresholds;
use crate::kernel::{Blocks, Isa};
use crate::runtime::Context;
use crate::testing::{blocks, normal};

pub fn with_setting<T>(work: impl FnOnce(Settings) -> T) -> T {
    work(Settings { thresholds: Thresholds::default(), context: &Context::new(Isa::chosen().unwrap()) })
}

/// Normal groups along the diagonal, `distance` deviations apart. Row `i` is in group `i % k`.
pub fn groups(n: usize, p: usize, k: usize, distance: f64, seed: u64) -> DMatrix<f64> {
    let noise = normal(n, p, seed);
    DMatrix::from_fn(n, p, |row, c| noise[(row, c)] + distance * (row % k) as f64 / (p as f64).sqrt())
}

/// Rows in which NaN is a missing value.
pub fn with_missing(x: &DMatrix<f64>) -> Blocks {
    blocks(x).with_missing(|_| 0.0)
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
        let mixture = best_mixture(&table, 12).unwrap();
        work(&table, &mixture, &Merging::new(&table, &mixture))
    })
}
