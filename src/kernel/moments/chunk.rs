//! The sums of a chunk of kept rows. Missing values count with what the clusters expect there, and with its covariance.

use std::cell::RefCell;
use std::ops::Range;

use super::gram::{Chunk, add_members, add_squares, add_weighted, add_weighted_squares};
use crate::kernel::layout::blocks::{Lines, MOST_TILE_ROWS};
use crate::kernel::layout::clusters::{Clusters, Density};
use crate::kernel::layout::kept::Kept;
use crate::kernel::layout::label::{TRIMMED, cluster};
use crate::kernel::layout::packed::triangle;
use crate::kernel::scoring::tile::{Measure, Tile};
use crate::kernel::simd::instructions::{Cpu, dispatch};

#[derive(Default)]
struct Scratch {
    tile: Tile,
    rows: Lines,
    weights: Lines,
    roots: Lines,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

/// Adds each row to its own cluster's sums.
pub fn add_partition(cpu: Cpu, kept: Kept, rows: Range<usize>, clusters: &Clusters, origins: &[f64], sums: &mut [f64]) {
    let (data, p, labels) = (kept.data, kept.data.p(), &kept.labels[rows.clone()]);
    SCRATCH.with_borrow_mut(|Scratch { tile, rows: copy, weights, .. }| {
        let mut blocks = data.slice(rows.clone());
        if let Some(missing_cells) = data.missing_cells() {
            let (copy, stride) = (copy.first(blocks.len()), sums.len() / clusters.k());
            copy.copy_from_slice(blocks);
            tile.conditional.load(cpu.isa, clusters, false);
            for piece in data.tiles(rows.clone()).take_while(|_| !cpu.stopped()) {
                let (labels, values) = (&kept.labels[piece.clone()], &mut copy[(piece.start - rows.start) * p..]);
                let share = |at: usize| cluster(labels[at]).map(|j| (j, kept.weight(piece.start + at))).into_iter();
                tile.conditional.solve(cpu, data, missing_cells, piece.clone(), Some(labels));
                tile.conditional.complete(values, |at| usize::from(labels[at]));
                tile.conditional.add_covariances(missing_cells, piece.clone(), (sums, stride), share);
            }
            blocks = copy;
        }
        let chunk = Chunk { p, blocks, labels, weights: kept.weights(rows, weights), origins };
        // In one column the squares are the whole triangle.
        if clusters.density == Density::Spherical && p > 1 {
            add_squares(&chunk, sums)
        } else {
            add_members(cpu, &chunk, sums)
        }
    });
}

/// What a mixture's sums are taken from.
#[derive(Clone, Copy)]
pub struct Posteriors<'a> {
    pub clusters: &'a Clusters,
    /// The rows' densities in them, if scoring has kept those.
    pub densities: Option<&'a [f64]>,
    /// Whether the model reads only the diagonal of a scatter matrix, so that the sums may lack the rest.
    pub is_diagonal: bool,
}

impl<'a> From<&'a Clusters> for Posteriors<'a> {
    fn from(clusters: &'a Clusters) -> Self {
        Self { clusters, densities: None, is_diagonal: false }
    }
}

/// Adds each row to every cluster's sums, weighted by its posterior probability.
pub fn add_posteriors(
    cpu: Cpu,
    kept: Kept,
    rows: Range<usize>,
    Posteriors { clusters, densities, is_diagonal }: Posteriors,
    origins: &[f64],
    sums: &mut [f64],
) {
    let (data, p, k) = (kept.data, kept.data.p(), clusters.k());
    let (mut best, mut winners) = ([0.0; MOST_TILE_ROWS], [0; MOST_TILE_ROWS]);
    SCRATCH.with_borrow_mut(|Scratch { tile, rows: buffer, weights, roots }| {
        tile.begin(cpu, data, clusters);
        for rows in data.tiles(rows).take_while(|_| !cpu.stopped()) {
            let (len, weights) = (rows.len(), kept.weights(rows.clone(), weights));
            if let Some(densities) = densities {
                let (values, totals) = densities[rows.start * (k + 1)..rows.end * (k + 1)].split_at(len * k);
                tile.values.first(len * k).copy_from_slice(values);
                totals.clone_into(&mut tile.totals);
            } else {
                tile.fill(cpu, data, rows.clone(), clusters, Measure::Score);
                tile.rank(cpu.isa, clusters, &mut best[..len], &mut winners[..len]);
            }
            // The totals become the factors that turn relative densities into weighted posterior probabilities.
            dispatch!(cpu.isa, |_| {
                for (total, &label) in tile.totals.iter_mut().zip(&kept.labels[rows.clone()]) {
                    let factor = 1.0 / if *total > 1.0 { *total } else { 1.0 };
                    *total = if label == TRIMMED { 0.0 } else { factor };
                }
                tile.totals.iter_mut().zip(weights.unwrap_or_default()).for_each(|(total, weight)| *total *= weight);
            });
            for (j, sums) in sums.chunks_exact_mut(triangle(p + 1)).enumerate() {
                let (shares, copy) = (&mut tile.values[j * len..][..len], roots.first(len));
                dispatch!(cpu.isa, |_| for ((share, copy), factor) in
                    shares.iter_mut().zip(&mut *copy).zip(&tile.totals)
                {
                    *share *= factor;
                    *copy = if is_diagonal { *share } else { share.sqrt() };
                });
                let (blocks, origin) = (tile.rows_for(data, rows.clone(), j), &origins[j * p..][..p]);
                if is_diagonal {
                    add_weighted_squares(cpu.isa, blocks, origin, copy, sums);
                } else {
                    add_weighted(cpu.isa, blocks, origin, copy, buffer, sums);
                }
            }
            if let Some(missing_cells) = data.missing_cells() {
                let values = &tile.values;
                let shares = |at: usize| (0..k).map(move |j| (j, values[j * len + at]));
                tile.conditional.add_covariances(missing_cells, rows, (sums, triangle(p + 1)), shares);
            }
        }
    });
}
