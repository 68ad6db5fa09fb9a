//! Taking trimmed rows back, a few at a time (Dotto, Farcomeni, García-Escudero and Mayo-Iscar 2018).
//!
//! These are concentration steps in which the trimming level falls, rows go by their distances alone, and the scatter
//! matrices are widened for the trimmed tails in place of a restriction.

use super::run::Run;
use crate::kernel::{ChiSquare, Cut, Moments, TRIMMED, triangle};
use crate::options::Reweighting;
use crate::problem::{Problem, Workspace};

impl Run {
    /// Goes on from a fit of `problem`, whose trimming level it lowers to that of `plan`. The weights have
    /// been divided by `unit`.
    pub fn reweight(&mut self, problem: &mut Problem, plan: Reweighting, unit: f64) {
        let (p, mass) = (problem.data.p(), problem.data.mass());
        let (first, threshold) = (problem.trimmed / mass, -ChiSquare(p).above(plan.level) / 2.0);
        let (k, context) = (self.estimate.sizes.len(), problem.context);
        self.moments = Moments::new(problem.density, k, problem.data);
        self.estimate.clusters.offsets.fill(0.0);
        for step in (1..=plan.n_steps).take_while(|_| !context.cpu().stopped()) {
            let alpha = first - step as f64 * (first - plan.level).max(0.0) / plan.n_steps as f64;
            problem.trim_share(alpha, unit);
            problem.with_workspace(|space| {
                let inside = self.assign_within(problem, threshold, space);
                let kept = self.masses(problem).iter().sum::<f64>();
                if kept > 0.0 {
                    // Normal clusters have lost this much to the threshold, and the rest to the trimming.
                    self.widen(problem, (1.0 - plan.level) * kept / inside, space);
                }
            });
        }
        problem.trimmed = 0.0;
        problem.with_workspace(|space| {
            self.assign_within(problem, threshold, space);
            let order = self.order_by_weight(problem);
            if !order.is_empty() {
                self.estimate = self.estimate.select(&order);
                self.assign_within(problem, threshold, space);
            }
        });
        self.steps = plan.n_steps;
    }

    /// Assigns the rows and trims those below `threshold` too. Returns the weight of all that are not below it.
    fn assign_within(&mut self, problem: &Problem, threshold: f64, space: &mut Workspace) -> f64 {
        self.assign(problem, space);
        let mut inside = 0.0;
        for (row, (label, &score)) in self.labels.iter_mut().zip(&*space.scores).enumerate().take(problem.data.n()) {
            if score < threshold { *label = TRIMMED } else { inside += problem.data.weight(row) }
        }
        let partial = self.partial.filter(|partial| self.labels[partial.row] != TRIMMED);
        self.adopt(problem, Cut { threshold, partial });
        let kept = self.kept(problem);
        let rows = (0..problem.data.n()).filter(|&row| self.labels[row] != TRIMMED);
        self.objective = rows.map(|row| kept.weight(row) * space.scores[row]).sum();
        inside
    }

    /// Estimates each cluster from its rows, which are the central `share` of it. One that is singular stays as it was.
    fn widen(&mut self, problem: &Problem, share: f64, space: &mut Workspace) {
        let (before, p) = (self.estimate.clone(), problem.data.p());
        let factor = share / ChiSquare(p + 2).below(ChiSquare(p).above(1.0 - share));
        self.estimate(problem, space);
        self.estimate.scatters.iter_mut().for_each(|entry| *entry *= factor);
        let whitening = space.restrictor.unrestricted(problem.cpu(), &self.estimate);
        for (j, whitening) in whitening.chunks_exact(triangle(p)).enumerate() {
            let regular = self.estimate.sizes[j] > 0.0 && whitening.iter().all(|entry| entry.is_finite());
            let clusters = &mut self.estimate.clusters;
            clusters.whitening_mut(j).copy_from_slice(if regular { whitening } else { before.clusters.whitening(j) });
            if !regular {
                clusters.means[j * p..][..p].copy_from_slice(before.clusters.mean(j));
            }
        }
        self.estimate.status = before.status;
    }
}
