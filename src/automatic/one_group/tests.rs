use nalgebra::DMatrix;

use super::shapes::{across_arc, best_likelihood, gain_of_shapes, of_copula};
use super::sources::{CONTRASTS, sources, whitened};
use super::unimodal::{Unimodal, pattern_search};
use super::{Ordered, evidence_in_amounts, evidence_in_ranks, normal_quantile};
use crate::automatic::density::one_component;
use crate::automatic::testing::{BEND, arc, groups, with_density, with_table};
use crate::kernel::{Label, TRIMMED};
use crate::testing::{assert_close, assert_near, normal};

fn uniform(n: usize, p: usize, seed: u64) -> DMatrix<f64> {
    normal(n, p, seed).map(|z| libm::erf(z / 2f64.sqrt()))
}

fn evidence(x: &DMatrix<f64>) -> f64 {
    with_density(x, |table, mixture, _| {
        let labels: Vec<Label> = mixture.labels(table)[..x.nrows()].iter().map(|&own| own % TRIMMED).collect();
        evidence_in_amounts(&table.data, &vec![None; x.ncols()], &[labels], table.settings).unwrap()
    })
}

#[test]
fn a_flat_skewed_or_bent_group_takes_several_components_and_is_still_one_group() {
    let mixing = DMatrix::from_row_slice(2, 2, &[1.0, 0.6, -0.5, 1.0]);
    for x in [
        uniform(1500, 2, 0),
        uniform(1500, 2, 1) * mixing,
        normal(1000, 2, 2).map(|z| (0.4 * z).exp()),
        arc(150, 4.0, 2.0, 0),
    ] {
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
    let values = groups(500, 1, 2, 8.0, 0);
    let (low, high) = (values.min(), values.max());
    let fitted = Unimodal::fit(values.as_slice()).unwrap();
    let heights: Vec<f64> =
        (0..2000).map(|at| fitted.density(low + (high - low) * (at as f64 + 0.5) / 2000.0)).collect();
    assert!((heights.iter().sum::<f64>() * (high - low) / 2000.0 - 1.0).abs() < 0.01);
    assert!(fitted.density(4.0) >= fitted.density(0.0).min(fitted.density(8.0)));
}

#[test]
fn mixed_sources_are_found_again() {
    let truth = uniform(2000, 2, 0);
    let found = sources(&whitened(&truth * DMatrix::from_row_slice(2, 2, &[1.0, 0.9, -0.2, 1.0])).unwrap().0);
    let likeness = |own: &DMatrix<f64>| (own.transpose() * truth.column(0).normalize()).amax() / 2000f64.sqrt();
    assert!(found.iter().any(|own| likeness(own) > 0.99));
}

#[test]
fn the_normal_quantile_inverts_the_distribution_function() {
    for z in [-4.0, -1.3, 0.0, 0.4, 2.5f64] {
        assert!((normal_quantile(libm::erfc(-z / 2f64.sqrt()) / 2.0) - z).abs() < 5e-4);
    }
}

#[test]
fn each_contrast_comes_with_its_derivative() {
    for (contrast, y) in CONTRASTS.into_iter().flat_map(|own| [-5.0, -1.5, 0.3, 3.0, 4.5].map(|y| (own, y))) {
        assert_near(contrast(y).1, (contrast(y + 1e-6).0 - contrast(y - 1e-6).0) / 2e-6, 1e-6);
    }
}

#[test]
fn sources_are_white_and_both_contrasts_find_skewed_ones() {
    let (truth, mixing) = (normal(2000, 3, 0).map(|z| z * z), normal(3, 3, 1));
    let x = &truth * &mixing;
    let (white, whitening) = whitened(x.clone()).unwrap();
    let (found, log_volume) = (sources(&white), whitening.determinant().ln());
    assert_near(log_volume, -crate::testing::moments(&x, |_| 1.0).2.determinant().ln() / 2.0, 1e-9);
    assert_eq!(found.len(), 2);
    for own in &found {
        assert_close((own.tr_mul(own) / 2000.0).as_slice(), DMatrix::identity(3, 3).as_slice(), 1e-9);
        let likeness = |c| (own.transpose() * truth.column(c).add_scalar(-1.0).normalize()).amax() / 2000f64.sqrt();
        assert!((0..3).all(|c| likeness(c) > 0.995));
    }
    assert!(
        whitened(x.map_with_location(|row, c, _| x[(row, c % 2)] * 1e6 + truth[(row, 2)] * c as f64 / 100.0)).is_none()
    );
}

#[test]
fn the_pattern_search_finds_the_top_of_a_bowl_to_within_its_shortest_step() {
    let top = [2.3, -1.7, 0.4, 0.0, -3.9];
    let found = pattern_search([0.0; 5], |at| -at.iter().zip(top).map(|(a, b)| (a - b).powi(2)).sum::<f64>());
    found.into_iter().zip(top).for_each(|(own, top)| assert_near(own, top, 1.0 / 32.0));
}

#[test]
fn the_unimodal_density_is_nearly_as_likely_as_the_true_one() {
    let (z, u, root) = (normal(3000, 1, 0), uniform(3000, 1, 0), std::f64::consts::TAU.sqrt());
    type Density<'a> = &'a dyn Fn(f64) -> f64;
    let cases: [(DMatrix<f64>, Density); 4] = [
        (z.map(|z| 50.0 + 7.0 * z), &|x| (-((x - 50.0) / 7.0).powi(2) / 2.0).exp() / (7.0 * root)),
        (u.clone(), &|_| 0.5),
        (u.map(|u| -u.abs().ln()), &|x| (-x).exp()),
        (u.map(|u| (u * std::f64::consts::FRAC_PI_2).tan()), &|x| std::f64::consts::FRAC_1_PI / (1.0 + x * x)),
    ];
    for (values, truth) in cases {
        let fitted = Unimodal::fit(values.as_slice()).unwrap();
        assert_near(values.map(|x| (fitted.density(x) / truth(x)).ln()).mean(), 0.0, 0.05);
    }
    assert!(Unimodal::fit(&[3.0; 9]).is_none());
}

#[test]
fn the_sources_come_near_the_true_likelihood_of_a_flat_group() {
    // Each row has the log density of a uniform distribution on a box of this volume.
    let (n, truth) = (1200.0, -(0.6f64 * 1.6 * 0.4).ln());
    let flat = uniform(1200, 3, 0) * DMatrix::from_diagonal(&nalgebra::DVector::from_row_slice(&[0.3, 0.8, 0.2]));
    let mixing = normal(3, 3, 1);
    let plain = &flat * &mixing;
    let bent = plain.map_with_location(|_, c, u| if c == 1 { BEND.apply(u) } else { u });
    with_table(&bent, |table| {
        let one = one_component(table).unwrap();
        let densities = one.log_densities(table);
        let of_row = |row: usize| densities[row] + BEND.log_slope(plain[(row, 1)]);
        let to_beat: f64 = (0..1200).map(of_row).sum();
        let gain = gain_of_shapes(table, &[None, Some(BEND), None], &one).unwrap();
        assert_near((gain + to_beat) / n, truth - mixing.determinant().abs().ln() - 0.06, 0.06);
    });
}

#[test]
fn normal_sources_pay_for_each_angle_and_need_more_than_twice_as_many_rows_as_columns() {
    let beyond_angles = |n: usize, p: usize, seed: u64| {
        let (x, mut found) = (normal(n, p, seed) * 0.4, None);
        with_table(&x, |table| {
            let (one, scatter) = (one_component(table).unwrap(), crate::testing::moments(&x, |_| 1.0).2);
            let of_normal = -(n as f64) / 2.0 * ((scatter * std::f64::consts::TAU).determinant().ln() + p as f64);
            let expected = of_normal - one.log_densities(table).iter().sum::<f64>() - 20.0;
            found = gain_of_shapes(table, &vec![None; p], &one).map(|gain| gain - expected);
        });
        found
    };
    assert_eq!([(9, 4), (8, 4), (50, 1)].map(|(n, p)| beyond_angles(n, p, 1).is_some()), [true, false, true]);
    // A source or the arc may gain by chance, but not in every table.
    let least = (0..8).map(|seed| beyond_angles(60, 5, seed).unwrap()).fold(f64::INFINITY, f64::min);
    assert!((-1e-6..2.0).contains(&least), "{least}");
}

#[test]
fn a_unimodal_density_has_to_beat_the_normal_by_the_cost_of_three_more_parameters() {
    let [few, many] = [10, 200].map(|n| uniform(n, 1, 0) * 3f64.sqrt());
    assert_near(best_likelihood(few.as_slice()), -few.map(|x| x * x + std::f64::consts::TAU.ln()).sum() / 2.0, 1e-9);
    let fitted = Unimodal::fit(many.as_slice()).unwrap();
    assert_near(best_likelihood(many.as_slice()), many.map(|x| fitted.density(x).ln()).sum() - 6.0, 1e-9);
}

#[test]
fn answers_that_follow_one_trait_are_seldom_groups_and_those_of_two_classes_are() {
    // Eight answers of yes or no depend on a trait that is normal, or that has two values with the same variance.
    let are_groups = |seed: u64, of_trait: fn(f64) -> f64| {
        let z = normal(300, 9, seed);
        let column = |c: usize| (0..300).map(|row| (0.85 * of_trait(z[(row, 8)]) + z[(row, c)]).signum()).collect();
        evidence_in_ranks(&Vec::from_iter((0..8).map(|c| Ordered { values: column(c), is_nominal: false })), 3, 0.02)
            .unwrap()
            > 0.0
    };
    assert!((0..40).filter(|&seed| are_groups(seed, |z| z)).count() <= 3);
    assert!((0..10).all(|seed| are_groups(seed, f64::signum)));
}

#[test]
fn the_copula_comes_near_the_true_likelihood_of_correlated_lognormal_columns() {
    let (n, correlation) = (2000, 0.8f64);
    let root = DMatrix::from_row_slice(2, 2, &[1.0, correlation, 0.0, (1.0 - correlation.powi(2)).sqrt()]);
    let (white, logs) = (normal(n, 2, 0), normal(n, 2, 0) * &root * 0.5);
    let constant = std::f64::consts::TAU.ln() + (root * 0.5).determinant().ln();
    let truth = -(white.norm_squared() / 2.0 + logs.sum()) / n as f64 - constant;
    assert_near(of_copula(logs.map(f64::exp)).unwrap() / n as f64, truth, 0.03);
}

#[test]
fn an_arc_comes_near_the_true_density_of_rows_that_fan_out_from_a_parabola() {
    let (along, noise) = (uniform(2000, 1, 0) * 3f64.sqrt(), normal(2000, 2, 1));
    let width = |row: usize| (0.5 * along[row] - 1.0).exp();
    let x = DMatrix::from_fn(2000, 3, |row, c| {
        if c == 2 { along[row] } else { along[row].powi(c as i32 + 1) + width(row) * noise[(row, c)] }
    });
    let (white, whitening) = whitened(x).unwrap();
    let deviation = along.variance().sqrt();
    let found = across_arc(&white, &(along.column(0).add_scalar(-along.mean()) / deviation)).unwrap();
    let of_row = |row: usize| -noise.row(row).norm_squared() / 2.0 - 2.0 * width(row).ln();
    let truth = (0..2000).map(of_row).sum::<f64>() / 2000.0 - std::f64::consts::TAU.ln();
    assert_near(found + (whitening.determinant() * deviation).ln(), truth, 0.06);
}
