//! What the unit tests share: random data, plain matrices and a seeded property runner.

use nalgebra::DMatrix;
use proptest::test_runner::{Config, RngSeed};
use rand_distr::{Distribution, StandardNormal};

use crate::kernel::{Blocks, triangle};
use crate::random::{Purpose, Seed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

/// Standard normal entries.
pub fn normal(rows: usize, columns: usize, seed: u64) -> DMatrix<f64> {
    let mut stream = Seed(seed).stream(Purpose::Start, 0);
    DMatrix::from_fn(rows, columns, |_, _| StandardNormal.sample(&mut stream))
}

pub fn blocks(x: &DMatrix<f64>) -> Blocks {
    Blocks::from_rows(x.nrows(), x.ncols(), |row| (0..x.ncols()).map(move |column| x[(row, column)]))
}

pub fn pack(matrix: &DMatrix<f64>) -> Vec<f64> {
    (0..matrix.nrows()).flat_map(|row| (0..=row).map(move |column| matrix[(row, column)])).collect()
}

pub fn lower(packed: &[f64], p: usize) -> DMatrix<f64> {
    DMatrix::from_fn(p, p, |row, column| if column <= row { packed[triangle(row) + column] } else { 0.0 })
}

/// Asserts that the values agree to `tolerance`, relative to the largest expected one.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let size = expected.iter().fold(0.0f64, |size, value| size.max(value.abs()));
    for (index, (a, e)) in actual.iter().zip(expected).enumerate() {
        assert!((a - e).abs() <= tolerance * size, "entry {index}: {a:e} is not {e:e}");
    }
}
