//! The builders of a fit.

mod choices;
mod options;

use std::ops::ControlFlow;

use ndarray::ArrayView2;

pub use choices::{Init, Likelihood, Linkage, Restriction, Scale, Search, Subsample};
pub(crate) use options::Options;

use crate::kernel::Density;
use crate::{Error, KMeansModel, Model, Progress, fit};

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
pub struct TClust(pub(crate) Options);

/// The options of a trimmed k-means fit (Cuesta-Albertos, Gordaliza and Matrán 1997).
///
/// ```
/// use ndarray::array;
/// use tclust::TrimmedKMeans;
///
/// let x = array![[0.0], [1.0], [2.0], [10.0], [12.0], [90.0]];
/// let model = TrimmedKMeans::new(2).alpha(0.1).random_state(0).fit(x.view())?;
/// assert_eq!(model.cluster_centers(), array![[1.0], [11.0]]);
/// assert_eq!(model.inertia(), 4.0);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct TrimmedKMeans(pub(crate) Options);

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.0.$name = $name.into();
            self
        }
    )*};
}

macro_rules! shared_methods {
    ($model:ident) => {
        setters! {
            /// The share of rows to trim. Default 0.05.
            alpha: f64;
            /// How the optimum is looked for. Default [`Search::Thorough`].
            search: Search;
            /// The number of random starts. By default the search chooses.
            n_init: usize;
            /// The assignments that each random start makes. Default 3.
            init_steps: usize;
            /// The best starts that run to convergence. Default 5.
            n_keep: usize;
            /// The most concentration steps of one run. Default 100.
            max_iter: usize;
            /// The most relocation moves. By default it grows with the number of clusters.
            n_moves: usize;
            /// The numbers of clusters of the starts that ensembles are built from, one ensemble each.
            /// Default: the number of clusters of the fit.
            ensemble_clusters: &[usize];
            /// How the ensemble merges rows. Default [`Linkage::Ward`].
            linkage: Linkage;
            /// The rows on which the search runs. Default [`Subsample::Auto`].
            subsample: Subsample;
            /// Runs concentration steps from this start, and no search.
            init: Init;
            /// The number of threads, which never changes the result. Default: every core that the process may use.
            n_jobs: usize;
            /// The seed that fixes the result. Default: a new one for each fit.
            random_state: u64;
        }

        /// Checks the options without fitting.
        pub fn check(&self) -> Result<(), Error> {
            self.0.check()
        }

        /// Fits the rows of `x`.
        pub fn fit(&self, x: ArrayView2<f64>) -> Result<$model, Error> {
            self.fit_with_progress(x, |_| ControlFlow::Continue(()))
        }

        /// Fits the rows of `x`, and calls `progress` on this thread about 25 times a second.
        /// If it breaks, the fit ends with [`Error::Cancelled`].
        pub fn fit_with_progress(
            &self,
            x: ArrayView2<f64>,
            mut progress: impl FnMut(Progress) -> ControlFlow<()>,
        ) -> Result<$model, Error> {
            fit::fit(&self.0, x, &mut progress).map($model)
        }
    };
}

impl TClust {
    /// The default options for `n_clusters` clusters.
    pub fn new(n_clusters: usize) -> Self {
        Self(Options::new(n_clusters, Density::Largest))
    }

    setters! {
        /// What the restriction factor bounds. Default [`Restriction::Eigen`].
        restriction: Restriction;
        /// The largest ratio that the restriction allows. Default 12.
        restr_factor: f64;
        /// Under [`Restriction::Deter`], the largest ratio of one cluster's eigenvalues. Default 1e10.
        shape_factor: f64;
        /// Leaves the weights out of the objective. Default `false`.
        equal_weights: bool;
        /// Lets the restriction act on scaled columns. Results keep the data's units. Default: no scaling.
        scale: Scale;
        /// A mixture fit has converged when a step gains less than this a row. Default 1e-8.
        tol: f64;
    }

    /// What is maximised. Default [`Likelihood::Classification`].
    pub fn likelihood(mut self, likelihood: Likelihood) -> Self {
        self.0.density = likelihood.into();
        self
    }

    shared_methods!(Model);
}

impl TrimmedKMeans {
    /// The default options for `n_clusters` clusters.
    pub fn new(n_clusters: usize) -> Self {
        Self(Options::new(n_clusters, Density::Spherical))
    }

    shared_methods!(KMeansModel);
}

impl From<Likelihood> for Density {
    fn from(likelihood: Likelihood) -> Self {
        if likelihood == Likelihood::Mixture { Self::Mixture } else { Self::Largest }
    }
}
