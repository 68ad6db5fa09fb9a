//! The ways to begin a run.

use super::run::{Accuracy, Run, Source, State};
use super::settling::Settling;
use crate::constraint::{Estimate, Status};
use crate::data::guess_clusters;
use crate::kernel::{Label, Moments, TRIMMED};
use crate::problem::{Problem, Workspace};

impl Run {
    fn new(problem: &Problem, estimate: Estimate) -> Self {
        Self {
            moments: Moments::new(problem.density, estimate.sizes.len(), problem.data),
            estimate,
            labels: vec![TRIMMED; problem.data.padded()],
            flags: Vec::new(),
            is_capped: false,
            objective: f64::NEG_INFINITY,
            lift: 0.0,
            threshold: f64::NEG_INFINITY,
            steps: 0,
            state: State::Active,
            rival: f64::NEG_INFINITY,
            may_skip_scores: false,
            accuracy: Accuracy::Exact,
            forecast: f64::NEG_INFINITY,
            partial: None,
            source: Source::Partition,
            settling: Settling::new(),
        }
    }

    /// Starts from the means and scatter matrices of a few `rows`, equally many for each cluster in turn. Each call of
    /// `weights` gives a cluster its weight.
    pub fn from_samples(problem: &Problem, rows: &[usize], weights: &mut dyn FnMut() -> f64) -> Self {
        let mut run = Self::new(problem, problem.empty_estimate());
        let Estimate { sizes, scatters, clusters, status, .. } = &mut run.estimate;
        run.moments.of_samples(problem.cpu(), problem.data, rows);
        run.moments.write(sizes, &mut clusters.means, scatters);
        sizes.fill_with(weights);
        (*status, run.source) = (Status::Pending, Source::Sample);
        if problem.data.missing_cells().is_some() {
            run.estimate.halve_correlations();
        }
        run
    }

    /// Starts from a partition. `fill` gets labels that are all trimmed, and writes the clusters into them.
    pub fn from_labels(problem: &Problem, fill: impl FnOnce(&mut [Label])) -> Self {
        let mut run = Self::new(problem, problem.empty_estimate());
        fill(&mut run.labels[..problem.data.n()]);
        run.guess(problem, &[]);
        run
    }

    /// Starts from parameters, which may have been found on other rows.
    pub fn from_estimate(problem: &Problem, estimate: Estimate, space: &mut Workspace) -> Self {
        let mut run = Self::new(problem, estimate);
        run.assign(problem, space);
        run
    }

    /// Starts from this run's partition after `edit` has changed it. The new run has to beat this one.
    pub fn branch(&self, problem: &Problem, edit: impl FnOnce(&mut [Label])) -> Self {
        let mut run = self.clone();
        edit(&mut run.labels[..problem.data.n()]);
        (run.objective, run.forecast, run.rival) = (f64::NEG_INFINITY, f64::NEG_INFINITY, self.objective);
        (run.state, run.source, run.partial) = (State::Active, Source::Partition, None);
        run.guess(problem, &self.labels);
        run
    }

    /// An estimate fills in missing values from the clusters' parameters, so a run that starts from labels needs a
    /// guess at those. A cluster keeps its parameters if most of its rows were in it `before`, and any other gets them
    /// column by column from its rows.
    fn guess(&mut self, problem: &Problem, before: &[Label]) {
        if !problem.has_missing() {
            return;
        }
        // For each cluster, by how many its old rows outnumber its new ones.
        let mut leads = vec![0; self.estimate.sizes.len()];
        for (row, &label) in self.labels.iter().enumerate().filter(|(_, label)| **label != TRIMMED) {
            leads[usize::from(label)] += if before.get(row) == Some(&label) { 1 } else { -1 };
        }
        self.settling = Settling::from(&self.estimate.clusters);
        let unknown: Vec<bool> = leads.iter().map(|&lead: &isize| lead <= 0).collect();
        match problem.cellwise {
            Some(cellwise) => self.guess_flags(problem, &unknown, cellwise),
            None => {
                guess_clusters(problem.data, &self.labels, &unknown, problem.spreads(), &mut self.estimate.clusters)
            }
        }
    }
}
