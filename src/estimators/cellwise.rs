//! Cellwise trimming: its builder and its model.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2, ArrayView3};

use super::builder::builder_methods;
use crate::error::Error;
use crate::fitting::fit::fit;
use crate::fitting::init::Init;
use crate::kernel::Density;
use crate::models::cell_scorer::{CellScorer, within_limits};
use crate::models::outcome::{Outcome, fit_accessors};
use crate::models::profile::Profile;
use crate::options::{Cellwise, Linkage, Missing, Options, Restriction, Scale, Search, Subsample};
use crate::options::{scatter_setters, search_setters, setters};
use crate::runtime::Progress;

const DEFAULTS: Cellwise = Cellwise { level: 0.01, max_share: 0.25 };

/// The options of a mixture that sets aside single spoilt cells and keeps the rest of their rows (Zaccaria,
/// García-Escudero, Greselin and Mayo-Iscar 2025). NaN is a missing value.
///
/// ```
/// use tclust::{CellwiseTClust, ndarray::Array2};
///
/// // Two clusters in four columns, and one spoilt cell.
/// let mut x = Array2::from_shape_fn((60, 4), |(row, c)| (row % 2 * 20) as f64 + (row * (2 * c + 3) % 17) as f64 / 17.0);
/// x[[0, 2]] = 99.0;
/// let model = CellwiseTClust::new(2).random_state(0).fit(x.view())?;
/// assert!(model.flagged()[[0, 2]]);
/// assert_eq!(model.labels()[0], model.labels()[2]);
/// assert!(model.scorer().impute(x.view())?[[0, 2]] < 1.0);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CellwiseTClust {
    pub(crate) options: Options,
    init: Option<Init>,
    sample_weight: Option<Vec<f64>>,
}

impl CellwiseTClust {
    /// The default options for `n_clusters` clusters.
    pub fn new(n_clusters: usize) -> Self {
        let mixture = Options::scaling(n_clusters, Density::Mixture);
        let options = Options { alpha: 0.0, cellwise: Some(DEFAULTS), missing: Missing::Keep, ..mixture };
        Self { options, init: None, sample_weight: None }
    }

    /// About the share of a normal cluster's sound cells that are flagged. Default 0.01.
    pub fn level(mut self, level: f64) -> Self {
        self.options.cellwise.get_or_insert(DEFAULTS).level = level;
        self
    }

    /// The largest share of a column that the fit may flag, at most a half. Default 0.25.
    pub fn max_share(mut self, max_share: f64) -> Self {
        self.options.cellwise.get_or_insert(DEFAULTS).max_share = max_share;
        self
    }

    setters! {
        /// The fit has converged when a step moves the clusters by a mean square of less than this, in their own
        /// units. Default 1e-8.
        tol: f64;
    }
    scatter_setters!();
    search_setters!();
    builder_methods!();

    /// Fits the rows of `x`.
    pub fn fit(&self, x: ArrayView2<f64>) -> Result<CellwiseModel, Error> {
        self.fit_with_progress(x, |_| ControlFlow::Continue(()))
    }

    /// Fits the rows of `x`. `progress` is as in
    /// [`TClust::fit_with_progress`](super::tclust::TClust::fit_with_progress).
    pub fn fit_with_progress(
        &self,
        x: ArrayView2<f64>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<CellwiseModel, Error> {
        let x = within_limits(x);
        let mut outcome =
            fit(&self.options, self.init.as_ref(), self.sample_weight.as_deref(), x.view(), &mut progress)?;
        let cells = outcome.cells.take().expect("a cellwise fit has flags");
        let penalties = ArrayView2::from_shape(outcome.scorer.means().dim(), &cells.penalties);
        let level = self.options.cellwise.unwrap_or(DEFAULTS).level;
        let scorer = CellScorer::new(outcome.scorer.clone(), penalties.expect("each cluster has penalties"), level)?;
        Ok(CellwiseModel(outcome, Flags { scorer, flagged: cells.flagged, is_capped: cells.is_capped }))
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Flags {
    scorer: CellScorer,
    flagged: Array2<bool>,
    is_capped: bool,
}

/// A fitted cellwise mixture. Clusters are ordered by decreasing size, and none is empty. A row with more than half
/// of its values flagged has no cluster.
#[derive(Clone, Debug, PartialEq)]
pub struct CellwiseModel(pub(crate) Outcome, Flags);

impl CellwiseModel {
    fit_accessors!();

    /// Whether each cell of the training rows is flagged.
    pub fn flagged(&self) -> ArrayView2<'_, bool> {
        self.1.flagged.view()
    }

    /// Whether some column would have had more flags than `max_share` allows.
    pub fn capped(&self) -> bool {
        self.1.is_capped
    }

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

    /// The log likelihood of the unflagged cells, less the penalties of the flagged ones.
    pub fn objective(&self) -> f64 {
        self.0.objective
    }

    /// Whether any of the factors changed the scatter matrices.
    pub fn constrained(&self) -> bool {
        self.0.constrained
    }

    /// What sets each cluster apart.
    pub fn profile(&self) -> Profile {
        self.0.profile()
    }

    /// The parameters in the form that flags, labels and imputes new rows.
    pub fn scorer(&self) -> &CellScorer {
        &self.1.scorer
    }

    /// Each row's best cluster, or `None` where more than half of its values are flagged.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
        Ok(self.1.scorer.assess(x)?.labels)
    }
}
