//! Choosing the instruction set at run time, and short names for vector arithmetic.

use std::any::TypeId;
use std::sync::atomic::{AtomicBool, Ordering};

use pulp::Simd;

use crate::error::Error;

/// An instruction set that this machine is known to have.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

/// Evaluates `$body` with `$simd` bound to the token of `$isa`, compiled for that instruction set.
/// Everything that `$body` calls must be `#[inline(always)]` to be compiled that way too.
macro_rules! dispatch {
    ($isa:expr, |$simd:pat_param| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::simd::instructions::Isa::Avx512(token) => dispatch!(@on token, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::simd::instructions::Isa::Avx2(token) => dispatch!(@on token, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::kernel::simd::instructions::Isa::Neon(token) => dispatch!(@on token, $simd, $body),
            $crate::kernel::simd::instructions::Isa::Portable => {
                let $simd = pulp::Scalar128b;
                $body
            }
        }
    };
    (@on $token:ident, $simd:pat_param, $body:expr) => {
        $token.vectorize($crate::kernel::simd::instructions::once(
            #[inline(always)]
            || {
                $crate::kernel::simd::instructions::align_stack();
                let $simd = $token;
                $body
            },
        ))
    };
}
pub(in crate::kernel) use dispatch;

/// As `dispatch!`, with vectors of `$lanes` values: the instruction set's own, or [`Isa::doubled_lanes`].
macro_rules! on_lanes {
    ($lanes:expr, $isa:expr, |$simd:pat_param| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::simd::instructions::Isa::Avx2(token) if $lanes > token.lanes() => dispatch!(@on token, single, {
                let $simd = pulp::x86::V3_512b(single);
                $body
            }),
            isa => {
                let _ = $lanes;
                dispatch!(isa, |$simd| $body)
            }
        }
    };
}
pub(in crate::kernel) use on_lanes;

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim that may not be inlined,
/// and would then be compiled without the instruction set.
#[inline(always)]
pub(in crate::kernel) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Repeats `$body` for `$i` in `0..$n`, where `$n` is a constant of at most 12. The compiler does not unroll triangular
/// loops on its own, and their arrays stay in registers only when it does.
///
/// The test is a `const` block, so the turns that do not apply are dropped before any code is generated for them. Left
/// to the optimiser, they would take up much of the crate's build time.
macro_rules! unroll {
    ($i:ident < $n:expr, $body:block) => {
        unroll!(@each $i, $n, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    (@each $i:ident, $n:expr, $body:block, $($value:literal)*) => {{
        $(if const { $crate::kernel::simd::instructions::opaque($value) < $n } {
            let $i = $crate::kernel::simd::instructions::opaque($value);
            $body
        })*
    }};
}
pub(in crate::kernel) use unroll;

/// Evaluates `$body` with the constant `$p` equal to `$columns` if that is among the listed, and else 0.
macro_rules! by_width {
    ($columns:expr, $p:ident in [$($width:literal)*] => $body:expr) => {
        match $columns {
            $($width => {
                const $p: usize = $width;
                $body
            })*
            _ => {
                const $p: usize = 0;
                $body
            }
        }
    };
}
pub(in crate::kernel) use by_width;

/// Keeps the compiler from merging a loop's turns, which can spill registers or leave a slow remainder.
#[inline(always)]
pub(in crate::kernel) fn keep_order() {
    std::sync::atomic::compiler_fence(Ordering::SeqCst);
}

/// Makes the compiler align the caller's frame. Otherwise spilled vectors straddle cache lines, or even a page, as the
/// depth of the calls happens to place them, and a kernel can take three times as long.
#[inline(always)]
pub(in crate::kernel) fn align_stack() {
    #[repr(align(64))]
    struct Aligned(#[expect(dead_code)] std::mem::MaybeUninit<u8>);
    std::hint::black_box(&mut Aligned(std::mem::MaybeUninit::uninit()));
}

/// Hides a constant index from the out-of-bounds lint, which ignores the guard in `unroll!`.
#[inline(always)]
pub(in crate::kernel) const fn opaque(index: usize) -> usize {
    index
}

impl Isa {
    /// Every instruction set of this machine, fastest first.
    pub fn available() -> Vec<Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable),
        ];
        candidates.into_iter().flatten().collect()
    }

    /// The one that `TCLUST_SIMD` names, or else the fastest.
    pub fn chosen() -> Result<Self, Error> {
        let available = Self::available();
        let Some(requested) = std::env::var_os("TCLUST_SIMD").filter(|name| !name.is_empty()) else {
            return Ok(available[0]);
        };
        let found = available.iter().find(|isa| requested.eq_ignore_ascii_case(isa.name()));
        found.copied().ok_or_else(|| Error::SimdUnavailable {
            requested: requested.to_string_lossy().into_owned(),
            available: available.iter().map(|isa| isa.name()).collect(),
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable => "portable",
        }
    }

    /// The `f64` values in one vector.
    pub fn lanes(self) -> usize {
        dispatch!(self, |simd| simd.lanes())
    }

    /// Twice as many, if two vectors can act as one.
    pub(in crate::kernel) fn doubled_lanes(self) -> usize {
        on_lanes!(usize::MAX, self, |simd| simd.lanes())
    }
}

/// What every kernel needs to know: the instruction set, and whether the caller has given up.
#[derive(Clone, Copy)]
pub struct Cpu<'a> {
    pub isa: Isa,
    pub stop: &'a AtomicBool,
}

impl Cpu<'_> {
    #[inline(always)]
    pub fn stopped(self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Fails once the caller has cancelled the work.
    pub fn check(self) -> Result<(), Error> {
        if self.stopped() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

macro_rules! aliases {
    ($($name:ident = $target:ident($($arg:ident),*) -> $out:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: Self::f64s),*) -> Self::$out {
            self.$target($($arg),*)
        }
    )*};
}

/// `f64` arithmetic under names short enough for formulas to stay readable.
pub(in crate::kernel) trait Arithmetic: Simd {
    aliases! {
        add = add_f64s(a, b) -> f64s;
        sub = sub_f64s(a, b) -> f64s;
        mul = mul_f64s(a, b) -> f64s;
        div = div_f64s(a, b) -> f64s;
        neg = neg_f64s(a) -> f64s;
        abs = abs_f64s(a) -> f64s;
        sqrt = sqrt_f64s(a) -> f64s;
        less = less_than_f64s(a, b) -> m64s;
        at_most = less_than_or_equal_f64s(a, b) -> m64s;
        equal = equal_f64s(a, b) -> m64s;
    }

    /// The portable path is for processors without fused multiply-add, where `pulp` would emulate it slowly.
    #[inline(always)]
    fn fuses(self) -> bool {
        TypeId::of::<Self>() != TypeId::of::<pulp::Scalar128b>()
    }

    /// `a b + c`
    #[inline(always)]
    fn fma(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        if self.fuses() { self.mul_add_e_f64s(a, b, c) } else { self.add(self.mul(a, b), c) }
    }

    /// `c - a b`
    #[inline(always)]
    fn fnma(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        if self.fuses() { self.negate_mul_add_e_f64s(a, b, c) } else { self.sub(c, self.mul(a, b)) }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self::f64s {
        self.splat_f64s(value)
    }

    #[inline(always)]
    fn zero(self) -> Self::f64s {
        self.splat(0.0)
    }

    #[inline(always)]
    fn pick(self, mask: Self::m64s, yes: Self::f64s, no: Self::f64s) -> Self::f64s {
        self.select_f64s(mask, yes, no)
    }

    #[inline(always)]
    fn any(self, mask: Self::m64s) -> bool {
        self.first_true_m64s(mask) < Self::F64_LANES
    }

    #[inline(always)]
    fn dot(self, a: &[Self::f64s], b: &[Self::f64s]) -> Self::f64s {
        let mut sum = self.zero();
        for (&a, &b) in a.iter().zip(b) {
            sum = self.fma(a, b, sum);
        }
        sum
    }

    /// `y += a x`
    #[inline(always)]
    fn add_scaled(self, y: &mut [Self::f64s], a: Self::f64s, x: &[Self::f64s]) {
        for (y, &x) in y.iter_mut().zip(x) {
            *y = self.fma(a, x, *y);
        }
    }

    #[inline(always)]
    fn scale(self, values: &mut [Self::f64s], factor: Self::f64s) {
        for value in values {
            *value = self.mul(*value, factor);
        }
    }

    #[inline(always)]
    fn lanes(self) -> usize {
        Self::F64_LANES
    }

    #[inline(always)]
    fn vectors(self, values: &[f64]) -> &[Self::f64s] {
        Self::as_simd_f64s(values).0
    }

    #[inline(always)]
    fn vectors_mut(self, values: &mut [f64]) -> &mut [Self::f64s] {
        Self::as_mut_simd_f64s(values).0
    }
}

impl<S: Simd> Arithmetic for S {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_portable_path_rounds_the_product() {
        let near_one = 1.0 + 2f64.powi(-30);
        for isa in Isa::available() {
            let left = dispatch!(isa, |simd| {
                let (a, square) = (simd.splat(near_one), simd.splat(near_one * near_one));
                [simd.fma(a, a, simd.neg(square)), simd.fnma(a, a, square)].map(|v| simd.reduce_sum_f64s(v))
            });
            assert_eq!(left.map(|sum| sum == 0.0), [matches!(isa, Isa::Portable); 2], "{isa:?}");
        }
    }
}
