//! The rows from which the automatic fit learns.

use ndarray::ArrayView2;

use crate::automatic::MOST_ROWS;
use crate::data::Tally;
use crate::random::{Draw, Purpose, Seed};

/// Weights that are not whole only say which rows are negligible: those below this share of the mean.
const NEGLIGIBLE: f64 = 0.01;

/// At most [`MOST_ROWS`] of the rows that have a value and a weight. A whole weight stands for as many copies.
///
/// Of more, the draw follows from the seed and the rows' values, and not from their order.
pub fn learning_rows(x: ArrayView2<f64>, weights: Option<&[f64]>, has_gaps: bool, seed: Seed) -> Vec<usize> {
    let is_void = |row: usize| has_gaps && x.row(row).iter().all(|x| x.is_nan());
    let mut copies: Vec<f64> =
        (0..x.nrows()).map(|row| if is_void(row) { 0.0 } else { weights.map_or(1.0, |all| all[row]) }).collect();
    if copies.iter().any(|weight| weight.fract() != 0.0) {
        let mean = copies.iter().sum::<f64>() / copies.iter().filter(|&&weight| weight > 0.0).count() as f64;
        copies.iter_mut().for_each(|weight| *weight = f64::from(*weight > NEGLIGIBLE * mean));
    }
    let total: f64 = copies.iter().sum();
    if total <= MOST_ROWS as f64 {
        return (0..x.nrows()).flat_map(|row| std::iter::repeat_n(row, copies[row] as usize)).collect();
    }
    // A systematic sample in the order of the rows' hashes, in which identical rows stand together.
    let bits = |x: &f64| if x.is_nan() { 0 } else { (x + 0.0).to_bits() };
    let hash = |row: usize| x.row(row).iter().fold(seed, |hash, x| hash.mixed_with(bits(x))).0;
    let mut order: Vec<(u64, usize)> =
        (0..x.nrows()).filter(|&row| copies[row] > 0.0).map(|row| (hash(row), row)).collect();
    order.sort_unstable_by_key(|&(hash, _)| hash);
    let (tally, offset) =
        (Tally::new(order.iter().map(|&(_, row)| copies[row])), seed.stream(Purpose::Subsample, 0).unit());
    (0..MOST_ROWS).map(|share| order[tally.row_at((share as f64 + offset) / MOST_ROWS as f64 * total)].1).collect()
}
