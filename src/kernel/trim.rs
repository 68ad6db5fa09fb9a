//! Trimming the lowest scores by selection.
//!
//! Counting the scores below a pivot vectorises where partitioning does not. So a few counts close
//! a bracket around the threshold, and only the scores inside it go through a selection. The pivots
//! are guesses that affect the time alone.

use pulp::Simd;
use rayon::prelude::*;

use super::blocks::{BLOCK, CHUNK};
use super::label::{Label, TRIMMED};
use super::simd::{Arithmetic, Isa, dispatch};

/// Selecting among a few rows plus this part of all costs less than one more count.
const NARROW_ROWS: usize = 6;
const NARROW_PART: usize = 128;
/// The most scores from which the first pivot is taken.
const MOST_SAMPLED: usize = 16;
/// While the bracket is open at one end, the pivot's depth changes by this factor, then by its square.
const FIRST_STRIDE: f64 = 1.5;
/// A pivot stays this share of the bracket away from its ends, so that the bracket always shrinks.
const LEAST_STEP: f64 = 0.1;
/// Ties can keep a bracket wide however often it is counted.
const MOST_COUNTS: usize = 16;
/// Counting is so quick that a thread needs this many rows to be worth waking.
const ROWS_A_COUNT: usize = 4 * CHUNK;

/// The outcome of trimming.
#[derive(Clone, Copy, Debug)]
pub struct Trimmed {
    /// The lowest score that was kept.
    pub threshold: f64,
    /// The sum of the kept scores.
    pub objective: f64,
}

/// Labels the `n_trimmed` lowest of `n` scores as [`TRIMMED`]; among equals, the later rows.
/// `scores` is padded with NaN, and `ceiling` is about the highest score possible.
pub fn trim(
    isa: Isa,
    scores: &[f64],
    labels: &mut [Label],
    (n, n_trimmed): (usize, usize),
    ceiling: f64,
    scratch: &mut Vec<f64>,
) -> Trimmed {
    let (low, high) = bracket(isa, scores, n, n_trimmed, ceiling);
    scratch.clear();
    dispatch!(isa, |s| collect(s, scores, low.pivot, high.pivot, scratch));
    let (lower, &mut threshold, _) = scratch.select_nth_unstable_by(n_trimmed - low.below, f64::total_cmp);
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
    Trimmed { threshold, objective: total - ties as f64 * threshold }
}

#[derive(Clone, Copy)]
struct Bound {
    pivot: f64,
    below: usize,
}

/// Two pivots, with at most `rank` scores below the first and more below the second.
fn bracket(isa: Isa, scores: &[f64], n: usize, rank: usize, ceiling: f64) -> (Bound, Bound) {
    if rank == 0 {
        let lowest = dispatch!(isa, |s| lowest(s, scores));
        return (Bound { pivot: lowest, below: 0 }, Bound { pivot: lowest.next_up(), below: 1 });
    }
    let mut low = Bound { pivot: f64::NEG_INFINITY, below: 0 };
    let mut high = Bound { pivot: f64::INFINITY, below: n };
    let narrow_enough = NARROW_ROWS + n / NARROW_PART;
    // The lowest of 1 / alpha scores lies near the alpha quantile.
    let sample = scores[..n].iter().step_by(rank.max(n / MOST_SAMPLED));
    let mut pivot = sample.fold(f64::INFINITY, |lowest, &score| if score < lowest { score } else { lowest });
    let mut stride = FIRST_STRIDE;
    for _ in 0..MOST_COUNTS {
        if high.below - low.below <= narrow_enough || !(low.pivot < pivot && pivot < high.pivot) {
            break;
        }
        let count = |scores: &[f64]| dispatch!(isa, |s| count_below(s, scores, pivot));
        let below =
            if n <= 2 * ROWS_A_COUNT { count(scores) } else { scores.par_chunks(ROWS_A_COUNT).map(count).sum() };
        *(if below <= rank { &mut low } else { &mut high }) = Bound { pivot, below };

        let (far, near) = (ceiling - low.pivot, ceiling - high.pivot);
        let depth = if far.is_infinite() || near.is_infinite() {
            let depth = if far.is_infinite() { near * stride } else { far / stride };
            stride *= stride;
            depth
        } else {
            // Scores have long tails, so interpolate the bits of the depth, which are nearly its log.
            let share = (high.below - rank) as f64 / (high.below - low.below) as f64;
            let (near, far) = (near.to_bits() as i64, far.to_bits() as i64);
            let step = far.wrapping_sub(near) as f64 * share.clamp(LEAST_STEP, 1.0 - LEAST_STEP);
            f64::from_bits(near.wrapping_add(step as i64) as u64)
        };
        pivot = ceiling - depth;
    }
    (low, high)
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
            let more = s.add_u64s(counts[v], s.splat_u64s(1));
            counts[v] = s.select_u64s(s.less(pair[v], s.splat(pivot)), more, counts[v]);
        }
    }
    bytemuck::cast_slice::<_, u64>(&counts).iter().sum::<u64>() as usize
}

#[inline(always)]
fn collect<S: Simd>(s: S, scores: &[f64], low: f64, high: f64, out: &mut Vec<f64>) {
    for (&vector, scores) in s.vectors(scores).iter().zip(scores.chunks_exact(s.lanes())) {
        if s.any(s.and_m64s(s.at_most(s.splat(low), vector), s.less(vector, s.splat(high)))) {
            let (mut inside, mut len) = ([0.0; BLOCK], 0);
            for &score in scores {
                inside[len % BLOCK] = score;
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
    for (label, &score) in labels.iter_mut().zip(scores) {
        *label |= Label::from(score < threshold) * TRIMMED;
    }
    let mut sums = [s.zero(); 2];
    for pair in s.vectors(scores).as_chunks::<2>().0 {
        for v in 0..2 {
            sums[v] = s.add(sums[v], s.pick(s.at_most(s.splat(threshold), pair[v]), pair[v], s.zero()));
        }
    }
    s.reduce_sum_f64s(s.add(sums[0], sums[1]))
}
