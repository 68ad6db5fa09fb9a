//! Rows that tell of one thing several times: repeated measurements with almost the same result, or the rows of a
//! joined table that repeat one customer's columns beside each order's.
//!
//! Like copies, they are no further evidence of a cluster there. So the first of them stands for all.

use super::columns::levels_of;
use crate::automatic::density::ENOUGH_ROWS;
use crate::automatic::separation::Points;
use crate::automatic::thresholds::Thresholds;
use crate::data::median;
use crate::kernel::Blocks;

/// The number of rows that are searched for replicates, to tell whether the table has them.
const PROBES: usize = 40;
/// In a larger table, the rows that are searched for clusters hold few replicates of each other.
const MOST_ROWS: usize = 10 * ENOUGH_ROWS;

/// For each of the standardised rows, the first of its replicates. `None` unless a third of the rows lie in tight
/// clumps that are too small to be clusters. The rows are in an order that looks random.
pub fn first_replicates(data: &Blocks, thresholds: &Thresholds) -> Option<Vec<usize>> {
    // On a line, chance makes such clumps.
    if data.p() < 2 || !(PROBES..=MOST_ROWS).contains(&data.n()) {
        return None;
    }
    let (points, least) = (in_units_of_likeness(data), thresholds.least_rows(data.n() as f64).ceil() as usize);
    // The squared distance halfway, on a log scale, between a row's furthest replicate and the next row.
    let reach = |row: usize| {
        let mut squares = points.squared_distances(points.row(row));
        squares.retain(|&square| square > 0.0);
        let nearest = least.saturating_sub(1).min(squares.len().checked_sub(1)?);
        squares.select_nth_unstable_by(nearest, f32::total_cmp);
        squares[..nearest].sort_unstable_by(f32::total_cmp);
        let is_jump = |pair: &&[f32]| f64::from(pair[1] / pair[0]) > thresholds.diffuse_ratio;
        squares[..nearest].windows(2).rfind(is_jump).map(|pair| f64::from(pair[0].sqrt() * pair[1].sqrt()))
    };
    let mut reaches: Vec<f64> = (0..PROBES).filter_map(reach).collect();
    let limit = (3 * reaches.len() > PROBES).then(|| median(&mut reaches) as f32)?;
    let mut firsts = Vec::from_iter(0..data.n());
    for row in 0..data.n() {
        if firsts[row] == row {
            let near = firsts.iter_mut().zip(points.squared_distances(points.row(row))).filter(|own| own.1 <= limit);
            near.for_each(|(first, _)| *first = row.min(*first));
        }
    }
    Some(firsts)
}

/// The rows with each column divided by its median difference between a row and the most similar one, plus its rounding
/// step. The most similar row has the least product of differences, which a few columns that agree exactly can decide.
fn in_units_of_likeness(data: &Blocks) -> Points {
    let sample = data.select(&Vec::from_iter(0..data.n().min(ENOUGH_ROWS)));
    let with_step = |c: usize| (data.column_cells(c), levels_of(&sample, c).1.step().min(1.0));
    let columns: Vec<(Vec<f64>, f64)> = (0..data.p()).map(with_step).collect();
    let most_similar = |row: usize| {
        let mut products = vec![1.0; data.n()];
        for (values, step) in columns.iter().filter(|own| !own.0[row].is_nan()) {
            products.iter_mut().zip(values).for_each(|(product, z)| *product *= (z - values[row]).abs() + step);
        }
        let others = (0..data.n()).filter(|&other| other != row && !products[other].is_nan());
        Some([row, others.min_by(|&a, &b| products[a].total_cmp(&products[b]))?])
    };
    let pairs: Vec<[usize; 2]> = (0..PROBES).filter_map(most_similar).collect();
    let divided = |(values, step): &(Vec<f64>, f64)| {
        let mut differences: Vec<f64> = pairs.iter().map(|&[a, b]| (values[a] - values[b]).abs()).collect();
        differences.retain(|difference| !difference.is_nan());
        let unit = median(&mut differences) + step;
        values.iter().map(|z| (z / unit) as f32).collect()
    };
    Points { columns: columns.iter().map(divided).collect() }
}
