//! Correcting scatter matrices for the tails that trimming has cut off.

use super::scorer::Scorer;
use crate::kernel::ChiSquare;

impl Scorer {
    /// For each normal cluster, the factor by which its scatter is too small because rows below the threshold were
    /// trimmed. The clusters have these `masses`, and the weight `trimmed` was trimmed in all.
    ///
    /// A normal distribution that is cut at the squared distance `r` keeps the share `F(r; p + 2) / F(r; p)` of its
    /// variance. The threshold tells where each cluster was cut, whether the trimmed rows were its own or outliers.
    pub fn consistency_factors(&self, masses: &[f64], trimmed: f64) -> Vec<f64> {
        let (inside, moment) = (ChiSquare(self.clusters.p), ChiSquare(self.clusters.p + 2));
        let factor = |(offset, mass): (&f64, &f64)| {
            // No cluster has lost more rows than were trimmed.
            let nearest = inside.above(trimmed / (trimmed + mass));
            // That distance was measured by the scatter that is too small, so the two are found in turn.
            (0..50).fold(1.0, |factor, _| {
                let cut = (2.0 * (offset - self.threshold) / factor).max(nearest);
                inside.below(cut) / moment.below(cut)
            })
        };
        self.clusters.offsets.iter().zip(masses).map(|own| if trimmed > 0.0 { factor(own) } else { 1.0 }).collect()
    }
}
