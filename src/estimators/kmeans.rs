//! Trimmed k-means: its builder and its model.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2};

use super::builder::{block_methods, fit_methods};
use crate::blocks::{BlockFit, BlockSource, fit_source};
use crate::error::Error;
use crate::fitting::fit::fit;
use crate::fitting::init::Init;
use crate::kernel::Density;
use crate::models::outcome::{Outcome, accessors};
use crate::models::profile::Profile;
use crate::models::scorer::Scorer;
use crate::options::{Linkage, Missing, Options, Scale, Search, Subsample, row_setters, search_setters, setters};
use crate::runtime::Progress;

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
pub struct TrimmedKMeans {
    pub(crate) options: Options,
    pub(crate) init: Option<Init>,
    sample_weight: Option<Vec<f64>>,
}

impl TrimmedKMeans {
    /// The default options for `n_clusters` clusters.
    pub fn new(n_clusters: usize) -> Self {
        Self { options: Options::scaling(n_clusters, Density::Spherical), init: None, sample_weight: None }
    }

    /// Divides each column by this spread before distances are measured. The centres keep the data's units, and the
    /// inertia is that of the divided rows. Default [`Scale::Auto`].
    pub fn scale(mut self, scale: impl Into<Option<Scale>>) -> Self {
        self.options.scale = scale.into();
        self
    }

    row_setters!();
    search_setters!();
    fit_methods!(KMeansModel);
    block_methods!(KMeansModel);
}

/// A fitted trimmed k-means model. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct KMeansModel(pub(crate) Outcome);

impl KMeansModel {
    accessors!();

    /// The clusters' means, one a row.
    pub fn cluster_centers(&self) -> Array2<f64> {
        self.0.scorer.centres()
    }

    /// The sum of the kept rows' squared distances to their centres. The objective is its negative.
    pub fn inertia(&self) -> f64 {
        self.0.objective.abs()
    }
}
