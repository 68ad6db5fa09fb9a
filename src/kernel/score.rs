//! Scoring rows against every cluster.

use std::cell::RefCell;
use std::ops::Range;

use pulp::Simd;
use rayon::prelude::*;

use super::blocks::{BLOCK, Blocks, CHUNK, Lines, MOST_TILE_ROWS};
use super::clusters::{Clusters, Density};
use super::distance::{Target, distances};
use super::elementary::exp_of_negative;
use super::label::{Label, TRIMMED};
use super::simd::{Arithmetic, Cpu, Isa, dispatch};

/// The score of a row so remote that its distance overflows. Finite, so that it can be ranked.
const FLOOR: f64 = -1e300;

/// What [`table`] reports for a row and a cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Score,
    SquaredDistance,
}

/// The scores of one tile of rows: a run of values for each cluster.
#[derive(Default)]
pub(super) struct Tile {
    pub values: Lines,
    centred: Lines,
}

thread_local!(static TILE: RefCell<Tile> = RefCell::default());

impl Tile {
    pub fn fill(&mut self, cpu: Cpu, blocks: &[f64], clusters: &Clusters, measure: Measure) -> &mut [f64] {
        let rows = blocks.len() / clusters.p;
        let values = self.values.first(rows * clusters.k());
        for (j, out) in values.chunks_exact_mut(rows).enumerate() {
            if clusters.is_empty(j) || cpu.stopped() {
                out.fill(f64::NEG_INFINITY);
                continue;
            }
            let (offset, slope) = match (measure, clusters.density) {
                (Measure::SquaredDistance, _) => (0.0, 1.0),
                (Measure::Score, Density::Spherical) => (0.0, -1.0),
                (Measure::Score, _) => (clusters.offsets[j], -0.5),
            };
            let target = Target { mean: clusters.mean(j), whitening: clusters.whitening(j), offset, slope };
            distances(cpu.isa, blocks, target, &mut self.centred, out);
        }
        values
    }

    /// Sets each row's best cluster and its score there. For a mixture, `values` is left holding
    /// the densities relative to the best, and `totals` their sums.
    pub fn rank(
        &mut self,
        cpu: Cpu,
        blocks: &[f64],
        clusters: &Clusters,
        best: &mut [f64],
        labels: &mut [Label],
        totals: &mut [f64],
    ) {
        let values = self.fill(cpu, blocks, clusters, Measure::Score);
        dispatch!(cpu.isa, |s| choose_best(s, values, best, labels));
        if clusters.density == Density::Mixture {
            relative_densities(cpu.isa, values, best, totals);
        }
    }
}

/// Gives every row its best cluster (the first among equals) and its score. Both outputs have the
/// padded length; the padding gets [`TRIMMED`] and NaN, which no comparison selects.
pub fn score(cpu: Cpu, data: &Blocks, clusters: &Clusters, scores: &mut [f64], labels: &mut [Label]) {
    let score_chunk = |(chunk, (scores, labels)): (usize, (&mut [f64], &mut [Label]))| {
        let first = chunk * CHUNK;
        let mut totals = [0.0; MOST_TILE_ROWS];
        TILE.with_borrow_mut(|tile| {
            for rows in data.tiles(0..scores.len()).take_while(|_| !cpu.stopped()) {
                let blocks = data.slice(first + rows.start..first + rows.end);
                let scores = &mut scores[rows.clone()];
                tile.rank(cpu, blocks, clusters, scores, &mut labels[rows], &mut totals);
                if clusters.density == Density::Mixture {
                    scores.iter_mut().zip(&totals).for_each(|(score, total)| *score += total.max(1.0).ln());
                }
            }
        });
    };
    if data.n() <= CHUNK {
        score_chunk((0, (scores, labels)));
    } else {
        scores.par_chunks_mut(CHUNK).zip(labels.par_chunks_mut(CHUNK)).enumerate().for_each(score_chunk);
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
        for piece in data.tiles(rows.start..rows.end.next_multiple_of(BLOCK)) {
            let values = tile.fill(cpu, data.slice(piece.clone()), clusters, measure);
            let out = &mut out[(piece.start - rows.start) * k..];
            for (j, values) in values.chunks_exact(piece.len()).enumerate() {
                let limit = if clusters.is_empty(j) { f64::NEG_INFINITY } else { overflow };
                for (row, &value) in out.chunks_exact_mut(k).zip(values) {
                    row[j] = if value.abs() < -FLOOR { value } else { limit };
                }
            }
        }
    });
}

#[inline(always)]
fn choose_best<S: Simd>(s: S, values: &[f64], best: &mut [f64], labels: &mut [Label]) {
    let (rows, per) = (best.len(), BLOCK / s.lanes());
    let outputs = best.as_chunks_mut::<BLOCK>().0.iter_mut().zip(labels.as_chunks_mut::<BLOCK>().0);
    for (block, (best, labels)) in outputs.enumerate() {
        let mut top = [s.splat(FLOOR); BLOCK];
        let mut winner = [s.splat_u64s(0); BLOCK];
        let (mut start, mut j) = (block * BLOCK, 0);
        while let Some(scores) = values.get(start..start + BLOCK) {
            let scores = s.vectors(scores);
            for v in 0..per {
                let better = s.less(top[v], scores[v]);
                top[v] = s.pick(better, scores[v], top[v]);
                winner[v] = s.select_u64s(better, s.splat_u64s(j), winner[v]);
            }
            (start, j) = (start + rows, j + 1);
        }
        s.vectors_mut(best).copy_from_slice(&top[..per]);
        for (label, &j) in labels.iter_mut().zip(bytemuck::cast_slice::<_, u64>(&winner[..per])) {
            *label = j as Label;
        }
    }
}

fn relative_densities(isa: Isa, values: &mut [f64], best: &[f64], totals: &mut [f64]) {
    totals[..best.len()].fill(0.0);
    dispatch!(isa, |_| for scores in values.chunks_exact_mut(best.len()) {
        for ((score, best), total) in scores.iter_mut().zip(best).zip(&mut *totals) {
            *score = exp_of_negative(*score - best);
            *total += *score;
        }
    });
}
