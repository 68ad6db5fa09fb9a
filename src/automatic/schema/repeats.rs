//! Rows that occur more than once, and an order of the rows that does not depend on how they came.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::levels::Levels;
use crate::automatic::density::FIXED_SEED;
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Blocks;
use crate::random::{Purpose, Seed};

/// A table's rows without the copies that rounding cannot explain.
///
/// Such copies say how common a row is, and are no further evidence of a cluster there. So they become its weight.
pub struct Repeats {
    /// The rows that stay. A row is listed once for each of its copies that rounding explains.
    pub rows: Vec<usize>,
    /// How many rows of the table each of those stands for.
    pub counts: Vec<f64>,
}

impl Repeats {
    /// Leaves out the rows that have no value.
    pub fn of(data: &Blocks, thresholds: &Thresholds) -> Self {
        let (firsts, counts) = distinct(data);
        let (distinct, total) = (data.select(&firsts), counts.iter().sum::<usize>() as f64);
        let mut repeats = Self { rows: Vec::new(), counts: Vec::new() };
        for (at, chance) in chances_if_independent(&distinct).into_iter().enumerate() {
            // Rounding would also have made rows that differ from a common one in a single column.
            let stands_alone = thresholds.is_common(counts[at] as f64, total) && !has_neighbour(&distinct, at);
            let explained = if stands_alone { 1 } else { (thresholds.repeat_ratio * total * chance) as usize };
            let explained = explained.clamp(1, counts[at]);
            repeats.rows.extend(vec![firsts[at]; explained]);
            repeats.counts.extend(vec![counts[at] as f64 / explained as f64; explained]);
        }
        repeats
    }

    /// The rows at the places in `order`. If `firsts` gives each of those a place in that order, it stands for them.
    pub fn select(&self, order: &[usize], firsts: Option<&[usize]>) -> (Vec<usize>, Self) {
        let mut counts = vec![0.0; order.len()];
        order.iter().enumerate().for_each(|(at, &row)| counts[firsts.map_or(at, |own| own[at])] += self.counts[row]);
        let (order, counts): (Vec<usize>, _) = order.iter().zip(counts).filter(|own| own.1 > 0.0).unzip();
        let rows = order.iter().map(|&at| self.rows[at]).collect();
        (order, Self { rows, counts })
    }

    /// The counts as weights with a mean of 1. None is more than `ratio` times the median, since a component could
    /// collapse on its row.
    pub fn weights(&self, ratio: f64) -> Vec<f64> {
        let mut sorted = self.counts.clone();
        sorted.sort_by(f64::total_cmp);
        let most = sorted.get(sorted.len() / 2).map_or(0.0, |median| ratio * median);
        let mean = sorted.iter().map(|count| count.min(most)).sum::<f64>() / sorted.len() as f64;
        self.counts.iter().map(|count| count.min(most) / mean).collect()
    }
}

/// The first row of each kind that has a value, and how often the kind occurs.
fn distinct(data: &Blocks) -> (Vec<usize>, Vec<usize>) {
    let (mut kinds, mut firsts, mut counts) = (HashMap::new(), Vec::new(), Vec::new());
    for row in (0..data.n()).filter(|&row| !data.is_void(row)) {
        // Adding 0 makes -0 equal to 0.
        let key: Vec<u64> = data.cells(row).map(|x| (x + 0.0).to_bits()).collect();
        let kind = *kinds.entry(key).or_insert_with(|| {
            firsts.push(row);
            counts.push(0);
            firsts.len() - 1
        });
        counts[kind] += 1;
    }
    (firsts, counts)
}

/// The chance of each row if its cells were drawn independently from their columns.
fn chances_if_independent(data: &Blocks) -> Vec<f64> {
    let mut chances = vec![1.0; data.n()];
    for levels in (0..data.p()).map(|column| levels_with_missing(data, column)) {
        for rows in (0..levels.count()).map(|level| levels.rows_at(level)) {
            rows.iter().for_each(|&row| chances[row] *= rows.len() as f64 / data.n() as f64);
        }
    }
    chances
}

/// Whether another row differs from row `at` in a single column.
fn has_neighbour(distinct: &Blocks, at: usize) -> bool {
    let differs = |(a, b): &(f64, f64)| a != b && !(a.is_nan() && b.is_nan());
    (0..distinct.n()).any(|other| distinct.cells(at).zip(distinct.cells(other)).filter(differs).count() == 1)
}

/// The rows in an order that follows from their ranks in the columns, and looks random. So neither the order in which
/// they came, nor that of the columns, nor the columns' units can change a fit.
///
/// The columns may stand in several `tables`, which have the same rows.
pub fn canonical_order(tables: &[&Blocks]) -> Vec<usize> {
    let mut keys = vec![0u64; tables[0].n()];
    for levels in tables.iter().flat_map(|data| (0..data.p()).map(|column| levels_with_missing(data, column))) {
        for level in 0..levels.count() {
            let hash = FIXED_SEED.child(Purpose::Ties, levels.rank(level)).0;
            levels.rows_at(level).iter().for_each(|&row| keys[row] = keys[row].wrapping_add(hash));
        }
    }
    let mut order: Vec<usize> = (0..keys.len()).collect();
    let by_all_values = |a, b| tables.iter().fold(Ordering::Equal, |so_far, data| so_far.then(by_values(data, a, b)));
    order.sort_by(|&a, &b| keys[a].cmp(&keys[b]).then_with(|| by_all_values(a, b)));
    // Copies of a row would stand together, and the first rows would be no fair sample. So each copy moves on.
    for copies in order.chunk_by(|&a, &b| by_all_values(a, b).is_eq()) {
        for (&row, copy) in copies.iter().zip(0..).skip(1) {
            keys[row] = Seed(keys[row]).mixed_with(copy).0;
        }
    }
    order.sort_by_key(|&row| keys[row]);
    order
}

fn by_values(data: &Blocks, a: usize, b: usize) -> Ordering {
    let orders = data.cells(a).zip(data.cells(b)).map(|(a, b)| a.total_cmp(&b));
    orders.fold(Ordering::Equal, Ordering::then)
}

/// A column's levels, among which a missing value is the highest.
fn levels_with_missing(data: &Blocks, column: usize) -> Levels {
    let mut values = vec![f64::MAX; data.n()];
    data.observed(column).for_each(|(row, x)| values[row] = x);
    Levels::new(&values)
}
