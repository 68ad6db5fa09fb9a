//! The expectation step of a mixture of Student's t components over a fixed background.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::ops::Range;

use libm::lgamma;
use rayon::prelude::*;

use super::gram::add_weighted;
use crate::kernel::layout::blocks::{BLOCK, Blocks, CHUNK, Lines, MOST_TILE_ROWS};
use crate::kernel::layout::clusters::Clusters;
use crate::kernel::layout::packed::triangle;
use crate::kernel::scoring::tile::{Measure, Tile};
use crate::kernel::simd::elementary::{exp_of_negative, ln_of_large};
use crate::kernel::simd::instructions::{Cpu, dispatch};

/// Component `j` scores `x` as `offsets[j] - (ν + p) / 2 log(1 + D / ν)`, where `D` is its
/// squared distance. Background `b` scores row `i` as `log_weights[b] + densities[b][i]`. A row with missing values has
/// the density of its `q` observed cells.
#[derive(Clone, Copy)]
pub struct Students<'a> {
    pub components: &'a Clusters,
    pub degrees_of_freedom: f64,
    pub log_weights: &'a [f64],
    /// Logs, padded to whole blocks.
    pub densities: &'a [Lines],
}

/// Sums over rows, each weighted by its own weight and by its posterior probability in a component.
#[derive(Clone)]
pub struct Expectation {
    pub likelihood: f64,
    /// For each component, then for each background.
    pub masses: Vec<f64>,
    /// For each component the packed triangle of `Σ w v vᵀ`, with `v = (x - mean, 1)` and
    /// `w = 1 / (1 + D / ν)`. With missing values it is the expected sum, and `w` has the factor
    /// `(ν + q) / (ν + p)`.
    pub moments: Vec<f64>,
    /// Over all components, the sums of `log(1 + D / ν)` and of `w / (1 + D / ν)`, from which the
    /// degrees of freedom `ν` follow.
    pub tails: [f64; 2],
    /// The components' mass in the rows with 1, 2, ... missing values; empty if no row has any.
    pub by_missing: Vec<f64>,
}

#[derive(Default)]
struct Scratch {
    tile: Tile,
    logs: Lines,
    posteriors: Lines,
    rows: Lines,
    roots: Lines,
    /// By the number of missing values, what a component's log constant gains.
    constants: Vec<f64>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

impl Students<'_> {
    /// The components and the backgrounds.
    pub fn count(&self) -> usize {
        self.components.k() + self.log_weights.len()
    }

    pub fn expect(&self, cpu: Cpu, data: &Blocks) -> Expectation {
        let of_chunk =
            |chunk: usize| self.expect_rows(cpu, data, chunk * CHUNK..data.padded().min((chunk + 1) * CHUNK));
        if data.n() <= CHUNK {
            return of_chunk(0);
        }
        let mut chunks: Vec<_> = (0..data.n().div_ceil(CHUNK)).into_par_iter().map(of_chunk).collect();
        let mut total = chunks.remove(0);
        for chunk in chunks {
            total.likelihood += chunk.likelihood;
            let sums = total.masses.iter_mut().chain(&mut total.moments).chain(&mut total.tails);
            sums.chain(&mut total.by_missing)
                .zip(chunk.masses.iter().chain(&chunk.moments).chain(&chunk.tails).chain(&chunk.by_missing))
                .for_each(|(sum, part)| *sum += part);
        }
        total
    }

    /// Calls `visit` with each tile's rows, their log densities, and their posterior probabilities: a
    /// run as long as the log densities for each component and background.
    pub fn each_tile(&self, cpu: Cpu, data: &Blocks, mut visit: impl FnMut(Range<usize>, &[f64], &[f64])) {
        let mut densities = [0.0; MOST_TILE_ROWS];
        SCRATCH.with_borrow_mut(|scratch| {
            self.begin(cpu, data, scratch);
            for rows in data.tiles(0..data.padded()) {
                let densities = &mut densities[..rows.len()];
                self.fill(cpu, data, rows.clone(), scratch, densities);
                visit(rows.start..rows.end.min(data.n()), densities, &scratch.posteriors[..rows.len() * self.count()]);
            }
        });
    }

    fn expect_rows(&self, cpu: Cpu, data: &Blocks, rows: Range<usize>) -> Expectation {
        let (k, p, packed) = (self.components.k(), data.p(), triangle(data.p() + 1));
        let (masses, moments) = (vec![0.0; self.count()], vec![0.0; k * packed]);
        let by_missing = vec![0.0; if data.missing_cells().is_some() { p } else { 0 }];
        let mut sums = Expectation { likelihood: 0.0, masses, moments, tails: [0.0; 2], by_missing };
        let (mut densities, mut factors) = ([0.0; MOST_TILE_ROWS], [1.0; MOST_TILE_ROWS]);
        SCRATCH.with_borrow_mut(|scratch| {
            self.begin(cpu, data, scratch);
            for rows in data.tiles(rows).take_while(|_| !cpu.stopped()) {
                let len = rows.len();
                self.fill(cpu, data, rows.clone(), scratch, &mut densities[..len]);
                if let Some(weights) = data.weights() {
                    let runs = scratch.posteriors.chunks_exact_mut(len).take(self.count());
                    for run in runs.chain([&mut densities[..len]]) {
                        run.iter_mut().zip(&weights[rows.clone()]).for_each(|(value, weight)| *value *= weight);
                    }
                }
                sums.likelihood += total(&densities[..len]);
                if let Some(missing_cells) = data.missing_cells() {
                    let (posteriors, whole) = (&scratch.posteriors, self.degrees_of_freedom + p as f64);
                    let shares = |at: usize| {
                        (0..k).map(move |j| (j, posteriors[j * len + at] * (self.degrees_of_freedom / whole)))
                    };
                    scratch.tile.conditional.add_covariances(
                        missing_cells,
                        rows.clone(),
                        (&mut sums.moments, packed),
                        shares,
                    );
                    factors.fill(1.0);
                    for (at, missing) in
                        scratch.tile.conditional.rows().map(|at| (at, missing_cells.of(rows.start + at)))
                    {
                        factors[at] -= missing.len() as f64 / whole;
                        sums.by_missing[missing.len() - 1] += (0..k).map(|j| posteriors[j * len + at]).sum::<f64>();
                    }
                }
                for (j, posteriors) in scratch.posteriors.chunks_exact(len).take(self.count()).enumerate() {
                    sums.masses[j] += total(posteriors);
                    if j >= k {
                        continue;
                    }
                    let (growths, logs) =
                        (&mut scratch.tile.values[j * len..][..len], &mut scratch.logs[j * len..][..len]);
                    let (roots, factors) = (scratch.roots.first(len), &factors[..len]);
                    dispatch!(cpu.isa, |_| for i in 0..len {
                        let inverse = growths[i].recip();
                        let weight = posteriors[i] * inverse * factors[i];
                        logs[i] *= posteriors[i];
                        growths[i] = weight * inverse;
                        roots[i] = weight.sqrt();
                    });
                    sums.tails = [sums.tails[0] + total(logs), sums.tails[1] + total(growths)];
                    let (blocks, moments) =
                        (scratch.tile.rows_for(data, rows.clone(), j), &mut sums.moments[j * packed..][..packed]);
                    add_weighted(cpu.isa, blocks, self.components.mean(j), roots, &mut scratch.rows, moments);
                }
            }
        });
        sums
    }

    fn begin(&self, cpu: Cpu, data: &Blocks, scratch: &mut Scratch) {
        scratch.tile.begin(cpu, data, self.components);
        if data.missing_cells().is_some() {
            let constant = |q: usize| log_constant(self.degrees_of_freedom, q as f64);
            let complete = constant(data.p());
            scratch.constants = (0..=data.p()).rev().map(|q| constant(q) - complete).collect();
        }
    }

    /// Leaves `1 + D / ν` in the tile, its log in `logs`, and the posteriors. Padding gets 0.
    fn fill(&self, cpu: Cpu, data: &Blocks, rows: Range<usize>, scratch: &mut Scratch, densities: &mut [f64]) {
        let (len, k) = (rows.len(), self.components.k());
        scratch.tile.fill(cpu, data, rows.clone(), self.components, Measure::SquaredDistance);
        let (growths, conditional) = (&mut scratch.tile.values, &scratch.tile.conditional);
        let (logs, scores) = (scratch.logs.first(k * len), scratch.posteriors.first(self.count() * len));
        let (power, scale) = ((self.degrees_of_freedom + data.p() as f64) / 2.0, self.degrees_of_freedom.recip());
        let (mut totals, best) = ([0.0; MOST_TILE_ROWS], &mut densities[..len]);
        let totals = &mut totals[..len];
        best.fill(f64::MIN);
        dispatch!(cpu.isa, |_| {
            for (j, scores) in scores.chunks_exact_mut(len).enumerate() {
                if j < k {
                    let (growths, logs) = (&mut growths[j * len..][..len], &mut logs[j * len..][..len]);
                    let offset = self.components.offsets[j];
                    for i in 0..len {
                        growths[i] = 1.0 + growths[i] * scale;
                        logs[i] = ln_of_large(growths[i]);
                        scores[i] = offset - power * logs[i];
                    }
                    for (index, i) in conditional.rows().enumerate().take_while(|_| data.missing_cells().is_some()) {
                        let (m, log_volume) = (data.missing(rows.start + i).len(), conditional.log_volumes(index)[j]);
                        scores[i] += scratch.constants[m] + (m as f64 * logs[i] - log_volume) / 2.0;
                    }
                } else {
                    let weight = self.log_weights[j - k];
                    for (score, density) in scores.iter_mut().zip(&self.densities[j - k][rows.clone()]) {
                        *score = weight + density;
                    }
                }
                for (best, &score) in best.iter_mut().zip(&*scores) {
                    *best = if score > *best { score } else { *best };
                }
            }
            for scores in scores.chunks_exact_mut(len) {
                for i in 0..len {
                    scores[i] = exp_of_negative(scores[i] - best[i]);
                    totals[i] += scores[i];
                }
            }
            for i in 0..len {
                best[i] += ln_of_large(totals[i]);
                totals[i] = totals[i].recip();
            }
            let real = data.n().min(rows.end) - rows.start;
            best[real..].fill(0.0);
            totals[real..].fill(0.0);
            for scores in scores.chunks_exact_mut(len) {
                for (score, share) in scores.iter_mut().zip(&*totals) {
                    *score *= share;
                }
            }
        });
    }
}

/// The log of a standard t density at its centre.
pub fn log_constant(degrees_of_freedom: f64, p: f64) -> f64 {
    lgamma((degrees_of_freedom + p) / 2.0) - lgamma(degrees_of_freedom / 2.0) - p / 2.0 * (degrees_of_freedom * PI).ln()
}

/// The sum of whole blocks, in an order that vectorises.
fn total(values: &[f64]) -> f64 {
    let mut sums = [0.0; BLOCK];
    for block in values.as_chunks::<BLOCK>().0 {
        for (sum, value) in sums.iter_mut().zip(block) {
            *sum += value;
        }
    }
    sums.iter().sum()
}
