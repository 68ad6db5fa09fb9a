//! Whether a table is wide, which depends on how many of its columns vary and are no copies.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::automatic::density::{FIXED_SEED, dot};
use crate::data::{lower_median, median};
use crate::random::{Draw, Purpose};

/// A table with more measurements than this is projected, since its scatter matrices would cost more than they tell.
const WIDE: usize = 50;
/// Two columns' signatures are the same if they differ by less than this, which is floating-point error.
const SAME: f64 = 1e-11;

pub fn cells(rows: &DMatrix<f64>, column: usize) -> &[f64] {
    &rows.as_slice()[column * rows.nrows()..][..rows.nrows()]
}

/// The number of a column's distinct values, but 3 if there are more.
pub fn count_to_three(rows: &DMatrix<f64>, column: usize) -> usize {
    let mut seen = Vec::new();
    for x in cells(rows, column).iter().filter(|x| !x.is_nan()) {
        if seen.len() == 3 {
            break;
        }
        if !seen.contains(x) {
            seen.push(*x);
        }
    }
    seen.len()
}

/// Whether these numeric `columns`, none of which is constant, are too many to be fitted as they are.
pub fn is_wide(rows: &DMatrix<f64>, columns: &[usize]) -> bool {
    let are_too_many = |own: &[usize]| own.len() > WIDE && own.len() - copies(rows, own).len() > WIDE;
    // The first few columns usually settle it, which spares the search for copies among thousands.
    are_too_many(&columns[..columns.len().min(2 * WIDE)]) || are_too_many(columns)
}

/// Those of the `columns` that repeat an earlier one, but for their unit, origin and sign.
///
/// Each gets a signature, the absolute product of its [`bounded_scores`] with random numbers, so that sorting finds the
/// copies.
pub fn copies(rows: &DMatrix<f64>, columns: &[usize]) -> Vec<usize> {
    let mut stream = FIXED_SEED.stream(Purpose::Ties, 1);
    let random: Vec<f64> = (0..2 * rows.nrows()).map(|_| stream.unit() - 0.5).collect();
    let signature = |&column: &usize| {
        let scores = bounded_scores(cells(rows, column));
        // With two signatures, no two of 50,000 columns agree by chance.
        ([0, rows.nrows()].map(|first| dot(&scores, &random[first..]).abs() / (rows.nrows() as f64).sqrt()), column)
    };
    let mut signed: Vec<([f64; 2], usize)> = columns.par_iter().map(signature).collect();
    signed.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let families = signed.chunk_by(|a, b| (a.0[0] - b.0[0]).abs().max((a.0[1] - b.0[1]).abs()) < SAME);
    let later = |family: &[([f64; 2], usize)]| {
        let mut columns: Vec<usize> = family.iter().map(|own| own.1).collect();
        columns.sort_unstable();
        columns.split_off(1)
    };
    families.flat_map(later).collect()
}

/// The cells of a column that is not constant, as scores between -1 and 1 that depend on neither its unit nor its
/// origin. A missing value has 0.
///
/// The scale is robust and the scores are bounded, because a fill value such as 1e20 would otherwise dwarf all other
/// cells, and make copies of the columns that have it in the same row.
pub(super) fn bounded_scores(cells: &[f64]) -> Vec<f64> {
    // No difference of two eighths, and no sum of two such differences, can overflow.
    let eighths = || cells.iter().map(|x| x / 8.0);
    let mut values: Vec<f64> = eighths().filter(|x| !x.is_nan()).collect();
    let median = median(&mut values);
    // The rows that tie with the median tell nothing of the scale, and may be most of them.
    let mut deviations: Vec<f64> = values.iter().map(|x| (x - median).abs()).filter(|&own| own > 0.0).collect();
    let scale = if deviations.is_empty() { 1.0 } else { lower_median(&mut deviations) };
    eighths().map(|x| if x.is_nan() { 0.0 } else { (x - median) / (scale + (x - median).abs()) }).collect()
}
