//! Counting the bits that sets share.

use super::instructions::{Isa, dispatch};

/// Writes `convert(|set ∩ other|)` for each of the equally long bit sets in `others`.
pub fn shared_bits(isa: Isa, set: &[u64], others: &[u64], out: &mut [f64], convert: impl Fn(u32) -> f64) {
    // The dispatch is for the population count instruction, which x86-64 does not promise.
    dispatch!(isa, |_| for (other, out) in others.chunks_exact(set.len()).zip(out) {
        let mut shared = 0;
        for (a, b) in set.iter().zip(other) {
            shared += (a & b).count_ones();
        }
        *out = convert(shared);
    });
}
