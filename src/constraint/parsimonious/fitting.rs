//! The turns that the rotations, the shapes and the volumes take.

use nalgebra::DMatrix;

use super::rotation::Rotation;
use super::spectra::Spectra;
use super::structure::{Letter, Structure};
use crate::constraint::batch::{Restrictor, unload};
use crate::constraint::bounds::Constraint;
use crate::constraint::estimate::{Estimate, Ratios, Status, diagonal};
use crate::kernel::{Cpu, Matrices, triangle};

/// The iteration has finished when a round lowers the cost by less than this a row and column.
const FINISHED: f64 = 1e-11;
/// The rows may still change their clusters, so a step also stops at a round that gains less than this share of what
/// the step has gained, or after this many rounds. The next step goes on from there.
const SMALL_SHARE: f64 = 1e-3;
const MOST_ROUNDS: usize = 30;

impl Constraint {
    /// Whether the clusters' axes are the columns, as in the six spherical and diagonal models.
    pub fn is_diagonal(&self) -> bool {
        self.regression.is_none() && Structure::of(self.restriction).is_some_and(|own| own.rotation == Letter::Identity)
    }

    /// Completes a pending estimate under one of the 14 models, or marks it singular.
    pub(in crate::constraint) fn impose(
        &self,
        cpu: Cpu,
        structure: Structure,
        estimate: &mut Estimate,
        space: &mut Restrictor,
    ) -> Option<Ratios> {
        estimate.status = Status::Singular;
        let (p, occupied) = (estimate.clusters.p, estimate.occupied().collect::<Vec<_>>());
        let mut spectra = self.former_spectra(estimate);
        let (mut rotation, mut ranks) = (None, Vec::new());
        match structure.rotation {
            Letter::Identity => {
                for (variances, &j) in spectra.variances.chunks_exact_mut(p).zip(&occupied) {
                    let own = diagonal(self.scaled(estimate.scatter(j), &mut space.packed), p);
                    variances.iter_mut().zip(own).for_each(|(variance, own)| *variance = own);
                }
            }
            Letter::Equal => {
                let full = |&j: &usize| symmetric(self.scaled(estimate.scatter(j), &mut space.packed), p);
                let shared =
                    rotation.insert(Rotation::new(occupied.iter().map(full).collect(), &estimate.iterate.axes));
                shared.read_variances(&mut spectra.variances);
            }
            Letter::Variable => ranks = self.read_eigenvalues(cpu, estimate, space, &mut spectra.variances),
        }

        let is_first = estimate.iterate.axes.is_empty();
        let is_finished = take_turns(cpu, structure, &mut spectra, rotation.as_mut(), is_first, &mut space.matrices)?;
        estimate.iterate.is_unfinished = !is_finished;
        estimate.iterate.axes = rotation.map(|shared| shared.axes.data.into()).unwrap_or_default();
        estimate.iterate.shapes.resize(estimate.sizes.len() * p, 1.0);
        for (shape, &j) in spectra.shapes.chunks_exact(p).zip(&occupied) {
            estimate.iterate.shapes[j * p..][..p].copy_from_slice(shape);
        }

        write_whitening(cpu, structure, &spectra, &ranks, estimate, &mut space.matrices);
        self.complete(estimate);
        Some(spectra.ratios)
    }

    /// The shapes of the last step, or spheres if there are none that meet the bounds.
    fn former_spectra(&self, estimate: &Estimate) -> Spectra<'_> {
        let (p, sizes) = (estimate.clusters.p, estimate.occupied().map(|j| estimate.sizes[j]).collect::<Vec<_>>());
        let former = estimate.occupied().filter_map(|j| estimate.iterate.shapes.get(j * p..(j + 1) * p));
        let (shapes, volumes) = (former.flatten().copied().collect(), vec![1.0; sizes.len()]);
        let variances = vec![0.0; sizes.len() * p];
        let mut spectra = Spectra { constraint: self, p, sizes, variances, shapes, volumes, ratios: Ratios::NONE };
        // A cluster that has been empty has a shape from earlier, which the others may have left behind.
        if spectra.shapes.is_empty() || !spectra.are_shapes_alike() {
            spectra.shapes = vec![1.0; spectra.variances.len()];
        }
        spectra
    }

    /// Writes each cluster's eigenvalues in ascending order, so that the clusters' axes match by rank. Returns the
    /// place that each of them has in the batch's decomposition.
    fn read_eigenvalues(
        &self,
        cpu: Cpu,
        estimate: &Estimate,
        space: &mut Restrictor,
        sorted: &mut [f64],
    ) -> Vec<usize> {
        space.matrices.clear();
        self.load(estimate, space);
        space.matrices.decompose(cpu);
        let (p, count) = (estimate.clusters.p, space.read_spectra(estimate, 0));
        let mut places: Vec<usize> = (0..count).collect();
        places.chunks_exact_mut(p).for_each(|own| own.sort_by(|&a, &b| space.values[a].total_cmp(&space.values[b])));
        sorted.iter_mut().zip(&places).for_each(|(value, &place)| *value = space.values[place]);
        places
    }
}

/// Lowers the cost round by round, and tells whether the iteration has finished. `None` if no cluster has any spread.
fn take_turns(
    cpu: Cpu,
    structure: Structure,
    spectra: &mut Spectra,
    mut rotation: Option<&mut Rotation>,
    is_first: bool,
    matrices: &mut Matrices,
) -> Option<bool> {
    spectra.update_volumes(structure.volume)?;
    let first = spectra.cost();
    let mut cost = first;
    for round in (0..MOST_ROUNDS).take_while(|_| !cpu.stopped()) {
        if let Some(shared) = rotation.as_mut() {
            if structure.shape == Letter::Equal || (is_first && round == 0) {
                shared.pool(cpu, spectra, matrices);
            } else {
                shared.sweep(cpu, spectra);
            }
            shared.read_variances(&mut spectra.variances);
        }
        spectra.update_shapes(structure.shape);
        spectra.update_volumes(structure.volume)?;
        let gain = std::mem::replace(&mut cost, spectra.cost()) - cost;
        if gain <= FINISHED || !needs_rounds(structure, spectra) {
            return Some(true);
        }
        if gain <= SMALL_SHARE * (first - cost) {
            break;
        }
    }
    Some(false)
}

/// Whether the rotations, the shapes and the volumes depend on each other. If not, one round finds the best.
pub(super) fn needs_rounds(structure: Structure, spectra: &Spectra) -> bool {
    match structure.shape {
        Letter::Identity => false,
        Letter::Equal => structure.volume == Letter::Variable,
        Letter::Variable => {
            structure.rotation == Letter::Equal || spectra.ratios.shapes > spectra.constraint.between_factor
        }
    }
}

/// Gives the occupied clusters their whitening matrices. `places` are those that `read_eigenvalues` returned.
fn write_whitening(
    cpu: Cpu,
    structure: Structure,
    spectra: &Spectra,
    places: &[usize],
    estimate: &mut Estimate,
    matrices: &mut Matrices,
) {
    let (p, mut values) = (spectra.p, spectra.shapes.clone());
    for (at, shape) in spectra.shapes.iter().enumerate() {
        values[places.get(at).copied().unwrap_or(at)] = shape * spectra.volumes[at / p];
    }
    match structure.rotation {
        Letter::Identity => {
            for (j, values) in estimate.occupied().collect::<Vec<_>>().into_iter().zip(values.chunks_exact(p)) {
                let whitening = estimate.clusters.whitening_mut(j);
                whitening.fill(0.0);
                (0..p).for_each(|i| whitening[triangle(i) + i] = values[i].sqrt().recip());
            }
            return;
        }
        Letter::Equal => {
            matrices.clear();
            values.chunks_exact(p).for_each(|values| matrices.push_spectrum(values, &estimate.iterate.axes));
        }
        Letter::Variable => values.chunks_exact(p).enumerate().for_each(|(slot, own)| matrices.set_values(slot, own)),
    }
    matrices.whiten_spectra(cpu);
    unload(estimate, 0, matrices);
}

fn symmetric(packed: &[f64], p: usize) -> DMatrix<f64> {
    DMatrix::from_fn(p, p, |row, column| packed[triangle(row.max(column)) + row.min(column)])
}
