//! Comparing the objectives of two runs.

use super::definition::Problem;
use crate::kernel::{Density, Kept, TRIMMED};

/// Two objectives differ only by rounding if their difference is below this share of their size.
const RELATIVE_NOISE: f64 = 1e-12;
/// A sum of log densities can be near 0, so this much for each row is rounding too.
const NOISE_A_ROW: f64 = 1e-9;
/// A mixture that has stopped at its tolerance may have this many such gains still to come.
const GAINS_TO_COME: f64 = 30.0;
/// With missing values, a search stops its runs while their log densities may still change this much a row.
const UNSETTLED: f64 = 4e-4;

impl Problem<'_> {
    /// Whether `objective` exceeds `other` by more than rounding or slow convergence can explain.
    pub fn is_better(&self, objective: f64, other: f64) -> bool {
        let per_row = match self.density {
            Density::Spherical | Density::Linear => 0.0,
            Density::Largest => NOISE_A_ROW,
            Density::Mixture => NOISE_A_ROW + GAINS_TO_COME * self.tol,
        };
        let unsettled = match self.density {
            _ if !self.has_missing() => 0.0,
            Density::Spherical => UNSETTLED * objective.abs() / self.data.p() as f64,
            _ => UNSETTLED * self.kept(),
        };
        objective - other > RELATIVE_NOISE * objective.abs() + per_row * self.kept() + unsettled
    }

    /// The amount by which the kept rows' scores exceed the log densities of their observed cells. `lifts` has it for
    /// each row.
    ///
    /// A lifted score contains the determinant of all columns. A cluster could raise it by shrinking in cells that its
    /// rows lack, so runs are compared without the lifts. But a density of fewer cells depends on the columns' units,
    /// and runs keep different rows. So the lifts are taken in units of the columns' spreads, and scaled to the number
    /// of missing values that the kept rows would have on average.
    pub fn lift(&self, kept: Kept, lifts: &[f64]) -> f64 {
        if lifts.is_empty() {
            return 0.0;
        }
        let units = self.caches.missing_units.get_or_init(|| {
            let logs: Vec<f64> = self.spreads().iter().map(|spread| spread.ln()).collect();
            (0..self.data.n()).map(|row| self.data.missing(row).iter().map(|&c| logs[c as usize]).sum()).collect()
        });
        let (mut sum, mut kept_missing, mut all_missing) = (0.0, 0.0, 0.0);
        for (row, ((&label, lift), unit)) in kept.labels.iter().zip(lifts).zip(units).enumerate() {
            let missing = self.data.missing(row).len() as f64;
            all_missing += self.data.weight(row) * missing;
            if label != TRIMMED {
                (sum, kept_missing) =
                    (sum + kept.weight(row) * (lift + unit), kept_missing + kept.weight(row) * missing);
            }
        }
        if kept_missing > 0.0 { sum / kept_missing * all_missing * self.kept() / self.mass } else { 0.0 }
    }
}
