//! Random streams keyed by purpose and index, so that no result depends on the threads.

use rand::distr::OpenClosed01;
use rand::seq::index;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Stream = Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug)]
pub struct Seed(pub u64);

/// What a family of streams is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Start,
    Subsample,
    Ensemble,
    Move,
    Level,
    Replicate,
    Ties,
    Completion,
    Mending,
    Cell,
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

/// The draws that the fits use.
pub trait Draw: RngExt {
    fn below(&mut self, n: usize) -> usize {
        self.random_range(0..n)
    }

    /// Uniform on `(0, 1]`.
    fn unit(&mut self) -> f64 {
        self.sample(OpenClosed01)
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

    /// `count` of the rows below `n`, in order.
    fn subset(&mut self, n: usize, count: usize) -> Vec<usize> {
        let mut rows = index::sample(self, n, count.min(n)).into_vec();
        rows.sort_unstable();
        rows
    }
}

impl Draw for Stream {}
