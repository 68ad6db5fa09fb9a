//! What holds under every restriction, and what the tests of each one share.

mod eigenvalues;
mod lines;
mod parsimonious;

use nalgebra::{DMatrix, DVector};

use super::*;
use crate::kernel::{Cpu, Density, Isa};
use crate::options::Options;
use crate::runtime::Context;
use crate::testing::{assert_close, assert_near, lower, normal, pack, scatter_of};

pub(super) const MODELS: [&str; 14] =
    ["EII", "VII", "EEI", "VEI", "EVI", "VVI", "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV"];

impl AsMut<Estimate> for Estimate {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

fn every_name() -> impl Iterator<Item = &'static str> {
    ["eigen", "deter", "sigma"].into_iter().chain(MODELS)
}

fn options_of(name: &str) -> Options {
    Options { restriction: name.parse().unwrap(), ..Options::new(1, Density::Largest) }
}

/// A matrix with these eigenvalues and random eigenvectors.
fn turned(values: &[f64], seed: u64) -> DMatrix<f64> {
    let turn = normal(values.len(), values.len(), seed).qr().q();
    &turn * DMatrix::from_diagonal(&DVector::from_row_slice(values)) * turn.transpose()
}

/// Three scatter matrices of order `p` that differ in volume, shape and rotation.
fn unlike(p: usize, seed: u64) -> Vec<DMatrix<f64>> {
    (0..3).map(|j| turned(normal(p, 1, 3 * seed + j).map(|z| (1.5 * z).exp()).as_slice(), 3 * seed + j + 500)).collect()
}

/// The scatter matrix of columns that have been multiplied by the `scales`.
fn in_units(scatter: &DMatrix<f64>, scales: &[f64]) -> DMatrix<f64> {
    scatter.map_with_location(|row, column, entry| entry * scales[row] * scales[column])
}

fn pending(sizes: &[f64], scatters: &[DMatrix<f64>]) -> Estimate {
    let blank = Estimate::new(Density::Largest, sizes.len(), scatters[0].nrows());
    Estimate {
        sizes: sizes.to_vec(),
        scatters: scatters.iter().flat_map(pack).collect(),
        status: Status::Pending,
        ..blank
    }
}

fn with_space<T>(constraint: &Constraint, estimate: &Estimate, work: impl FnOnce(Cpu, &mut Restrictor) -> T) -> T {
    let (isa, order) = (Isa::chosen().unwrap(), estimate.clusters.p - usize::from(constraint.regression.is_some()));
    work(Context::new(isa).cpu(), &mut Restrictor::new(isa, 1, estimate.sizes.len(), order))
}

/// The estimate after one call of [`Constraint::restrict`].
fn restricted(constraint: &Constraint, estimate: Estimate) -> Estimate {
    let mut batch = [Estimate { status: Status::Pending, ..estimate.clone() }];
    with_space(constraint, &estimate, |cpu, space| constraint.restrict(cpu, &mut batch, space));
    batch[0].clone()
}

fn ratios_of(constraint: &Constraint, estimate: &Estimate) -> Ratios {
    with_space(constraint, estimate, |cpu, space| constraint.ratios(cpu, estimate, space))
}

/// `Σ n (log det S + trace(S⁻¹ T))` for the restricted matrices `S` and the `samples` `T`, a row and column.
fn cost(estimate: &Estimate, samples: &[DMatrix<f64>]) -> f64 {
    let of_cluster = |j: usize| {
        let own = scatter_of(&estimate.clusters, j);
        estimate.sizes[j] * (own.determinant().ln() + (own.try_inverse().unwrap() * &samples[j]).trace())
    };
    estimate.occupied().map(of_cluster).sum::<f64>() / (estimate.sizes.iter().sum::<f64>() * estimate.clusters.p as f64)
}

#[test]
fn an_estimate_knows_the_likelihood_of_its_rows() {
    let (sizes, samples) = ([50.0, 30.0, 20.0], unlike(3, 0));
    for (name, equal_weights) in every_name().flat_map(|name| [(name, false), (name, true)]) {
        let constraint = Constraint::new(&Options { restr_factor: 2.0, equal_weights, ..options_of(name) }, None);
        let found = restricted(&constraint, pending(&sizes, &samples));
        let of_weights = if equal_weights { 0.0 } else { sizes.iter().map(|size| size * (size / 100.0).ln()).sum() };
        let of_densities = -300.0 * (cost(&found, &samples) + std::f64::consts::TAU.ln()) / 2.0;
        assert_near(found.likelihood(), of_weights + of_densities, 1e-8);
    }
}

#[test]
fn neither_an_empty_cluster_nor_the_units_of_scaled_columns_change_a_result() {
    let (samples, scales) = (unlike(3, 1), [0.5, 8.0, 1024.0]);
    let scaled: Vec<_> = [0, 0, 1, 2].map(|j| in_units(&samples[j], &scales)).into();
    for name in every_name() {
        let options = Options { restr_factor: 2.0, shape_factor: 5.0, ..options_of(name) };
        let (mut plain, mut other) =
            (pending(&[50.0, 30.0, 20.0], &samples), pending(&[50.0, 0.0, 30.0, 20.0], &scaled));
        // The second call goes on from what the first has left.
        for _ in 0..2 {
            plain = restricted(&Constraint::new(&options, None), plain);
            other = restricted(&Constraint::new(&options, Some(scales.to_vec())), other);
            assert!(other.clusters.is_empty(1) && other.status == Status::Restricted);
            for (j, own) in other.occupied().enumerate() {
                let expected = in_units(&scatter_of(&plain.clusters, j), &scales);
                assert_close(scatter_of(&other.clusters, own).as_slice(), expected.as_slice(), 1e-10);
            }
        }
    }
}

#[test]
fn a_cluster_without_spread_is_regular_beside_another_and_singular_alone() {
    let (point, wide) = (DMatrix::zeros(2, 2), turned(&[1.0, 3.0], 0));
    for name in every_name() {
        let constraint = Constraint::new(&Options { between_factor: 1.2, ..options_of(name) }, None);
        let status = |other: &DMatrix<f64>| {
            restricted(&constraint, pending(&[4.0, 6.0], &[point.clone(), other.clone()])).status
        };
        assert_eq!((status(&wide), status(&point)), (Status::Restricted, Status::Singular), "{name}");
    }
}

#[test]
fn the_common_scatter_is_the_pooled_one() {
    let samples = unlike(3, 2);
    let found = restricted(&Constraint::new(&options_of("sigma"), None), pending(&[5.0, 3.0, 2.0], &samples));
    let pooled = &samples[0] * 0.5 + &samples[1] * 0.3 + &samples[2] * 0.2;
    (0..3).for_each(|j| assert_close(scatter_of(&found.clusters, j).as_slice(), pooled.as_slice(), 1e-12));
}

#[test]
fn clusters_are_selected_and_padded_with_all_that_they_have() {
    let mut estimate = restricted(&Constraint::new(&options_of("VVV"), None), pending(&[5.0, 3.0, 2.0], &unlike(3, 0)));
    (estimate.penalties, estimate.dimensions) = ((0..9).map(f64::from).collect(), vec![2, 1, 0]);
    let chosen = estimate.select(&[2, 0]);
    assert_eq!((&chosen.sizes[..], &chosen.dimensions[..]), (&[2.0, 5.0][..], &[0, 2][..]));
    assert_eq!(chosen.penalties, [6.0, 7.0, 8.0, 0.0, 1.0, 2.0]);
    assert_eq!(chosen.iterate.shapes, [&estimate.iterate.shapes[6..], &estimate.iterate.shapes[..3]].concat());
    assert_eq!(chosen.scatters, [estimate.scatter(2), estimate.scatter(0)].concat());

    let padded = chosen.padded(4);
    assert_eq!((padded.occupied().count(), padded.clusters.select(&[0, 1])), (2, chosen.clusters));
    assert!(padded.clusters.is_empty(2) && padded.clusters.is_empty(3));
}

#[test]
fn a_start_s_scatter_matrices_can_be_made_regular_in_two_ways() {
    let mut estimate = pending(&[1.0, 1.0], &[DMatrix::from_element(3, 3, 6.0), DMatrix::zeros(3, 3)]);
    estimate.halve_correlations();
    assert_eq!(estimate.scatter(0), [6.0, 3.0, 6.0, 3.0, 3.0, 6.0]);
    estimate.inflate(&[1.0, 3.0, 4.0]);
    assert_eq!(estimate.scatters, [7.0, 3.0, 15.0, 3.0, 3.0, 22.0, 1.0, 0.0, 9.0, 0.0, 0.0, 16.0]);
}

#[test]
fn the_log_of_a_product_survives_overflow_and_underflow() {
    for values in [[1e200, 1e200, 3.0, 1e200], [1e-200, 1e-200, 1e-250, 7.0], [2.0, 3.0, 0.5, 1e-3]] {
        assert_near(log_product(values.into_iter()), values.iter().map(|value| value.ln()).sum(), 1e-10);
    }
}
