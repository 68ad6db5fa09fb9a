//! Closing in on the trimming threshold.
//!
//! Counting the scores below a pivot vectorises where partitioning does not. The pivots are guesses that affect the
//! time alone.

/// The most scores from which the first pivot is taken.
const MOST_SAMPLED: usize = 16;
/// While the bracket is open at one end, the pivot's depth changes by this factor, then by its square.
const FIRST_STRIDE: f64 = 1.5;
/// That factor after a pivot that is thought to be near.
const NEAR_STRIDE: f64 = 1.1;
/// A pivot stays this share of the bracket away from its ends, so that the bracket always shrinks.
const LEAST_STEP: f64 = 0.1;
/// Ties can keep a bracket wide however often it is counted.
const MOST_COUNTS: usize = 20;

#[derive(Clone, Copy)]
pub struct Bound {
    pub pivot: f64,
    pub below: f64,
}

pub struct Pivots {
    /// The first pivot, and whether it is thought to be near.
    pub pivot: f64,
    pub near: bool,
    /// About the highest score possible.
    pub ceiling: f64,
    /// The weight that the bracket may hold.
    pub enough: usize,
}

/// The lowest of `1 / alpha` scores lies near the `alpha` quantile.
pub fn first_pivot<T: Copy>(values: &[T], rank: f64, score: impl Fn(T) -> f64) -> f64 {
    let sample = values.iter().step_by((rank as usize + 1).max(values.len() / MOST_SAMPLED));
    sample.map(|&value| score(value)).fold(f64::INFINITY, |lowest, score| if score < lowest { score } else { lowest })
}

impl Pivots {
    /// Two pivots, with at most the weight `rank` of the `mass` below the first, and more below the second.
    pub fn bracket(self, (mass, rank): (f64, f64), mut weigh: impl FnMut(f64) -> f64) -> (Bound, Bound) {
        let Self { mut pivot, near, ceiling, enough } = self;
        let mut low = Bound { pivot: f64::NEG_INFINITY, below: 0.0 };
        let mut high = Bound { pivot: f64::INFINITY, below: mass };
        let mut stride = if near { NEAR_STRIDE } else { FIRST_STRIDE };
        for _ in 0..MOST_COUNTS {
            if high.below - low.below <= enough as f64 || !(low.pivot < pivot && pivot < high.pivot) {
                break;
            }
            let below = weigh(pivot);
            *(if below <= rank { &mut low } else { &mut high }) = Bound { pivot, below };

            let (far, near) = (ceiling - low.pivot, ceiling - high.pivot);
            let depth = if far.is_infinite() || near.is_infinite() {
                let depth = if far.is_infinite() { near * stride } else { far / stride };
                stride *= stride;
                depth
            } else {
                // Aiming a little past the rank, toward the farther end, closes the bracket from both sides.
                let past = (enough as f64 / 3.0).copysign(high.below + low.below - 2.0 * rank);
                // Scores have long tails, so interpolate the bits of the depth, which are nearly its log.
                let share = (high.below - rank - past) / (high.below - low.below);
                let (near, far) = (near.to_bits() as i64, far.to_bits() as i64);
                let step = far.wrapping_sub(near) as f64 * share.clamp(LEAST_STEP, 1.0 - LEAST_STEP);
                f64::from_bits(near.wrapping_add(step as i64) as u64)
            };
            pivot = ceiling - depth;
        }
        (low, high)
    }
}
