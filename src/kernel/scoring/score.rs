//! Scoring rows against every cluster.

use std::cell::RefCell;
use std::ops::Range;

use rayon::prelude::*;

use super::densities::Densities;
use super::tile::{FLOOR, Measure, Tile};
use crate::kernel::layout::blocks::{BLOCK, Blocks, CHUNK};
use crate::kernel::layout::clusters::{Clusters, Density};
use crate::kernel::layout::label::{Label, TRIMMED};
use crate::kernel::simd::elementary::ln_of_large;
use crate::kernel::simd::instructions::{Cpu, dispatch};

thread_local!(static TILE: RefCell<Tile> = RefCell::default());

type Scored<'a> = (&'a mut [f64], &'a mut [Label]);

/// Gives every row its best cluster (the first among equals) and its score. Both outputs have the
/// padded length; the padding gets [`TRIMMED`] and NaN, which no comparison selects.
pub fn score(cpu: Cpu, data: &Blocks, clusters: &Clusters, scores: &mut [f64], labels: &mut [Label]) {
    score_for_step(cpu, data, clusters, (scores, labels), &mut [], None);
}

/// As [`score`], and keeps what the rest of a step needs. Unless `lifts` is empty, it gets what each score has above
/// the log density of the observed cells, up to a constant for each missing value.
pub fn score_for_step(
    cpu: Cpu,
    data: &Blocks,
    clusters: &Clusters,
    (scores, labels): Scored,
    lifts: &mut [f64],
    densities: Option<&mut Densities>,
) {
    let (k, densities) = (clusters.k(), densities.map(|own| own.room(data, clusters)).unwrap_or_default());
    let score_chunk = |chunk: usize, (scores, labels): Scored, lifts: &mut [f64], densities: &mut [f64]| {
        let first = chunk * CHUNK;
        TILE.with_borrow_mut(|tile| {
            tile.begin(cpu, data, clusters);
            for rows in data.tiles(0..scores.len()).take_while(|_| !cpu.stopped()) {
                tile.fill(cpu, data, first + rows.start..first + rows.end, clusters, Measure::Score);
                lifts.get_mut(rows.clone()).into_iter().for_each(|lifts| lifts.copy_from_slice(&tile.lifts));
                let scores = &mut scores[rows.clone()];
                tile.rank(cpu.isa, clusters, scores, &mut labels[rows.clone()]);
                if clusters.density == Density::Mixture {
                    dispatch!(cpu.isa, |_| for (score, &total) in scores.iter_mut().zip(&tile.totals) {
                        *score += ln_of_large(if total > 1.0 { total } else { 1.0 });
                    });
                }
                if let Some(own) = densities.get_mut(rows.start * (k + 1)..rows.end * (k + 1)) {
                    let (values, totals) = own.split_at_mut(rows.len() * k);
                    values.copy_from_slice(&tile.values[..values.len()]);
                    totals.copy_from_slice(&tile.totals);
                }
            }
        });
    };
    if data.n() <= CHUNK {
        score_chunk(0, (scores, labels), lifts, densities);
    } else {
        let none = || (0..data.n()).into_par_iter().map(|_| &mut [][..]);
        let scored = scores.par_chunks_mut(CHUNK).zip(labels.par_chunks_mut(CHUNK));
        let kept =
            lifts.par_chunks_mut(CHUNK).chain(none()).zip(densities.par_chunks_mut(CHUNK * (k + 1)).chain(none()));
        scored
            .zip(kept)
            .enumerate()
            .for_each(|(chunk, (scored, (lifts, densities)))| score_chunk(chunk, scored, lifts, densities));
    }
    scores[data.n()..].fill(f64::NAN);
    labels[data.n()..].fill(TRIMMED);
}

/// Writes `measure` for `rows`, which start on a block, against every cluster, row by row.
/// Overflow gives the largest finite magnitude that scores use; an empty cluster, minus infinity.
pub fn table(cpu: Cpu, data: &Blocks, rows: Range<usize>, clusters: &Clusters, measure: Measure, out: &mut [f64]) {
    let k = clusters.k();
    let overflow = if measure == Measure::Score { FLOOR } else { -FLOOR };
    TILE.with_borrow_mut(|tile| {
        tile.begin(cpu, data, clusters);
        for piece in data.tiles(rows.start..rows.end.next_multiple_of(BLOCK)) {
            tile.fill(cpu, data, piece.clone(), clusters, measure);
            let out = &mut out[(piece.start - rows.start) * k..];
            for (j, values) in tile.values.chunks_exact(piece.len()).take(k).enumerate() {
                let limit = if clusters.is_empty(j) { f64::NEG_INFINITY } else { overflow };
                for (row, &value) in out.chunks_exact_mut(k).zip(values) {
                    row[j] = if value.abs() < -FLOOR { value } else { limit };
                }
            }
        }
    });
}
