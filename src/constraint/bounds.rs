//! The restrictions as they act on eigenvalues.

use super::estimate::{Ratios, log_product};
use super::truncate::truncate;
use crate::options::{Options, Regression, Restriction};

/// Eigenvalues further apart than this are rounding noise, so no factor allows them.
pub const LARGEST_FACTOR: f64 = 1e14;

/// A restriction with its factors.
#[derive(Clone)]
pub struct Constraint {
    pub restriction: Restriction,
    /// The option `restr_factor`.
    pub factor: f64,
    pub shape_factor: f64,
    pub between_factor: f64,
    pub equal_weights: bool,
    /// In regression, `factor` bounds the residual variances, and `restriction` plays no part.
    pub regression: Option<Regression>,
    /// In regression, the variance of rows that lie exactly on their line, in the constraint's units.
    pub least_variance: f64,
    /// In linear grouping, which has no other restriction, the clusters' dimensions in the order given.
    pub dimensions: Vec<usize>,
    /// The reciprocals of the units in which the constraint sees the columns.
    pub inverse_scales: Option<Vec<f64>>,
}

impl Constraint {
    /// `scales` are the units in which it is to see the columns.
    pub fn new(options: &Options, scales: Option<Vec<f64>>) -> Self {
        // A ratio of determinants may be far larger than any ratio of eigenvalues.
        let largest = if options.restriction == Restriction::Eigen { LARGEST_FACTOR } else { f64::MAX };
        let regression = |own: Regression| Regression { x_factor: own.x_factor.map(|x| x.min(LARGEST_FACTOR)) };
        Self {
            restriction: options.restriction,
            factor: options.restr_factor.min(largest),
            shape_factor: options.shape_factor.min(LARGEST_FACTOR),
            between_factor: options.between_factor.min(f64::MAX),
            equal_weights: options.equal_weights,
            regression: options.regression.map(regression),
            least_variance: 0.0,
            dimensions: options.dimensions.clone(),
            inverse_scales: scales.map(|scales| scales.into_iter().map(f64::recip).collect()),
        }
    }

    /// Whether it changes scatter matrices that have these ratios.
    pub fn binds(&self, ratios: Ratios) -> bool {
        let within = self.regression.and_then(|own| own.x_factor).unwrap_or(self.shape_factor);
        ratios.between > self.factor || ratios.within > within || ratios.shapes > self.between_factor
    }

    /// Replaces the clusters' eigenvalues by the best ones that the restriction allows. `values` holds those of one
    /// cluster after another, and `sizes` the clusters' rows. `volumes` is scratch space. `None` if all values are 0.
    pub(super) fn restrict_spectra(&self, values: &mut [f64], sizes: &[f64], volumes: &mut Vec<f64>) -> Option<Ratios> {
        match self.restriction {
            Restriction::Eigen => Some(Ratios { between: truncate(values, sizes, self.factor)?, ..Ratios::NONE }),
            Restriction::Deter => self.restrict_determinants(values, sizes, volumes),
            other => unreachable!("{other:?} is not imposed on the eigenvalues alone"),
        }
    }

    /// Splits each cluster's eigenvalues into a *shape*, whose product is 1, and a *volume* that multiplies it. Each
    /// shape is clipped by itself with the shape factor, and then the volumes together with the restriction factor.
    fn restrict_determinants(&self, values: &mut [f64], sizes: &[f64], volumes: &mut Vec<f64>) -> Option<Ratios> {
        let p = values.len() / sizes.len();
        let mut within = 1.0f64;
        volumes.clear();
        for spectrum in values.chunks_exact_mut(p) {
            // The eigenvalues as they were wait at the end of `volumes`, so that nothing has to be allocated.
            let first = volumes.len();
            volumes.extend_from_slice(spectrum);
            match truncate(spectrum, &[1.0], self.shape_factor) {
                Some(ratio) => within = within.max(ratio),
                None => spectrum.fill(1.0),
            }
            let geometric_mean = (log_product(spectrum.iter().copied()) / p as f64).exp();
            spectrum.iter_mut().for_each(|value| *value /= geometric_mean);
            let volume = volumes.drain(first..).zip(&*spectrum).map(|(d, shape)| d.max(0.0) / shape).sum::<f64>();
            volumes.push(volume / p as f64);
        }
        let between = self.restrict_volumes(volumes, sizes, p)?;
        for (spectrum, volume) in values.chunks_exact_mut(p).zip(&*volumes) {
            spectrum.iter_mut().for_each(|shape| *shape *= volume);
        }
        Some(Ratios { between, within, ..Ratios::NONE })
    }

    /// Constrains the `p`-th roots of the determinants, and returns the determinants' former ratio.
    pub(super) fn restrict_volumes(&self, volumes: &mut [f64], sizes: &[f64], p: usize) -> Option<f64> {
        let factor = self.factor.powf(1.0 / p as f64).min(LARGEST_FACTOR);
        truncate(volumes, sizes, factor).map(|ratio| ratio.powi(p as i32))
    }
}
