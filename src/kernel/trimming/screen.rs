//! Rough scores in `f32`, which take half the arithmetic and half the memory, with bounds on their errors.
//!
//! A row's *cost* in a cluster is twice what its score there lacks of the highest score possible.
//!
//! A cost is a sum of squares, so a cluster is left as soon as the sum so far shows that it cannot win any of the rows
//! in the vectors. That happens where those rows belong together, and so a screen can sort its rows by their labels.

use pulp::Simd;
use rayon::prelude::*;

use crate::kernel::layout::blocks::{BLOCK, Blocks, CHUNK, Lines};
use crate::kernel::layout::clusters::{Clusters, Density};
use crate::kernel::layout::label::Label;
use crate::kernel::layout::packed::triangle;
use crate::kernel::scoring::bands::{Float, add_squares};
use crate::kernel::simd::instructions::{Cpu, Isa, by_width, dispatch, keep_order, unroll};

/// A cluster's number takes the lowest bits of its rough cost.
const MOST_CLUSTERS: usize = 1024;
/// Fewer rows are hardly more than those that are scored again.
const LEAST_ROWS: usize = 8 * BLOCK;
/// With fewer multiply-adds a step, setting the screen up takes what it saves.
const LEAST_WORK: usize = 10_000;
/// With fewer columns, asking whether a cluster is beaten takes as long as finishing its sum.
const LEAST_SORTED_COLUMNS: usize = 5;
/// The columns are centred and scaled by the quartiles of this many rows. That bears on the bounds' width alone.
const SAMPLED: usize = 32;
/// Costs end here, and so do those that overflow.
const HIGHEST: f32 = 1e30;
/// With a higher cost at the threshold, the trimmed rows would swamp a sum of the costs.
const MOST_SUMMED: f64 = 1e5;
/// Clusters are too thin for the screen if a typical row's whitened coordinates can be off by this much.
const MOST_BLUR: f32 = 0.01;
/// A cluster is left when its sum is this far above the best cost, so that no row is in doubt for that.
const LEAST_LEAD: f32 = 0.1;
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
    n: usize,
    /// If the rows are sorted, which is within each chunk: where each of the data's rows stands in its chunk.
    pub(in crate::kernel) places: Option<Vec<u16>>,
    /// The rows' weights in the screen's order.
    pub(in crate::kernel) weights: Option<Vec<f64>>,
}

/// Each row's lowest cost, and a lower bound on its others.
#[derive(Default)]
pub struct Costs {
    /// For each cluster that has rows: its number, its least cost, `-W mean` and `W`, in the screen's units.
    clusters: Vec<f32>,
    best: Lines,
    second: Lines,
    bounds: Bounds,
}

#[derive(Clone, Copy, Default)]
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
    /// Whether a screen would serve for `k` clusters of these rows.
    pub fn serves(data: &Blocks, density: Density, k: usize) -> bool {
        let pays = data.n() >= LEAST_ROWS && data.n() * k * triangle(data.p()) >= LEAST_WORK;
        pays && density == Density::Largest && data.missing_cells().is_none() && k <= MOST_CLUSTERS
    }

    /// Whether the rows have enough columns for leaving a cluster early to pay.
    pub fn leaves_early(data: &Blocks) -> bool {
        data.p() >= LEAST_SORTED_COLUMNS
    }

    /// With `labels`, rows that have the same one stand together. That bears on the time alone.
    pub fn new(isa: Isa, data: &Blocks, labels: Option<&[Label]>) -> Self {
        let (n, p) = (data.n(), data.p());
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
        let (mut values, mut lengths) = (Lines::zeros_in_parallel(padded * p / 2), Lines::default());
        let places =
            labels.map(|labels| labels[..n].par_chunks(CHUNK).flat_map_iter(sorted_places).collect::<Vec<_>>());
        let place = |row: usize| places.as_ref().map_or(row % CHUNK, |places| usize::from(places[row]));
        let factors: Vec<f64> = scales.iter().map(|scale| scale.recip()).collect();
        let chunks =
            values.singles(padded * p).par_chunks_mut(CHUNK * p).zip(lengths.singles(padded).par_chunks_mut(CHUNK));
        chunks.enumerate().for_each(|(chunk, (values, lengths))| {
            for row in chunk * CHUNK..n.min((chunk + 1) * CHUNK) {
                let (at, mut squares) = (place(row), 0.0);
                let first = (at - (at & (side - 1))) * p + (at & (side - 1));
                for (c, ((x, centre), factor)) in data.row(row).zip(&centres).zip(&factors).enumerate() {
                    let value = ((x - centre) * factor) as f32;
                    (values[first + c * side], squares) = (value, squares + value * value);
                }
                lengths[at] = f32::sqrt(squares);
            }
        });
        let weights = data.weights().map(|weights| {
            let mut own = weights.to_vec();
            (0..n).for_each(|row| own[row - row % CHUNK + place(row)] = weights[row]);
            own
        });
        Self { centres, scales, values, lengths, padded, n, places, weights }
    }

    /// Each row's lowest cost, a lower bound on its others, and its length. `None` if the costs would be too rough.
    pub(in crate::kernel) fn costs<'a>(
        &'a self,
        cpu: Cpu,
        clusters: &Clusters,
        space: &'a mut Costs,
    ) -> Option<(Bounds, [&'a [f32]; 3])> {
        let (p, bounds) = (clusters.p, self.load(cpu.isa, clusters, &mut space.clusters)?);
        space.bounds = bounds;
        let (best, second) = (space.best.singles(self.padded), space.second.singles(self.padded));
        let of_chunk = |(chunk, out): (usize, (&mut [f32], &mut [f32]))| {
            let (values, clusters) = (&bytemuck::cast_slice(&self.values)[chunk * CHUNK * p..], &space.clusters);
            if self.places.is_some() {
                return dispatch!(cpu.isa, |s| two_best::<_, 0, true>(s, cpu, p, values, clusters, bounds.mask, out));
            }
            by_width!(p, P in [1 2 3 4] => dispatch!(cpu.isa, |s| two_best::<_, P, false>(s, cpu, p, values, clusters, bounds.mask, out)));
        };
        if self.padded <= CHUNK {
            of_chunk((0, (best, second)));
        } else {
            best.par_chunks_mut(CHUNK).zip(second.par_chunks_mut(CHUNK)).enumerate().for_each(of_chunk);
        }
        Some((bounds, [best, second, bytemuck::cast_slice(&self.lengths)]))
    }

    /// After [`Self::costs`], the sum of the scores that are kept at the `threshold`, and the most that it can be.
    /// The weight `trimmed` of the rows' `mass` lies below it, and counts here as if it lay on it.
    pub(in crate::kernel) fn sum_of(
        &self,
        cpu: Cpu,
        (mass, trimmed, threshold): (f64, f64, f64),
        costs: &Costs,
    ) -> Option<(f64, f64)> {
        let (bounds, most) = (costs.bounds, 2.0 * (costs.bounds.ceiling - threshold));
        if most > MOST_SUMMED {
            return None;
        }
        let [best, lengths] = [&costs.best, &self.lengths].map(|all| &bytemuck::cast_slice::<_, f32>(all)[..self.n]);
        let mut sums = [[0.0; BLOCK]; 2];
        let mut add = |lane: usize, cost: f32, length: f32, weight: f64| {
            let least = cost - bounds.error(cost, length);
            for (sums, cost) in sums.iter_mut().zip([cost, if least > 0.0 { least } else { 0.0 }]) {
                sums[lane] += weight * if f64::from(cost) < most { f64::from(cost) } else { most };
            }
        };
        let whole = if self.weights.is_some() { 0 } else { self.n / BLOCK };
        dispatch!(cpu.isa, |_| for (costs, lengths) in
            best.as_chunks::<BLOCK>().0.iter().zip(lengths.as_chunks::<BLOCK>().0).take(whole)
        {
            for lane in 0..BLOCK {
                add(lane, costs[lane], lengths[lane], 1.0);
            }
        });
        for row in whole * BLOCK..self.n {
            add(row % BLOCK, best[row], lengths[row], self.weights.as_ref().map_or(1.0, |weights| weights[row]));
        }
        let [rough, bound] =
            sums.map(|sums| (mass - trimmed) * bounds.ceiling - (sums.iter().sum::<f64>() - trimmed * most) / 2.0);
        Some((rough, bound))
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

/// Where each row stands once the rows are sorted by their labels.
fn sorted_places(labels: &[Label]) -> impl Iterator<Item = u16> {
    let bin = |label: Label| usize::from(label).min(MOST_CLUSTERS);
    let mut next = [0u16; MOST_CLUSTERS + 1];
    labels.iter().for_each(|&label| next[bin(label)] += 1);
    next.iter_mut().fold(0, |first, count| first + std::mem::replace(count, first));
    labels.iter().map(move |&label| {
        next[bin(label)] += 1;
        next[bin(label)] - 1
    })
}

/// `P` is `p`, or 0 for any. As integers, costs keep their order, and NaN comes last.
#[inline(always)]
fn two_best<S: Simd, const P: usize, const SORTED: bool>(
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
    let size = 2 + p + triangle(p);
    // The cluster that won the last rows goes first, so that the others can be left early.
    let mut first = 0;
    for ((group, best), second) in groups.zip(best).zip(second) {
        if cpu.stopped() {
            return;
        }
        let highest = [s.splat_f32s(f32::from_bits(HIGHEST.to_bits() & !mask)); 4];
        (*best, *second) = (highest, highest);
        let mut start = first;
        loop {
            let cluster = &clusters[start..][..size];
            let (shifts, whitening) = cluster[2..].split_at(p);
            let costs = add_squares(
                s,
                whitening,
                |i| shifts[i],
                group,
                [Float::splat(cluster[1], s); 4],
                #[inline(always)]
                |sums| SORTED && is_beaten(s, sums, *best),
            );
            unroll!(v < 4, {
                let cost = s.and_u32s(s.transmute_u32s_f32s(costs[v]), s.splat_u32s(!mask));
                let cost = s.or_u32s(cost, s.splat_u32s(cluster[0].to_bits()));
                let (lowest, next) = (s.transmute_u32s_f32s(best[v]), s.transmute_u32s_f32s(second[v]));
                best[v] = s.transmute_f32s_u32s(s.min_u32s(lowest, cost));
                second[v] = s.transmute_f32s_u32s(s.min_u32s(next, s.max_u32s(lowest, cost)));
            });
            keep_order();
            start = if start + size == clusters.len() { 0 } else { start + size };
            if start == first {
                break;
            }
        }
        if SORTED {
            let winner = bytemuck::cast_slice::<_, u32>(&best[3..])[S::F32_LANES - 1] & mask;
            first = clusters.chunks_exact(size).position(|cluster| cluster[0].to_bits() == winner).unwrap_or(0) * size;
        }
    }
}

/// Whether the `sums` of all rows are clearly above their `best` costs.
#[inline(always)]
fn is_beaten<S: Simd>(s: S, sums: [S::f32s; 4], best: [S::f32s; 4]) -> bool {
    // A minimum of the leads would be quicker, but a NaN in one row could hide another row.
    let mut is_open = s.less_than_f32s(s.sub_f32s(sums[0], best[0]), s.splat_f32s(LEAST_LEAD));
    unroll!(v < 3, {
        let lead = s.sub_f32s(sums[v + 1], best[v + 1]);
        is_open = s.or_m32s(is_open, s.less_than_f32s(lead, s.splat_f32s(LEAST_LEAD)));
    });
    s.first_true_m32s(is_open) == S::F32_LANES
}
