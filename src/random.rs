//! Random streams keyed by purpose and index, so that no result depends on the threads.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Stream = Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug)]
pub struct Seed(pub u64);

/// What a family of streams is for. The numbers are part of what a seed means.
#[derive(Clone, Copy)]
pub enum Purpose {
    Start = 1,
    Subsample = 2,
    Ensemble = 3,
    Move = 4,
    Level = 5,
    Replicate = 6,
    Ties = 7,
    Completion = 8,
    Mending = 9,
    Cell = 10,
}

impl Seed {
    /// An independent seed for the `index`-th piece of work of its kind.
    pub fn child(self, purpose: Purpose, index: usize) -> Self {
        Self(mix(mix(self.0 ^ mix(purpose as u64)) ^ index as u64))
    }

    /// A seed that depends on this one and on `bits`. A chain of these is a hash.
    pub fn mixed_with(self, bits: u64) -> Self {
        Self(mix(self.0 ^ bits))
    }

    pub fn stream(self, purpose: Purpose, index: usize) -> Stream {
        Stream::seed_from_u64(self.child(purpose, index).0)
    }
}

/// The SplitMix64 step.
fn mix(value: u64) -> u64 {
    let z = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Draws built on the raw stream, because `rand` may change its own between releases.
pub trait Draw: RngExt {
    fn below(&mut self, n: usize) -> usize {
        ((u128::from(self.next_u64()) * n as u128) >> 64) as usize
    }

    /// Uniform on `(0, 1]`.
    fn unit(&mut self) -> f64 {
        ((self.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// An index with a chance proportional to its weight.
    fn weighted(&mut self, weights: impl Iterator<Item = f64> + Clone) -> usize {
        let mut rest = self.unit() * weights.clone().sum::<f64>();
        let mut last = 0;
        for (index, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
            (rest, last) = (rest - weight, index);
            if rest <= 0.0 {
                break;
            }
        }
        last
    }

    /// `count` of the rows below `n`, in order (Knuth's selection sampling).
    fn subset(&mut self, n: usize, count: usize) -> Vec<usize> {
        let mut rows = Vec::with_capacity(count.min(n));
        for row in 0..n {
            if self.below(n - row) < count - rows.len() {
                rows.push(row);
            }
        }
        rows
    }
}

impl Draw for Stream {}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, StandardNormal};

    use super::*;

    /// A new release of `rand_distr` or `rand_xoshiro` must not change what a seed means.
    #[test]
    fn a_seed_keeps_its_normal_draws() {
        let draws = StandardNormal.sample_iter(Seed(0).stream(Purpose::Replicate, 0)).take(100_000);
        assert_eq!(draws.fold(0, |hash, z: f64| mix(hash ^ u64::from((z as f32).to_bits()))), 6061071033237065925);
    }
}
