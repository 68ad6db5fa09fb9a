//! Small operations on packed matrices.

use crate::kernel::{Cpu, Matrices, triangle};

/// The whitening matrices of packed `matrices` of order `p`, one after another.
pub fn whitened(cpu: Cpu, p: usize, matrices: &[f64]) -> Vec<f64> {
    let mut batch = Matrices::new(cpu.isa, p, matrices.len() / triangle(p));
    matrices.chunks_exact(triangle(p)).for_each(|matrix| batch.push(matrix));
    batch.whiten(cpu);
    let mut out = vec![0.0; matrices.len()];
    out.chunks_exact_mut(triangle(p)).enumerate().for_each(|(slot, out)| batch.read_whitening(slot, out));
    out
}

/// The row and the column of each packed entry.
pub fn entries(p: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..p).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `W x`.
pub fn whiten<'a>(whitening: &'a [f64], x: &'a [f64]) -> impl Iterator<Item = f64> {
    (0..x.len()).map(|i| dot(&whitening[triangle(i)..triangle(i + 1)], x))
}

/// `WᵀW x`.
pub fn solve(whitening: &[f64], x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    for (i, z) in whiten(whitening, x).enumerate() {
        out.iter_mut().zip(&whitening[triangle(i)..triangle(i + 1)]).for_each(|(out, w)| *out += w * z);
    }
    out
}

/// The packed inverse `WᵀW` with its off-diagonal entries doubled, so that its [`dot`] with a packed
/// matrix is the trace of their product.
pub fn trace_form(whitening: &[f64], p: usize) -> Vec<f64> {
    let mut out = vec![0.0; triangle(p)];
    for row in (0..p).map(|i| &whitening[triangle(i)..triangle(i + 1)]) {
        for (i, a) in row.iter().enumerate() {
            out[triangle(i)..triangle(i + 1)].iter_mut().zip(row).for_each(|(out, b)| *out += 2.0 * a * b);
        }
    }
    (0..p).for_each(|i| out[triangle(i) + i] /= 2.0);
    out
}
