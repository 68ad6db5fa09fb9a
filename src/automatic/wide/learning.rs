//! Finding a wide table's leading principal axes in such a way that wild rows and cells cannot turn them.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::projection::{CLIP, LEAST_RESIDUAL, Projection};
use crate::automatic::axes::{Axes, centre, leading_axes};
use crate::automatic::schema::most_symmetric;
use crate::automatic::thresholds::Thresholds;
use crate::automatic::transform::Transform;

/// A column's mean, deviation and skewness are measured after this share of its values has been clipped at each end.
const WINSORISED: f64 = 0.02;
/// A column is transformed if its skewness exceeds this, beyond which a distribution is commonly called highly skewed.
const SKEWED: f64 = 1.0;
/// At least this many axes are kept. One that dominates, as the baseline of spectra does, would otherwise make the next
/// ones look like noise.
const LEAST_AXES: usize = 5;
/// At most this many are kept, since the later stages estimate scatter matrices in all of them.
const MOST_AXES: usize = 30;
/// With missing values, the axes are found this many times, each time with those values filled in from the last axes.
const FILLINGS: usize = 3;

pub struct Learnt {
    pub projection: Projection,
    /// For each coordinate, how far a new row's typically lies from where it would if the row had helped to choose the
    /// axes. With few rows and many columns that is further than the clusters are wide.
    pub shifts: Vec<f64>,
}

/// Learns the projection of the given `columns` of some `rows`. None of those columns is constant.
pub fn learn(rows: &DMatrix<f64>, columns: &[usize], thresholds: &Thresholds) -> Learnt {
    let (order, calm) = by_distance(rows, columns, thresholds);
    let scale = |&column: &usize| {
        let of = |own: &[usize]| Scale::of(own.iter().map(|&row| rows[(row, column)]));
        of(&order[..calm]).or_else(|| of(&order)).expect("no column is constant")
    };
    let scales: Vec<Scale> = columns.par_iter().map(scale).collect();
    // A few wild rows are left out. More of them may be clusters, and so they help to choose the axes.
    let are_few = (order.len() - calm) as f64 <= 2.0 * thresholds.trimming * order.len() as f64;
    let mut tame = tame_scores(rows, (&order[..if are_few { calm } else { order.len() }], columns), &scales);
    let n = tame.nrows() as f64;
    let Axes { directions, squares } = axes_above_noise(&mut tame);

    tame.gemm(-1.0, &(&tame * &directions), &directions.transpose(), 1.0);
    let noise: Vec<f64> = tame.column_iter().map(|column| (column.norm_squared() / n).max(LEAST_RESIDUAL)).collect();
    // A row's own noise adds its sum of squares to that of every axis, and stretches the row's scores by that share.
    let own_noise: f64 = noise.iter().sum();
    let stretches = squares.iter().map(|sum| (own_noise / sum).min(1.0) * (sum / n).sqrt());
    // What the scores gain, the distance from the subspace loses.
    let shifts = stretches.chain([squares.len() as f64 / n]).collect();
    let projection = Projection {
        columns: columns.to_vec(),
        centres: scales.iter().map(|scale| scale.centre).collect(),
        spreads: scales.iter().map(|scale| scale.spread).collect(),
        transforms: scales.iter().map(|scale| scale.transform).collect(),
        axes: directions.transpose().as_slice().to_vec(),
        variances: squares.iter().map(|sum| sum / n).collect(),
        noise,
    };
    Learnt { projection, shifts }
}

/// The distinct rows in the order of their distance from the medians, and how many of them are not wild. A row is wild
/// if its mean square is more than `diffuse_ratio` times the median, unless such rows are too many to be exceptions.
///
/// That order does not depend on how the rows came. Copies of a row count once, since the noise that they share would
/// pass for an axis.
pub(super) fn by_distance(rows: &DMatrix<f64>, columns: &[usize], thresholds: &Thresholds) -> (Vec<usize>, usize) {
    let unit = |&column: &usize| {
        let mut values: Vec<f64> = rows.column(column).iter().copied().filter(|x| !x.is_nan()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let (last, quartile) = (values.len() - 1, (values.len() - 1) / 4);
        let (median, range) =
            (values[last / 2] / 2.0 + values[last - last / 2] / 2.0, values[last - quartile] - values[quartile]);
        (median, if range > 0.0 { range } else { values[last] - values[0] })
    };
    let units: Vec<(f64, f64)> = columns.par_iter().map(unit).collect();
    let mut sums = vec![(0.0, 0.0); rows.nrows()];
    for (&column, (median, range)) in columns.iter().zip(units) {
        for (sum, x) in sums.iter_mut().zip(&rows.column(column)).filter(|(_, x)| !x.is_nan()) {
            *sum = (sum.0 + ((x - median) / range).abs().min(CLIP).powi(2), sum.1 + 1.0);
        }
    }
    let mean_square = |row: usize| sums[row].0 / sums[row].1;
    let mut order: Vec<usize> = (0..rows.nrows()).filter(|&row| sums[row].1 > 0.0).collect();
    let bits = |row: usize| columns.iter().map(move |&column| rows[(row, column)].to_bits());
    order.sort_by(|&a, &b| mean_square(a).total_cmp(&mean_square(b)).then_with(|| bits(a).cmp(bits(b))));
    order.dedup_by(|a, b| bits(*a).eq(bits(*b)));
    let limit = thresholds.diffuse_ratio * mean_square(order[order.len() / 2]);
    let calm = order.partition_point(|&row| mean_square(row) <= limit);
    let are_exceptions = (order.len() - calm) as f64 <= thresholds.bulk_trimming * order.len() as f64;
    let calm = if are_exceptions { calm } else { order.len() };
    (order, calm)
}

/// Some rows and columns in clipped standard scores. Each row beyond the median distance from the centre is drawn in to
/// it (after Locantore and others 1999).
fn tame_scores(all: &DMatrix<f64>, (rows, columns): (&[usize], &[usize]), scales: &[Scale]) -> DMatrix<f64> {
    let mut scores = DMatrix::zeros(rows.len(), columns.len());
    let each = scores.as_mut_slice().par_chunks_exact_mut(rows.len()).zip(scales).zip(columns);
    each.for_each(|((out, scale), &column)| {
        out.iter_mut().zip(rows).for_each(|(out, &row)| *out = scale.apply(all[(row, column)]).clamp(-CLIP, CLIP));
    });
    let mut sums = vec![(0.0, 0.0); rows.len()];
    for column in scores.column_iter() {
        let observed = sums.iter_mut().zip(&column).filter(|(_, z)| !z.is_nan());
        observed.for_each(|(sum, z)| *sum = (sum.0 + z * z, sum.1 + 1.0));
    }
    let squares: Vec<f64> = sums.iter().map(|(sum, count)| sum / count).collect();
    let typical = *squares.clone().select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1;
    let factors = DVector::from_iterator(rows.len(), squares.iter().map(|own| (typical / own).min(1.0).sqrt()));
    scores.column_iter_mut().for_each(|mut column| column.component_mul_assign(&factors));
    scores
}

/// The axes with more variance than independent columns would give any (Marchenko and Pastur's edge). It fills in the
/// missing values of `rows`, and centres them.
pub(super) fn axes_above_noise(rows: &mut DMatrix<f64>) -> Axes {
    let (n, p) = rows.shape();
    let missing: Vec<usize> = (0..n * p).filter(|&cell| rows[cell].is_nan()).collect();
    missing.iter().for_each(|&cell| rows[cell] = 0.0);
    let find = |rows: &mut DMatrix<f64>| {
        centre(rows);
        let Axes { directions, mut squares } = leading_axes(rows, MOST_AXES);
        let edge = rows.norm_squared() * ((n as f64).sqrt() + (p as f64).sqrt()).powi(2) / (n * p) as f64;
        squares.truncate(squares.iter().filter(|&&sum| sum > edge).count().max(LEAST_AXES));
        Axes { directions: directions.columns(0, squares.len()).into_owned(), squares }
    };
    let mut axes = find(rows);
    for _ in (1..FILLINGS).filter(|_| !missing.is_empty()) {
        let scores = &*rows * &axes.directions;
        missing.iter().for_each(|&cell| rows[cell] = scores.row(cell % n).dot(&axes.directions.row(cell / n)));
        axes = find(rows);
    }
    axes
}

/// What makes a column's values standard scores.
struct Scale {
    centre: f64,
    spread: f64,
    transform: Option<Transform>,
}

impl Scale {
    /// `None` if the values are all the same.
    fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let mut sorted: Vec<f64> = values.filter(|x| !x.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        if sorted.first() == sorted.last() {
            return None;
        }
        let (centre, deviation, skewness) = winsorised_moments(&sorted);
        let spread = deviation.copysign(skewness);
        let plain = Self { centre, spread, transform: None };
        if skewness.abs() <= SKEWED {
            return Some(plain);
        }
        sorted.iter_mut().for_each(|x| *x = plain.apply(*x));
        sorted.sort_by(f64::total_cmp);
        let Some(transform) = most_symmetric(&sorted) else { return Some(plain) };
        sorted.iter_mut().for_each(|u| *u = transform.apply(*u));
        let (mean, deviation, _) = winsorised_moments(&sorted);
        // A transform takes 0 to 0, so the centre moves to the value that the transformed mean stands for.
        let shift = transform.invert(mean);
        let transform = Transform { origin: transform.origin - shift, gain: transform.gain / deviation, ..transform };
        Some(Self { centre: centre + shift * spread, spread, transform: Some(transform) })
    }

    fn apply(&self, x: f64) -> f64 {
        let u = (x - self.centre) / self.spread;
        self.transform.map_or(u, |transform| transform.apply(u))
    }
}

/// The mean, the standard deviation and the skewness of sorted values that are not all equal, after their ends have
/// been clipped. If that would make them equal, they are left as they are.
fn winsorised_moments(sorted: &[f64]) -> (f64, f64, f64) {
    let (last, n) = (sorted.len() - 1, sorted.len() as f64);
    let rank = (WINSORISED * n).round() as usize;
    let rank = if sorted[rank] < sorted[last - rank] { rank } else { 0 };
    let (low, range) = (sorted[rank], (sorted[last - rank] - sorted[rank]).min(f64::MAX));
    // Measured from 0 to 1, no power of a value overflows.
    let values = || sorted.iter().map(|x| ((x - low) / range).clamp(0.0, 1.0));
    let mean = values().sum::<f64>() / n;
    let [second, third] = [2, 3].map(|power| values().map(|x| (x - mean).powi(power)).sum::<f64>() / n);
    (low + mean * range, (second.sqrt() * range).max(f64::MIN_POSITIVE), third / second.powf(1.5))
}
