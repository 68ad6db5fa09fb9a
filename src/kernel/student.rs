//! The expectation step of a mixture of Student's t components over a fixed background.

use std::cell::RefCell;
use std::ops::Range;

use rayon::prelude::*;

use super::blocks::{BLOCK, Blocks, CHUNK, Lines, MOST_TILE_ROWS};
use super::clusters::Clusters;
use super::elementary::{exp_of_negative, ln_of_large};
use super::gram::add_weighted;
use super::packed::triangle;
use super::score::{Measure, Tile};
use super::simd::{Cpu, dispatch};

/// Component `j` scores `x` as `offsets[j] - (freedom + p) / 2 log(1 + D / freedom)`, where `D` is its
/// squared distance. Background `b` scores row `i` as `log_weights[b] + densities[b][i]`.
#[derive(Clone, Copy)]
pub struct Students<'a> {
    pub components: &'a Clusters,
    pub freedom: f64,
    pub log_weights: &'a [f64],
    /// Logs, padded to whole blocks.
    pub densities: &'a [Lines],
}

/// Sums over rows, each weighted by its posterior probability in a component.
#[derive(Clone)]
pub struct Expectation {
    pub likelihood: f64,
    /// For each component, then for each background.
    pub masses: Vec<f64>,
    /// For each component the packed triangle of `Σ w v vᵀ`, with `v = (x - mean, 1)` and
    /// `w = 1 / (1 + D / freedom)`.
    pub moments: Vec<f64>,
    /// Over all components, the sums of `-log w` and of `w²`, from which the freedom follows.
    pub tails: [f64; 2],
}

#[derive(Default)]
struct Scratch {
    tile: Tile,
    logs: Lines,
    posteriors: Lines,
    rows: Lines,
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
            sums.zip(chunk.masses.iter().chain(&chunk.moments).chain(&chunk.tails))
                .for_each(|(sum, part)| *sum += part);
        }
        total
    }

    /// Calls `visit` with each tile's rows, their log densities, and their posterior probabilities: a
    /// run as long as the log densities for each component and background.
    pub fn each_tile(&self, cpu: Cpu, data: &Blocks, mut visit: impl FnMut(Range<usize>, &[f64], &[f64])) {
        let mut densities = [0.0; MOST_TILE_ROWS];
        SCRATCH.with_borrow_mut(|scratch| {
            for rows in data.tiles(0..data.padded()) {
                let densities = &mut densities[..rows.len()];
                self.fill(cpu, data, rows.clone(), scratch, densities);
                visit(rows.start..rows.end.min(data.n()), densities, &scratch.posteriors[..rows.len() * self.count()]);
            }
        });
    }

    fn expect_rows(&self, cpu: Cpu, data: &Blocks, rows: Range<usize>) -> Expectation {
        let (k, packed) = (self.components.k(), triangle(data.p() + 1));
        let (masses, moments) = (vec![0.0; self.count()], vec![0.0; k * packed]);
        let mut sums = Expectation { likelihood: 0.0, masses, moments, tails: [0.0; 2] };
        let mut densities = [0.0; MOST_TILE_ROWS];
        SCRATCH.with_borrow_mut(|scratch| {
            for rows in data.tiles(rows).take_while(|_| !cpu.stopped()) {
                let (len, blocks) = (rows.len(), data.slice(rows.clone()));
                self.fill(cpu, data, rows, scratch, &mut densities[..len]);
                sums.likelihood += total(&densities[..len]);
                for (j, posteriors) in scratch.posteriors.chunks_exact_mut(len).take(self.count()).enumerate() {
                    sums.masses[j] += total(posteriors);
                    if j >= k {
                        continue;
                    }
                    let (growths, logs) =
                        (&mut scratch.tile.values[j * len..][..len], &mut scratch.logs[j * len..][..len]);
                    dispatch!(cpu.isa, |_| for i in 0..len {
                        let weight = growths[i].recip();
                        logs[i] *= posteriors[i];
                        growths[i] = posteriors[i] * weight * weight;
                        posteriors[i] = (posteriors[i] * weight).sqrt();
                    });
                    sums.tails = [sums.tails[0] + total(logs), sums.tails[1] + total(growths)];
                    let moments = &mut sums.moments[j * packed..][..packed];
                    add_weighted(cpu.isa, blocks, self.components.mean(j), posteriors, &mut scratch.rows, moments);
                }
            }
        });
        sums
    }

    /// Leaves `1 + D / freedom` in the tile, its log in `logs`, and the posteriors. Padding gets 0.
    fn fill(&self, cpu: Cpu, data: &Blocks, rows: Range<usize>, scratch: &mut Scratch, densities: &mut [f64]) {
        let (len, k) = (rows.len(), self.components.k());
        let growths = scratch.tile.fill(cpu, data.slice(rows.clone()), self.components, Measure::SquaredDistance);
        let (logs, scores) = (scratch.logs.first(k * len), scratch.posteriors.first(self.count() * len));
        let (power, scale) = ((self.freedom + data.p() as f64) / 2.0, self.freedom.recip());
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
