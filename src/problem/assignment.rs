//! The second half of a concentration step: scoring the rows, and trimming those that fit worst.

use super::definition::Problem;
use super::workspace::Workspace;
use crate::kernel::{self, Clusters, Cut, Density, Label, Screen};

impl Problem<'_> {
    /// Gives each row its best cluster, and trims the rows that fit worst. Returns the cut and the kept scores' sum.
    pub fn assign(&self, clusters: &Clusters, labels: &mut [Label], space: &mut Workspace) -> (Cut, f64) {
        let Workspace { scores, lifts, densities, .. } = space;
        kernel::score_for_step(self.cpu(), self.data, clusters, (scores, labels), lifts, Some(densities));
        self.trim(clusters, &space.scores, labels, &mut space.scratch)
    }

    /// Sets the labels of the rows with the lowest `scores` to trimmed. Returns the cut and the kept scores' sum.
    pub fn trim(
        &self,
        clusters: &Clusters,
        scores: &[f64],
        labels: &mut [Label],
        scratch: &mut Vec<f64>,
    ) -> (Cut, f64) {
        let ceiling =
            clusters.ceiling() + if clusters.density == Density::Mixture { (self.k as f64).ln() } else { 0.0 };
        kernel::trim_rows(self.cpu().isa, self.data, (scores, labels), (self.mass, self.trimmed), ceiling, scratch)
    }

    /// Whether runs take the faster step of `concentration/forecast.rs`.
    pub fn forecasts(&self) -> bool {
        self.density == Density::Largest && self.data.missing_cells().is_none()
    }

    /// The screen through which a step gets the same labels sooner, and no scores.
    pub fn screen(&self) -> Option<&Screen> {
        // Waiting for another thread to make the screen could deadlock, since making it may take up other work.
        if self.screens && self.caches.sorted_screen.get().or(self.caches.screen.get()).is_none() {
            let _ = self.caches.screen.set(Screen::new(self.cpu().isa, self.data, None));
        }
        self.caches.sorted_screen.get().or(self.caches.screen.get())
    }

    /// Makes later steps quicker if their partitions are like `labels`. It changes no result.
    pub fn sort_rows_like(&self, labels: &[Label]) {
        if self.screens && self.k > 1 && Screen::leaves_early(self.data) && self.caches.sorted_screen.get().is_none() {
            let _ = self.caches.sorted_screen.set(Screen::new(self.cpu().isa, self.data, Some(labels)));
        }
    }
}
