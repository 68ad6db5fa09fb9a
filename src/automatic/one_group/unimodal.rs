//! A density with one mode, fitted to the values of one variable.

use std::cell::Cell;

use crate::kernel::exp_of_negative;

/// The density is constant within each of this many bins.
const BINS: usize = 64;
/// The search for the best shape halves its steps this often.
const HALVINGS: usize = 5;
/// A shape has two ends, two slopes and the weight of its tails.
pub const PARAMETERS: usize = 5;

/// The product of a rising and a falling logistic curve, in `asinh(x / reach) reach`. The *reach* is the distance from
/// the median beyond which the tails fall as a power, and no longer exponentially.
///
/// It can be nearly normal, flat, skewed or heavy-tailed, and never has a valley. Its bins end just beyond the extreme
/// values, and it is meant only for values within them.
pub struct Unimodal {
    /// The ends of the bins, which are narrow near the median and wide in the tails.
    edges: Vec<f64>,
    /// The probability of each bin.
    masses: [f64; BINS],
}

impl Unimodal {
    /// Maximises the likelihood of the `values`. `None` if they have no spread.
    pub fn fit(values: &[f64]) -> Option<Self> {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let n = sorted.len();
        let (median, scale) = (*sorted.get(n / 2)?, sorted[3 * n / 4] - sorted[n / 4]);
        if !scale.is_normal() {
            return None;
        }
        // The range reaches beyond the extremes by about the distance between two neighbouring values.
        let [low, high] = [sorted[0], sorted[n - 1]].map(|x| ((x - median) / scale).asinh());
        let (low, width) = (low - (high - low) / n as f64, (high - low) * (1.0 + 2.0 / n as f64) / BINS as f64);
        let places: Vec<f64> = (0..=BINS).map(|edge| (low + edge as f64 * width).sinh()).collect();
        let mut fitted = Self { edges: places.iter().map(|x| median + scale * x).collect(), masses: [0.0; BINS] };
        let mut counts = [0.0; BINS];
        values.iter().for_each(|&x| counts[fitted.bin(x)] += 1.0);

        let masses = shapes(&places);
        let term = |(count, mass): (&f64, f64)| if *count > 0.0 { count * mass.ln() } else { 0.0 };
        let likelihood = |shape| counts.iter().zip(masses(shape)).map(term).sum();
        let best = pattern_search([-0.7, 0.7, -1.2, -1.2, 1.0], likelihood);
        fitted.masses = masses(best);
        Some(fitted)
    }

    fn bin(&self, x: f64) -> usize {
        self.edges[1..BINS].partition_point(|&edge| edge <= x)
    }

    /// The distribution function.
    pub fn share_below(&self, x: f64) -> f64 {
        let bin = self.bin(x);
        self.masses[..bin].iter().sum::<f64>() + self.density(x) * (x - self.edges[bin])
    }

    pub fn density(&self, x: f64) -> f64 {
        let bin = self.bin(x);
        self.masses[bin] / (self.edges[bin + 1] - self.edges[bin])
    }
}

/// What gives the probability of each bin between these `edges` under a shape, whose slopes and reach are logs.
fn shapes(edges: &[f64]) -> impl Fn([f64; PARAMETERS]) -> [f64; BINS] {
    // The bins' middles depend only on the reach, which most steps of the search leave alone.
    let middles = Cell::new((f64::NAN, [0.0; BINS]));
    move |[left, right, rise, fall, reach]| {
        let [rise, fall, reach] = [rise, fall, reach].map(f64::exp);
        if middles.get().0 != reach {
            let middle = |bin: usize| ((edges[bin] + edges[bin + 1]) / 2.0 / reach).asinh() * reach;
            middles.set((reach, std::array::from_fn(middle)));
        }
        let logistic = |x: f64| {
            let small = exp_of_negative(-x.abs());
            (if x > 0.0 { 1.0 } else { small }) / (1.0 + small)
        };
        let heights = middles.get().1.map(|u| logistic((u - left) / rise) * logistic((right - u) / fall));
        // No bin is quite empty, so that every log is finite.
        let masses: [f64; BINS] = std::array::from_fn(|bin| (heights[bin] * (edges[bin + 1] - edges[bin])).max(1e-10));
        let total: f64 = masses.iter().sum();
        masses.map(|mass| mass / total)
    }
}

/// Climbs along one parameter at a time, with ever shorter steps (Hooke and Jeeves 1961).
pub(super) fn pattern_search(
    mut best: [f64; PARAMETERS],
    merit: impl Fn([f64; PARAMETERS]) -> f64,
) -> [f64; PARAMETERS] {
    let mut highest = merit(best);
    for step in (0..HALVINGS).map(|halvings| 0.5f64.powi(halvings as i32)) {
        for _ in 0..3 {
            let before = highest;
            for (index, sign) in (0..PARAMETERS).flat_map(|index| [(index, 1.0), (index, -1.0)]) {
                let mut other = best;
                other[index] += sign * step;
                let value = merit(other);
                if value > highest {
                    (best, highest) = (other, value);
                }
            }
            if highest == before {
                break;
            }
        }
    }
    best
}
