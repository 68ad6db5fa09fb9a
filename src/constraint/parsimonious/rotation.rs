//! The rotation that all clusters share.

use nalgebra::DMatrix;

use super::spectra::Spectra;
use crate::kernel::{Cpu, Matrices, triangle};

pub struct Rotation {
    /// One axis a column.
    pub axes: DMatrix<f64>,
    /// The clusters' sample scatter matrices, in the columns' own coordinates.
    scatters: Vec<DMatrix<f64>>,
    /// The same in the coordinates of the axes.
    turned: Vec<DMatrix<f64>>,
}

impl Rotation {
    /// It begins with the `former` axes, or with those of the columns if there are none.
    pub fn new(scatters: Vec<DMatrix<f64>>, former: &[f64]) -> Self {
        let p = scatters[0].nrows();
        let mut rotation = Self { axes: DMatrix::identity(p, p), turned: scatters.clone(), scatters };
        if !former.is_empty() {
            rotation.axes.copy_from_slice(former);
            rotation.turn_scatters();
        }
        rotation
    }

    /// Writes each cluster's variances along the axes.
    pub fn read_variances(&self, variances: &mut [f64]) {
        for (own, turned) in variances.chunks_exact_mut(self.axes.nrows()).zip(&self.turned) {
            own.iter_mut().enumerate().for_each(|(axis, variance)| *variance = turned[(axis, axis)]);
        }
    }

    /// Takes the eigenvectors of the pooled scatter matrix, which are the best axes for a shared shape.
    pub fn pool(&mut self, cpu: Cpu, spectra: &Spectra, matrices: &mut Matrices) {
        let mut pooled = vec![0.0; triangle(spectra.p)];
        for (j, scatter) in self.scatters.iter().enumerate() {
            let entries = (0..spectra.p).flat_map(|row| (0..=row).map(move |column| scatter[(column, row)]));
            pooled.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += spectra.influence(j) * entry);
        }
        matrices.clear();
        matrices.push(&pooled);
        matrices.decompose(cpu);
        matrices.read_vectors(0, self.axes.as_mut_slice());
        self.turn_scatters();
    }

    /// Turns each pair of axes in its plane, by the angle that is best for the present volumes and shapes. This is
    /// the sweep of Flury and Gautschi (1986), and no turn raises the cost.
    pub fn sweep(&mut self, cpu: Cpu, spectra: &Spectra) {
        let p = spectra.p;
        let costs: Vec<f64> =
            (0..spectra.shapes.len()).map(|at| spectra.influence(at / p) / spectra.shapes[at]).collect();
        for a in (0..p).take_while(|_| !cpu.stopped()) {
            for b in 0..a {
                // Variance costs this much more along the first axis than along the second.
                let excess = |j: usize| costs[j * p + a] - costs[j * p + b];
                // Clipping can make two axes cost the same in every cluster. Every angle is then as good, and the one
                // that separates the pooled variances lets the next shapes tell the axes apart.
                let angle = self.best_angle(a, b, excess).or_else(|| self.best_angle(a, b, |j| spectra.influence(j)));
                if let Some((cosine, sine)) = angle {
                    turn_columns(&mut self.axes, (a, b), cosine, sine);
                    self.turned.iter_mut().for_each(|matrix| turn_symmetric(matrix, (a, b), cosine, sine));
                }
            }
        }
    }

    /// The cosine and the sine of the turn that minimises the `weight`ed sum of the clusters' variances along axis
    /// `a`. `None` if that sum is the same at all angles.
    fn best_angle(&self, a: usize, b: usize, weight: impl Fn(usize) -> f64) -> Option<(f64, f64)> {
        // At the angle t, the sum is a constant plus `even cos 2t + odd sin 2t`.
        let (mut even, mut odd) = (0.0, 0.0);
        for (j, matrix) in self.turned.iter().enumerate() {
            even += weight(j) * (matrix[(a, a)] - matrix[(b, b)]) / 2.0;
            odd += weight(j) * matrix[(a, b)];
        }
        let length = Some(f64::sqrt(even * even + odd * odd)).filter(|length| length.is_normal())?;
        let (larger, product) = (((1.0 + even.abs() / length) / 2.0).sqrt(), -odd / length / 2.0);
        Some(if even <= 0.0 { (larger, product / larger) } else { (product / larger, larger) })
    }

    fn turn_scatters(&mut self) {
        let back = self.axes.transpose();
        self.turned.iter_mut().zip(&self.scatters).for_each(|(turned, own)| back.mul_to(&(own * &self.axes), turned));
    }
}

/// Turns column `a` toward the earlier column `b`.
fn turn_columns(matrix: &mut DMatrix<f64>, (a, b): (usize, usize), cosine: f64, sine: f64) {
    let p = matrix.nrows();
    let (earlier, later) = matrix.as_mut_slice().split_at_mut(a * p);
    for (first, second) in later[..p].iter_mut().zip(&mut earlier[b * p..][..p]) {
        (*first, *second) = (cosine * *first + sine * *second, cosine * *second - sine * *first);
    }
}

/// Turns those two columns of a symmetric matrix, and the same two rows.
fn turn_symmetric(matrix: &mut DMatrix<f64>, (a, b): (usize, usize), cosine: f64, sine: f64) {
    turn_columns(matrix, (a, b), cosine, sine);
    let p = matrix.nrows();
    for column in matrix.as_mut_slice().chunks_exact_mut(p) {
        (column[a], column[b]) = (cosine * column[a] + sine * column[b], cosine * column[b] - sine * column[a]);
    }
}
