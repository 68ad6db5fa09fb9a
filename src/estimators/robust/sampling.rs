//! The rows from which the automatic fit learns.

use std::collections::HashMap;

use ndarray::ArrayView2;

use crate::data::{CumulativeWeights, NEGLIGIBLE_WEIGHT, lower_median};
use crate::random::{Draw, Purpose, Seed};

/// A row's hash is that of no more than this many cells, which tell rows apart as well as all would.
const HASHED_CELLS: usize = 256;
/// Fewer distinct rows, each with many copies, are taken for as many groups.
const LEAST_OBSERVATIONS: usize = 50;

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
    let keyed = hashed(keyed);
    let hash = |row: usize| hash(x, row, &keyed, seed);
    let mut order: Vec<(u64, usize)> =
        (0..x.nrows()).filter(|&row| copies[row] > 0.0).map(|row| (hash(row), row)).collect();
    order.sort_unstable_by_key(|&(hash, _)| hash);
    let (cumulative_weights, offset) =
        (CumulativeWeights::new(order.iter().map(|&(_, row)| copies[row])), seed.stream(Purpose::Subsample, 0).unit());
    (0..most).map(|share| order[cumulative_weights.row_at((share as f64 + offset) / most as f64 * total)].1).collect()
}

/// The `rows` with about one copy for each observation. One observation has many under a survey's whole weights, or
/// after a join, and would pass for a tight group.
///
/// Where observations leave most combinations of values empty, the rarest are single. So the copies of the rarest
/// distinct rows tell how many one observation has.
pub fn observations(x: ArrayView2<f64>, mut rows: Vec<usize>, read: &[usize]) -> Vec<usize> {
    let read = hashed(read);
    let keys = Vec::from_iter(rows.iter().map(|&row| hash(x, row, &read, Seed(0))));
    // For each distinct row, its first copy and the number of them.
    let mut kinds = HashMap::<u64, (usize, f64)>::with_capacity(rows.len());
    keys.iter().zip(&rows).for_each(|(&key, &row)| kinds.entry(key).or_insert((row, 0.0)).1 += 1.0);
    let (distinct, n) = (Vec::from_iter(kinds.values().copied()), kinds.len());
    if n < LEAST_OBSERVATIONS || 8 * (rows.len() - n) < n {
        return rows;
    }
    // Each distinct row's chance if its cells were drawn independently.
    let mut chances = vec![1.0; n];
    for &column in &read {
        let mut shares = HashMap::<u64, f64>::new();
        distinct.iter().for_each(|own| *shares.entry(bits(x[(own.0, column)])).or_default() += 1.0 / n as f64);
        chances.iter_mut().zip(&distinct).for_each(|(chance, own)| *chance *= shares[&bits(x[(own.0, column)])]);
    }
    let mut sorted = chances.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    if sorted.iter().sum::<f64>() > 0.5 {
        return rows;
    }
    let rarest = distinct.iter().zip(&chances).filter(|(_, chance)| **chance <= sorted[n / 4] * (1.0 + 1e-9));
    let unit = lower_median(&mut Vec::from_iter(rarest.map(|(own, _)| own.1)));
    kinds.values_mut().for_each(|own| own.1 = (own.1 / unit).round().max(1.0));
    let mut keys = keys.iter();
    rows.retain(|_| {
        let left = &mut keys.next().and_then(|key| kinds.get_mut(key)).expect("each row has been counted").1;
        *left -= 1.0;
        *left >= 0.0
    });
    rows
}

/// Those of the `columns` that go into a hash.
fn hashed(columns: &[usize]) -> Vec<usize> {
    columns.iter().copied().step_by(columns.len().div_ceil(HASHED_CELLS).max(1)).collect()
}

fn hash(x: ArrayView2<f64>, row: usize, columns: &[usize], seed: Seed) -> u64 {
    columns.iter().fold(seed, |hash, &column| hash.mixed_with(bits(x[(row, column)]))).0
}

/// All missing values are one, and so are 0 and -0.
fn bits(x: f64) -> u64 {
    if x.is_nan() { 1 } else { (x + 0.0).to_bits() }
}
