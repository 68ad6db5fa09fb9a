//! Finding a wide table's leading principal axes in such a way that wild rows and cells cannot turn them.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::breadth::cells;
use super::projection::{CLIP, LEAST_RESIDUAL, Projection};
use crate::automatic::axes::{Axes, MOST_AXES, centre, leading_axes};
use crate::automatic::categories::position;
use crate::automatic::density::{ENOUGH_ROWS, FIXED_SEED};
use crate::automatic::schema::{Levels, NORMAL_SPREAD, most_normal, reaches, spread_ties, usual_range};
use crate::automatic::separation::{Points, has_gap};
use crate::automatic::thresholds::Thresholds;
use crate::automatic::transform::Transform;
use crate::data::median;
use crate::random::{Draw, Purpose};

/// A column's mean, deviation and skewness are measured after this share of its values has been clipped at each end.
const WINSORISED: f64 = 0.02;
/// A column is transformed if its skewness exceeds this, beyond which a distribution is commonly called highly skewed.
const SKEWED: f64 = 1.0;
/// At least this many axes are kept. One that dominates, as the baseline of spectra does, would otherwise make the next
/// ones look like noise.
const LEAST_AXES: usize = 5;
/// With missing values, the axes are found this many times, each time with those values filled in from the last axes.
const FILLINGS: usize = 3;
/// Two rows are copies if they differ by less than this share of the interquartile range in every column.
const ALIKE: f64 = 0.1;

pub struct Learnt {
    pub projection: Projection,
    /// For each coordinate, how far a new row's typically lies from where it would if the row had helped to choose the
    /// axes. With few rows and many columns that is further than the clusters are wide.
    pub shifts: Vec<f64>,
    /// The columns that are rounded and weigh much in the axes.
    rounded: Vec<Rounded>,
}

struct Rounded {
    column: usize,
    /// Its values in rising order, and for each the interval that it stands for.
    values: Vec<f64>,
    intervals: Vec<[f64; 2]>,
}

impl Learnt {
    /// The coordinates of some `rows` of `x` from which the fit learns. Their ties are spread out first, as those of a
    /// narrow table are, or an axis that a few rounded columns dominate would have gaps.
    pub fn coordinates(&self, x: ArrayView2<f64>, rows: &[usize]) -> Array2<f64> {
        if self.rounded.is_empty() {
            return self.projection.apply(x, rows);
        }
        let mut own = x.select(Axis(0), rows);
        for mut row in own.rows_mut() {
            let seed = self.projection.columns.iter().fold(FIXED_SEED, |seed, &c| seed.mixed_with(row[c].to_bits()));
            let mut stream = seed.stream(Purpose::Ties, 0);
            for Rounded { column, values, intervals } in &self.rounded {
                if let Some([from, to]) = position(values, row[*column]).and_then(|at| intervals.get(at)) {
                    row[*column] = from + (to - from) * stream.unit();
                }
            }
        }
        self.projection.apply(own.view(), &Vec::from_iter(0..rows.len()))
    }
}

/// Learns the projection of the given `columns` of some `rows`. None of those columns is constant.
pub fn learn(rows: &DMatrix<f64>, columns: &[usize], thresholds: &Thresholds) -> Learnt {
    let (order, calm) = by_distance(rows, columns, thresholds);
    let scale = |&column: &usize| {
        let of = |own: &[usize]| Scale::of(own.iter().map(|&row| rows[(row, column)]), thresholds);
        of(&order[..calm]).or_else(|| of(&order)).expect("no column is constant")
    };
    let scales: Vec<Scale> = columns.par_iter().map(scale).collect();
    let mut tame = tame_scores(rows, (&order, columns), &scales);
    let n = tame.nrows() as f64;
    let principal = axes_above_noise(&mut tame);
    let is_parted = |at: usize| {
        let scores = order[..calm].iter().map(|&row| scales[at].apply(rows[(row, columns[at])]));
        let mut scores: Vec<f64> = scores.filter(|z| !z.is_nan()).collect();
        spread_ties(&mut scores, thresholds.heap_ratio);
        has_gap(scores, columns.len(), thresholds)
    };
    let (Axes { directions, squares }, alone) = with_parted_columns(&tame, principal, is_parted);

    tame.gemm(-1.0, &(&tame * &directions), &directions.transpose(), 1.0);
    let noise: Vec<f64> = tame.column_iter().map(|column| (column.norm_squared() / n).max(LEAST_RESIDUAL)).collect();
    // A row's own noise adds its sum of squares to that of every axis, and stretches the row's scores by that share.
    let own_noise: f64 = noise.iter().sum();
    let stretches = squares[alone..].iter().map(|sum| (own_noise / sum).min(1.0) * (sum / n).sqrt());
    // What the scores gain, the distance from the subspace loses.
    let shifts = vec![0.0; alone].into_iter().chain(stretches).chain([squares.len() as f64 / n]).collect();
    let projection = Projection {
        columns: columns.to_vec(),
        centres: scales.iter().map(|scale| scale.centre).collect(),
        spreads: scales.iter().map(|scale| scale.spread).collect(),
        transforms: scales.iter().map(|scale| scale.transform).collect(),
        axes: directions.transpose().as_slice().to_vec(),
        variances: squares.iter().map(|sum| sum / n).collect(),
        noise,
    };
    let rounded = |&at: &usize| {
        let (own, spread) = (cells(rows, columns[at]).iter().filter(|x| !x.is_nan()), scales[at].spread.abs());
        let (levels, standard) = (
            Levels::new(&Vec::from_iter(own.clone().copied())),
            Vec::from_iter(own.map(|x| x / spread / NORMAL_SPREAD)),
        );
        let values: Vec<f64> = (0..levels.count()).map(|level| levels.value(level) + 0.0).collect();
        let around = |(x, [down, up]): (&f64, [f64; 2])| [-down, up].map(|by| x + by * spread * NORMAL_SPREAD);
        let intervals = values.iter().zip(reaches(&Levels::new(&standard))).map(around).collect();
        (2 * values.len() < standard.len()).then_some(Rounded { column: columns[at], values, intervals })
    };
    let weighty: Vec<usize> = (0..columns.len()).filter(|&at| directions.row(at).norm_squared() > 0.1).collect();
    Learnt { projection, shifts, rounded: weighty.iter().filter_map(rounded).collect() }
}

/// The distinct rows in the order of their distance from the medians, and how many of them are not wild. A row is wild
/// if its mean square is more than `diffuse_ratio` times the median, unless such rows are too many to be exceptions.
///
/// That order does not depend on how the rows came. Copies of a row count once, even if they differ a little, since
/// the noise that they share would pass for an axis.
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
    for (&column, &(median, range)) in columns.iter().zip(&units) {
        for (sum, x) in sums.iter_mut().zip(&rows.column(column)).filter(|(_, x)| !x.is_nan()) {
            *sum = (sum.0 + ((x - median) / range).abs().min(CLIP).powi(2), sum.1 + 1.0);
        }
    }
    let mean_square = |row: usize| sums[row].0 / sums[row].1;
    let mut order: Vec<usize> = (0..rows.nrows()).filter(|&row| sums[row].1 > 0.0).collect();
    let bits = |row: usize| columns.iter().map(move |&column| rows[(row, column)].to_bits());
    order.sort_by(|&a, &b| mean_square(a).total_cmp(&mean_square(b)).then_with(|| bits(a).cmp(bits(b))));
    let are_alike = |a: usize, b: usize| {
        let differs = |(&column, (_, range)): (&usize, &(f64, f64))| {
            let [a, b] = [a, b].map(|row| rows[(row, column)]);
            (a - b).abs() > ALIKE * range || a.is_nan() != b.is_nan()
        };
        !columns.iter().zip(&units).any(differs)
    };
    // Rows that are alike have nearly the same distance, so a few before each are enough to look at.
    let is_first = |at: usize| !order[..at].iter().rev().take(16).any(|&other| are_alike(order[at], other));
    let order: Vec<usize> = (0..order.len()).filter(|&at| is_first(at)).map(|at| order[at]).collect();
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
    let typical = median(&mut squares.clone());
    let factors = DVector::from_iterator(rows.len(), squares.iter().map(|own| (typical / own).min(1.0).sqrt()));
    scores.column_iter_mut().for_each(|mut column| column.component_mul_assign(&factors));
    scores
}

/// The axes with more variance than independent columns would give any (Marchenko and Pastur's edge). It fills in the
/// missing values of `rows`, and centres them.
pub(super) fn axes_above_noise(rows: &mut DMatrix<f64>) -> Axes {
    let (n, p) = rows.shape();
    let missing: Vec<usize> = (0..n * p).filter(|&cell| rows[cell].is_nan()).collect();
    if !missing.is_empty() {
        // With one value for all, the rows that lack the same columns would get an axis of their own.
        let columns = rows.column_iter().map(|column| column.iter().map(|&z| z as f32).collect()).collect();
        let filled = Points { columns }.completed(ENOUGH_ROWS / 3).columns;
        missing.iter().for_each(|&cell| rows[cell] = filled[cell / n][cell % n].into());
    }
    let find = |rows: &mut DMatrix<f64>| {
        centre(rows);
        let axes = leading_axes(rows, MOST_AXES);
        let edge = rows.norm_squared() * ((n as f64).sqrt() + (p as f64).sqrt()).powi(2) / (n * p) as f64;
        let above = axes.squares.iter().filter(|&&sum| sum > edge).count();
        axes.up_to_drop(above.max(LEAST_AXES))
    };
    let mut axes = find(rows);
    for _ in (1..FILLINGS).filter(|_| !missing.is_empty()) {
        let scores = &*rows * &axes.directions;
        missing.iter().for_each(|&cell| rows[cell] = scores.row(cell % n).dot(&axes.directions.row(cell / n)));
        axes = find(rows);
    }
    axes
}

/// Groups that differ in a single column add too little variance for a principal axis. So a column with a gap is an
/// axis by itself, if the `principal` axes of the centred `rows` leave most of it unexplained. Those columns come
/// first, and their number is returned too.
fn with_parted_columns(
    rows: &DMatrix<f64>,
    principal: Axes,
    is_parted: impl Fn(usize) -> bool + Sync,
) -> (Axes, usize) {
    let is_missed = |&at: &usize| {
        let explained = principal.directions.row(at).iter().zip(&principal.squares).map(|(v, sum)| v * v * sum).sum();
        rows.column(at).norm_squared() / 2.0 > explained && is_parted(at)
    };
    let mut alone: Vec<usize> = (0..rows.ncols()).into_par_iter().filter(is_missed).collect();
    alone.truncate(MOST_AXES - LEAST_AXES);
    if alone.is_empty() {
        return (principal, 0);
    }
    let mut others = rows.clone();
    alone.iter().for_each(|&at| others.column_mut(at).fill(0.0));
    let Axes { directions, squares } = leading_axes(&others, principal.squares.len().min(MOST_AXES - alone.len()));
    let mut directions = directions.insert_columns(0, alone.len(), 0.0);
    alone.iter().enumerate().for_each(|(axis, &at)| directions[(at, axis)] = 1.0);
    let squares = alone.iter().map(|&at| rows.column(at).norm_squared()).chain(squares).collect();
    (Axes { directions, squares }, alone.len())
}

/// What makes a column's values standard scores.
struct Scale {
    centre: f64,
    spread: f64,
    transform: Option<Transform>,
}

impl Scale {
    /// `None` if the values are all the same.
    fn of(values: impl Iterator<Item = f64>, thresholds: &Thresholds) -> Option<Self> {
        let mut sorted: Vec<f64> = values.filter(|x| !x.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        if sorted.first() == sorted.last() {
            return None;
        }
        // A slip in a column that is nearly constant must not set that column's scale.
        let is_nearly_constant = sorted[sorted.len() / 10] == sorted[sorted.len() * 9 / 10];
        if let Some([low, high]) = is_nearly_constant.then(|| usual_range(&Levels::new(&sorted), thresholds)).flatten()
        {
            let misses = sorted.iter().map(|x| (x - x.clamp(low, high)).abs()).filter(|&miss| miss > 0.0);
            let spread = (misses.fold(f64::MAX, f64::min) / 100.0).max(high - low);
            return Some(Self { centre: sorted[sorted.len() / 2], spread, transform: None });
        }
        let (centre, deviation, skewness) = winsorised_moments(&sorted);
        let spread = deviation.copysign(skewness);
        let plain = Self { centre, spread, transform: None };
        if skewness.abs() <= SKEWED {
            return Some(plain);
        }
        sorted.iter_mut().for_each(|x| *x = plain.apply(*x));
        sorted.sort_by(f64::total_cmp);
        // A small far group skews a column too, and a transform would only bend the others.
        let mut untied = sorted.clone();
        spread_ties(&mut untied, thresholds.heap_ratio);
        let transform = most_normal(&sorted, 0.0, None).filter(|_| !has_gap(untied, 1, thresholds));
        let Some(transform) = transform else { return Some(plain) };
        sorted.iter_mut().for_each(|u| *u = transform.apply(*u));
        let (mean, deviation, _) = winsorised_moments(&sorted);
        // A transform takes 0 to 0, so the centre moves to the value that the transformed mean stands for.
        let centre = centre + transform.invert(mean) * spread;
        Some(Self { centre, spread, transform: Some(transform.standardised(mean, deviation)) })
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
