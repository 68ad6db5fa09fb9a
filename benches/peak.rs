//! Prints the most float64 multiply-adds a second that one core does: `cargo bench --bench peak`.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};

/// Enough independent sums to keep two multiply-add units busy.
const SUMS: usize = 12;
const ROUNDS: usize = 5_000_000;

struct Peak;

impl WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums = black_box([simd.splat_f64s(1.0); SUMS]);
        let half = black_box(simd.splat_f64s(0.5));
        let start = Instant::now();
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, half, half);
            }
        }
        black_box(sums);
        (ROUNDS * SUMS * S::F64_LANES) as f64 / start.elapsed().as_secs_f64()
    }
}

fn main() {
    println!("{:.4e}", (0..20).map(|_| Arch::new().dispatch(Peak)).fold(0.0, f64::max));
}
