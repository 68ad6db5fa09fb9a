//! Trimming the lowest scores by selection.
//!
//! Only the scores inside a bracket around the threshold go through it.

use pulp::Simd;
use rayon::prelude::*;

use super::bracket::{Bound, Pivots, first_pivot};
use crate::kernel::layout::blocks::{BLOCK, Blocks, CHUNK};
use crate::kernel::layout::kept::Partial;
use crate::kernel::layout::label::{Label, TRIMMED};
use crate::kernel::simd::instructions::{Arithmetic, Isa, dispatch, keep_order};

/// Selecting among a few rows plus this share of all costs less than one more count.
const NARROW_ROWS: usize = 8;
const NARROW_PART: usize = 128;
/// Counting is so quick that a thread needs this many rows to be worth waking.
pub(in crate::kernel) const ROWS_A_COUNT: usize = 4 * CHUNK;

/// Where trimming ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    /// The lowest score that was kept.
    pub threshold: f64,
    pub partial: Option<Partial>,
}

/// Trims the weight `trimmed` of the rows' `mass`, as [`trim`] does. The lowest kept row may be kept in part.
pub fn trim_rows(
    isa: Isa,
    data: &Blocks,
    (scores, labels): (&[f64], &mut [Label]),
    (mass, trimmed): (f64, f64),
    ceiling: f64,
    scratch: &mut Vec<f64>,
) -> (Cut, f64) {
    match data.weights() {
        Some(weights) => trim_weighted(isa, data, (scores, weights), labels, (mass, trimmed), ceiling, scratch),
        None => trim(isa, scores, labels, (data.n(), trimmed as usize), ceiling, scratch),
    }
}

/// Labels the `n_trimmed` lowest of `n` scores as [`TRIMMED`]; among equals, the later rows. Returns the cut
/// and the sum of the kept scores. `scores` is padded with NaN, and `ceiling` is about the highest score possible.
pub fn trim(
    isa: Isa,
    scores: &[f64],
    labels: &mut [Label],
    (n, n_trimmed): (usize, usize),
    ceiling: f64,
    scratch: &mut Vec<f64>,
) -> (Cut, f64) {
    let count = |pivot: f64| {
        let count = |scores: &[f64]| dispatch!(isa, |s| count_below(s, scores, pivot));
        (if n <= 2 * ROWS_A_COUNT { count(scores) } else { scores.par_chunks(ROWS_A_COUNT).map(count).sum() }) as f64
    };
    let (low, high) = bracket(isa, scores, n, (n as f64, n_trimmed as f64), ceiling, count);
    scratch.clear();
    dispatch!(isa, |s| collect(s, scores, low.pivot, high.pivot, |_, score| score, scratch));
    let (lower, &mut threshold, _) = scratch.select_nth_unstable_by(n_trimmed - low.below as usize, f64::total_cmp);
    let ties = lower.iter().filter(|&&score| score == threshold).count();

    let mark = |(scores, labels): (&[f64], &mut [Label])| dispatch!(isa, |s| mark(s, scores, labels, threshold));
    let total = if n <= CHUNK {
        mark((scores, labels))
    } else {
        let chunks = scores.par_chunks(CHUNK).zip(labels.par_chunks_mut(CHUNK));
        chunks.map(mark).collect_into_vec(scratch);
        scratch.iter().sum()
    };
    for (label, _) in labels.iter_mut().zip(scores).rev().filter(|(_, score)| **score == threshold).take(ties) {
        *label = TRIMMED;
    }
    (Cut { threshold, partial: None }, total - ties as f64 * threshold)
}

fn trim_weighted(
    isa: Isa,
    data: &Blocks,
    (scores, weights): (&[f64], &[f64]),
    labels: &mut [Label],
    (mass, trimmed): (f64, f64),
    ceiling: f64,
    scratch: &mut Vec<f64>,
) -> (Cut, f64) {
    let n = data.n();
    let mut by_chunk = |sum: &(dyn Fn(&[f64], &[f64]) -> f64 + Sync)| {
        if n <= 2 * ROWS_A_COUNT {
            return sum(scores, weights);
        }
        let chunks = scores.par_chunks(ROWS_A_COUNT).zip(weights.par_chunks(ROWS_A_COUNT));
        chunks.map(|(scores, weights)| sum(scores, weights)).collect_into_vec(scratch);
        scratch.iter().sum()
    };
    let weigh = |pivot| by_chunk(&|scores, weights| dispatch!(isa, |s| weigh_below(s, scores, weights, pivot)));
    let (low, high) = bracket(isa, scores, n, (mass, trimmed), ceiling, weigh);
    scratch.clear();
    dispatch!(isa, |s| collect(s, scores, low.pivot, high.pivot, |row, _| row as f64, scratch));
    scratch.sort_unstable_by(|&a, &b| {
        (scores[a as usize] + 0.0).total_cmp(&(scores[b as usize] + 0.0)).then(b.total_cmp(&a))
    });
    let (mut rest, mut last) = (trimmed - low.below, 0);
    while last + 1 < scratch.len() && weights[scratch[last] as usize] <= rest {
        labels[scratch[last] as usize] = TRIMMED;
        (rest, last) = (rest - weights[scratch[last] as usize], last + 1);
    }
    let row = scratch[last] as usize;

    // The lowest kept row is summed by itself.
    let (threshold, own) = (scores[row], std::mem::replace(&mut labels[row], TRIMMED));
    let mark = |((scores, weights), labels): ((&[f64], &[f64]), &mut [Label])| {
        dispatch!(isa, |_| mark_weighted(scores, weights, labels, threshold))
    };
    let total = if n <= CHUNK {
        mark(((scores, weights), labels))
    } else {
        let chunks = scores.par_chunks(CHUNK).zip(weights.par_chunks(CHUNK)).zip(labels.par_chunks_mut(CHUNK));
        chunks.map(mark).collect_into_vec(scratch);
        scratch.iter().sum()
    };
    labels[row] = own;
    let partial = (rest > 0.0).then(|| keep_in_part(isa, data, labels, row, trimmed));
    (Cut { threshold, partial }, total + partial.map_or(weights[row], |partial| partial.weight) * threshold)
}

/// What is left of `row` when it makes up the weight `trimmed`. It follows from the labels alone, to the bit.
pub(in crate::kernel) fn keep_in_part(isa: Isa, data: &Blocks, labels: &[Label], row: usize, trimmed: f64) -> Partial {
    let rest = trimmed - dispatch!(isa, |_| trimmed_weight(labels, data.weights().unwrap_or_default()));
    Partial { row, weight: (data.weight(row) - rest).clamp(0.0, data.weight(row)) }
}

#[inline(always)]
pub(in crate::kernel) fn trimmed_weight(labels: &[Label], weights: &[f64]) -> f64 {
    let mut sums = [0.0; BLOCK];
    for (labels, weights) in labels.as_chunks::<BLOCK>().0.iter().zip(weights.as_chunks::<BLOCK>().0) {
        for at in 0..BLOCK {
            sums[at] += if labels[at] == TRIMMED { weights[at] } else { 0.0 };
        }
    }
    sums.iter().sum()
}

/// Two pivots, with at most the weight `rank` of the `n` rows' `mass` below the first, and more below the second.
fn bracket(
    isa: Isa,
    scores: &[f64],
    n: usize,
    (mass, rank): (f64, f64),
    ceiling: f64,
    weigh: impl FnMut(f64) -> f64,
) -> (Bound, Bound) {
    if rank == 0.0 {
        let lowest = dispatch!(isa, |s| lowest(s, scores));
        return (Bound { pivot: lowest, below: 0.0 }, Bound { pivot: lowest.next_up(), below: 1.0 });
    }
    let (pivot, enough) = (first_pivot(&scores[..n], rank, |score| score), NARROW_ROWS + n / NARROW_PART);
    Pivots { pivot, near: false, ceiling, enough }.bracket((mass, rank), weigh)
}

#[inline(always)]
fn lowest<S: Simd>(s: S, scores: &[f64]) -> f64 {
    let mut lowest = s.splat(f64::INFINITY);
    for &score in s.vectors(scores) {
        lowest = s.pick(s.less(score, lowest), score, lowest);
    }
    s.reduce_min_f64s(lowest)
}

#[inline(always)]
fn count_below<S: Simd>(s: S, scores: &[f64], pivot: f64) -> usize {
    let mut counts = [s.splat_u64s(0); 2];
    for pair in s.vectors(scores).as_chunks::<2>().0 {
        for v in 0..2 {
            let below = s.select_u64s(s.less(pair[v], s.splat(pivot)), s.splat_u64s(u64::MAX), s.splat_u64s(0));
            counts[v] = s.sub_u64s(counts[v], below);
        }
    }
    bytemuck::cast_slice::<_, u64>(&counts).iter().sum::<u64>() as usize
}

#[inline(always)]
fn weigh_below<S: Simd>(s: S, scores: &[f64], weights: &[f64], pivot: f64) -> f64 {
    let mut sums = [s.zero(); 2];
    for (scores, weights) in s.vectors(scores).as_chunks::<2>().0.iter().zip(s.vectors(weights).as_chunks::<2>().0) {
        for v in 0..2 {
            sums[v] = s.add(sums[v], s.pick(s.less(scores[v], s.splat(pivot)), weights[v], s.zero()));
        }
    }
    s.reduce_sum_f64s(s.add(sums[0], sums[1]))
}

/// Appends the `entry` of each row whose score is at least `low` and below `high`.
#[inline(always)]
fn collect<S: Simd>(s: S, scores: &[f64], low: f64, high: f64, entry: impl Fn(usize, f64) -> f64, out: &mut Vec<f64>) {
    for (index, (&vector, scores)) in s.vectors(scores).iter().zip(scores.chunks_exact(s.lanes())).enumerate() {
        if s.any(s.and_m64s(s.at_most(s.splat(low), vector), s.less(vector, s.splat(high)))) {
            let (mut inside, mut len) = ([0.0; BLOCK], 0);
            for (lane, &score) in scores.iter().enumerate() {
                inside[len % BLOCK] = entry(index * s.lanes() + lane, score);
                len += usize::from((low <= score) & (score < high));
            }
            for &score in &inside[..len] {
                out.push(score);
            }
        }
    }
}

/// Trims the scores below `threshold` and sums the rest.
#[inline(always)]
fn mark<S: Simd>(s: S, scores: &[f64], labels: &mut [Label], threshold: f64) -> f64 {
    for (labels, scores) in labels.as_chunks_mut::<BLOCK>().0.iter_mut().zip(scores.as_chunks::<BLOCK>().0) {
        for at in 0..BLOCK {
            labels[at] |= Label::from(scores[at] < threshold) * TRIMMED;
        }
        keep_order();
    }
    let mut sums = [s.zero(); 2];
    for pair in s.vectors(scores).as_chunks::<2>().0 {
        for v in 0..2 {
            sums[v] = s.add(sums[v], s.pick(s.at_most(s.splat(threshold), pair[v]), pair[v], s.zero()));
        }
    }
    s.reduce_sum_f64s(s.add(sums[0], sums[1]))
}

/// Trims the scores below `threshold`, and sums the rows that are not trimmed.
#[inline(always)]
fn mark_weighted(scores: &[f64], weights: &[f64], labels: &mut [Label], threshold: f64) -> f64 {
    let mut sums = [0.0; BLOCK];
    let blocks = scores.as_chunks::<BLOCK>().0.iter().zip(weights.as_chunks::<BLOCK>().0);
    for ((scores, weights), labels) in blocks.zip(labels.as_chunks_mut::<BLOCK>().0) {
        for at in 0..BLOCK {
            labels[at] |= Label::from(scores[at] < threshold) * TRIMMED;
            sums[at] += if labels[at] == TRIMMED { 0.0 } else { scores[at] * weights[at] };
        }
    }
    sums.iter().sum()
}
