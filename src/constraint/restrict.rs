//! From sample scatter matrices to the best ones that the restriction allows.

use super::batch::{Restrictor, pending, unload};
use super::bounds::Constraint;
use super::estimate::{Estimate, Ratios, Status, diagonal, log_product};
use super::parsimonious::Structure;
use super::subspaces::flatten;
use crate::kernel::{Cpu, Density, triangle};
use crate::options::Restriction;

/// A whitening matrix with an entry beyond this would overflow when squared.
const LARGEST_ENTRY: f64 = 1e150;

/// From this factor on, a cheap bound usually shows that no eigenvalue needs clipping.
const LOOSE: f64 = 1e5;

impl Constraint {
    /// Completes every pending estimate in `runs`, or marks it singular.
    pub fn restrict(&self, cpu: Cpu, runs: &mut [impl AsMut<Estimate>], space: &mut Restrictor) {
        if pending(runs).next().is_none_or(|estimate| estimate.clusters.density == Density::Spherical) {
            return pending(runs).for_each(|estimate| estimate.set_offsets(true));
        }
        if self.regression.is_some() {
            return pending(runs).for_each(|estimate| _ = self.regress(cpu, estimate, space));
        }
        if let Some(structure) = Structure::of(self.restriction) {
            return pending(runs).for_each(|estimate| _ = self.impose(cpu, structure, estimate, space));
        }
        match self.restriction {
            _ if !self.dimensions.is_empty() => {}
            Restriction::Sigma => return self.pool(cpu, runs, space),
            Restriction::Eigen if self.factor >= LOOSE => self.by_cholesky(cpu, runs, space),
            Restriction::Deter if self.shape_factor >= LOOSE => self.by_cholesky(cpu, runs, space),
            _ => {}
        }
        self.by_eigenvalues(cpu, runs, space);
    }

    /// The ratios of the sample scatter matrices.
    pub fn ratios(&self, cpu: Cpu, estimate: &Estimate, space: &mut Restrictor) -> Ratios {
        if self.restriction == Restriction::Sigma || estimate.clusters.density.is_distance() {
            return Ratios::NONE;
        }
        if self.regression.is_some() {
            return self.regress(cpu, &mut estimate.clone(), space).unwrap_or(Ratios::NONE);
        }
        if let Some(structure) = Structure::of(self.restriction) {
            return self.impose(cpu, structure, &mut estimate.clone(), space).unwrap_or(Ratios::NONE);
        }
        space.matrices.clear();
        self.load(estimate, space);
        space.matrices.decompose(cpu);
        self.clip(estimate, 0, space).unwrap_or(Ratios::NONE)
    }

    /// One scatter matrix for all clusters (Gallegos and Ritter 2005).
    fn pool(&self, cpu: Cpu, runs: &mut [impl AsMut<Estimate>], space: &mut Restrictor) {
        space.matrices.clear();
        for estimate in pending(runs) {
            let total: f64 = estimate.sizes.iter().sum();
            space.packed.fill(0.0);
            for j in estimate.occupied() {
                let share = estimate.sizes[j] / total;
                space.packed.iter_mut().zip(estimate.scatter(j)).for_each(|(sum, entry)| *sum += share * entry);
            }
            space.matrices.push(&space.packed);
        }
        space.matrices.whiten(cpu);
        for (slot, estimate) in pending(runs).enumerate() {
            space.matrices.read_whitening(slot, &mut space.packed);
            if !space.packed.iter().all(|entry| entry.abs() < LARGEST_ENTRY) {
                estimate.status = Status::Singular;
                continue;
            }
            estimate
                .clusters
                .whitening
                .chunks_exact_mut(space.packed.len())
                .for_each(|w| w.copy_from_slice(&space.packed));
            estimate.set_offsets(self.equal_weights);
        }
    }

    /// Completes the estimates whose eigenvalues provably need no clipping: the largest is at most
    /// the trace, and the smallest at least the reciprocal of the inverse's trace.
    fn by_cholesky(&self, cpu: Cpu, runs: &mut [impl AsMut<Estimate>], space: &mut Restrictor) {
        space.matrices.clear();
        pending(runs).for_each(|estimate| self.load(estimate, space));
        space.matrices.whiten(cpu);
        let mut slot = 0;
        for estimate in pending(runs) {
            slot = unload(estimate, slot, &space.matrices);
            let traces = estimate.occupied().map(|j| {
                let scales = (0..).map(|i| self.inverse_scales.as_ref().map_or(1.0, |scales| scales[i]));
                let variances = diagonal(estimate.scatter(j), estimate.clusters.p).zip(scales);
                let trace: f64 = variances.map(|(variance, scale)| variance * scale * scale).sum();
                (trace, estimate.clusters.whitening(j).iter().map(|entry| entry * entry).sum::<f64>())
            });
            let largest = traces.clone().fold(0.0f64, |largest, (trace, _)| largest.max(trace));
            let slack = { traces }.all(|(trace, inverse)| match self.restriction {
                Restriction::Eigen => largest * inverse <= self.factor,
                _ => trace * inverse <= self.shape_factor,
            });
            if slack && (self.restriction == Restriction::Eigen || self.resize(estimate, space).is_some()) {
                self.complete(estimate);
            }
        }
    }

    /// Clips the determinants of whitened clusters and keeps their shapes.
    fn resize(&self, estimate: &mut Estimate, space: &mut Restrictor) -> Option<()> {
        let p = estimate.clusters.p;
        let volume = |j| (-2.0 * log_product(diagonal(estimate.clusters.whitening(j), p)) / p as f64).exp();
        space.volumes.clear();
        space.volumes.extend(estimate.occupied().map(volume));
        space.values[..space.volumes.len()].copy_from_slice(&space.volumes);
        space.sizes.clear();
        space.sizes.extend(estimate.sizes.iter().filter(|&&size| size > 0.0));
        self.restrict_volumes(&mut space.volumes, &space.sizes, p)?;
        let matrices = estimate.clusters.whitening.chunks_exact_mut(triangle(p)).zip(&estimate.sizes);
        for ((whitening, _), (before, after)) in
            matrices.filter(|(_, size)| **size > 0.0).zip(space.values.iter().zip(&space.volumes))
        {
            let factor = (before / after).sqrt();
            whitening.iter_mut().for_each(|entry| *entry *= factor);
        }
        Some(())
    }

    fn by_eigenvalues(&self, cpu: Cpu, runs: &mut [impl AsMut<Estimate>], space: &mut Restrictor) {
        space.matrices.clear();
        pending(runs).for_each(|estimate| self.load(estimate, space));
        space.matrices.decompose(cpu);
        let mut slot = 0;
        for estimate in pending(runs) {
            if !self.dimensions.is_empty() {
                let count = space.read_spectra(estimate, slot);
                flatten(&mut space.values[..count], estimate, &mut space.volumes);
            } else if self.clip(estimate, slot, space).is_none() {
                // A whitening matrix of NaN is recognised below.
                space.values.fill(f64::NAN);
            }
            for values in space.values.chunks_exact(estimate.clusters.p).take(space.sizes.len()) {
                space.matrices.set_values(slot, values);
                slot += 1;
            }
        }
        space.matrices.whiten_spectra(cpu);
        slot = 0;
        for estimate in pending(runs) {
            slot = unload(estimate, slot, &space.matrices);
            self.complete(estimate);
        }
    }

    /// Leaves in `space.values` the constrained eigenvalues of the matrices from `slot` on.
    fn clip(&self, estimate: &Estimate, slot: usize, space: &mut Restrictor) -> Option<Ratios> {
        let count = space.read_spectra(estimate, slot);
        self.restrict_spectra(&mut space.values[..count], &space.sizes, &mut space.volumes)
    }
}
