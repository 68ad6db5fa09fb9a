//! Chi-square tails: above all, carrying a squared distance in few columns to the one that is as unlikely in all.

use libm::lgamma;

/// The knots lie at the floats that have only this many leading bits of mantissa, from `2^-OCTAVES` to `2^OCTAVES`.
/// Cubic pieces between them are right to about six digits.
const KNOT_BITS: u32 = 3;
const OCTAVES: u64 = 30;
const SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - KNOT_BITS;
const FIRST_KNOT: u64 = (1023 - OCTAVES) << KNOT_BITS;
const PIECES: usize = (2 * OCTAVES as usize) << KNOT_BITS;

const PRECISION: f64 = 1e-13;
const MOST_NEWTON_STEPS: usize = 100;

/// The map `Q_p(F_q(D))` between chi-square distributions. Its knots are worked out when first needed.
#[derive(Default)]
pub struct Tails {
    p: usize,
    /// For each number of missing values, the value and the slope at each knot.
    knots: Vec<Vec<[f64; 2]>>,
}

impl Tails {
    pub fn for_columns(&mut self, p: usize) {
        if p != self.p {
            *self = Self { p, knots: vec![Vec::new(); p] };
        }
    }

    /// For a row with fewer `missing values` than columns.
    #[inline(always)]
    pub fn lift(&mut self, missing_cells: usize, distance: f64) -> f64 {
        let piece = (distance.to_bits() >> SHIFT).saturating_sub(FIRST_KNOT) as usize;
        if piece >= PIECES {
            return distance;
        }
        let ([low, rise], [high, fall]) = (self.knot(missing_cells, piece), self.knot(missing_cells, piece + 1));
        let width = place(piece + 1) - place(piece);
        let t = (distance - place(piece)).max(0.0) / width;
        let (gain, rise, fall) = (high - low, rise * width, fall * width);
        low + t * (rise + t * (3.0 * gain - 2.0 * rise - fall + t * (rise + fall - 2.0 * gain)))
    }

    #[inline(always)]
    fn knot(&mut self, missing_cells: usize, index: usize) -> [f64; 2] {
        match self.knots[missing_cells].get(index) {
            Some(&knot) if knot[0] > 0.0 => knot,
            _ => self.work_out(missing_cells, index),
        }
    }

    #[cold]
    fn work_out(&mut self, missing_cells: usize, index: usize) -> [f64; 2] {
        let (shape, x) = (self.p as f64 / 2.0, place(index) / 2.0);
        let (target, own_slope) = log_odds(shape - missing_cells as f64 / 2.0, x);
        let (y, slope) = with_log_odds(shape, target, x + missing_cells as f64 / 2.0);
        self.knots[missing_cells].resize(PIECES + 1, [0.0; 2]);
        self.knots[missing_cells][index] = [2.0 * y, own_slope / slope * y / x];
        self.knots[missing_cells][index]
    }
}

/// The chi-square distribution with this many degrees of freedom.
#[derive(Clone, Copy)]
pub struct ChiSquare(pub usize);

impl ChiSquare {
    /// The chance of less than `x`.
    pub fn below(self, x: f64) -> f64 {
        1.0 / (1.0 + (-log_odds(self.0 as f64 / 2.0, x / 2.0).0).exp())
    }

    /// The value that is exceeded with this `chance`.
    pub fn above(self, chance: f64) -> f64 {
        let shape = self.0 as f64 / 2.0;
        2.0 * with_log_odds(shape, (-chance).ln_1p() - chance.ln(), shape).0
    }
}

/// The place that has these [`log_odds`], and their slope there, by Newton's method from `y`.
fn with_log_odds(shape: f64, target: f64, mut y: f64) -> (f64, f64) {
    let mut slope = 1.0;
    for _ in 0..MOST_NEWTON_STEPS {
        let odds;
        (odds, slope) = log_odds(shape, y);
        let step = ((target - odds) / slope).clamp(-1.0, 1.0);
        y *= step.exp();
        if step.abs() < PRECISION {
            break;
        }
    }
    (y, slope)
}

#[inline(always)]
fn place(knot: usize) -> f64 {
    f64::from_bits((FIRST_KNOT + knot as u64) << SHIFT)
}

/// The log odds that a gamma variable lies below `x`, and their slope in `log x`. Neither tail underflows.
fn log_odds(shape: f64, x: f64) -> (f64, f64) {
    let lower = x < shape + 1.0;
    // The smaller tail, beside `x^shape exp(-x) / Γ(shape)`.
    let ratio = if lower { series(shape, x) } else { continued_fraction(shape, x) };
    let log_tail = shape * x.ln() - x - lgamma(shape) + ratio.ln();
    let rest = -log_tail.exp_m1();
    ((log_tail - rest.ln()) * if lower { 1.0 } else { -1.0 }, 1.0 / (ratio * rest))
}

/// Abramowitz and Stegun (1964), 6.5.29.
fn series(shape: f64, x: f64) -> f64 {
    let terms = (1..).scan(1.0, |term, n| {
        *term *= x / (shape + f64::from(n));
        Some(*term)
    });
    (1.0 + terms.take_while(|&term| term > f64::EPSILON).sum::<f64>()) / shape
}

/// The even part of their 6.5.31, summed from a depth that suffices for `x >= shape + 1`.
fn continued_fraction(shape: f64, x: f64) -> f64 {
    let depth = (12.0 + 100.0 / x + 8.0 * shape.sqrt()) as u32;
    let tail =
        (1..=depth).rev().map(f64::from).fold(0.0, |tail, n| n * (n - shape) / (x + 2.0 * n + 1.0 - shape - tail));
    1.0 / (x + 1.0 - shape - tail)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With an even number of degrees of freedom, the upper tail is a finite sum.
    fn log_upper_tail(degrees_of_freedom: usize, distance: f64) -> f64 {
        let x = distance / 2.0;
        (0..degrees_of_freedom / 2).map(|n| (n as f64 * x.ln() - lgamma(n as f64 + 1.0)).exp()).sum::<f64>().ln() - x
    }

    #[test]
    fn a_lifted_distance_is_as_unlikely() {
        let mut tails = Tails::default();
        for (p, q) in [(4, 2), (10, 2), (10, 8), (60, 6), (60, 58)] {
            tails.for_columns(p);
            for distance in [0.3, 0.7, 1.0, 1.9, 5.1, 33.0, 900.0, 1e5].map(|share| share * q as f64) {
                let (lifted, wanted) = (tails.lift(p - q, distance), log_upper_tail(q, distance));
                assert!((log_upper_tail(p, lifted) / wanted - 1.0).abs() < 1e-4, "{p} {q} {distance} {lifted}");
            }
        }
    }

    #[test]
    fn the_consistency_factors_are_the_published_ones() {
        for (p, share, wanted) in [(2, 0.5, 3.258891), (4, 0.9, 1.207586)] {
            assert!((share / ChiSquare(p + 2).below(ChiSquare(p).above(1.0 - share)) - wanted).abs() < 1e-6);
        }
        assert!((ChiSquare(2).above(1e-200) + 2.0 * 1e-200f64.ln()).abs() < 1e-9);
    }

    #[test]
    fn lifting_keeps_the_order_at_any_size() {
        let mut tails = Tails::default();
        for (p, missing_cells) in [(2, 1), (11, 10), (2000, 1), (2000, 1999)] {
            tails.for_columns(p);
            let lifted: Vec<f64> = (-90..130).map(|power| tails.lift(missing_cells, 1.25f64.powi(power))).collect();
            assert!(
                lifted.is_sorted_by(|a, b| a < b) && tails.lift(missing_cells, 0.0) <= lifted[0],
                "{p} {missing_cells}"
            );
        }
    }
}
