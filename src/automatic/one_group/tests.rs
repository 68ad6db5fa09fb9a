use nalgebra::DMatrix;

use super::comparison::normal_quantile;
use super::evidence_of_groups;
use super::sources::sources;
use super::unimodal::Unimodal;
use crate::automatic::testing::{groups, with_density};
use crate::testing::normal;

fn uniform(n: usize, p: usize, seed: u64) -> DMatrix<f64> {
    normal(n, p, seed).map(|z| libm::erf(z / 2f64.sqrt()))
}

fn evidence(x: &DMatrix<f64>) -> f64 {
    with_density(x, |table, mixture, merging| evidence_of_groups(table, &vec![None; x.ncols()], mixture, merging))
}

#[test]
fn a_flat_or_skewed_group_takes_several_components_and_is_still_one_group() {
    let mixing = DMatrix::from_row_slice(2, 2, &[1.0, 0.6, -0.5, 1.0]);
    for x in [uniform(1500, 2, 0), uniform(1500, 2, 1) * mixing, normal(1500, 2, 2).map(|z| (0.4 * z).exp())] {
        assert!(with_density(&x, |_, mixture, _| mixture.k()) > 1);
        assert!(evidence(&x) < 0.0);
    }
}

#[test]
fn overlapping_groups_are_more_than_one() {
    assert!(evidence(&groups(600, 3, 2, 3.5, 0)) > 10.0);
}

#[test]
fn the_unimodal_density_integrates_to_one_and_has_no_valley_even_between_two_groups() {
    let values: Vec<(f64, f64)> = groups(500, 1, 2, 8.0, 0).iter().map(|&x| (x, 1.0)).collect();
    let (low, high) = values.iter().fold((0.0, 0.0), |(low, high), (x, _)| (x.min(low), x.max(high)));
    let fitted = Unimodal::fit(&values).unwrap();
    let heights: Vec<f64> =
        (0..2000).map(|at| fitted.density(low + (high - low) * (at as f64 + 0.5) / 2000.0)).collect();
    assert!((heights.iter().sum::<f64>() * (high - low) / 2000.0 - 1.0).abs() < 0.01);
    assert!(fitted.density(4.0) >= fitted.density(0.0).min(fitted.density(8.0)));
    assert!((fitted.below(4.0) - 0.5).abs() < 0.05);
}

#[test]
fn mixed_sources_are_found_again() {
    let truth = uniform(2000, 2, 0);
    let (found, _) = sources(&truth * DMatrix::from_row_slice(2, 2, &[1.0, 0.9, -0.2, 1.0])).unwrap();
    let likeness = |own: &DMatrix<f64>| (own.transpose() * truth.column(0).normalize()).amax() / 2000f64.sqrt();
    assert!(found.iter().any(|own| likeness(own) > 0.99));
}

#[test]
fn the_normal_quantile_inverts_the_distribution_function() {
    for z in [-4.0, -1.3, 0.0, 0.4, 2.5f64] {
        assert!((normal_quantile(libm::erfc(-z / 2f64.sqrt()) / 2.0) - z).abs() < 5e-4);
    }
}
