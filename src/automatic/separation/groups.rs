//! The separated groups of a table, found from the coarsest to the finest.

use nalgebra::DVector;
use rayon::prelude::*;

use super::landmarks::Landmarks;
use super::linking::Linker;
use super::points::Points;
use crate::automatic::density::Settings;
use crate::automatic::outliers::typical_width;
use crate::kernel::Blocks;

pub struct Groups {
    /// Each row's group. Even an outlier has one, which is the nearest.
    pub labels: Vec<usize>,
    /// Each group's rows without its stragglers, in rising order.
    pub cores: Vec<Vec<usize>>,
    /// Whether each group is so much wider than is typical that it may be only a patch of scattered outliers. Such a
    /// one is a group only if the density finds it too.
    pub are_scattered: Vec<bool>,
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
        let columns: Vec<Vec<f64>> = (0..data.p()).map(|c| data.column(c).collect()).collect();
        let mut labels = vec![0; data.n()];
        for (label, group) in groups.iter().enumerate() {
            group.rows.iter().for_each(|&row| labels[row] = label);
        }
        let cores: Vec<Vec<usize>> = groups.into_iter().map(|group| group.core).collect();
        let width = |core: &Vec<usize>| {
            let variance =
                |c: usize| DVector::from_iterator(core.len(), core.iter().map(|&row| columns[c][row])).variance();
            (
                (0..data.p()).map(|c| variance(c).max(f64::EPSILON).ln()).sum::<f64>() / data.p() as f64,
                core.len() as f64,
            )
        };
        let (widths, thresholds): (Vec<_>, _) = (cores.iter().map(width).collect(), &settings.thresholds);
        let limit = typical_width(widths.clone(), thresholds.bulk_trimming * data.n() as f64)
            + 2.0 * thresholds.diffuse_ratio.ln();
        Self { labels, cores, are_scattered: widths.iter().map(|own| own.0 > limit).collect() }
    }
}

/// The groups within a group. Each is divided again on its own scales, on which a smaller gap can show.
fn divided(data: &Blocks, counts: &[f64], group: Group, settings: Settings) -> Vec<Group> {
    let Some(points) = Points::new(data, &group.rows) else { return vec![group] };
    let landmarks = Landmarks::new(&points, settings.context.cpu());
    let own: Vec<f64> = group.rows.iter().map(|&row| counts[row]).collect();
    let (total, thresholds) = (counts.iter().sum(), &settings.thresholds);
    let linker = Linker { points: &points, landmarks: &landmarks, counts: &own, total, thresholds };
    let rows_of = |set: &[usize]| {
        let mut rows: Vec<usize> =
            set.iter().flat_map(|&own| &landmarks.cells[own]).map(|&at| group.rows[at]).collect();
        rows.sort_unstable();
        rows
    };
    let parts: Vec<Group> =
        linker.groups().iter().map(|set| Group { rows: rows_of(set), core: rows_of(&linker.core(set).0) }).collect();
    if parts.len() == 1 {
        return parts;
    }
    parts.into_par_iter().flat_map_iter(|part| divided(data, counts, part, settings)).collect()
}
