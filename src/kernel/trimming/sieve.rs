//! The exact labels, from rough scores for most rows.
//!
//! Counting brackets the trimming threshold. A row whose bounds lie outside the bracket is kept or trimmed for sure.
//! The few others, and those whose two best clusters may tie, are scored exactly and trimmed among themselves.

use std::cell::RefCell;

use rayon::prelude::*;

use super::bracket::{Pivots, first_pivot};
use super::screen::{Bounds, Costs, Screen};
use super::trim::{Cut, ROWS_A_COUNT, keep_in_part, trim_rows, trimmed_weight};
use crate::kernel::layout::blocks::{BLOCK, Blocks, CHUNK, Lines};
use crate::kernel::layout::clusters::Clusters;
use crate::kernel::layout::label::{Label, TRIMMED, each_where};
use crate::kernel::scoring::score::score;
use crate::kernel::simd::instructions::{Cpu, dispatch};

/// The bracket may hold a few rows and this share of all, which cost less to score than one more count.
const NARROW_ROWS: usize = 11;
const NARROW_PART: usize = 1024;
/// The bracket is widened by the error of a row that is this many times as long as a typical one.
const LONG: f32 = 2.0;
/// If more than this share of the rows is in doubt, scoring them all is quicker.
const DOUBTFUL_PART: usize = 3;
/// A rough sum serves if its bound lies no further above it than this. The true error is a small part of that.
const MOST_DOUBT_A_ROW: f64 = 0.01;
/// Marks the rows in doubt until they are listed.
const DOUBTFUL: Label = TRIMMED - 1;

thread_local!(static SORTED: RefCell<[Label; CHUNK]> = const { RefCell::new([0; CHUNK]) });

/// The scratch space of [`Screen::assign`].
#[derive(Default)]
pub struct Sieve {
    costs: Costs,
    rows: Vec<usize>,
    doubtful: Blocks,
    scores: Lines,
    labels: Vec<Label>,
    scratch: Vec<f64>,
}

impl Screen {
    /// Gives `data` the labels that scoring all rows and trimming the weight `trimmed` of their `mass` would, or
    /// returns `None` where it cannot vouch for them. `guess` is a threshold that may be near, and bears on the time
    /// alone.
    pub fn assign(
        &self,
        cpu: Cpu,
        (data, clusters): (&Blocks, &Clusters),
        (mass, trimmed, guess): (f64, f64, f64),
        labels: &mut [Label],
        space: &mut Sieve,
    ) -> Option<Cut> {
        let (n, (bounds, costs)) = (data.n(), self.costs(cpu, clusters, &mut space.costs)?);
        let (low, high) = bracket(cpu, self.weights.as_deref(), bounds, &costs[0][..n], (mass, trimmed, guess));
        let sift = |(chunk, labels): (usize, &mut [Label])| {
            dispatch!(cpu.isa, |_| sift(bounds, costs.map(|all| &all[chunk * CHUNK..]), (low, high), labels));
            if let Some(places) = &self.places {
                SORTED.with_borrow_mut(|sorted| {
                    sorted[..labels.len()].copy_from_slice(labels);
                    let places = places[chunk * CHUNK..].iter().map(|&place| usize::from(place) % CHUNK);
                    labels.iter_mut().zip(places).for_each(|(label, place)| *label = sorted[place]);
                });
            }
        };
        if n <= CHUNK {
            sift((0, labels));
        } else {
            labels.par_chunks_mut(CHUNK).enumerate().for_each(sift);
        }
        labels[n..].fill(0);
        let gone = dispatch!(cpu.isa, |_| list(labels, data.weights(), &mut space.rows));
        labels[n..].fill(TRIMMED);
        if space.rows.len() > n / DOUBTFUL_PART || cpu.stopped() {
            return None;
        }

        let Sieve { rows, doubtful, scores, labels: own, scratch, .. } = space;
        doubtful.refill(data, rows);
        let (scores, rest) = (scores.first(doubtful.padded()), trimmed - gone);
        own.resize(scores.len(), 0);
        score(cpu, doubtful, clusters, scores, own);
        let mut cut = Cut { threshold: f64::NEG_INFINITY, partial: None };
        if trimmed > 0.0 {
            let mass = Some(doubtful.mass()).filter(|&mass| (0.0..mass).contains(&rest))?;
            cut = trim_rows(cpu.isa, doubtful, (scores, own), (mass, rest), bounds.ceiling, scratch).0;
            // Only then are the rows outside the bracket on the side that they were taken for.
            (f64::from(low)..=f64::from(high)).contains(&(2.0 * (bounds.ceiling - cut.threshold))).then_some(())?;
        }
        rows.iter().zip(&*own).for_each(|(&row, &label)| labels[row] = label);
        let partial = cut.partial.map(|partial| rows[partial.row]);
        Some(Cut { partial: partial.map(|row| keep_in_part(cpu.isa, data, labels, row, trimmed)), ..cut })
    }

    /// After [`Self::assign`] has found the `threshold`, the kept scores' sum to about six digits, and the most that it
    /// can be. `None` if some kept rows lie too far out for that.
    pub fn rough_sum(
        &self,
        cpu: Cpu,
        (mass, trimmed, threshold): (f64, f64, f64),
        space: &Sieve,
    ) -> Option<(f64, f64)> {
        self.sum_of(cpu, (mass, trimmed, threshold), &space.costs)
            .filter(|(rough, bound)| bound - rough <= MOST_DOUBT_A_ROW * mass)
    }
}

/// Two costs, between which the lowest kept row is likely to lie.
fn bracket(
    cpu: Cpu,
    weights: Option<&[f64]>,
    bounds: Bounds,
    costs: &[f32],
    (mass, trimmed, guess): (f64, f64, f64),
) -> (f32, f32) {
    if trimmed == 0.0 {
        return (f32::INFINITY, f32::INFINITY);
    }
    let weigh = |pivot: f64| {
        let of_chunk = |(chunk, costs): (usize, &[f32])| {
            let weights = weights.map(|weights| &weights[chunk * ROWS_A_COUNT..]);
            dispatch!(cpu.isa, |_| weigh_above(costs, weights, -pivot as f32))
        };
        if costs.len() <= 4 * ROWS_A_COUNT {
            return of_chunk((0, costs));
        }
        costs.par_chunks(ROWS_A_COUNT).enumerate().map(of_chunk).sum()
    };
    let near = guess.is_finite() && guess < bounds.ceiling;
    let pivot =
        if near { 2.0 * (guess - bounds.ceiling) } else { first_pivot(costs, trimmed, |cost| -f64::from(cost)) };
    let pivots = Pivots { pivot, near, ceiling: 0.0, enough: NARROW_ROWS + costs.len() / NARROW_PART };
    let (far, near) = pivots.bracket((mass, trimmed), weigh);
    let (low, high) = ((-near.pivot as f32).max(0.0), -far.pivot as f32);
    let margin = |cost: f32| bounds.error(cost, LONG * bounds.reach.0);
    (low - margin(low), high + margin(high))
}

#[inline(always)]
fn weigh_above(costs: &[f32], weights: Option<&[f64]>, pivot: f32) -> f64 {
    let Some(weights) = weights else {
        return f64::from(costs.iter().fold(0, |count: u32, &cost| count + u32::from(cost > pivot)));
    };
    let mut sums = [0.0; BLOCK];
    for (costs, weights) in costs.as_chunks::<BLOCK>().0.iter().zip(weights.as_chunks::<BLOCK>().0) {
        for at in 0..BLOCK {
            sums[at] += if costs[at] > pivot { weights[at] } else { 0.0 };
        }
    }
    let last = (costs.len() / BLOCK * BLOCK..costs.len()).filter(|&row| costs[row] > pivot);
    sums.iter().sum::<f64>() + last.map(|row| weights[row]).sum::<f64>()
}

/// Labels each row with its cluster, as trimmed, or as doubtful. A bound that is NaN leaves it doubtful.
#[inline(always)]
fn sift(bounds: Bounds, [best, second, lengths]: [&[f32]; 3], (low, high): (f32, f32), labels: &mut [Label]) {
    for (((label, &best), &second), &length) in labels.iter_mut().zip(best).zip(second).zip(lengths) {
        let error = bounds.error(best, length);
        let is_kept = (best + error < low) & (best + error < second - bounds.error(second, length));
        let own = if is_kept { best.to_bits() & bounds.mask } else { DOUBTFUL.into() };
        *label = if best - error > high { TRIMMED.into() } else { own } as Label;
    }
}

/// Lists the doubtful rows, and returns the weight of the trimmed ones.
#[inline(always)]
fn list(labels: &[Label], weights: Option<&[f64]>, rows: &mut Vec<usize>) -> f64 {
    rows.clear();
    each_where(labels, labels, |label, _| label == DOUBTFUL, |row| rows.push(row));
    if let Some(weights) = weights {
        return trimmed_weight(labels, weights);
    }
    let mut gone = 0;
    for labels in labels.chunks(CHUNK) {
        gone += usize::from(labels.iter().fold(0, |count: u16, &label| count + u16::from(label == TRIMMED)));
    }
    gone as f64
}
