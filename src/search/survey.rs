//! What a solution's rows and clusters would gain or lose by a change, which guides the moves.

use rayon::prelude::*;

use crate::concentration::Run;
use crate::kernel::{self, Blocks, CHUNK, Label, Measure, TRIMMED};
use crate::problem::Problem;

/// The rows scored at a time.
const PIECE: usize = 256;

/// Relative scores are clamped to this size, which `f32` can hold and add up.
const FARTHEST: f64 = 1e30;
/// What trimming a row costs, below the threshold, for the worse row that is kept in its place.
const REPLACEMENT_COST: f32 = 4.0;
/// The second-order correction of [`Influence`] is trusted up to this pull.
const MOST_PULL: f64 = 0.5;

/// A row's two best clusters, scored as if the row had no part in their estimates.
#[derive(Clone, Copy, Default)]
pub struct Choices {
    pub labels: [Label; 2],
    /// Measured from the solution's trimming threshold, in units of [`Survey::unit`].
    pub scores: [f32; 2],
}

pub struct Survey {
    pub rows: Vec<Choices>,
    pub counts: Vec<usize>,
    /// What each cluster's rows would lose without it.
    pub worths: Vec<f64>,
    /// The score that corresponds to one unit of log density.
    pub unit: f64,
    /// If the rows have missing values, a copy with what each row's best cluster expects there.
    pub completed: Option<Blocks>,
}

impl Survey {
    pub fn new(problem: &Problem, run: &Run) -> Self {
        let (n, k, clusters) = (problem.data.n(), problem.k, &run.estimate.clusters);
        let across = problem.data.p() + 1 - problem.spanning_rows();
        let variance = -run.objective / (problem.kept() * across as f64);
        let unit = if problem.density.is_distance() && variance > 0.0 { 2.0 * variance } else { 1.0 };
        let influences: Vec<Influence> = (0..k).map(|j| Influence::new(problem, run, j)).collect();

        let (data, p) = (&*run.rows(problem), problem.data.p());
        // Without its flagged cells any row fits, so each flag counts as a cell that lies at the cutoff.
        let flag_cost = problem.cellwise.map_or(0.0, |cellwise| cellwise.cutoff().powi(2) / 2.0);
        let flagged = |row: usize| {
            run.flags.get(row * p..(row + 1) * p).map_or(0, |own| own.iter().filter(|&&flag| flag).count())
        };

        let mut rows = vec![Choices::default(); n];
        rows.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, rows)| {
            let mut table = vec![0.0; PIECE * k];
            for (piece, rows) in rows.chunks_mut(PIECE).enumerate() {
                let first = chunk * CHUNK + piece * PIECE;
                let table = &mut table[..rows.len() * k];
                kernel::table(problem.cpu(), data, first..first + rows.len(), clusters, Measure::Score, table);
                for ((row, scores), at) in rows.iter_mut().zip(table.chunks_exact(k)).zip(first..) {
                    let (own, threshold) = (run.labels[at], run.threshold + flag_cost * flagged(at) as f64);
                    let best = two_best(scores, own);
                    let score = |j: usize| influences[j].without(scores[j], j == usize::from(own));
                    let relative = |j| ((score(j) - threshold) / unit).clamp(-FARTHEST, FARTHEST) as f32;
                    let second = if best[1] == best[0] { -FARTHEST as f32 } else { relative(best[1]) };
                    *row = Choices { labels: best.map(|j| j as Label), scores: [relative(best[0]), second] };
                }
            }
        });

        let mut worths = vec![0.0; k];
        for (at, (row, &label)) in rows.iter().zip(&run.labels).enumerate().filter(|(_, (_, label))| **label != TRIMMED)
        {
            // A row that has nowhere to go is trimmed, and one near the threshold takes its place.
            let fallback = if problem.trimmed > 0.0 { row.scores[1].max(-REPLACEMENT_COST) } else { row.scores[1] };
            worths[usize::from(label)] += problem.data.weight(at) * f64::from(row.scores[0] - fallback);
        }
        let completed = data.missing_cells().map(|_| {
            let best: Vec<Label> = rows.iter().map(|row| row.labels[0]).collect();
            kernel::completed(problem.cpu(), data, clusters, &best)
        });
        Self { rows, counts: run.counts(), worths, unit, completed }
    }
}

/// A kept row's own cluster, or else its best; then the best of the others.
fn two_best(scores: &[f64], own: Label) -> [usize; 2] {
    let best_but = |skipped: usize| {
        let (mut best, mut top) = (skipped, f64::NEG_INFINITY);
        for (j, &score) in scores.iter().enumerate() {
            let better = (score > top) & (j != skipped);
            (best, top) = if better { (j, score) } else { (best, top) };
        }
        best
    };
    let first = if own == TRIMMED { best_but(usize::MAX).min(scores.len() - 1) } else { usize::from(own) };
    [first, best_but(first)]
}

/// A row pulls its cluster's estimates toward itself, which holds it there against its true gain.
/// This undoes the pull to second order, as in Hartigan's exchange rule for k-means.
struct Influence {
    offset: f64,
    size: f64,
    is_distance: bool,
}

impl Influence {
    fn new(problem: &Problem, run: &Run, j: usize) -> Self {
        let (offset, size) = (run.estimate.clusters.offsets[j], run.estimate.sizes[j].max(2.0));
        Self { offset, size, is_distance: problem.density.is_distance() }
    }

    /// The change in the objective from having the row in the cluster, given its `score` there.
    fn without(&self, score: f64, member: bool) -> f64 {
        let sign = if member { -1.0 } else { 1.0 };
        if self.is_distance {
            return score * self.size / (self.size + sign);
        }
        let half_distance = self.offset - score;
        let pull = (half_distance / (self.size + sign)).min(MOST_PULL);
        if score.is_finite() { self.offset - half_distance / (1.0 + sign * pull) } else { score }
    }
}
