//! The squared length of `W x + shift` for four vectors of rows, in either precision.

use pulp::Simd;

use crate::kernel::simd::instructions::{Arithmetic, keep_order};

/// `f32` or `f64`.
pub trait Float: Copy {
    type Vector<S: Simd>: Copy;

    fn splat<S: Simd>(self, s: S) -> Self::Vector<S>;

    fn fma<S: Simd>(s: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
}

impl Float for f64 {
    type Vector<S: Simd> = S::f64s;

    #[inline(always)]
    fn splat<S: Simd>(self, s: S) -> S::f64s {
        s.splat(self)
    }

    #[inline(always)]
    fn fma<S: Simd>(s: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        s.fma(a, b, c)
    }
}

impl Float for f32 {
    type Vector<S: Simd> = S::f32s;

    #[inline(always)]
    fn splat<S: Simd>(self, s: S) -> S::f32s {
        s.splat_f32s(self)
    }

    #[inline(always)]
    fn fma<S: Simd>(s: S, a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
        if s.fuses() { s.mul_add_e_f32s(a, b, c) } else { s.add_f32s(s.mul_f32s(a, b), c) }
    }
}

pub type Quad<F, S> = [<F as Float>::Vector<S>; 4];

/// Adds the squares of the coordinates of `W x + shift` to `sums`, in their order. `x` has a quad for each column.
///
/// Two rows of `W` at a time make eight sums, which hide the latency of multiply-adds and fit 16 registers. After each
/// two, the sums so far are returned if they are `enough`.
#[inline(always)]
pub fn add_squares<F: Float, S: Simd>(
    s: S,
    mut whitening: &[F],
    shift: impl Fn(usize) -> F,
    x: &[Quad<F, S>],
    mut sums: Quad<F, S>,
    enough: impl Fn(Quad<F, S>) -> bool,
) -> Quad<F, S> {
    let mut i = x.len() % 2;
    if i == 1 {
        let z = fma::<F, S>(s, [whitening[0].splat(s); 4], x[0], [shift(0).splat(s); 4]);
        (sums, whitening) = (fma::<F, S>(s, z, z, sums), &whitening[1..]);
    }
    while let Some([x @ .., last]) = x.get(..i + 2) {
        let (upper, lower, corner);
        (upper, whitening) = whitening.split_at(i + 1);
        (lower, whitening) = whitening.split_at(i + 1);
        (corner, whitening) = whitening.split_at(1);
        let mut z = [[shift(i).splat(s); 4], [shift(i + 1).splat(s); 4]];
        for ((upper, lower), &x) in upper.iter().zip(lower).zip(x) {
            z = [fma::<F, S>(s, [upper.splat(s); 4], x, z[0]), fma::<F, S>(s, [lower.splat(s); 4], x, z[1])];
            keep_order();
        }
        z[1] = fma::<F, S>(s, [corner[0].splat(s); 4], *last, z[1]);
        sums = fma::<F, S>(s, z[1], z[1], fma::<F, S>(s, z[0], z[0], sums));
        i += 2;
        if !whitening.is_empty() && enough(sums) {
            break;
        }
    }
    sums
}

#[inline(always)]
fn fma<F: Float, S: Simd>(s: S, a: Quad<F, S>, b: Quad<F, S>, c: Quad<F, S>) -> Quad<F, S> {
    [F::fma(s, a[0], b[0], c[0]), F::fma(s, a[1], b[1], c[1]), F::fma(s, a[2], b[2], c[2]), F::fma(s, a[3], b[3], c[3])]
}
