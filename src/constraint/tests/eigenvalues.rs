//! The restrictions on eigenvalues and determinants, against R's `tclust`, nalgebra and brute force.

use proptest::prelude::*;
use serde_json::{Value, from_value};

use super::*;
use crate::constraint::truncate::truncate;
use crate::testing::seeded;

type Spectra = Vec<Vec<f64>>;

fn reference_cases() -> impl Iterator<Item = (Constraint, Vec<f64>, Spectra, Spectra)> {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../../tests/reference/constraints.json")).unwrap();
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
        let matrix = |values: &[f64]| turned(values, seed);
        for isa in Isa::available() {
            let mut estimates = [pending(&sizes, &values.iter().map(|own| matrix(own)).collect::<Vec<_>>())];
            constraint.restrict(Context::new(isa).cpu(), &mut estimates, &mut Restrictor::new(isa, 1, k, p));
            for (j, expected) in expected.iter().enumerate() {
                // Turning a zero eigenvalue leaves rounding noise, which a shape factor of 1e10 magnifies.
                assert_close(scatter_of(&estimates[0].clusters, j).as_slice(), matrix(expected).as_slice(), 1e-5);
            }
        }
    }
}

#[test]
fn the_short_cut_for_loose_factors_is_taken_only_where_no_eigenvalue_needs_clipping() {
    let loose = [("eigen", 1e5, 1e10), ("deter", 5.0, 1e5)];
    for ((name, restr_factor, shape_factor), step) in loose.into_iter().flat_map(|own| (0..40).map(move |at| (own, at)))
    {
        // The ratios lie on both sides of the loose factor, and the eigenvalues and the scales on both sides of 1.
        let (ratio, unit) = (1e4 * 1.8f64.powi(step % 8), 1e3f64.powi(step / 8 - 1) / 7.0);
        let other = if step % 2 == 0 { [2e-4, 3e-4, 4e-4] } else { [0.9, 0.1, 1.0 / ratio] };
        let spectra = [[1.0, 0.5, 1.0 / ratio], other].map(|own| own.map(|value| value * unit));
        let options = Options { restr_factor, shape_factor, ..options_of(name) };
        let mut expected = spectra.concat();
        Constraint::new(&options, None).restrict_spectra(&mut expected, &[30.0, 10.0], &mut Vec::new()).unwrap();
        for scales in [[1.0; 3], [20.0, 30.0, 50.0], [0.02, 0.03, 0.05]] {
            let scaled = |values: &[f64]| in_units(&turned(values, 0), &scales);
            let estimate = pending(&[0.0, 30.0, 10.0], &[scaled(&[0.0; 3]), scaled(&spectra[0]), scaled(&spectra[1])]);
            let found = restricted(&Constraint::new(&options, Some(scales.to_vec())), estimate);
            for (j, expected) in found.occupied().zip(expected.chunks(3)) {
                // An inverse shows the smallest eigenvalue, which is the one that is clipped.
                let inverses = [scatter_of(&found.clusters, j), scaled(expected)].map(|own| own.try_inverse().unwrap());
                assert_close(inverses[0].as_slice(), inverses[1].as_slice(), 1e-7);
            }
        }
    }
}

#[test]
fn a_loose_bound_on_eigenvalues_is_none_on_determinants() {
    let samples = [turned(&[1.0, 2.0, 3.0], 0), turned(&[1e3, 2e3, 3e3], 1)];
    let found = restricted(
        &Constraint::new(&Options { restr_factor: 1e5, ..options_of("eigen") }, None),
        pending(&[5.0, 9.0], &samples),
    );
    assert_close(scatter_of(&found.clusters, 0).as_slice(), samples[0].as_slice(), 1e-12);
}

#[test]
fn loose_factors_that_do_not_bind_leave_the_very_bits_of_the_cholesky_factors() {
    let estimate = pending(&[5.0, 9.0], &[turned(&[1.0, 2.0, 3.0], 0), turned(&[2.0, 3.0, 5.0], 1)]);
    for name in ["eigen", "deter"] {
        let constraint = Constraint::new(&Options { restr_factor: 1e5, shape_factor: 1e5, ..options_of(name) }, None);
        let unrestricted = with_space(&constraint, &estimate, |cpu, space| space.unrestricted(cpu, &estimate));
        assert_eq!(restricted(&constraint, estimate.clone()).clusters.whitening, unrestricted);
    }
}

#[test]
fn the_ratios_are_those_before_the_restriction() {
    let estimate = pending(&[5.0, 9.0], &[turned(&[1.0, 2.0, 4.0], 0), turned(&[3.0, 8.0, 18.0], 1)]);
    // The determinants are 8 and 432. The shapes differ most along the longest axes: 18 / 432^⅓ against 4 / 2.
    let between_shapes = 18.0 / 432f64.cbrt() / 2.0;
    let of_smallest = 0.5 / (3.0 / 432f64.cbrt());
    for (name, expected) in [
        ("eigen", [18.0, 1.0, 1.0]),
        ("deter", [54.0, 6.0, 1.0]),
        ("sigma", [1.0; 3]),
        ("VVV", [54.0, 6.0, between_shapes.max(of_smallest)]),
    ] {
        let Ratios { between, within, shapes } = ratios_of(&Constraint::new(&options_of(name), None), &estimate);
        assert_close(&[between, within, shapes], &expected, 1e-12);
    }
    let mut lines = estimate.clone();
    lines.clusters.density = Density::Linear;
    assert_eq!(ratios_of(&Constraint::new(&options_of("eigen"), None), &lines), Ratios::NONE);
}

#[test]
fn a_restriction_binds_if_any_ratio_exceeds_its_factor() {
    let options = Options { restr_factor: 2.0, shape_factor: 3.0, between_factor: 4.0, ..options_of("VVV") };
    let binds =
        |[between, within, shapes]: [f64; 3]| Constraint::new(&options, None).binds(Ratios { between, within, shapes });
    assert!(!binds([1.0; 3]) && !binds([2.0, 3.0, 4.0]));
    assert!(binds([2.1, 3.0, 4.0]) && binds([2.0, 3.1, 4.0]) && binds([2.0, 3.0, 4.1]));
}

#[test]
fn an_infinite_factor_still_bounds_the_eigenvalues_but_not_the_determinants() {
    let ratio = |name: &str| {
        let constraint = Constraint::new(&Options { restr_factor: f64::INFINITY, ..options_of(name) }, None);
        let mut values = if name == "eigen" { [1.0, 1.0, 1.0, 0.0] } else { [1.0, 1.0, 1e-10, 1e-10] };
        constraint.restrict_spectra(&mut values, &[1.0, 1.0], &mut Vec::new()).unwrap();
        values[0] / values[3]
    };
    assert_close(&[ratio("eigen")], &[1e14], 1e-9);
    assert_close(&[ratio("deter")], &[1e10], 1e-9);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_floor_is_the_best_of_the_paper_s_candidates(count in 2usize..12, range in 0.5..6.0f64, factor in 1.0..30.0f64, seed in 0u64..10_000) {
        let before = normal(count, 1, seed).map(|z| if z < -1.0 { 0.0 } else { (range * z).exp() }).insert_row(0, 1.0);
        let weights = normal(count + 1, 1, seed + 1).map(|z| (2.0 * z).exp());
        // One candidate lies between any two neighbours among the values and their quotients by the factor.
        let candidate = |edge: f64| {
            let (raised, lowered) = (before.map(|d| f64::from(d <= edge)), before.map(|d| f64::from(d / factor > edge)));
            (&raised + &lowered / factor).component_mul(&before).dot(&weights) / (raised + lowered).dot(&weights)
        };
        let clipped = |floor: f64| before.map(|d| d.max(floor).min(factor * floor));
        let cost = |after: &DMatrix<f64>| after.zip_map(&before, |e, d| e.ln() + d / e).dot(&weights);
        let edges = before.iter().flat_map(|&d| [d, d / factor]);
        let least = edges.map(|edge| cost(&clipped(candidate(edge)))).fold(f64::INFINITY, f64::min);
        let mut after = before.clone();
        prop_assume!(truncate(after.as_mut_slice(), weights.as_slice(), factor).unwrap() > factor);
        assert_near(cost(&after), least, 1e-12 * weights.sum() * range);
    }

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
