//! Rows' clusters as the kernels store them.

use super::blocks::BLOCK;

/// A row's cluster, or [`TRIMMED`].
pub type Label = u16;

/// The label of a row that belongs to no cluster.
pub const TRIMMED: Label = Label::MAX;

/// A label as the public interface has it.
pub fn cluster(label: Label) -> Option<usize> {
    (label != TRIMMED).then_some(usize::from(label))
}

/// Visits in order the rows whose two labels pass the `test`. Where those are few, it seldom branches.
#[inline(always)]
pub(in crate::kernel) fn each_where(
    a: &[Label],
    b: &[Label],
    test: impl Fn(Label, Label) -> bool,
    mut visit: impl FnMut(usize),
) {
    /// Moves the lowest bit of each byte into the top byte.
    const PACK: u64 = 0x0102_0408_1020_4080;
    for (first, (a, b)) in (0..).step_by(64).zip(a.chunks(64).zip(b.chunks(64))) {
        let (mut flags, mut bits) = ([[0u8; BLOCK]; 4], 0);
        for ((flags, a), b) in flags.iter_mut().zip(a.as_chunks::<BLOCK>().0).zip(b.as_chunks::<BLOCK>().0) {
            for at in 0..BLOCK {
                flags[at] = u8::from(test(a[at], b[at]));
            }
        }
        for (at, &eight) in flags.as_flattened().as_chunks::<8>().0.iter().enumerate() {
            bits |= u64::from_le_bytes(eight).wrapping_mul(PACK) >> 56 << (8 * at);
        }
        while bits != 0 {
            visit(first + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}
