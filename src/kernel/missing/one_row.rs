//! One row's missing values given its other cells, with one cluster a SIMD lane.
//!
//! With the precision matrix `P`, the missing values `u` have the covariance `C = P[u,u]⁻¹` and the mean
//! `m[u] - C P[u,o] (x[o] - m[o])`.

use pulp::Simd;

use crate::kernel::layout::blocks::BLOCK;
use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::elementary::ln_of_large;
use crate::kernel::simd::instructions::Arithmetic;

/// Given the other missing values, a missing value's precision keeps at least this share, which is rounding noise.
const LEAST_PIVOT: f64 = 1e-15;
/// A product of this many such shares cannot underflow.
const PIVOTS_A_LOG: usize = 16;
/// The missing values whose sums are taken together.
const SUMS: usize = 4;

/// As many clusters as there are lanes.
pub struct Group<'a, V> {
    pub mean: &'a [V],
    /// Each row of `P`, followed by the log of its diagonal entry.
    pub precision: &'a [V],
}

impl<V: Copy + bytemuck::Pod> Group<'_, V> {
    #[inline(always)]
    fn row(&self, column: u32) -> &[V] {
        let width = self.mean.len() + 1;
        &self.precision[column as usize * width..][..width]
    }

    /// Writes the packed `-C` by sweeping (Goodnight 1979). Returns `a` and `b` with `log det P[u,u] = a - log b`.
    /// `scratch` holds two vectors a missing value.
    #[inline(always)]
    pub fn invert<S: Simd<f64s = V>>(&self, s: S, missing: &[u32], out: &mut [V], scratch: &mut [V]) -> [V; 2] {
        let (m, one) = (missing.len(), s.splat(1.0));
        let (column, diagonal) = scratch[..2 * m].split_at_mut(m);
        let (mut log, mut growth) = (s.zero(), one);
        for a in 0..m {
            let row = self.row(missing[a]);
            for b in 0..a + 1 {
                out[triangle(a) + b] = row[missing[b] as usize];
            }
            (diagonal[a], log) = (out[triangle(a) + a], s.add(log, row[self.mean.len()]));
        }
        for t in 0..m {
            for (a, entry) in column.iter_mut().enumerate() {
                *entry = out[triangle(a.max(t)) + a.min(t)];
            }
            let least = s.mul(diagonal[t], s.splat(LEAST_PIVOT));
            let inverse = s.div(one, s.pick(s.less(least, column[t]), column[t], least));
            for a in 0..m {
                let scaled = s.mul(column[a], inverse);
                for b in 0..a + 1 {
                    if a != t && b != t {
                        out[triangle(a) + b] = s.fnma(scaled, column[b], out[triangle(a) + b]);
                    }
                }
                out[triangle(a.max(t)) + a.min(t)] = if a == t { s.neg(inverse) } else { scaled };
            }
            if t > 0 {
                growth = s.mul(growth, s.mul(diagonal[t], inverse));
            }
            if (t + 1) % PIVOTS_A_LOG == 0 {
                for lane in bytemuck::cast_slice_mut::<_, f64>(std::slice::from_mut(&mut growth)) {
                    *lane = ln_of_large(*lane);
                }
                (log, growth) = (s.sub(log, growth), one);
            }
        }
        [log, growth]
    }

    /// Writes `P[u,o] (x[o] - m[o])` for the row `at` of a block. `centred` holds one vector a column.
    #[inline(always)]
    pub fn pull<S: Simd<f64s = V>>(
        &self,
        s: S,
        (block, at): (&[[f64; BLOCK]], usize),
        missing: &[u32],
        centred: &mut [V],
        pulls: &mut [V],
    ) {
        let p = self.mean.len();
        let (block, centred) = (&block[..p], &mut centred[..p]);
        for c in 0..p {
            centred[c] = s.sub(s.splat(block[c][at % BLOCK]), self.mean[c]);
        }
        for &column in missing {
            centred[column as usize] = s.zero();
        }
        // Several sums at once hide each other's latency.
        for (missing, pulls) in missing.chunks(SUMS).zip(pulls.chunks_mut(SUMS)) {
            let mut rows = [&self.row(missing[0])[..p]; SUMS];
            for a in 1..missing.len() {
                rows[a] = &self.row(missing[a])[..p];
            }
            let mut sums = [s.zero(); SUMS];
            for c in 0..p {
                for a in 0..SUMS {
                    sums[a] = s.fma(rows[a][c], centred[c], sums[a]);
                }
            }
            pulls.copy_from_slice(&sums[..pulls.len()]);
        }
    }

    /// The conditional mean of missing value `a`.
    #[inline(always)]
    pub fn fill<S: Simd<f64s = V>>(&self, s: S, missing: &[u32], inverse: &[V], pulls: &[V], a: usize) -> V {
        let mut shift = s.zero();
        for (b, &pull) in pulls.iter().enumerate() {
            shift = s.fma(inverse[triangle(a.max(b)) + a.min(b)], pull, shift);
        }
        s.add(self.mean[missing[a] as usize], shift)
    }
}
