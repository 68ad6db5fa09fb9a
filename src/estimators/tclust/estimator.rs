//! TCLUST: its builder and its model.

use std::ops::ControlFlow;

use ndarray::{Array3, ArrayView2, ArrayView3};

use crate::blocks::{BlockFit, BlockSource, fit_source};
use crate::error::Error;
use crate::estimators::builder::{block_methods, fit_methods};
use crate::fitting::fit::fit;
use crate::fitting::init::Init;
use crate::kernel::Density;
use crate::models::outcome::{Outcome, accessors};
use crate::models::profile::Profile;
use crate::models::scorer::Scorer;
use crate::options::{Likelihood, Linkage, Missing, Options, Restriction, Scale, Search, Subsample};
use crate::options::{row_setters, scatter_setters, search_setters, setters};
use crate::runtime::Progress;

/// The options of a TCLUST fit (García-Escudero, Gordaliza, Matrán and Mayo-Iscar 2008).
///
/// ```
/// use ndarray::array;
/// use tclust::TClust;
///
/// let x = array![[0.0], [0.2], [0.1], [0.3], [5.0], [5.3], [5.1], [90.0]];
/// let model = TClust::new(2).alpha(0.125).random_state(0).fit(x.view())?;
/// assert_eq!(model.sizes(), [4, 3]);
/// assert_eq!(model.labels()[7], None);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct TClust {
    pub(crate) options: Options,
    pub(crate) init: Option<Init>,
    pub(crate) sample_weight: Option<Vec<f64>>,
}

impl TClust {
    /// The default options for `n_clusters` clusters.
    pub fn new(n_clusters: usize) -> Self {
        Self { options: Options::scaling(n_clusters, Density::Largest), init: None, sample_weight: None }
    }

    setters! {
        /// A mixture fit has converged when a step gains less than this a row. Default 1e-8.
        tol: f64;
    }

    /// What is maximised. Default [`Likelihood::Classification`].
    pub fn likelihood(mut self, likelihood: Likelihood) -> Self {
        self.options.density = likelihood.into();
        self
    }

    row_setters!();
    scatter_setters!();
    search_setters!();
    fit_methods!(Model);
    block_methods!(Model);
}

/// A fitted TCLUST model. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Model(pub(crate) Outcome);

impl Model {
    accessors!();

    /// The clusters' means, one a row.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        self.0.scorer.means()
    }

    /// The constrained scatter matrices, clusters first.
    pub fn covariances(&self) -> ArrayView3<'_, f64> {
        self.0.covariances.view()
    }

    /// Those matrices, widened for the tails that trimming has cut off. They estimate normal clusters' true covariances.
    pub fn corrected_covariances(&self) -> Array3<f64> {
        let trimmed = self.0.masses.iter().sum::<f64>() * self.0.alpha / (1.0 - self.0.alpha);
        let factors = self.0.scorer.consistency_factors(&self.0.masses, trimmed);
        Array3::from_shape_fn(self.0.covariances.dim(), |at| factors[at.0] * self.0.covariances[at])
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
        self.0.scorer.threshold()
    }

    /// Whether any of the factors changed the scatter matrices.
    pub fn constrained(&self) -> bool {
        self.0.constrained
    }

    /// The least restriction factor that would leave these clusters' scatter matrices alone.
    pub fn unconstrained_ratio(&self) -> f64 {
        self.0.ratios.between
    }

    /// The same for the shape factor; 1 if the restriction has none.
    pub fn unconstrained_shape_ratio(&self) -> f64 {
        self.0.ratios.within
    }

    /// The same for the between factor.
    pub fn unconstrained_between_ratio(&self) -> f64 {
        self.0.ratios.shapes
    }
}
