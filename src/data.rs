//! Validated input, and what is known about it before any fit.

use std::collections::HashMap;

use ndarray::{ArrayView2, Axis};

use crate::error::Error;
use crate::kernel::{Blocks, CHUNK};
use crate::options::Scale;
use crate::runtime::{Caller, Progress, Stage};

/// The squares of values up to this size can be summed over any number of rows.
const LARGEST: f64 = 1e140;

/// The values that are read between two looks at the clock.
const VALUES_A_REPORT: usize = 16 * CHUNK;

/// Rounding can leave a whole product too high by this share, which would cost a row.
const HAIR: f64 = 4e-15;

/// These make the median and the mean absolute deviation of a normal column its standard deviation.
const MEDIAN_TO_NORMAL: f64 = 1.482_602_218_505_602;
const MEAN_TO_NORMAL: f64 = 1.253_314_137_315_5;

/// The number of rows that `alpha` trims: `n - floor(n (1 - alpha))`, for `alpha` as it was typed.
///
/// ```
/// assert_eq!(tclust::trimmed_rows(100, 0.07), 7);
/// assert_eq!(tclust::trimmed_rows(271, 0.03), 9);
/// ```
pub fn trimmed_rows(n: usize, alpha: f64) -> usize {
    (n as f64 * alpha * (1.0 - HAIR)).ceil() as usize
}

/// The rows of a fit.
pub(crate) struct Data {
    /// Every row but the remote ones.
    pub blocks: Blocks,
    /// The rows too large to square, in order. They are trimmed unseen.
    pub remote: Vec<usize>,
    /// The rows of `blocks` that are still to be trimmed.
    pub n_trimmed: usize,
}

impl Data {
    pub fn read(x: ArrayView2<f64>, alpha: f64, caller: &mut Caller) -> Result<Self, Error> {
        let (n, p) = x.dim();
        let mut blocks = Blocks::zeros(n, p);
        let (mut remote, mut first_remote) = (Vec::new(), None);
        let (mut anchor, mut range) = (None, 0.0f64);
        for (row, values) in x.axis_iter(Axis(0)).enumerate() {
            if row % VALUES_A_REPORT.div_ceil(p) == 0 {
                caller.report(Progress { stage: Stage::Reading, done: row, total: n })?;
            }
            if values.fold(true, |ordinary, value| ordinary & (value.abs() <= LARGEST)) {
                blocks.set_row(row - remote.len(), values.iter().copied());
                if range < 1.0 / LARGEST {
                    let anchor = anchor.get_or_insert(values);
                    range = values.iter().zip(&*anchor).fold(range, |range, (a, b)| range.max((a - b).abs()));
                }
                continue;
            }
            check_finite(values.insert_axis(Axis(0)), row)?;
            let large = values.iter().enumerate().find(|(_, value)| value.abs() > LARGEST);
            first_remote = first_remote.or(large.map(|(column, &value)| (row, column, value)));
            remote.push(row);
        }
        let trimmed = trimmed_rows(n, alpha);
        if let Some((row, column, value)) = first_remote.filter(|_| remote.len() > trimmed) {
            return Err(Error::TooLarge { row, column, value, rows: remote.len(), trimmed });
        }
        if 0.0 < range && range < 1.0 / LARGEST {
            return Err(Error::TooSmall { range });
        }
        blocks.truncate(n - remote.len());
        Ok(Self { blocks, n_trimmed: trimmed - remote.len(), remote })
    }

    /// The values of the rows that are not remote.
    pub fn ordinary<'a, T>(&'a self, values: &'a [T]) -> impl Iterator<Item = &'a T> {
        values.iter().enumerate().filter(|(row, _)| self.remote.binary_search(row).is_err()).map(|(_, value)| value)
    }

    /// Puts `filler` in the places of the remote rows.
    pub fn restore<T: Copy>(&self, mut values: impl Iterator<Item = T>, filler: T) -> Vec<T> {
        let mut remote = self.remote.iter().peekable();
        let rows = 0..self.blocks.n() + self.remote.len();
        rows.map(|row| if remote.next_if_eq(&&row).is_some() { filler } else { values.next().unwrap_or(filler) })
            .collect()
    }
}

pub(crate) fn blocks_of(x: ArrayView2<f64>) -> Blocks {
    Blocks::from_rows(x.nrows(), x.ncols(), |row| x.row(row).into_iter().copied())
}

/// Names the first value that is NaN or infinite; `x` starts at row `first`.
pub(crate) fn check_finite(x: ArrayView2<f64>, first: usize) -> Result<(), Error> {
    if x.fold(true, |finite, value| finite & value.is_finite()) {
        return Ok(());
    }
    let culprit = x.indexed_iter().find(|(_, value)| !value.is_finite());
    culprit.map_or(Ok(()), |((row, column), &value)| Err(Error::NotFinite { row: first + row, column, value }))
}

/// The number of points that hold all but `n_trimmed` rows, if `k` or fewer do.
pub(crate) fn supporting_points(data: &Blocks, n_trimmed: usize, k: usize) -> Option<usize> {
    let mut counts = HashMap::<u64, usize>::new();
    for row in 0..data.n() {
        // Adding 0 makes -0 equal to 0.
        let mix = |hash: u64, x: f64| {
            let product = u128::from(hash ^ (x + 0.0).to_bits()) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        *counts.entry(data.row(row).fold(0x243f_6a88_85a3_08d3, mix)).or_default() += 1;
        if counts.len() > k + n_trimmed {
            return None;
        }
    }
    let mut counts: Vec<usize> = counts.into_values().collect();
    counts.sort_unstable_by(|a, b| b.cmp(a));
    let mut covered = 0;
    let last = counts.iter().take(k).position(|count| {
        covered += count;
        covered + n_trimmed >= data.n()
    });
    last.map(|last| last + 1)
}

/// Each column's spread. Where most values tie, the mean absolute deviation stands in for the
/// median one, and a constant column gets 1.
pub(crate) fn spreads(data: &Blocks, scale: Scale) -> Vec<f64> {
    let n = data.n() as f64;
    let spread = |column| {
        let mut values: Vec<f64> = data.column(column).collect();
        let centre = median(&mut values);
        values.iter_mut().for_each(|value| *value -= centre);
        if scale == Scale::Std {
            let mean = values.iter().sum::<f64>() / n;
            return (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / n).sqrt();
        }
        values.iter_mut().for_each(|value| *value = value.abs());
        let mad = MEDIAN_TO_NORMAL * median(&mut values);
        if mad > 0.0 { mad } else { MEAN_TO_NORMAL * values.iter().sum::<f64>() / n }
    };
    (0..data.p()).map(spread).map(|spread| if spread > 1.0 / LARGEST { spread } else { 1.0 }).collect()
}

fn median(values: &mut [f64]) -> f64 {
    let odd = values.len() % 2 == 1;
    let (lower, &mut upper, _) = values.select_nth_unstable_by(values.len() / 2, f64::total_cmp);
    if odd { upper } else { (lower.iter().copied().fold(f64::NEG_INFINITY, f64::max) + upper) / 2.0 }
}

#[cfg(test)]
mod tests {
    use super::trimmed_rows;

    #[test]
    fn rounding_never_costs_a_row() {
        for n in (1..3000).chain([10_000, 50_000, 1_000_000, 123_456_000]) {
            for permille in 0..1000 {
                assert_eq!(trimmed_rows(n, permille as f64 / 1000.0), n - n * (1000 - permille) / 1000);
            }
        }
    }
}
