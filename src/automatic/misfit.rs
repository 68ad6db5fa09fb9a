//! Whether the groups are visibly other than the parts assume: skewed, curved or cut off at an edge.
//!
//! Where they are not, two overlapping parts are two clusters. Where they are, parts also serve to
//! patch the shape, and a cluster has to show more.

use libm::erfc;

use super::filling::drawn;
use super::linking::readings;
use super::matrices::{dot, whiten};
use super::mixture::{Mixture, Table};
use crate::kernel::triangle;

/// A misfit counts from this many standard errors on. The parts were fitted to these rows, so chance seldom gets there.
const SURE: f64 = 2.0;
/// Parts with fewer rows a column could not show a misfit, and are not trusted.
const ROWS_A_COLUMN: f64 = 7.5;
/// Nor are parts with fewer degrees of freedom, which are far from normal.
const HEAVY: f64 = 8.0;
/// Squared distances count up to this many times their mean, so that a few rows cannot make a skew.
const FARTHEST: f64 = 3.0;
/// Two parts are uneven if one has less than this share of the rows.
const UNEVEN: f64 = 0.35;
/// A row takes part in the skew of the parts in which it has this probability.
const LEAST_POSTERIOR: f64 = 0.01;

/// `all_apart` tells that no column goes with any other.
pub fn is_misfit(table: &Table, mixture: &Mixture, all_apart: bool) -> bool {
    // Unrelated columns that take many or uneven parts are skewed or flat, more likely than not.
    let is_uneven = mixture.samples.iter().any(|part| part.size < UNEVEN * table.data.n() as f64);
    let mean_size = mixture.samples.iter().map(|sample| sample.size).sum::<f64>() / mixture.k() as f64;
    (all_apart && (mixture.k() > 2 || is_uneven))
        || mean_size < ROWS_A_COLUMN * table.data.p() as f64
        || mixture.freedom < HEAVY
        || spill(table, mixture) > SURE
        || skew(drawn(table, mixture).as_ref().unwrap_or(table), mixture) > SURE
        || readings(table, mixture, false).len() > 1
}

/// The parts' skewness vectors `z |z|²` (Móri, Rohatgi and Székely 1994), as one z-value.
fn skew(table: &Table, mixture: &Mixture) -> f64 {
    let (p, order) = (table.data.p(), table.data.p() as f64);
    let mut statistic = 0.0;
    for (j, posteriors) in mixture.posteriors(table).iter().enumerate() {
        let (mut sums, mut squares, mut gap, mut z) =
            (vec![0.0; p], vec![f64::MIN_POSITIVE; p], vec![0.0; p], Vec::new());
        for (row, posterior) in posteriors.iter().enumerate().filter(|(_, posterior)| **posterior > LEAST_POSTERIOR) {
            gap.iter_mut()
                .zip(table.data.row(row))
                .zip(mixture.parts.mean(j))
                .for_each(|((gap, x), mean)| *gap = x - mean);
            z.clear();
            z.extend(whiten(mixture.parts.whitening(j), &gap));
            let weight = posterior * (dot(&z, &z).min(FARTHEST * (order + 2.0)) - (order + 2.0));
            for ((sum, square), z) in sums.iter_mut().zip(&mut squares).zip(&z) {
                *sum += weight * z;
                *square += (weight * z).powi(2);
            }
        }
        statistic += dot(&sums, &sums) / squares.iter().sum::<f64>() * order;
    }
    let freedom = (mixture.k() * p) as f64;
    gamma_z(statistic / 2.0, freedom / 2.0)
}

/// The rows that the parts expect beyond the columns' least and greatest values, as a z-value. If the
/// parts are right, that is about one row for each end.
fn spill(table: &Table, mixture: &Mixture) -> f64 {
    let (p, mut ends) = (table.data.p(), vec![[0.0; 2]; table.data.p()]);
    for (column, ends) in ends.iter_mut().enumerate() {
        let (low, high) =
            table.data.column(column).fold((f64::MAX, f64::MIN), |(low, high), z| (low.min(z), high.max(z)));
        for (sample, scatter) in mixture.samples.iter().zip(mixture.shrunk.scatters.chunks_exact(triangle(p))) {
            let tail = |gap: f64| erfc(gap / (2.0 * scatter[triangle(column) + column]).sqrt()) / 2.0;
            ends[0] += table.observed[column] * sample.size * tail(sample.mean[column] - low);
            ends[1] += table.observed[column] * sample.size * tail(high - sample.mean[column]);
        }
    }
    let ends = ends.as_flattened();
    // Far outliers at some ends must not hide an edge at another.
    let worst = ends.iter().copied().fold(0.0, f64::max) - (ends.len() as f64).ln();
    gamma_z(ends.iter().sum(), ends.len() as f64).max(gamma_z(worst, 1.0))
}

/// The normal score of a gamma variable with this `shape` and scale 1 (Wilson and Hilferty 1931).
fn gamma_z(value: f64, shape: f64) -> f64 {
    ((value / shape).cbrt() - 1.0 + 1.0 / (9.0 * shape)) * (9.0 * shape).sqrt()
}
