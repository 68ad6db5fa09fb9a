//! The restrictions against R's `tclust` and against brute force.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use serde_json::{Value, from_value};

use super::truncate::truncate;
use super::*;
use crate::kernel::{Density, Isa};
use crate::options::Options;
use crate::runtime::Context;
use crate::testing::{assert_close, lower, normal, pack, seeded};

impl AsMut<Estimate> for Estimate {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

type Spectra = Vec<Vec<f64>>;

fn reference_cases() -> impl Iterator<Item = (Constraint, Vec<f64>, Spectra, Spectra)> {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../tests/reference/constraints.json")).unwrap();
    assert_eq!(cases.len(), 40);
    cases.into_iter().map(|case| {
        let options = Options {
            restriction: case["restriction"].as_str().unwrap().parse().unwrap(),
            restr_factor: case["restr_factor"].as_f64().unwrap(),
            shape_factor: case["shape_factor"].as_f64().unwrap_or(1e10),
            ..Options::new(1, Density::Largest)
        };
        let constraint = Constraint::new(&options, None);
        let rows = |key: &str| from_value(case[key].clone()).unwrap();
        (constraint, from_value(case["sizes"].clone()).unwrap(), rows("eigenvalues"), rows("expected"))
    })
}

#[test]
fn eigenvalues_match_the_reference() {
    for (constraint, sizes, values, expected) in reference_cases() {
        let mut values = values.concat();
        constraint.restrict_spectra(&mut values, &sizes, &mut Vec::new()).unwrap();
        values.iter().zip(expected.concat()).for_each(|(&value, expected)| assert_close(&[value], &[expected], 1e-10));
    }
}

#[test]
fn turned_matrices_match_the_reference_on_every_path() {
    for ((constraint, sizes, values, expected), seed) in reference_cases().zip(0..) {
        let (k, p) = (sizes.len(), values[0].len());
        let turn = normal(p, p, seed).qr().q();
        let matrix =
            |values: &[f64]| &turn * DMatrix::from_diagonal(&DVector::from_row_slice(values)) * turn.transpose();
        for isa in Isa::available() {
            let mut estimates = [Estimate::new(Density::Largest, k, p)];
            estimates[0].sizes.clone_from(&sizes);
            estimates[0].scatters = values.iter().flat_map(|values| pack(&matrix(values))).collect();
            estimates[0].status = Status::Pending;
            constraint.restrict(Context::new(isa).cpu(), &mut estimates, &mut Restrictor::new(isa, 1, k, p));
            for (j, expected) in expected.iter().enumerate() {
                let root = lower(estimates[0].clusters.whitening(j), p).try_inverse().unwrap();
                // Turning a zero eigenvalue leaves rounding noise, which a shape factor of 1e10 magnifies.
                assert_close((&root * root.transpose()).as_slice(), matrix(expected).as_slice(), 1e-5);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn no_other_floor_is_better(
        clusters in prop::collection::vec((1.0..100.0f64, [-6i32..6, -6i32..6, -6i32..6]), 1..6),
        factor in prop_oneof![Just(1.0), Just(9.0), 1.0..1e4],
    ) {
        let weights: Vec<f64> = clusters.iter().map(|cluster| cluster.0).collect();
        let before: Vec<f64> = clusters.iter().flat_map(|cluster| cluster.1).map(|power| 3f64.powi(power)).collect();
        let cost = |after: &[f64]| (0..before.len()).map(|i| weights[i / 3] * (after[i].ln() + before[i] / after[i])).sum::<f64>();
        let mut after = before.clone();
        truncate(&mut after, &weights, factor).unwrap();
        let least = after.iter().copied().fold(f64::INFINITY, f64::min);
        prop_assert!(after.iter().all(|&value| value <= factor * least * (1.0 + 1e-15)));
        for floor in (-400..400).map(|step| 1.05f64.powi(step)).chain([least * 1.0001, least * 0.9999]) {
            let other: Vec<f64> = before.iter().map(|value| value.clamp(floor, factor * floor)).collect();
            prop_assert!(cost(&after) <= cost(&other) + 1e-9);
        }
    }
}
