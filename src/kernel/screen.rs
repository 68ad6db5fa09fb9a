//! Rough scores in `f32`, which take half the arithmetic and half the memory, with bounds on their errors.
//!
//! A row's *cost* in a cluster is twice what its score there lacks of the highest score possible.

use pulp::Simd;
use rayon::prelude::*;

use super::bands::{Float, add_squares};
use super::blocks::{BLOCK, Blocks, CHUNK, Lines};
use super::clusters::{Clusters, Density};
use super::packed::triangle;
use super::simd::{Cpu, Isa, by_width, dispatch, keep_order, unroll};

/// A cluster's number takes the lowest bits of its rough cost.
const MOST_CLUSTERS: usize = 1024;
/// Fewer rows are hardly more than those that are scored again.
const LEAST_ROWS: usize = 8 * BLOCK;
/// With fewer multiply-adds a step, setting the screen up takes what it saves.
const LEAST_WORK: usize = 10_000;
/// The columns are centred and scaled by the quartiles of this many rows. That bears on the bounds' width alone.
const SAMPLED: usize = 32;
/// Costs end here, and so do those that overflow.
const HIGHEST: f32 = 1e30;
/// Clusters are too thin for the screen if a typical row's whitened coordinates can be off by this much.
const MOST_BLUR: f32 = 0.01;
/// Covers underflow, and the rounding of the exact scores.
const SLACK: f32 = 1e-5;

/// Complete rows, standardised and rounded.
pub struct Screen {
    centres: Vec<f64>,
    scales: Vec<f64>,
    /// Four vectors of rows at a time, column by column.
    values: Lines,
    /// Each row's Euclidean length.
    lengths: Lines,
    /// The rows, rounded up to such groups.
    padded: usize,
}

/// Each row's lowest two costs.
#[derive(Default)]
pub struct Costs {
    /// For each cluster that has rows: its number, its least cost, `-W mean` and `W`, in the screen's units.
    clusters: Vec<f32>,
    best: Lines,
    second: Lines,
}

#[derive(Clone, Copy)]
pub struct Bounds {
    /// The score at which the cost is 0.
    pub ceiling: f64,
    /// The bits of a cost that hold the cluster.
    pub mask: u32,
    /// A row of length `r` has whitened coordinates that are off by at most `blur.0 r + blur.1` in all.
    blur: (f32, f32),
    /// The relative error of summing their squares, and of the mask.
    rounding: f32,
    /// A typical length, at which the bound is tightest, and its reciprocal.
    pub reach: (f32, f32),
}

impl Bounds {
    /// The most by which a rough `cost` is off. That is about `blur (2 sqrt(cost) + blur)`, and a line bounds the root.
    #[inline(always)]
    pub fn error(self, cost: f32, length: f32) -> f32 {
        let blur = self.blur.0 * length + self.blur.1;
        (blur * self.reach.1 + self.rounding) * cost + (blur * (self.reach.0 + blur) + SLACK)
    }
}

impl Screen {
    /// `None` where a screen would not serve for `k` clusters of these rows.
    pub fn new(isa: Isa, data: &Blocks, density: Density, k: usize) -> Option<Self> {
        let (n, p) = (data.n(), data.p());
        let pays = n >= LEAST_ROWS && n * k * triangle(p) >= LEAST_WORK;
        if !pays || density != Density::Largest || data.gaps().is_some() || k > MOST_CLUSTERS {
            return None;
        }
        let mut sample = vec![[0.0; SAMPLED]; p];
        (0..SAMPLED).for_each(|at| sample.iter_mut().zip(data.row(at * n / SAMPLED)).for_each(|(to, x)| to[at] = x));
        sample.iter_mut().for_each(|column| column.sort_unstable_by(f64::total_cmp));
        let centres: Vec<f64> = sample.iter().map(|column| column[SAMPLED / 2]).collect();
        let spread = |column: &[f64; SAMPLED]| {
            let widths = [SAMPLED / 4, 0].map(|tail| column[SAMPLED - 1 - tail] - column[tail]);
            widths.into_iter().find(|width| width.is_normal()).unwrap_or(1.0)
        };
        let (scales, side): (Vec<f64>, _) = (sample.iter().map(spread).collect(), 8 * isa.lanes());
        let padded = n.next_multiple_of(side);
        let (mut values, mut lengths) = (Lines::default(), Lines::default());
        let chunks =
            values.singles(padded * p).par_chunks_mut(CHUNK * p).zip(lengths.singles(padded).par_chunks_mut(CHUNK));
        chunks.enumerate().for_each(|(chunk, (values, lengths))| {
            let blocks = data.slice(chunk * CHUNK..data.padded()).as_chunks::<BLOCK>().0.chunks_exact(p);
            dispatch!(isa, |_| for (index, (block, lengths)) in
                blocks.zip(lengths.as_chunks_mut::<BLOCK>().0).enumerate()
            {
                let first = index * BLOCK / side * side * p + index * BLOCK % side;
                for (c, column) in block.iter().enumerate() {
                    let (out, factor) = (&mut values[first + c * side..][..BLOCK], scales[c].recip());
                    for ((out, x), squares) in out.iter_mut().zip(column).zip(&mut *lengths) {
                        *out = ((x - centres[c]) * factor) as f32;
                        *squares += *out * *out;
                    }
                }
                *lengths = lengths.map(f32::sqrt);
            });
        });
        Some(Self { centres, scales, values, lengths, padded })
    }

    /// Each row's lowest cost, its second lowest and its length. `None` if the costs would be too rough.
    pub(super) fn costs<'a>(
        &'a self,
        cpu: Cpu,
        clusters: &Clusters,
        space: &'a mut Costs,
    ) -> Option<(Bounds, [&'a [f32]; 3])> {
        let (p, bounds) = (clusters.p, self.load(cpu.isa, clusters, &mut space.clusters)?);
        let (best, second) = (space.best.singles(self.padded), space.second.singles(self.padded));
        let of_chunk = |(chunk, out): (usize, (&mut [f32], &mut [f32]))| {
            let (values, clusters) = (&bytemuck::cast_slice(&self.values)[chunk * CHUNK * p..], &space.clusters);
            by_width!(p, P in [1 2 3 4] => dispatch!(cpu.isa, |s| two_best::<_, P>(s, cpu, p, values, clusters, bounds.mask, out)));
        };
        if self.padded <= CHUNK {
            of_chunk((0, (best, second)));
        } else {
            best.par_chunks_mut(CHUNK).zip(second.par_chunks_mut(CHUNK)).enumerate().for_each(of_chunk);
        }
        Some((bounds, [best, second, bytemuck::cast_slice(&self.lengths)]))
    }

    /// Writes the clusters in the screen's units.
    fn load(&self, isa: Isa, clusters: &Clusters, out: &mut Vec<f32>) -> Option<Bounds> {
        let (p, ceiling) = (clusters.p, clusters.ceiling());
        let occupied = (0..clusters.k()).filter(|&j| !clusters.is_empty(j));
        out.resize(occupied.clone().count() * (2 + p + triangle(p)), 0.0);
        let (mut gain, mut shift) = (0.0, 0.0);
        by_width!(p, P in [2 3 4 5 6 7 8 9 10] => dispatch!(isa, |_| {
            let p = if P == 0 { p } else { P };
            for (j, out) in occupied.zip(out.chunks_exact_mut(2 + p + triangle(p))) {
                (out[0], out[1]) = (f32::from_bits(j as u32), (2.0 * (ceiling - clusters.offsets[j])) as f32);
                let (shifts, whitening) = out[2..].split_at_mut(p);
                let (mean, centres, scales) = (&clusters.mean(j)[..p], &self.centres[..p], &self.scales[..p]);
                let (own, mut squares, mut shifted) = (&clusters.whitening(j)[..triangle(p)], 0.0, 0.0);
                for (i, shift) in shifts.iter_mut().enumerate() {
                    let (mut sum, mut size, mut row) = (0.0, 0.0, 0.0);
                    for c in 0..i + 1 {
                        let (w, term) = (own[triangle(i) + c] * scales[c], own[triangle(i) + c] * (centres[c] - mean[c]));
                        (whitening[triangle(i) + c], sum, size, row) = (w as f32, sum + term, size + term.abs(), row + w * w);
                    }
                    (*shift, squares, shifted) = (sum as f32, squares + row, shifted + size * size);
                }
                (gain, shift) = (f64::max(gain, squares), f64::max(shift, shifted));
            }
        }));
        // Each term is rounded when its two factors are stored, when it is taken, and in each sum after that.
        let (unit, mask) = ((p + 6) as f32 * f32::EPSILON / 2.0, clusters.k().next_power_of_two() as u32 - 1);
        let (blur, reach) = ((unit * gain.sqrt() as f32, unit * shift.sqrt() as f32), (p as f32).sqrt() + 1.0);
        let bounds =
            Bounds { ceiling, mask, blur, rounding: unit + mask as f32 * f32::EPSILON, reach: (reach, reach.recip()) };
        (blur.0 * reach + blur.1 < MOST_BLUR).then_some(bounds)
    }
}

/// `P` is `p`, or 0 for any. As integers, costs keep their order, and NaN comes last.
#[inline(always)]
fn two_best<S: Simd, const P: usize>(
    s: S,
    cpu: Cpu,
    p: usize,
    values: &[f32],
    clusters: &[f32],
    mask: u32,
    (best, second): (&mut [f32], &mut [f32]),
) {
    let p = if P == 0 { p } else { P };
    let [best, second] = [best, second].map(|out| S::as_mut_simd_f32s(out).0.as_chunks_mut::<4>().0);
    let groups = S::as_simd_f32s(values).0.as_chunks::<4>().0.chunks_exact(p);
    for ((group, best), second) in groups.zip(best).zip(second) {
        if cpu.stopped() {
            return;
        }
        let highest = [s.splat_f32s(f32::from_bits(HIGHEST.to_bits() & !mask)); 4];
        (*best, *second) = (highest, highest);
        for cluster in clusters.chunks_exact(2 + p + triangle(p)) {
            let (shifts, whitening) = cluster[2..].split_at(p);
            let costs = add_squares(s, whitening, |i| shifts[i], group, [Float::splat(cluster[1], s); 4]);
            unroll!(v < 4, {
                let cost = s.and_u32s(s.transmute_u32s_f32s(costs[v]), s.splat_u32s(!mask));
                let cost = s.or_u32s(cost, s.splat_u32s(cluster[0].to_bits()));
                let (lowest, next) = (s.transmute_u32s_f32s(best[v]), s.transmute_u32s_f32s(second[v]));
                best[v] = s.transmute_f32s_u32s(s.min_u32s(lowest, cost));
                second[v] = s.transmute_f32s_u32s(s.min_u32s(next, s.max_u32s(lowest, cost)));
            });
            keep_order();
        }
    }
}
