//! The lower triangular `W` with `WᵀW = S⁻¹`, with one matrix `S` a SIMD lane.

use pulp::Simd;

use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::instructions::{Arithmetic, Cpu};

/// A column that keeps less than this share of its variance, given the earlier ones, is collinear.
const SMALLEST_PIVOT: f64 = 1e-13;

/// Replaces the packed `S` by the inverse of its Cholesky factor; by NaN if `S` is singular.
/// `scratch` holds `2 p` vectors.
#[inline(always)]
pub fn from_scatter<S: Simd>(s: S, cpu: Cpu, p: usize, matrix: &mut [S::f64s], scratch: &mut [S::f64s]) {
    let (factor, combination) = scratch.split_at_mut(p);
    for i in 0..p {
        if cpu.stopped() {
            return;
        }
        let (done, rest) = matrix.split_at_mut(triangle(i));
        let row = &mut rest[..i + 1];
        combination[..i].fill(s.zero());
        for r in 0..i {
            let earlier = &done[triangle(r)..][..r + 1];
            factor[r] = s.dot(earlier, row);
            s.add_scaled(combination, factor[r], earlier);
        }
        let pivot = s.sub(row[i], s.dot(&factor[..i], &factor[..i]));
        let regular = s.less(s.mul(row[i], s.splat(SMALLEST_PIVOT)), pivot);
        row[i] = s.pick(regular, s.div(s.splat(1.0), s.sqrt(pivot)), s.splat(f64::NAN));
        let scale = s.neg(row[i]);
        for (entry, &sum) in row.iter_mut().zip(&combination[..i]) {
            *entry = s.mul(sum, scale);
        }
    }
}

/// Writes the packed `W` for positive `values` and the rows of `vectors`, which it overwrites.
/// Gram-Schmidt on the whitened axes never squares their condition number, and cannot fail.
#[inline(always)]
pub fn from_spectrum<S: Simd>(s: S, cpu: Cpu, values: &[S::f64s], vectors: &mut [S::f64s], out: &mut [S::f64s]) {
    let p = values.len();
    for (l, &value) in values.iter().enumerate() {
        s.scale(&mut vectors[l * p..][..p], s.div(s.splat(1.0), s.sqrt(value)));
    }
    for j in (0..p).rev() {
        if cpu.stopped() {
            return;
        }
        let dots = &mut out[triangle(j)..][..j + 1];
        dots.fill(s.zero());
        for l in 0..p {
            let axis = &vectors[l * p..][..j + 1];
            s.add_scaled(dots, axis[j], axis);
        }
        let inverse_length = s.div(s.splat(1.0), s.sqrt(dots[j]));
        s.scale(dots, inverse_length);
        for l in 0..p {
            let axis = &mut vectors[l * p..][..j + 1];
            let along = s.mul(axis[j], s.neg(inverse_length));
            s.add_scaled(&mut axis[..j], along, dots);
        }
    }
}
