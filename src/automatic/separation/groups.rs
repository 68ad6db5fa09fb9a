//! The separated groups of a table, found from the coarsest to the finest.

use nalgebra::DVector;
use rayon::prelude::*;

use super::gap::gap_in;
use super::landmarks::Landmarks;
use super::linking::Linker;
use super::points::Points;
use crate::automatic::density::{ENOUGH_ROWS, Settings};
use crate::automatic::outliers::typical_width;
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Blocks;

pub struct Groups {
    /// Each row's group. Even an outlier has one, which is the nearest.
    pub labels: Vec<usize>,
    /// Each group's rows without its stragglers, in rising order.
    pub cores: Vec<Vec<usize>>,
    /// Whether each group is so much wider than is typical that it may be only a patch of scattered outliers. Such a
    /// one is a group only if the density finds it too.
    pub are_scattered: Vec<bool>,
    /// Whether each group is no part of the table's main population: it has under half the rows of the largest, and
    /// all such groups together have no more than a tenth of the table, or a third if it lies far from the largest.
    pub are_minor: Vec<bool>,
}

/// A group's rows, and those of them that are no stragglers.
struct Group {
    rows: Vec<usize>,
    core: Vec<usize>,
}

impl Groups {
    /// The rows of `data` are in an order that looks random, and each stands for as many rows as `counts` says.
    pub fn of(data: &Blocks, counts: &[f64], settings: Settings) -> Self {
        let rows: Vec<usize> = (0..data.n()).collect();
        let groups = divided(data, counts, Group { core: rows.clone(), rows }, settings);
        let mut labels = vec![0; data.n()];
        for (label, group) in groups.iter().enumerate() {
            group.rows.iter().for_each(|&row| labels[row] = label);
        }
        let cores: Vec<Vec<usize>> = groups.into_iter().map(|group| group.core).collect();
        let moments: Vec<Vec<Option<[f64; 2]>>> = cores.iter().map(|core| moments(&data.select(core))).collect();
        let width = |(own, core): (&Vec<Option<[f64; 2]>>, &Vec<usize>)| {
            let logs: Vec<f64> = own.iter().flatten().map(|[_, variance]| variance.ln()).collect();
            (logs.iter().sum::<f64>() / logs.len().max(1) as f64, core.len() as f64)
        };
        let (widths, thresholds): (Vec<_>, _) = (moments.iter().zip(&cores).map(width).collect(), &settings.thresholds);
        let limit = typical_width(widths.clone(), thresholds.bulk_trimming * data.n() as f64)
            + 2.0 * thresholds.diffuse_ratio.ln();
        let mut sizes = vec![0.0; cores.len()];
        labels.iter().zip(counts).for_each(|(&label, count)| sizes[label] += count);
        let half = sizes.iter().copied().fold(0.0, f64::max) / 2.0;
        let share = sizes.iter().filter(|&&size| size < half).sum::<f64>() / counts.iter().sum::<f64>();
        let main = &moments[sizes.iter().position(|&size| size == 2.0 * half).unwrap_or(0)];
        let is_far = |own: &[Option<[f64; 2]>]| {
            let pairs = own.iter().zip(main).filter_map(|(own, main)| own.zip(*main));
            let excess = |([own, _], [mean, variance]): ([f64; 2], [f64; 2])| {
                (own - mean).powi(2) / variance - thresholds.diffuse_ratio
            };
            pairs.map(excess).sum::<f64>() > 0.0
        };
        let is_minor = |(&size, own): (&f64, &Vec<_>)| {
            size < half && (share <= 2.0 * thresholds.trimming || (3.0 * share <= 1.0 && is_far(own)))
        };
        let are_minor = sizes.iter().zip(&moments).map(is_minor).collect();
        Self { labels, cores, are_minor, are_scattered: widths.iter().map(|own| own.0 > limit).collect() }
    }
}

/// The mean and the variance of each column that most rows have a value in.
fn moments(rows: &Blocks) -> Vec<Option<[f64; 2]>> {
    let of_column = |column: usize| {
        let values = DVector::from_vec(rows.observed(column).map(|(_, z)| z).collect());
        (2 * values.len() > rows.n()).then(|| [values.mean(), values.variance().max(f64::EPSILON)])
    };
    (0..rows.p()).map(of_column).collect()
}

/// The groups within a group. Each is divided again on its own scales, on which a smaller gap can show.
fn divided(data: &Blocks, counts: &[f64], group: Group, settings: Settings) -> Vec<Group> {
    let Some(points) = Points::new(data, &group.rows) else { return vec![group] };
    let landmarks = Landmarks::new(&points.clone().completed(ENOUGH_ROWS), settings.context.cpu());
    let own: Vec<f64> = group.rows.iter().map(|&row| counts[row]).collect();
    let (total, thresholds) = (counts.iter().sum(), &settings.thresholds);
    let linker = Linker { points: &points, landmarks: &landmarks, counts: &own, total, thresholds };
    let rows_of = |set: &[usize]| {
        let mut rows: Vec<usize> =
            set.iter().flat_map(|&own| &landmarks.cells[own]).map(|&at| group.rows[at]).collect();
        rows.sort_unstable();
        rows
    };
    let mut parts: Vec<Group> =
        linker.groups().iter().map(|set| Group { rows: rows_of(set), core: rows_of(&linker.core(set).0) }).collect();
    if parts.len() == 1 {
        parts = cut_in_one_column(data, &parts[0], thresholds).unwrap_or(parts);
    }
    if parts.len() == 1 {
        return parts;
    }
    parts.into_par_iter().flat_map_iter(|part| divided(data, counts, part, settings)).collect()
}

/// The two sides of a gap in a single column, which the distances in many columns would drown. Rows that lack a value
/// there join the larger side.
fn cut_in_one_column(data: &Blocks, whole: &Group, thresholds: &Thresholds) -> Option<Vec<Group>> {
    let own = data.select(&whole.rows);
    let cut = |column: usize| {
        let values: Vec<f64> = own.observed(column).map(|(_, z)| z).collect();
        let (place, cells) = (gap_in(values.clone(), own.p(), thresholds)?, own.column_cells(column));
        let are_most_above = 2 * values.iter().filter(|&&z| z >= place).count() > values.len();
        let side = |is_above: bool| {
            let with = |has: &dyn Fn(f64) -> bool| {
                whole.rows.iter().zip(&cells).filter(|own| has(*own.1)).map(|own| *own.0).collect()
            };
            let is_on_side = |z: f64| !z.is_nan() && (z >= place) == is_above;
            Group {
                rows: with(&|z| is_on_side(z) || (z.is_nan() && is_above == are_most_above)),
                core: with(&is_on_side),
            }
        };
        Some(vec![side(false), side(true)])
    };
    (0..own.p()).into_par_iter().find_map_first(cut)
}
