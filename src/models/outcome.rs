//! What a trimmed fit leaves behind.

use nalgebra::DMatrix;
use ndarray::{Array2, Array3};

use super::explainer::lower_triangle;
use super::profile::Profile;
use super::scorer::Scorer;
use crate::concentration::State;
use crate::constraint::{Estimate, Ratios};
use crate::data::Data;
use crate::kernel::{Density, cluster, triangle};
use crate::options::Missing;
use crate::problem::Problem;
use crate::search::Found;

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub scorer: Scorer,
    pub labels: Vec<Option<usize>>,
    pub sizes: Vec<usize>,
    /// The weight that is kept in each cluster.
    pub masses: Vec<f64>,
    pub n_unused: usize,
    /// The share of the weight that is not kept.
    pub alpha: f64,
    /// In linear grouping, those of the clusters.
    pub dimensions: Vec<usize>,
    pub weights: Vec<f64>,
    pub covariances: Array3<f64>,
    pub objective: f64,
    pub n_iter: usize,
    pub converged: bool,
    pub ratios: Ratios,
    pub constrained: bool,
    /// The restriction factor that was in force, and whether it acted on standardised columns.
    pub restr_factor: f64,
    pub is_scaled: bool,
    pub start_objectives: Vec<f64>,
    pub cells: Option<FlaggedCells>,
}

/// What only a cellwise fit leaves.
#[derive(Clone, Debug, PartialEq)]
pub struct FlaggedCells {
    pub flagged: Array2<bool>,
    /// The cost of a flag in each column, for one cluster after another.
    pub penalties: Vec<f64>,
    pub is_capped: bool,
}

impl Outcome {
    pub fn new(problem: &Problem, data: &Data, Found { best: run, start_objectives }: Found, missing: Missing) -> Self {
        let (constraint, estimate) = (&problem.constraint, &run.estimate);
        let ratios = problem.with_workspace(|space| constraint.ratios(problem.cpu(), estimate, &mut space.restrictor));
        let masses = estimate.sizes.iter().map(|&size| if constraint.equal_weights { 1.0 } else { size });
        let total: f64 = masses.clone().sum();
        let (mut clusters, kept) = (estimate.clusters.clone(), run.masses(problem));
        if problem.density == Density::Spherical && problem.data.missing_cells().is_none() && missing == Missing::Keep {
            clusters.variance = run.objective.abs() / (problem.kept() * clusters.p as f64);
        }
        let mass = problem.data.mass() + data.lost;
        Self {
            labels: data.restore(run.labels.iter().copied().map(cluster), None),
            sizes: run.counts(),
            alpha: ((mass - kept.iter().sum::<f64>()) / mass).max(0.0),
            dimensions: estimate.dimensions.clone(),
            masses: kept.iter().map(|mass| mass * data.unit).collect(),
            n_unused: data.n_unused,
            weights: masses.map(|mass| mass / total).collect(),
            covariances: covariances(estimate),
            objective: (run.objective + run.lift) * data.unit,
            n_iter: run.steps,
            converged: run.state == State::Converged,
            constrained: constraint.binds(ratios),
            restr_factor: constraint.factor,
            is_scaled: constraint.inverse_scales.is_some(),
            ratios,
            start_objectives: start_objectives.iter().map(|objective| (objective + run.lift) * data.unit).collect(),
            cells: problem.cellwise.map(|_| {
                let (p, places) = (clusters.p, data.restore((0..problem.data.n()).map(Some), None));
                let flag = |(row, column): (usize, usize)| places[row].is_some_and(|at| run.flags[at * p + column]);
                let flagged = Array2::from_shape_fn((places.len(), p), flag);
                FlaggedCells { flagged, penalties: estimate.penalties.clone(), is_capped: run.is_capped }
            }),
            scorer: Scorer { clusters, threshold: run.threshold, missing, scales: data.scales.clone() },
        }
    }

    pub fn profile(&self) -> Profile {
        let means = self.scorer.centres();
        let pooled = self.objective.abs() / (self.masses.iter().sum::<f64>() * means.ncols() as f64);
        let variance = |(j, c): (usize, usize)| {
            self.covariances
                .get((j, c, c))
                .copied()
                .unwrap_or(pooled * self.scorer.scales.get(c).unwrap_or(&1.0).powi(2))
        };
        Profile::new(means.view(), Array2::from_shape_fn(means.dim(), variance).view(), &self.masses)
    }
}

fn covariances(estimate: &Estimate) -> Array3<f64> {
    let clusters = &estimate.clusters;
    let p = if clusters.density == Density::Spherical { 0 } else { clusters.p };
    // These clusters have no density in some directions, so the scatter matrices of their rows stand in.
    if clusters.density == Density::Linear || estimate.given > 0 {
        return Array3::from_shape_fn((clusters.k(), p, p), |(j, a, b)| {
            estimate.scatter(j)[triangle(a.max(b)) + a.min(b)]
        });
    }
    let mut all = Array3::zeros((clusters.k(), p, p));
    for (j, mut covariance) in all.outer_iter_mut().enumerate() {
        let whitening = lower_triangle(clusters.whitening(j), p);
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
macro_rules! fit_accessors {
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

        /// The weight that is kept in each cluster; without weights, its rows.
        pub fn masses(&self) -> &[f64] {
            &self.0.masses
        }

        /// The rows with no value or no weight. They have no cluster, and count for nothing.
        pub fn n_unused(&self) -> usize {
            self.0.n_unused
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
    };
}
pub(crate) use fit_accessors;

/// Those, and the methods of a model that judges whole rows by its [`Scorer`].
macro_rules! accessors {
    () => {
        $crate::models::outcome::fit_accessors!();

        /// What sets each cluster apart.
        pub fn profile(&self) -> Profile {
            self.0.profile()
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
pub(crate) use accessors;
