//! Symmetric eigendecomposition with one matrix a SIMD lane.
//!
//! Householder reduction, then QL iteration (Golub and Van Loan, *Matrix Computations*, 8.3). The
//! shift is explicit, because an implicit one is lost where a matrix splits, and lanes split in
//! different places.

use pulp::Simd;

use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::instructions::{Arithmetic, Cpu};

/// With the trace scaled to 1, entries below this are dropped before their squares can underflow.
const NEGLIGIBLE: f64 = 1e-40;
/// A coupling below this no longer changes an eigenvalue of such a matrix.
const SETTLED: f64 = f64::EPSILON / 4.0;
/// Convergence is cubic, so this cap only guards against endless cycling.
const MOST_SWEEPS: usize = 50;

/// Overwrites the packed `matrix`, and writes its eigenvalues and, as rows, its eigenvectors.
/// `scratch` holds `3 p` vectors.
#[inline(always)]
pub fn decompose<S: Simd>(
    s: S,
    cpu: Cpu,
    matrix: &mut [S::f64s],
    values: &mut [S::f64s],
    vectors: &mut [S::f64s],
    scratch: &mut [S::f64s],
) {
    let p = values.len();
    let (couplings, scratch) = scratch.split_at_mut(p);
    let (betas, work) = scratch.split_at_mut(p);

    let mut trace = s.zero();
    for i in 0..p {
        trace = s.add(trace, matrix[triangle(i) + i]);
    }
    let unit = s.pick(s.less(s.splat(f64::MIN_POSITIVE), trace), trace, s.splat(1.0));
    s.scale(matrix, s.div(s.splat(1.0), unit));

    for i in (2..p).rev() {
        if cpu.stopped() {
            return;
        }
        (couplings[i - 1], betas[i]) = reflect(s, matrix, &mut work[..i]);
    }
    if p > 1 {
        couplings[0] = matrix[1];
    }
    vectors.fill(s.zero());
    for i in 0..p {
        values[i] = matrix[triangle(i) + i];
        vectors[i * p + i] = s.splat(1.0);
        let normal = &matrix[triangle(i)..][..i];
        for row in 0..if i < 2 || cpu.stopped() { 0 } else { i } {
            let row = &mut vectors[row * p..][..i];
            let along = s.mul(betas[i], s.dot(row, normal));
            s.add_scaled(row, s.neg(along), normal);
        }
    }

    for first in 0..p - 1 {
        for _ in 0..MOST_SWEEPS {
            let open = s.less(s.splat(SETTLED), s.abs(couplings[first]));
            if !s.any(open) || cpu.stopped() {
                break;
            }
            sweep(s, open, &mut values[first..], &mut couplings[first..], &mut vectors[first * p..], p);
        }
    }
    s.scale(values, unit);
}

/// Clears row `i = work.len()` up to its last off-diagonal entry with the reflection `I - β u uᵀ`.
/// Leaves `u` in that row, and returns the remaining entry and `β`.
#[inline(always)]
fn reflect<S: Simd>(s: S, matrix: &mut [S::f64s], work: &mut [S::f64s]) -> (S::f64s, S::f64s) {
    let i = work.len();
    let (leading, rest) = matrix.split_at_mut(triangle(i));
    let u = &mut rest[..i];
    let (squares, last) = (s.dot(u, u), u[i - 1]);
    let length = s.sqrt(squares);
    let coupling = s.pick(s.less(last, s.zero()), length, s.neg(length));
    let beta = s.div(s.splat(1.0), s.fnma(last, coupling, squares));
    let beta = s.pick(s.less(s.splat(NEGLIGIBLE), length), beta, s.zero());
    u[i - 1] = s.sub(last, coupling);

    for r in 0..i {
        let row = &leading[triangle(r)..][..r + 1];
        let mut sum = s.mul(row[r], u[r]);
        for ((w, &entry), &other) in work.iter_mut().zip(&row[..r]).zip(&*u) {
            sum = s.fma(entry, other, sum);
            *w = s.fma(entry, u[r], *w);
        }
        work[r] = sum;
    }
    s.scale(work, beta);
    let along = s.mul(s.mul(beta, s.splat(-0.5)), s.dot(u, work));
    s.add_scaled(work, along, u);
    for r in 0..i {
        for ((entry, &w), &other) in leading[triangle(r)..][..r + 1].iter_mut().zip(&*work).zip(&*u) {
            *entry = s.fnma(u[r], w, s.fnma(work[r], other, *entry));
        }
    }
    (coupling, beta)
}

/// One QL step with Wilkinson's shift on diagonal `d` and off-diagonal `e`, in the `open` lanes.
#[inline(always)]
fn sweep<S: Simd>(s: S, open: S::m64s, d: &mut [S::f64s], e: &mut [S::f64s], vectors: &mut [S::f64s], p: usize) {
    let (one, last) = (s.splat(1.0), d.len() - 1);
    let (half_difference, square) = (s.mul(s.sub(d[1], d[0]), s.splat(0.5)), s.mul(e[0], e[0]));
    let root = s.sqrt(s.fma(half_difference, half_difference, square));
    let root = s.pick(s.less(half_difference, s.zero()), s.neg(root), root);
    let shift = s.sub(d[0], s.div(square, s.add(half_difference, root)));

    let (mut cos, mut sin, mut pivot) = (one, s.zero(), s.sub(d[last], shift));
    for i in (0..last).rev() {
        let coupling = s.pick(s.less(s.splat(NEGLIGIBLE), s.abs(e[i])), e[i], s.zero());
        let (carried, lower) = (s.mul(cos, coupling), s.mul(cos, pivot));
        let squares = s.fma(pivot, pivot, s.mul(coupling, coupling));
        let turns = s.and_m64s(open, s.less(s.splat(NEGLIGIBLE * NEGLIGIBLE), squares));
        // The root and the reciprocal do not wait for each other.
        let (length, reciprocal) = (s.sqrt(squares), s.div(one, squares));
        e[i + 1] = s.pick(open, s.mul(sin, length), e[i + 1]);
        sin = s.pick(turns, s.mul(s.mul(coupling, reciprocal), length), s.zero());
        cos = s.pick(turns, s.mul(s.mul(pivot, reciprocal), length), one);
        let upper = s.sub(d[i], shift);
        pivot = s.fnma(sin, carried, s.mul(cos, upper));
        let diagonal = s.fma(sin, s.fma(cos, carried, s.mul(sin, upper)), lower);
        d[i + 1] = s.pick(open, s.add(diagonal, shift), d[i + 1]);

        let (above, below) = vectors[i * p..][..2 * p].split_at_mut(p);
        for (a, b) in above.iter_mut().zip(below) {
            (*a, *b) = (s.fnma(sin, *b, s.mul(cos, *a)), s.fma(sin, *a, s.mul(cos, *b)));
        }
    }
    e[0] = s.pick(open, s.mul(sin, pivot), e[0]);
    d[0] = s.pick(open, s.fma(cos, pivot, shift), d[0]);
}
