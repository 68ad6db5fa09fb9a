//! What a trimmed fit leaves behind.

use nalgebra::DMatrix;
use ndarray::Array3;

use super::scorer::Scorer;
use crate::concentration::{Run, State};
use crate::constraint::Ratios;
use crate::data::Data;
use crate::kernel::{Clusters, Density, cluster, triangle};
use crate::problem::Problem;

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub scorer: Scorer,
    pub labels: Vec<Option<usize>>,
    pub sizes: Vec<usize>,
    pub weights: Vec<f64>,
    pub covariances: Array3<f64>,
    pub objective: f64,
    pub n_iter: usize,
    pub converged: bool,
    pub ratios: Ratios,
    pub constrained: bool,
    pub start_objectives: Vec<f64>,
}

impl Outcome {
    pub fn new(problem: &Problem, data: &Data, run: Run, start_objectives: Vec<f64>) -> Self {
        let (constraint, estimate) = (&problem.constraint, &run.estimate);
        let ratios = problem.with_workspace(|space| constraint.ratios(problem.cpu(), estimate, &mut space.restrictor));
        let masses = estimate.sizes.iter().map(|&size| if constraint.equal_weights { 1.0 } else { size });
        let total: f64 = masses.clone().sum();
        Self {
            labels: data.restore(run.labels.iter().copied().map(cluster), None),
            sizes: run.counts(),
            weights: masses.map(|mass| mass / total).collect(),
            covariances: covariances(&estimate.clusters),
            objective: run.objective,
            n_iter: run.steps,
            converged: run.state == State::Converged,
            constrained: ratios.between > constraint.factor || ratios.within > constraint.shape_factor,
            ratios,
            start_objectives,
            scorer: Scorer { clusters: run.estimate.clusters, threshold: run.threshold },
        }
    }
}

fn covariances(clusters: &Clusters) -> Array3<f64> {
    let p = if clusters.density == Density::Spherical { 0 } else { clusters.p };
    let mut all = Array3::zeros((clusters.k(), p, p));
    for (j, mut covariance) in all.outer_iter_mut().enumerate() {
        let packed = clusters.whitening(j);
        let whitening =
            DMatrix::from_fn(p, p, |row, column| if column <= row { packed[triangle(row) + column] } else { 0.0 });
        let mut root = DMatrix::identity(p, p);
        whitening.solve_lower_triangular_unchecked_mut(&mut root);
        let product = &root * root.transpose();
        covariance
            .indexed_iter_mut()
            .for_each(|((row, column), entry)| *entry = product[(row.max(column), row.min(column))]);
    }
    all
}

/// The methods of every model that wraps an [`Outcome`].
macro_rules! accessors {
    () => {
        /// Each row's cluster, or `None` if it was trimmed.
        pub fn labels(&self) -> &[Option<usize>] {
            &self.0.labels
        }

        /// The number of clusters that have rows, which may be fewer than were asked for.
        pub fn n_clusters(&self) -> usize {
            self.0.sizes.len()
        }

        /// The rows in each cluster.
        pub fn sizes(&self) -> &[usize] {
            &self.0.sizes
        }

        /// The concentration steps of the last run that led to this result.
        pub fn n_iter(&self) -> usize {
            self.0.n_iter
        }

        /// Whether that run converged within `max_iter` steps.
        pub fn converged(&self) -> bool {
            self.0.converged
        }

        /// Each random start's objective after its short run; minus infinity where it was singular.
        /// After a search on a subsample, each start's shortfall there is scaled up to all rows.
        pub fn start_objectives(&self) -> &[f64] {
            &self.0.start_objectives
        }

        /// The parameters in the form that scores new rows.
        pub fn scorer(&self) -> &Scorer {
            &self.0.scorer
        }

        /// Each row's best cluster, or `None` where it fits worse than every kept training row.
        pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
            self.0.scorer.predict(x)
        }
    };
}
pub(super) use accessors;
