//! The scores of one tile of rows against every cluster.

use std::ops::Range;

use pulp::Simd;

use super::distance::{Target, distances};
use crate::kernel::layout::blocks::{BLOCK, Blocks, Lines};
use crate::kernel::layout::clusters::{Clusters, Density};
use crate::kernel::layout::label::Label;
use crate::kernel::layout::missing_cells::MissingCells;
use crate::kernel::missing::chi_square::Tails;
use crate::kernel::missing::conditional::Conditional;
use crate::kernel::simd::elementary::exp_of_negative;
use crate::kernel::simd::instructions::{Arithmetic, Cpu, Isa, dispatch};

/// The score of a row so remote that its distance overflows. Finite, so that it can be ranked.
pub const FLOOR: f64 = -1e300;

/// What is reported for a row and a cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// A row with missing values has the scores of its observed cells, all shifted by one amount: the one that gives
    /// the row the score of a complete row which lies as far out in the tail.
    Score,
    /// In the observed cells.
    SquaredDistance,
}

#[derive(Default)]
pub struct Tile {
    /// A run of values for each cluster.
    pub values: Lines,
    pub conditional: Conditional,
    /// With missing values, the amount by which [`Measure::Score`] has shifted each row's scores.
    pub lifts: Vec<f64>,
    pub totals: Vec<f64>,
    centred: Lines,
    /// The rows as one cluster completes them.
    completed: Lines,
    tails: Tails,
    /// One row's scores.
    scores: Vec<f64>,
}

impl Tile {
    /// Must precede the tiles of `data` whenever the clusters have changed.
    pub fn begin(&mut self, cpu: Cpu, data: &Blocks, clusters: &Clusters) {
        if data.missing_cells().is_some() {
            self.conditional.load(cpu.isa, clusters, true);
            self.tails.for_columns(data.p());
        }
    }

    pub fn fill(&mut self, cpu: Cpu, data: &Blocks, rows: Range<usize>, clusters: &Clusters, measure: Measure) {
        let (len, blocks) = (rows.len(), data.slice(rows.clone()));
        if let Some(missing_cells) = data.missing_cells() {
            self.conditional.solve(cpu, data, missing_cells, rows.clone(), None);
            self.completed.first(blocks.len()).copy_from_slice(blocks);
        }
        let direct = if data.missing_cells().is_some() { Measure::SquaredDistance } else { measure };
        for (j, out) in self.values.first(len * clusters.k()).chunks_exact_mut(len).enumerate() {
            if clusters.is_empty(j) || cpu.stopped() {
                out.fill(f64::NEG_INFINITY);
                continue;
            }
            let (offset, slope) = line(clusters, j, direct);
            let target = Target { mean: clusters.mean(j), whitening: clusters.whitening(j), offset, slope };
            let blocks = completed(&self.conditional, &mut self.completed, data, rows.clone(), j);
            distances(cpu.isa, blocks, target, &mut self.centred, out);
        }
        if let Some(missing_cells) = data.missing_cells().filter(|_| measure == Measure::Score && !cpu.stopped()) {
            self.score_distances(cpu.isa, missing_cells, rows, clusters);
        }
    }

    /// The filled `rows`, with what cluster `j` expects in their missing cells.
    pub fn rows_for<'a>(&'a mut self, data: &'a Blocks, rows: Range<usize>, j: usize) -> &'a [f64] {
        completed(&self.conditional, &mut self.completed, data, rows, j)
    }

    /// Sets each row's best cluster and its score there. For a mixture, `values` is left holding
    /// the densities relative to the best, and `totals` their sums.
    pub fn rank(&mut self, isa: Isa, clusters: &Clusters, best: &mut [f64], labels: &mut [Label]) {
        let values = &mut self.values[..best.len() * clusters.k()];
        dispatch!(isa, |s| choose_best(s, values, best, labels));
        if clusters.density == Density::Mixture {
            self.totals.resize(best.len(), 0.0);
            relative_densities(isa, values, best, &mut self.totals);
        }
    }

    /// Turns the distances of a tile with missing values into [`Measure::Score`].
    fn score_distances(&mut self, isa: Isa, missing_cells: &MissingCells, rows: Range<usize>, clusters: &Clusters) {
        let (len, k, spherical) = (rows.len(), clusters.k(), clusters.density == Density::Spherical);
        let (values, tails) = (&mut self.values[..len * k], &mut self.tails);
        let (unit, slope) = if spherical { (clusters.variance, -1.0) } else { (1.0, -0.5) };
        self.scores.resize(k, 0.0);
        self.lifts.clear();
        self.lifts.resize(len, 0.0);
        let (scores, offsets, per_unit) = (&mut self.scores[..k], &clusters.offsets[..k], unit.recip());
        // An empty cluster's distance is minus infinity.
        let plain = |j: usize, distance: f64| offsets[j] + slope * distance.abs();
        for at in self.conditional.complete_rows() {
            (0..k).for_each(|j| values[j * len + at] = plain(j, values[j * len + at]));
        }
        dispatch!(isa, |_| for (index, at) in self.conditional.rows().enumerate() {
            let (missing, mut top, mut best) = (missing_cells.of(rows.start + at).len(), FLOOR, 0);
            let logs = if spherical { &[] } else { self.conditional.log_volumes(index) };
            for (j, score) in scores.iter_mut().enumerate() {
                *score = plain(j, values[j * len + at]) - logs.get(j).map_or(0.0, |log| log / 2.0);
                best = std::hint::select_unpredictable(*score > top, j, best);
                top = if *score > top { *score } else { top };
            }
            let level = if missing == clusters.p || top == FLOOR {
                top
            } else if clusters.density == Density::Mixture {
                let (mut relative, mut sum) = (0.0, (FLOOR, 0.0));
                for (j, score) in scores.iter().enumerate() {
                    relative += exp_of_negative(score - top);
                    sum = add_to_log_sum(sum, plain(j, tails.lift(missing, values[j * len + at].abs())));
                }
                sum.0 + (sum.1 / relative).ln()
            } else {
                let distance = values[best * len + at];
                let scaled = distance * per_unit;
                plain(best, if scaled.is_finite() { unit * tails.lift(missing, scaled) } else { distance })
            };
            self.lifts[at] = level - top;
            for (j, &score) in scores.iter().enumerate() {
                values[j * len + at] = level + (score - top);
            }
        });
    }
}

/// Adds `exp(term)` to the sum `exp(highest) sum`.
#[inline(always)]
fn add_to_log_sum((highest, sum): (f64, f64), term: f64) -> (f64, f64) {
    let ratio = exp_of_negative(-(term - highest).abs());
    if term > highest { (term, sum * ratio + 1.0) } else { (highest, sum + ratio) }
}

/// The offset and the slope that turn a squared distance into `measure`.
fn line(clusters: &Clusters, j: usize, measure: Measure) -> (f64, f64) {
    match (measure, clusters.density) {
        (Measure::SquaredDistance, _) => (0.0, 1.0),
        (Measure::Score, Density::Spherical | Density::Linear) => (0.0, -1.0),
        (Measure::Score, _) => (clusters.offsets[j], -0.5),
    }
}

fn completed<'a>(
    conditional: &Conditional,
    copy: &'a mut Lines,
    data: &'a Blocks,
    rows: Range<usize>,
    j: usize,
) -> &'a [f64] {
    if data.missing_cells().is_none() {
        return data.slice(rows);
    }
    let copy = &mut copy[..rows.len() * data.p()];
    conditional.complete(copy, |_| j);
    copy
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
