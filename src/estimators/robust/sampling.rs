//! The rows from which the automatic fit learns.

use ndarray::ArrayView2;

use crate::data::{CumulativeWeights, NEGLIGIBLE_WEIGHT};
use crate::random::{Draw, Purpose, Seed};

/// A row's hash is that of no more than this many cells, which tell rows apart as well as all would.
const HASHED_CELLS: usize = 256;

/// How many times each row counts: 0 if it has no weight, or no value in the columns that are `read`. A whole weight
/// stands for as many copies.
pub fn copies(x: ArrayView2<f64>, weights: Option<&[f64]>, has_missing: bool, read: &[usize]) -> Vec<f64> {
    let is_void = |row: usize| has_missing && read.iter().all(|&column| x[(row, column)].is_nan());
    let mut copies: Vec<f64> =
        (0..x.nrows()).map(|row| if is_void(row) { 0.0 } else { weights.map_or(1.0, |all| all[row]) }).collect();
    if copies.iter().any(|weight| weight.fract() != 0.0) {
        let mean = copies.iter().sum::<f64>() / copies.iter().filter(|&&weight| weight > 0.0).count() as f64;
        copies.iter_mut().for_each(|weight| *weight = f64::from(*weight > NEGLIGIBLE_WEIGHT * mean));
    }
    copies
}

/// All `copies` of the rows, or `most` of them if there are more.
///
/// The draw follows from the seed and the rows' values in the `keyed` columns, and not from their order.
pub fn drawn(x: ArrayView2<f64>, copies: &[f64], keyed: &[usize], most: usize, seed: Seed) -> Vec<usize> {
    let total: f64 = copies.iter().sum();
    if total <= most as f64 {
        return (0..x.nrows()).flat_map(|row| std::iter::repeat_n(row, copies[row] as usize)).collect();
    }
    // A systematic sample in the order of the rows' hashes, in which identical rows stand together.
    let keyed: Vec<usize> = keyed.iter().copied().step_by(keyed.len().div_ceil(HASHED_CELLS).max(1)).collect();
    let bits = |x: f64| if x.is_nan() { 0 } else { (x + 0.0).to_bits() };
    let hash = |row: usize| keyed.iter().fold(seed, |hash, &column| hash.mixed_with(bits(x[(row, column)]))).0;
    let mut order: Vec<(u64, usize)> =
        (0..x.nrows()).filter(|&row| copies[row] > 0.0).map(|row| (hash(row), row)).collect();
    order.sort_unstable_by_key(|&(hash, _)| hash);
    let (cumulative_weights, offset) =
        (CumulativeWeights::new(order.iter().map(|&(_, row)| copies[row])), seed.stream(Purpose::Subsample, 0).unit());
    (0..most).map(|share| order[cumulative_weights.row_at((share as f64 + offset) / most as f64 * total)].1).collect()
}
