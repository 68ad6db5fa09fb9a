//! Fitted models.

use nalgebra::DMatrix;
use ndarray::{Array3, ArrayView2, ArrayView3};

use crate::concentration::{Run, State};
use crate::constraint::Ratios;
use crate::data::Data;
use crate::kernel::{Clusters, Density, cluster, triangle};
use crate::problem::Problem;
use crate::{Error, Scorer};

/// A fitted TCLUST model. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Model(pub(crate) Fit);

/// A fitted trimmed k-means model. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct KMeansModel(pub(crate) Fit);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fit {
    scorer: Scorer,
    labels: Vec<Option<usize>>,
    sizes: Vec<usize>,
    weights: Vec<f64>,
    covariances: Array3<f64>,
    objective: f64,
    n_iter: usize,
    converged: bool,
    ratios: Ratios,
    constrained: bool,
    start_objectives: Vec<f64>,
}

impl Fit {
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

macro_rules! shared_accessors {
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

impl Model {
    shared_accessors!();

    /// The clusters' means, one a row.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        self.0.scorer.means()
    }

    /// The constrained scatter matrices, clusters first.
    pub fn covariances(&self) -> ArrayView3<'_, f64> {
        self.0.covariances.view()
    }

    /// The clusters' weights, which sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.0.weights
    }

    /// The trimmed log likelihood.
    pub fn objective(&self) -> f64 {
        self.0.objective
    }

    /// The lowest log density among the kept rows.
    pub fn threshold(&self) -> f64 {
        self.0.scorer.threshold
    }

    /// Whether the restriction factor or the shape factor changed the scatter matrices.
    pub fn constrained(&self) -> bool {
        self.0.constrained
    }

    /// The least restriction factor that would leave these clusters' scatter matrices alone.
    pub fn unconstrained_ratio(&self) -> f64 {
        self.0.ratios.between
    }

    /// The same for the shape factor; 1 unless the restriction is on determinants.
    pub fn unconstrained_shape_ratio(&self) -> f64 {
        self.0.ratios.within
    }
}

impl KMeansModel {
    shared_accessors!();

    /// The clusters' means, one a row.
    pub fn cluster_centers(&self) -> ArrayView2<'_, f64> {
        self.0.scorer.means()
    }

    /// The sum of the kept rows' squared distances to their centres. The objective is its negative.
    pub fn inertia(&self) -> f64 {
        self.0.objective.abs()
    }
}
