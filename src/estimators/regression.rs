//! Clusterwise regression: its builder and its model.

use std::ops::ControlFlow;

use ndarray::{Array1, ArrayView1, ArrayView2};

use super::builder::builder_methods;
use crate::error::Error;
use crate::fitting::fit::fit;
use crate::fitting::init::Init;
use crate::fitting::leverage::fit_guarded;
use crate::kernel::Density;
use crate::memory::check_memory;
use crate::models::line_scorer::{LineScorer, with_response};
use crate::models::outcome::{Outcome, fit_accessors};
use crate::options::{Linkage, Options, Regression, Scale, Search, Subsample, search_setters, setters};
use crate::runtime::Progress;

/// The options of a fit of several linear relations between a response and its predictors, without the rows that fit
/// worst (García-Escudero, Gordaliza, Greselin, Ingrassia and Mayo-Iscar 2017).
///
/// ```
/// use tclust::{TrimmedRegression, ndarray::{Array1, Array2}};
///
/// // Two noisy lines, with the slopes 2 and -1, and one row on neither.
/// let x = Array2::from_shape_fn((61, 1), |(row, _)| row as f64);
/// let mut y = Array1::from_shape_fn(61, |row| row as f64 * if row % 3 == 0 { -1.0 } else { 2.0 } + (row % 7) as f64 / 7.0);
/// y[30] = 400.0;
/// let model = TrimmedRegression::new(2).alpha(0.01).random_state(0).fit(x.view(), y.view())?;
/// assert_eq!(model.coefficients().map(|slope| slope.round()).column(0).to_vec(), [2.0, -1.0]);
/// assert_eq!(model.labels()[30], None);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct TrimmedRegression {
    pub(crate) options: Options,
    init: Option<Init>,
    sample_weight: Option<Vec<f64>>,
    /// Whether the search leaves out the rows of highest leverage.
    guards_leverage: bool,
}

impl TrimmedRegression {
    /// The default options for `n_clusters` lines.
    pub fn new(n_clusters: usize) -> Self {
        let regression = Some(Regression { x_factor: None });
        let options = Options { regression, n_keep: 12, ..Options::scaling(n_clusters, Density::Largest) };
        Self { options, init: None, sample_weight: None, guards_leverage: true }
    }

    /// Gives each cluster's predictors a normal density, with this largest ratio of the eigenvalues of their scatter
    /// matrices. By default rows are judged by their residuals alone, and those of highest leverage take no part in the
    /// search. With `None` they take part too, and one line is that of least trimmed squares.
    pub fn x_factor(mut self, x_factor: Option<f64>) -> Self {
        (self.options.regression, self.guards_leverage) = (Some(Regression { x_factor }), false);
        self
    }

    setters! {
        /// The share of rows to trim. Default 0.05.
        alpha: f64;
        /// The largest ratio of two clusters' residual variances. Default 12.
        restr_factor: f64;
        /// Leaves the weights out of the objective. Default `false`.
        equal_weights: bool;
        /// The spread by which `x_factor` sees each predictor divided, so that their units do not matter. Results keep
        /// the data's units. The default, [`Scale::Auto`], is [`Scale::Mad`] here.
        scale: Option<Scale>;
    }
    search_setters!();
    builder_methods!();

    /// Fits the response `y` on the rows of `x`.
    pub fn fit(&self, x: ArrayView2<f64>, y: ArrayView1<f64>) -> Result<RegressionModel, Error> {
        self.fit_with_progress(x, y, |_| ControlFlow::Continue(()))
    }

    /// The same, with `progress` as in [`TClust::fit_with_progress`](super::tclust::TClust::fit_with_progress). An
    /// error that names a column counts the response as the last one.
    pub fn fit_with_progress(
        &self,
        x: ArrayView2<f64>,
        y: ArrayView1<f64>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<RegressionModel, Error> {
        if x.is_empty() {
            return Err(Error::Empty { rows: x.nrows(), columns: x.ncols() });
        }
        check_memory(8.0 * (x.len() + y.len()) as f64, "the fit", "use fewer rows or columns")?;
        let (rows, weights) = (with_response(x, y)?, self.sample_weight.as_deref());
        let counts = |row: &usize| weights.and_then(|weights| weights.get(*row)).is_none_or(|&weight| weight > 0.0);
        let mut values = (0..y.len()).filter(counts).map(|row| y[row]).peekable();
        let value = values.next().filter(|value| value.is_finite() && values.peek().is_some());
        if let Some(value) = value.filter(|&value| values.all(|other| other == value)) {
            return Err(Error::ConstantResponse { value });
        }
        let outcome = if self.guards_leverage && Init::leaves_search(self.init.as_ref()) {
            fit_guarded(&self.options, self.init.as_ref(), weights, rows.view(), &mut progress)?
        } else {
            fit(&self.options, self.init.as_ref(), weights, rows.view(), &mut progress)?
        };
        let scorer = LineScorer::new(outcome.scorer.clone())?.with_covariances(outcome.covariances.view())?;
        Ok(RegressionModel(outcome, scorer))
    }
}

/// A fitted clusterwise regression. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct RegressionModel(pub(crate) Outcome, LineScorer);

impl RegressionModel {
    fit_accessors!();

    /// The slopes, one row a cluster.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.1.coefficients()
    }

    /// Each line's response where all predictors are 0.
    pub fn intercepts(&self) -> Vec<f64> {
        self.1.intercepts()
    }

    /// The standard deviation of each cluster's residuals, after the restriction.
    pub fn scales(&self) -> &[f64] {
        self.1.scales()
    }

    /// The clusters' weights, which sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.0.weights
    }

    /// The trimmed log likelihood.
    pub fn objective(&self) -> f64 {
        self.0.objective
    }

    /// Whether the restriction factor or the predictors' factor binds.
    pub fn constrained(&self) -> bool {
        self.0.constrained
    }

    /// The parameters in the form that judges new rows.
    pub fn scorer(&self) -> &LineScorer {
        &self.1
    }

    /// Each row's expected response: the lines' responses, weighted by their probabilities given its predictors.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Array1<f64>, Error> {
        self.1.predict(x)
    }

    /// Each row's best cluster, or `None` where it fits worse than every kept training row.
    pub fn assign(&self, x: ArrayView2<f64>, y: ArrayView1<f64>) -> Result<Vec<Option<usize>>, Error> {
        self.1.assign(x, y)
    }
}
