//! The options of the trimmed fits: each one's field, default, range and setter.

use super::choices::{Linkage, Missing, Restriction, Scale, Search, Subsample};
use super::common::{check_count, check_threads, seed_or_fresh, threads_or_all};
use crate::error::Error;
use crate::kernel::{ChiSquare, Density};

/// Labels are 16 bits wide.
const MOST_CLUSTERS: usize = 10_000;
const MOST_COUNT: usize = 1_000_000_000;
/// One less a smaller level would be mostly rounding.
const LEAST_LEVEL: f64 = 1e-12;

/// The default of the factors that bound the shapes, which only keeps them from being singular.
const UNBOUNDED_SHAPES: f64 = 1e10;

/// The default starts: few where relocation goes on from them, and as many as R's `tclust` makes otherwise.
const THOROUGH_STARTS: usize = 48;
/// Subspaces cross each other and reach everywhere, which makes for more optima.
const LINEAR_STARTS: usize = 200;
const PLAIN_STARTS: usize = 500;

/// How trimmed rows are taken back after the fit.
#[derive(Clone, Copy, Debug)]
pub struct Reweighting {
    pub level: f64,
    pub n_steps: usize,
}

/// Makes the last column a response, which each cluster explains by a linear function of the other columns.
#[derive(Clone, Copy, Debug)]
pub struct Regression {
    /// The bound on the eigenvalues of the predictors' scatter matrices. Without it the predictors have no density.
    pub x_factor: Option<f64>,
}

/// How single cells are trimmed, in place of whole rows.
#[derive(Clone, Copy, Debug)]
pub struct Cellwise {
    /// The tail probability beyond which a cell of a normal cluster is flagged.
    pub level: f64,
    /// The largest share of a column that may be flagged.
    pub max_share: f64,
}

impl Cellwise {
    /// The standard deviations beyond which a normal value has the probability `level`.
    pub fn cutoff(self) -> f64 {
        ChiSquare(1).above(self.level).sqrt()
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub n_clusters: usize,
    pub alpha: f64,
    pub density: Density,
    /// Under [`Density::Linear`], those of the clusters.
    pub dimensions: Vec<usize>,
    pub reweighting: Option<Reweighting>,
    pub regression: Option<Regression>,
    pub cellwise: Option<Cellwise>,
    pub restriction: Restriction,
    pub restr_factor: f64,
    /// Whether the user has set it, so that it holds under any restriction.
    pub has_given_factor: bool,
    pub shape_factor: f64,
    pub between_factor: f64,
    pub equal_weights: bool,
    pub scale: Option<Scale>,
    /// The spreads for `scale`, if the rows are only a sample.
    pub spreads: Option<Vec<f64>>,
    pub missing: Missing,
    pub search: Search,
    pub n_init: Option<usize>,
    pub init_steps: usize,
    pub n_keep: usize,
    pub max_iter: usize,
    pub tol: f64,
    pub n_moves: Option<usize>,
    /// Whether the thorough search has an ensemble among its starts.
    pub ensemble: bool,
    pub ensemble_clusters: Vec<usize>,
    pub linkage: Linkage,
    pub subsample: Subsample,
    pub n_jobs: Option<usize>,
    pub random_state: Option<u64>,
}

impl Options {
    pub fn new(n_clusters: usize, density: Density) -> Self {
        Self {
            n_clusters,
            alpha: 0.05,
            density,
            dimensions: Vec::new(),
            reweighting: None,
            regression: None,
            cellwise: None,
            restriction: Restriction::default(),
            restr_factor: 12.0,
            has_given_factor: false,
            shape_factor: UNBOUNDED_SHAPES,
            between_factor: UNBOUNDED_SHAPES,
            equal_weights: false,
            scale: None,
            spreads: None,
            missing: Missing::default(),
            search: Search::default(),
            n_init: None,
            init_steps: 3,
            n_keep: 5,
            max_iter: 100,
            tol: 1e-8,
            n_moves: None,
            ensemble: true,
            ensemble_clusters: Vec::new(),
            linkage: Linkage::default(),
            subsample: Subsample::default(),
            n_jobs: None,
            random_state: None,
        }
    }

    /// The same for an estimator that has the option `scale`.
    pub fn scaling(n_clusters: usize, density: Density) -> Self {
        Self { scale: Some(Scale::Auto), ..Self::new(n_clusters, density) }
    }

    pub fn check(&self) -> Result<(), Error> {
        let number =
            |name, value, inside: bool, valid| inside.then_some(()).ok_or(Error::OutOfRange { name, value, valid });
        check_count("n_clusters", self.n_clusters, 1, MOST_CLUSTERS)?;
        number(
            if self.reweighting.is_some() { "initial_alpha" } else { "alpha" },
            self.alpha,
            (0.0..1.0).contains(&self.alpha),
            "at least 0 and below 1",
        )?;
        if let Some(Reweighting { level, n_steps }) = self.reweighting {
            number(
                "level",
                level,
                (LEAST_LEVEL..=self.alpha).contains(&level),
                "at least 1e-12 and at most initial_alpha",
            )?;
            check_count("n_steps", n_steps, 1, MOST_COUNT)?;
        }
        number("restr_factor", self.restr_factor, self.restr_factor >= 1.0, "at least 1")?;
        number("shape_factor", self.shape_factor, self.shape_factor >= 1.0, "at least 1")?;
        number("between_factor", self.between_factor, self.between_factor >= 1.0, "at least 1")?;
        if let Some(Regression { x_factor: Some(factor) }) = self.regression {
            number("x_factor", factor, factor >= 1.0, "at least 1")?;
        }
        if let Some(Cellwise { level, max_share }) = self.cellwise {
            number("level", level, (LEAST_LEVEL..=0.5).contains(&level), "at least 1e-12 and at most 0.5")?;
            number("max_share", max_share, (0.0..=0.5).contains(&max_share), "at least 0 and at most 0.5")?;
        }
        number("tol", self.tol, (0.0..f64::INFINITY).contains(&self.tol), "finite and at least 0")?;
        check_count("n_init", self.n_init.unwrap_or(1), 1, MOST_COUNT)?;
        check_count("init_steps", self.init_steps, 1, MOST_COUNT)?;
        check_count("n_keep", self.n_keep, 1, MOST_COUNT)?;
        check_count("max_iter", self.max_iter, 1, MOST_COUNT)?;
        check_count("n_moves", self.n_moves.unwrap_or(0), 0, MOST_COUNT)?;
        check_threads(self.n_jobs)?;
        if let Subsample::Rows(rows) = self.subsample {
            check_count("subsample", rows, self.n_clusters + 1, MOST_COUNT)?;
        }
        self.ensemble_clusters.iter().try_for_each(|&k| check_count("ensemble_clusters", k, 1, MOST_CLUSTERS))
    }

    pub fn starts(&self) -> usize {
        self.n_init.unwrap_or(match self.search {
            Search::Thorough if self.fits_lines() => LINEAR_STARTS,
            Search::Thorough => THOROUGH_STARTS,
            _ => PLAIN_STARTS,
        })
    }

    /// Whether the clusters are lines or planes, as in linear grouping and in regression.
    pub fn fits_lines(&self) -> bool {
        self.density == Density::Linear || self.regression.is_some()
    }

    /// The fewest kept rows from which the clusters can be estimated in so many `columns`, with the advice for a table
    /// that has fewer. `None` where a bound makes up for any lack of rows.
    pub fn least_rows(&self, columns: usize) -> Option<(usize, &'static str)> {
        let (k, letters) = (self.n_clusters, self.restriction.name().as_bytes());
        match letters {
            // With no more rows than coefficients, the lines pass through all of them.
            _ if self.regression.is_some() => Some((k * columns + 1, "use fewer predictors or clusters")),
            _ if self.cellwise.is_some() => Some((k + columns, "use fewer columns or clusters")),
            _ if self.shape_factor < UNBOUNDED_SHAPES => None,
            [_, shape, rotation @ (b'E' | b'V')] => Some((
                if (*shape, *rotation) == (b'V', b'V') { k * (columns + 1) } else { k + columns },
                "use a diagonal model such as VVI, or lower shape_factor",
            )),
            _ => None,
        }
    }

    pub fn threads(&self) -> usize {
        threads_or_all(self.n_jobs)
    }

    pub fn seed(&self) -> u64 {
        seed_or_fresh(self.random_state)
    }
}

/// The setters of a fit that trims a given share and can take missing values.
macro_rules! row_setters {
    () => {
        setters! {
            /// The share of rows to trim. Default 0.05.
            alpha: f64;
            /// What is done with NaN, in the fit and in prediction. Default [`Missing::Error`].
            missing: Missing;
        }
    };
}
pub(crate) use row_setters;

/// The setters of every fit that searches.
macro_rules! search_setters {
    () => {
        setters! {
            /// How the optimum is looked for. Default [`Search::Thorough`].
            search: Search;
            /// The number of random starts. By default the search chooses.
            n_init: usize;
            /// The assignments that each random start makes. Default 3.
            init_steps: usize;
            /// The best starts that run to convergence. Default 5, and 12 in linear grouping and regression.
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
            /// The number of threads, which never changes the result. Default: every core that the process may use.
            n_jobs: usize;
            /// The seed that fixes the result. Default: a new one for each fit.
            random_state: u64;
        }
    };
}
pub(crate) use search_setters;

/// The setters of a fit with scatter matrices.
macro_rules! scatter_setters {
    () => {
        setters! {
            /// How the scatter matrices may differ. Default [`Restriction::Eigen`].
            restriction: Restriction;
            /// Under [`Restriction::Deter`] and the parsimonious models, the largest ratio of one cluster's
            /// eigenvalues. Default 1e10.
            shape_factor: f64;
            /// Under the parsimonious models whose shapes vary, the largest ratio of two clusters' shapes along
            /// matching axes. Default 1e10.
            between_factor: f64;
            /// Leaves the weights out of the objective. Default `false`.
            equal_weights: bool;
        }

        /// The largest ratio that the restriction allows. Default 12, but under a parsimonious model whose volumes vary
        /// 1000 to the power of the columns, so that the variances may differ a thousandfold.
        pub fn restr_factor(mut self, restr_factor: f64) -> Self {
            (self.options.restr_factor, self.options.has_given_factor) = (restr_factor, true);
            self
        }

        /// Lets the restriction act on scaled columns. Results keep the data's units. Default [`Scale::Auto`]. `None`
        /// is the fit of the papers and of R.
        pub fn scale(mut self, scale: impl Into<Option<Scale>>) -> Self {
            self.options.scale = scale.into();
            self
        }
    };
}
pub(crate) use scatter_setters;
