//! The restrictions of regression and of linear grouping, against nalgebra's least squares and eigenvectors.

use super::*;
use crate::constraint::truncate::truncate;
use crate::options::Regression;

fn regression(x_factor: Option<f64>, restr_factor: f64, scales: Option<Vec<f64>>) -> Constraint {
    Constraint::new(&Options { regression: Some(Regression { x_factor }), restr_factor, ..options_of("eigen") }, scales)
}

/// The slopes of the last column on the others, and the variance that they leave.
fn line_of(scatter: &DMatrix<f64>) -> (DVector<f64>, f64) {
    let q = scatter.nrows() - 1;
    let covariances = scatter.column(q).rows(0, q).into_owned();
    let slopes = scatter.view((0, 0), (q, q)).lu().solve(&covariances).unwrap();
    let variance = scatter[(q, q)] - slopes.dot(&covariances);
    (slopes, variance)
}

/// The same, from the last row of a cluster's whitening matrix.
fn fitted_line(estimate: &Estimate, j: usize) -> (Vec<f64>, f64) {
    let (last, others) = estimate.clusters.whitening_row(j, estimate.clusters.p - 1).split_last().unwrap();
    (others.iter().map(|entry| -entry / last).collect(), last.powi(-2))
}

#[test]
fn a_regression_has_the_least_squares_slopes_and_clips_variances_and_eigenvalues() {
    let (sizes, samples) = ([50.0, 30.0, 20.0], unlike(4, 0));
    let of_predictors = |scatter: &DMatrix<f64>| {
        let mut values: Vec<f64> = scatter.view((0, 0), (3, 3)).symmetric_eigenvalues().data.into();
        values.sort_by(f64::total_cmp);
        values
    };
    let mut variances: Vec<f64> = samples.iter().map(|own| line_of(own).1).collect();
    let mut eigenvalues: Vec<f64> = samples.iter().flat_map(of_predictors).collect();
    let ratios = [truncate(&mut variances, &sizes, 1.2).unwrap(), truncate(&mut eigenvalues, &sizes, 3.0).unwrap()];
    assert!(ratios[0] > 1.2 && ratios[1] > 3.0, "both bounds bind");

    let constraint = regression(Some(3.0), 1.2, None);
    let found = restricted(&constraint, pending(&sizes, &samples));
    for (j, sample) in samples.iter().enumerate() {
        assert_close(&fitted_line(&found, j).0, line_of(sample).0.as_slice(), 1e-10);
        assert_close(&[fitted_line(&found, j).1], &variances[j..=j], 1e-10);
        assert_close(&of_predictors(&scatter_of(&found.clusters, j)), &eigenvalues[3 * j..][..3], 1e-10);
    }
    let Ratios { between, within, .. } = ratios_of(&constraint, &found);
    assert_close(&[between, within], &ratios, 1e-10);
    assert!(constraint.binds(Ratios { within, ..Ratios::NONE }));
}

#[test]
fn given_predictors_have_no_density() {
    let samples = unlike(4, 1);
    let found = restricted(&regression(None, 1e6, None), Estimate { given: 3, ..pending(&[7.0], &samples[..1]) });
    assert_near(found.likelihood(), -3.5 * ((std::f64::consts::TAU * line_of(&samples[0]).1).ln() + 1.0), 1e-10);
}

#[test]
fn a_collinear_predictor_gets_the_slope_zero_in_any_unit() {
    for unit in [0.0, 1e-9, 1.0, 1e9] {
        // The third column is the sum of the first two but for a trace, which the response happens to follow.
        let (z, mut x) = (normal(40, 2, 1), normal(40, 4, 0));
        x.set_column(2, &(x.column(0) + x.column(1) + z.column(0) * 1e-7));
        x.set_column(3, &(x.column(0) * 2.0 + z.column(0)));
        let scatter = in_units(&x.tr_mul(&x), &[1.0, 1.0, unit, 1.0]);
        let estimate = Estimate { given: 3, ..pending(&[40.0], std::slice::from_ref(&scatter)) };
        let (slopes, _) = line_of(&scatter.remove_row(2).remove_column(2));
        let found = fitted_line(&restricted(&regression(None, 12.0, None), estimate), 0).0;
        assert_close(&found, &[slopes[0], slopes[1], 0.0], 1e-9);
    }
}

#[test]
fn rows_on_an_exact_line_keep_a_variance_far_below_the_response_s() {
    let exact = [DMatrix::from_row_slice(2, 2, &[1.0, 3.0, 3.0, 9.0])];
    for (spread, expected) in [(0.0, 9e-14), (50.0, 2500e-14)] {
        let mut constraint = regression(None, 12.0, Some(vec![1.0, 4.0]));
        constraint.set_response_spread(spread);
        let found = restricted(&constraint, Estimate { given: 1, ..pending(&[9.0], &exact) });
        assert_close(&[fitted_line(&found, 0).1], &[expected], 1e-9);
    }
}

#[test]
fn each_subspace_spans_its_cluster_s_widest_axes_and_goes_where_it_leaves_least() {
    let constraint = Constraint::new(&Options { dimensions: vec![1, 2, 0], ..options_of("eigen") }, None);
    for seed in 0..40 {
        // The first cluster is empty, so that it takes whichever dimension the other two can spare.
        let (sizes, samples) = ([0.0, 3.0 + (seed % 5) as f64, 5.0], unlike(4, seed));
        let mut estimate =
            Estimate { dimensions: vec![0, 1 + seed as usize % 2, 2 - seed as usize % 2], ..pending(&sizes, &samples) };
        estimate.clusters.density = Density::Linear;
        let found = restricted(&constraint, estimate);
        let across = |j: usize, dimension: usize| {
            let mut values: Vec<f64> = samples[j].symmetric_eigenvalues().data.into();
            values.sort_by(f64::total_cmp);
            sizes[j] * values[..4 - dimension].iter().sum::<f64>()
        };
        let left = |j: usize| {
            let whitening = lower(found.clusters.whitening(j), 4);
            sizes[j] * (&whitening * &samples[j] * whitening.transpose()).trace()
        };
        assert_near(left(1) + left(2), f64::min(across(1, 1) + across(2, 2), across(1, 2) + across(2, 1)), 1e-9);
        assert_eq!(found.dimensions[0], 0);
    }
}
