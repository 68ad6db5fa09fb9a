//! The restriction of clusterwise regression (García-Escudero, Gordaliza, Greselin, Ingrassia and Mayo-Iscar 2017).
//!
//! A normal density of the predictors times a normal density of the residual is one normal density of the whole row.
//! With the response in the last column, the last row of its whitening matrix gives the standardised residual, and
//! the other rows whiten the predictors. So regression needs no scoring of its own, and only these two bounds: one on
//! the residual variances, and one on the eigenvalues of the predictors' scatter matrices.

use super::batch::Restrictor;
use super::bounds::{Constraint, LARGEST_FACTOR};
use super::estimate::{Estimate, Ratios, Status};
use super::truncate::truncate;
use crate::kernel::{Cpu, triangle};

/// A predictor that keeps less than this share of its variance, given the earlier ones, is collinear with them.
const SMALLEST_PIVOT: f64 = 1e-11;

impl Constraint {
    /// Rows that lie exactly on a line leave a variance that is rounding noise, on either side of 0. So each residual
    /// variance gets a floor, far below the square of the response's `spread`.
    pub fn set_response_spread(&mut self, spread: f64) {
        let scale = self.inverse_scales.as_ref().and_then(|scales| scales.last()).unwrap_or(&1.0);
        self.least_variance = (spread * scale).powi(2) / LARGEST_FACTOR;
    }

    /// Completes a pending estimate as one regression a cluster, or marks it singular.
    pub(super) fn regress(&self, cpu: Cpu, estimate: &mut Estimate, space: &mut Restrictor) -> Option<Ratios> {
        estimate.status = Status::Singular;
        let (predictors, occupied) = (estimate.clusters.p - 1, estimate.occupied().collect::<Vec<_>>());
        let sizes: Vec<f64> = occupied.iter().map(|&j| estimate.sizes[j]).collect();
        let (mut scaled, mut ratios) = (estimate.scatter(0).to_vec(), Ratios::NONE);

        let (mut variances, mut residuals) = (Vec::new(), Vec::new());
        space.matrices.clear();
        for &j in &occupied {
            let scatter = self.scaled(estimate.scatter(j), &mut scaled);
            let (residual, variance) = least_squares(scatter, predictors);
            residuals.push(residual);
            variances.push(variance.max(self.least_variance));
            space.matrices.push(&scatter[..triangle(predictors)]);
        }
        ratios.between = truncate(&mut variances, &sizes, self.factor)?;
        for ((&j, residual), variance) in occupied.iter().zip(residuals).zip(variances) {
            let (of_predictors, of_response) = estimate.clusters.whitening_mut(j).split_at_mut(triangle(predictors));
            of_predictors.fill(0.0);
            of_response.iter_mut().zip(residual).for_each(|(entry, own)| *entry = own / variance.sqrt());
        }

        if let Some(factor) = self.regression.and_then(|own| own.x_factor) {
            space.matrices.decompose(cpu);
            let values = &mut space.values[..occupied.len() * predictors];
            values
                .chunks_exact_mut(predictors)
                .enumerate()
                .for_each(|(slot, own)| space.matrices.read_values(slot, own));
            ratios.within = truncate(values, &sizes, factor)?;
            values.chunks_exact(predictors).enumerate().for_each(|(slot, own)| space.matrices.set_values(slot, own));
            space.matrices.whiten_spectra(cpu);
            for (slot, &j) in occupied.iter().enumerate() {
                space.matrices.read_whitening(slot, &mut estimate.clusters.whitening_mut(j)[..triangle(predictors)]);
            }
        }
        self.complete(estimate);
        Some(ratios)
    }
}

/// Regresses the last column of a packed scatter matrix on the others. Returns the combination of the centred columns
/// that is the residual (minus the slopes, and then 1), and its variance. A collinear predictor gets the slope 0.
fn least_squares(scatter: &[f64], predictors: usize) -> (Vec<f64>, f64) {
    // Row i of `residuals` is the combination that is left of column i after its regression on the earlier columns.
    let (mut residuals, mut variances) = (vec![0.0; scatter.len()], vec![0.0; predictors + 1]);
    for i in 0..=predictors {
        let (covariances, (earlier, own)) = (&scatter[triangle(i)..][..=i], residuals.split_at_mut(triangle(i)));
        (own[i], variances[i]) = (1.0, covariances[i]);
        for other in 0..i {
            if variances[other] > SMALLEST_PIVOT * scatter[triangle(other) + other] {
                let residual = &earlier[triangle(other)..][..=other];
                let covariance: f64 = residual.iter().zip(covariances).map(|(a, b)| a * b).sum();
                let slope = covariance / variances[other];
                own.iter_mut().zip(residual).for_each(|(own, entry)| *own -= slope * entry);
                variances[i] -= slope * covariance;
            }
        }
    }
    // A subtraction cannot resolve less than this of the response's own variance.
    let least = scatter[scatter.len() - 1] / LARGEST_FACTOR;
    (residuals.split_off(triangle(predictors)), variances[predictors].max(least))
}
