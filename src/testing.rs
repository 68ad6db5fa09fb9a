//! What the unit tests share: random data, plain matrices and a seeded property runner.

use nalgebra::{DMatrix, DVector};
use proptest::test_runner::{Config, RngSeed};
use rand_distr::{Distribution, StandardNormal};

use crate::kernel::{Blocks, Clusters, triangle};
use crate::random::{Draw, Purpose, Seed};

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

/// Rows that may tie, lie far out and have weights, with an offset and then a unit, which are returned too.
pub fn awkward(n: usize, p: usize, seed: u64) -> (Blocks, f64, f64) {
    let mut stream = Seed(seed).stream(Purpose::Ties, 0);
    let mut choose = |choices: &[f64]| choices[stream.below(choices.len())];
    let (unit, offset) = (choose(&[1.0, 1e-100, 1e100]), choose(&[0.0, 1e9]));
    let (grain, farthest, heaviest) =
        (choose(&[1.0, 1e9]), choose(&[1.0, 1e4, 1e39]), choose(&[1.0, 1.0, 3.0, 2f64.sqrt()]));
    let noise = normal(n, p, seed);
    let value = |row: usize, c: usize| (noise[(row, c)] * grain).round() / grain + ((row + c) % 3 * 2) as f64;
    let stretch = |row: usize| if row % 300 == 7 { farthest } else { 1.0 };
    let data = blocks(&DMatrix::from_fn(n, p, |row, c| (value(row % (n - n / 5), c) * stretch(row) + offset) * unit));
    let weights: Vec<f64> = (0..n).map(|row| if row % 2 == 0 { heaviest } else { 1.0 }).collect();
    (if heaviest > 1.0 { data.with_weights(&weights) } else { data }, unit, offset)
}

pub fn pack(matrix: &DMatrix<f64>) -> Vec<f64> {
    (0..matrix.nrows()).flat_map(|row| (0..=row).map(move |column| matrix[(row, column)])).collect()
}

pub fn lower(packed: &[f64], p: usize) -> DMatrix<f64> {
    DMatrix::from_fn(p, p, |row, column| if column <= row { packed[triangle(row) + column] } else { 0.0 })
}

/// The matrix of order `p` that this packed `whitening` matrix whitens.
pub fn whitened_by(whitening: &[f64], p: usize) -> DMatrix<f64> {
    let root = lower(whitening, p).try_inverse().unwrap();
    &root * root.transpose()
}

/// The scatter matrix of cluster `j`.
pub fn scatter_of(clusters: &Clusters, j: usize) -> DMatrix<f64> {
    whitened_by(clusters.whitening(j), clusters.p)
}

/// The squared Mahalanobis distance of a `step` under a `scatter` matrix.
pub fn squared_length(step: &DVector<f64>, scatter: &DMatrix<f64>) -> f64 {
    step.dot(&scatter.clone().lu().solve(step).unwrap())
}

/// The log density of a normal distribution at this `step` from its mean.
pub fn log_normal(step: &DVector<f64>, scatter: &DMatrix<f64>) -> f64 {
    -((scatter * std::f64::consts::TAU).determinant().ln() + squared_length(step, scatter)) / 2.0
}

/// The total weight, the mean and the scatter matrix of the rows of `x`, each with its `weight`.
pub fn moments(x: &DMatrix<f64>, weight: impl Fn(usize) -> f64) -> (f64, DVector<f64>, DMatrix<f64>) {
    let weights = DVector::from_fn(x.nrows(), |row, _| weight(row));
    let mean = x.tr_mul(&weights) / weights.sum();
    let centred = DMatrix::from_fn(x.nrows(), x.ncols(), |row, c| (x[(row, c)] - mean[c]) * weights[row].sqrt());
    (weights.sum(), mean, centred.tr_mul(&centred) / weights.sum())
}

/// Rows in which NaN is a missing value.
pub fn with_missing(x: &DMatrix<f64>) -> Blocks {
    blocks(x).with_missing(|_| 0.0)
}

/// The rows as a matrix, with NaN in the missing cells.
pub fn matrix_of(data: &Blocks) -> DMatrix<f64> {
    DMatrix::from_row_iterator(data.n(), data.p(), (0..data.n()).flat_map(|row| data.cells(row)))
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

/// Asserts that two numbers differ by no more than `tolerance`.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected}");
}
