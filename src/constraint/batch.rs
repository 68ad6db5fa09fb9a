//! Moving the scatter matrices of several runs into one batch, where they fill the SIMD lanes together, and out again.

use super::bounds::Constraint;
use super::estimate::{Estimate, Status};
use crate::kernel::{Cpu, Isa, Matrices, triangle};

/// The scratch space of [`Constraint::restrict`].
pub struct Restrictor {
    pub(super) matrices: Matrices,
    pub(super) packed: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) sizes: Vec<f64>,
    pub(super) volumes: Vec<f64>,
}

impl Restrictor {
    /// Room for `runs` estimates of `k` scatter matrices of order `p`.
    pub fn new(isa: Isa, runs: usize, k: usize, p: usize) -> Self {
        Self {
            matrices: Matrices::new(isa, p, runs * k),
            packed: vec![0.0; triangle(p)],
            values: vec![0.0; k * p],
            sizes: Vec::with_capacity(k),
            volumes: Vec::with_capacity(k + p),
        }
    }

    /// The whitening matrices of the scatter matrices as they are; with NaN for a singular one.
    pub fn unrestricted(&mut self, cpu: Cpu, estimate: &Estimate) -> Vec<f64> {
        self.matrices.clear();
        (0..estimate.sizes.len()).for_each(|j| self.matrices.push(estimate.scatter(j)));
        self.matrices.whiten(cpu);
        let mut all = estimate.scatters.clone();
        all.chunks_exact_mut(self.packed.len()).enumerate().for_each(|(j, out)| self.matrices.read_whitening(j, out));
        all
    }

    /// Takes the occupied clusters' sizes, and their eigenvalues from `slot` on. Returns how many those are.
    pub(super) fn read_spectra(&mut self, estimate: &Estimate, slot: usize) -> usize {
        let p = estimate.clusters.p;
        self.sizes.clear();
        self.sizes.extend(estimate.sizes.iter().filter(|&&size| size > 0.0));
        let values = &mut self.values[..self.sizes.len() * p];
        values.chunks_exact_mut(p).enumerate().for_each(|(j, values)| self.matrices.read_values(slot + j, values));
        values.len()
    }
}

impl Constraint {
    /// Adds the occupied clusters' scatter matrices to the batch, in the constraint's units.
    pub(super) fn load(&self, estimate: &Estimate, space: &mut Restrictor) {
        for j in estimate.occupied() {
            space.matrices.push(self.scaled(estimate.scatter(j), &mut space.packed));
        }
    }

    /// A packed scatter matrix in the constraint's units. `copy` is as long, and may have to hold it.
    pub(super) fn scaled<'a>(&self, scatter: &'a [f64], copy: &'a mut [f64]) -> &'a [f64] {
        let Some(scales) = &self.inverse_scales else { return scatter };
        let pairs = scales.iter().enumerate().flat_map(|(i, row)| scales[..=i].iter().map(move |column| row * column));
        for ((scaled, entry), factor) in copy.iter_mut().zip(scatter).zip(pairs) {
            *scaled = entry * factor;
        }
        copy
    }

    /// Returns the whitening matrices to the data's units and derives the offsets.
    pub(super) fn complete(&self, estimate: &mut Estimate) {
        if let Some(scales) = &self.inverse_scales {
            for whitening in estimate.clusters.whitening.chunks_exact_mut(triangle(scales.len())) {
                let columns = (0..scales.len()).flat_map(|i| &scales[..=i]);
                whitening.iter_mut().zip(columns).for_each(|(entry, scale)| *entry *= scale);
            }
        }
        estimate.set_offsets(self.equal_weights);
        if estimate.occupied().any(|j| !estimate.clusters.offsets[j].is_finite()) {
            estimate.status = Status::Singular;
        }
    }
}

/// The estimates that wait to be restricted.
pub(super) fn pending(runs: &mut [impl AsMut<Estimate>]) -> impl Iterator<Item = &mut Estimate> {
    runs.iter_mut().map(AsMut::as_mut).filter(|estimate| estimate.status == Status::Pending)
}

/// Reads the occupied clusters' whitening matrices from `slot` on, and returns the next slot.
pub(super) fn unload(estimate: &mut Estimate, mut slot: usize, matrices: &Matrices) -> usize {
    for (j, _) in estimate.sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
        matrices.read_whitening(slot, estimate.clusters.whitening_mut(j));
        slot += 1;
    }
    slot
}
