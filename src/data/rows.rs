//! Reading and checking the rows of a fit.

use ndarray::{ArrayView2, Axis};

use super::columns::{LARGEST, divided, with_medians};
use super::weights::normalised;
use crate::error::Error;
use crate::kernel::{Blocks, CHUNK};
use crate::options::{Missing, Options};
use crate::runtime::{Caller, Progress, Stage, pool};

/// The values that are read between two looks at the clock.
const VALUES_A_REPORT: usize = 16 * CHUNK;

/// Fewer values do not pay for threads, and more would keep the caller from cancelling for too long.
const COPIED_IN_PARALLEL: std::ops::Range<usize> = 1 << 18..1 << 27;

/// Rounding can leave a whole product too high by this share, which would cost a row.
const HAIR: f64 = 4e-15;

/// Sums of weights that are not whole can be off by this share, which would keep a sliver of a row.
const SLIVER: f64 = 1e-12;

/// The number of rows that `alpha` trims: `n - floor(n (1 - alpha))`, for `alpha` as it was typed.
///
/// ```
/// assert_eq!(tclust::trimmed_rows(100, 0.07), 7);
/// assert_eq!(tclust::trimmed_rows(271, 0.03), 9);
/// ```
pub fn trimmed_rows(n: usize, alpha: f64) -> usize {
    trimmed_weight(n as f64, true, alpha) as usize
}

/// The weight that `alpha` trims of a `total`. Of `whole` weights it trims whole units.
pub(crate) fn trimmed_weight(total: f64, whole: bool, alpha: f64) -> f64 {
    if whole { (total * alpha * (1.0 - HAIR)).ceil() } else { total * (alpha * (1.0 + SLIVER)).min(1.0 - SLIVER) }
}

/// The rows of a fit.
pub(crate) struct Data {
    /// Every row but the absent ones.
    pub blocks: Blocks,
    /// In order, the rows with no value or no weight, which count for nothing, and those too large to square,
    /// which are trimmed unseen.
    pub absent: Vec<usize>,
    /// The rows that count for nothing.
    pub n_unused: usize,
    /// The weight in `blocks` that is still to be trimmed.
    pub trimmed: f64,
    /// The weight of the rows that are too large, in the same unit.
    pub lost: f64,
    /// What the weights in `blocks` have been divided by.
    pub unit: f64,
    /// What its columns have been divided by, if anything.
    pub scales: Vec<f64>,
}

impl Data {
    /// `weights` have been checked.
    pub fn read(
        x: ArrayView2<f64>,
        weights: Option<&[f64]>,
        options: &Options,
        caller: &mut Caller,
    ) -> Result<Self, Error> {
        let ((n, p), weight) = (x.dim(), |row: usize| weights.map_or(1.0, |weights| weights[row]));
        let copy = if weights.is_none() { copy_if_ordinary(x, options)? } else { None };
        let (is_copied, mut blocks) = (copy.is_some(), copy.unwrap_or_else(|| Blocks::zeros(n, p)));
        let (mut absent, mut remote, mut first_remote) = (Vec::new(), Vec::new(), None);
        let (mut anchor, mut range, mut has_missing) = (None, 0.0f64, false);
        for (row, values) in x.axis_iter(Axis(0)).enumerate() {
            if is_copied && range >= 1.0 / LARGEST {
                break;
            }
            if row % VALUES_A_REPORT.div_ceil(p) == 0 {
                caller.report(Progress { stage: Stage::Reading, done: row, total: n })?;
            }
            let mut counts = weight(row) > 0.0;
            if counts && !values.fold(true, |ordinary, value| ordinary & (value.abs() <= LARGEST)) {
                check_values(values.insert_axis(Axis(0)), row, options.missing)?;
                let large = values.iter().enumerate().find(|(_, value)| value.abs() > LARGEST);
                first_remote = first_remote.or(large.map(|(column, &value)| (row, column, value)));
                remote.extend(large.map(|_| weight(row)));
                counts = large.is_none() && !values.iter().all(|value| value.is_nan());
                has_missing |= counts;
            }
            if !counts {
                absent.push(row);
                continue;
            }
            blocks.set_row(row - absent.len(), values.iter().copied());
            if range < 1.0 / LARGEST {
                let anchor = anchor.get_or_insert_with(|| values.to_vec());
                for (anchor, &value) in anchor.iter_mut().zip(values) {
                    *anchor = if anchor.is_nan() { value } else { *anchor };
                    range = range.max((value - *anchor).abs());
                }
            }
        }
        blocks.truncate(n - absent.len());
        let n_unused = absent.len() - remote.len();
        let mut data = Self { blocks, absent, n_unused, trimmed: 0.0, lost: 0.0, unit: 1.0, scales: Vec::new() };
        let mut own: Vec<f64> = data.ordinary(weights.unwrap_or_default()).copied().collect();
        let (mass, lost): (f64, f64) =
            (if weights.is_some() { own.iter().sum() } else { data.blocks.n() as f64 }, remote.iter().sum());
        let whole = own.iter().chain(&remote).all(|weight| weight.fract() == 0.0);
        let trimmed = trimmed_weight(mass + lost, whole, options.alpha);
        if let Some((row, column, value)) = first_remote.filter(|_| lost > trimmed) {
            return Err(Error::TooLarge { row, column, value, rows: remote.len(), trimmed: trimmed as usize });
        }
        if 0.0 < range && range < 1.0 / LARGEST {
            return Err(Error::TooSmall { range });
        }
        let kept = data.blocks.n().min(if whole { (mass + lost - trimmed) as usize } else { n });
        if kept < options.n_clusters {
            return Err(Error::TooFewRows { rows: n - n_unused, kept, n_clusters: options.n_clusters });
        }
        if own.iter().any(|&weight| weight != 1.0) {
            data.unit = normalised(&mut own);
            data.blocks = data.blocks.with_weights(&own);
        }
        if has_missing {
            if let Some(column) = (0..p).find(|&column| data.blocks.column(column).all(f64::is_nan)) {
                return Err(Error::EmptyColumn { column });
            }
            data.blocks = with_medians(data.blocks);
        }
        Ok(Self { trimmed: (trimmed - lost) / data.unit, lost: lost / data.unit, ..data })
    }

    /// The same rows with each column divided by its scale.
    pub fn divided(self, scales: Vec<f64>) -> Self {
        Self { blocks: divided(self.blocks, &scales), scales, ..self }
    }

    /// The number of rows that were given.
    pub fn given(&self) -> usize {
        self.blocks.n() + self.absent.len()
    }

    /// The values of the rows that are not absent.
    pub fn ordinary<'a, T>(&'a self, values: &'a [T]) -> impl Iterator<Item = &'a T> {
        values.iter().enumerate().filter(|(row, _)| self.absent.binary_search(row).is_err()).map(|(_, value)| value)
    }

    /// Puts `filler` in the places of the absent rows.
    pub fn restore<T: Copy>(&self, mut values: impl Iterator<Item = T>, filler: T) -> Vec<T> {
        let mut absent = self.absent.iter().peekable();
        let rows = 0..self.given();
        rows.map(|row| if absent.next_if_eq(&&row).is_some() { filler } else { values.next().unwrap_or(filler) })
            .collect()
    }
}

/// Copies a large table on all threads, unless some value needs a closer look.
fn copy_if_ordinary(x: ArrayView2<f64>, options: &Options) -> Result<Option<Blocks>, Error> {
    if !COPIED_IN_PARALLEL.contains(&x.len()) || options.missing == Missing::Keep {
        return Ok(None);
    }
    let row = |row: usize| x.row(row).into_iter().copied();
    Ok(pool(options.threads())?.install(|| Blocks::try_from_rows(x.dim(), row, |value| value.abs() <= LARGEST)))
}

pub(crate) fn blocks_of(x: ArrayView2<f64>) -> Blocks {
    Blocks::from_rows(x.nrows(), x.ncols(), |row| x.row(row).into_iter().copied())
}

/// Names the first value that is infinite, or NaN unless missing values are kept; `x` starts at row `first`.
/// Tells whether there are missing values.
pub(crate) fn check_values(x: ArrayView2<f64>, first: usize, missing: Missing) -> Result<bool, Error> {
    if x.fold(true, |finite, value| finite & value.is_finite()) {
        return Ok(false);
    }
    let culprit =
        x.indexed_iter().find(|(_, value)| value.is_infinite() || (value.is_nan() && missing == Missing::Error));
    culprit.map_or(Ok(true), |((row, column), &value)| Err(Error::NotFinite { row: first + row, column, value }))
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
