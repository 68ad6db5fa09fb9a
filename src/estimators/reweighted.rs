//! Reweighted TCLUST: its builder and its model.

use std::ops::ControlFlow;

use ndarray::{ArrayView2, ArrayView3};

use super::builder::fit_methods;
use crate::error::Error;
use crate::fitting::fit::fit;
use crate::fitting::init::Init;
use crate::kernel::Density;
use crate::models::outcome::{Outcome, accessors};
use crate::models::profile::Profile;
use crate::models::scorer::Scorer;
use crate::options::{Linkage, Options, Restriction, Reweighting, Scale, Search, Subsample};
use crate::options::{scatter_setters, search_setters, setters};
use crate::runtime::Progress;

/// The options of a TCLUST fit that trims much, and then takes back every row that a normal cluster explains
/// (Dotto, Farcomeni, García-Escudero and Mayo-Iscar 2018). The restriction and the search are those of the first fit.
///
/// ```
/// use tclust::{ReweightedTClust, ndarray::Array2};
///
/// let mut x = Array2::from_shape_fn((101, 1), |(row, _)| (row / 50 * 100 + row % 7 + row % 5 + row % 3) as f64);
/// x[[100, 0]] = -500.0;
/// let model = ReweightedTClust::new(2).random_state(0).fit(x.view())?;
/// assert_eq!((model.sizes(), model.labels()[100]), (&[50, 50][..], None));
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ReweightedTClust {
    pub(crate) options: Options,
    init: Option<Init>,
    sample_weight: Option<Vec<f64>>,
}

impl ReweightedTClust {
    /// The default options for `n_clusters` clusters.
    pub fn new(n_clusters: usize) -> Self {
        let (alpha, reweighting) = (0.33, Some(Reweighting { level: 0.01, n_steps: 20 }));
        let options = Options { alpha, reweighting, ..Options::scaling(n_clusters, Density::Largest) };
        Self { options, init: None, sample_weight: None }
    }

    /// The share of rows that the first fit trims. Default 0.33.
    pub fn initial_alpha(mut self, initial_alpha: f64) -> Self {
        self.options.alpha = initial_alpha;
        self
    }

    /// The share of a normal cluster that is taken for outliers in the end. Default 0.01.
    pub fn level(mut self, level: f64) -> Self {
        self.options.reweighting.iter_mut().for_each(|plan| plan.level = level);
        self
    }

    /// The steps in which the trimming falls to that level. Default 20.
    pub fn n_steps(mut self, n_steps: usize) -> Self {
        self.options.reweighting.iter_mut().for_each(|plan| plan.n_steps = n_steps);
        self
    }

    scatter_setters!();
    search_setters!();
    fit_methods!(ReweightedModel);
}

/// A fitted reweighted TCLUST. Clusters are ordered by decreasing size, and none is empty. A row's score is minus half
/// its least squared Mahalanobis distance.
#[derive(Clone, Debug, PartialEq)]
pub struct ReweightedModel(pub(crate) Outcome);

impl ReweightedModel {
    accessors!();

    /// The clusters' means, one a row.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        self.0.scorer.means()
    }

    /// The scatter matrices, clusters first, widened for the tails that were cut off.
    pub fn covariances(&self) -> ArrayView3<'_, f64> {
        self.0.covariances.view()
    }

    /// The share of the rows, or of their weight, that are outliers.
    pub fn alpha(&self) -> f64 {
        self.0.alpha
    }
}
