//! A whole fit: check, search or start, and tidy up the result.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::init::Init;
use super::outcome::Outcome;
use crate::concentration::{Run, calibrate, concentrate};
use crate::data::{Data, check_weights};
use crate::error::Error;
use crate::options::{Cellwise, Options};
use crate::problem::Problem;
use crate::random::Seed;
use crate::runtime::{Caller, Context, Progress, Stage};
use crate::search::{Found, Plan, solve, tidy};

pub fn fit(
    options: &Options,
    init: Option<&Init>,
    weights: Option<&[f64]>,
    x: ArrayView2<f64>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    let mut caller = Caller::new(progress);
    let data = prepare(options, init.is_none(), x, weights, &mut caller)?;
    let (options, init) = (options.clone(), init.cloned());
    caller.run(options.threads(), move |context| {
        let mut problem = pose(&options, &data, context)?;
        let mut found = match init {
            Some(init) => Found { best: init.run(&problem, &data, options.max_iter)?, start_objectives: Vec::new() },
            None => solve(&problem, &options, Seed(options.seed()))?,
        };
        if let Some(plan) = options.reweighting {
            found.best.reweight(&mut problem, plan, data.unit);
            if found.best.counts().contains(&0) {
                return context.cpu().check().and(Err(Error::NothingKept));
            }
        }
        if let Some(cellwise) = options.cellwise {
            found.best = finish_cellwise(&problem, found.best, cellwise, options.max_iter)?;
        }
        let fit = Outcome::new(&problem, &data, found, options.missing);
        context.cpu().check().map(|()| fit)
    })
}

/// Goes on from a search's best run with calibrated penalties, unless the run has them from a given start.
fn finish_cellwise(problem: &Problem, mut run: Run, cellwise: Cellwise, max_steps: usize) -> Result<Run, Error> {
    problem.context.begin(Stage::Refining, 1);
    problem.with_workspace(|space| {
        if run.estimate.penalties.is_empty() {
            calibrate(&mut run.estimate, cellwise.cutoff());
            run = Run::from_estimate(problem, run.estimate.clone(), space);
            run.settle_to(problem.tol);
            concentrate(problem, std::slice::from_mut(&mut run), max_steps, space);
        }
        // The last flags are found afresh, just as those of a new row will be.
        run.flags.clear();
        run.assign(problem, space);
        tidy(problem, run, max_steps, space)
    })
}

/// Checks what can be checked without reading the values, and then reads them.
pub fn prepare(
    options: &Options,
    searches: bool,
    x: ArrayView2<f64>,
    weights: Option<&[f64]>,
    caller: &mut Caller,
) -> Result<Data, Error> {
    let (rows, columns) = x.dim();
    options.check()?;
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    if let Some(&dimension) = options.dimensions.iter().find(|&&dimension| dimension >= columns) {
        return Err(Error::TooManyDimensions { dimension, columns });
    }
    Plan::new(options, rows, columns).check(options, searches, columns)?;
    check_weights(weights, rows)?;
    Data::read(x, weights, options, caller)
}

pub fn pose<'a>(options: &Options, data: &'a Data, context: &'a Context) -> Result<Problem<'a>, Error> {
    let mut problem = Problem::new(options, &data.blocks, data.trimmed, context);
    // Reweighting trims much only to be safe, and on tied rows that can leave too few distinct ones.
    let mut alpha = options.alpha;
    while let Some(plan) = options.reweighting.filter(|plan| alpha > plan.level && problem.unbounded_on().is_some()) {
        alpha = plan.level.max(alpha / 2.0);
        problem.trim_share(alpha, data.unit);
    }
    let (rows, kept) = (data.given(), data.blocks.n() - problem.trimmed_among(data.blocks.n()));
    let (n_clusters, columns) = (problem.k, data.blocks.p());
    if let Some((least, advice)) = options.least_rows(columns).filter(|&(least, _)| kept < least) {
        return Err(Error::TooFewRowsForColumns { rows, kept, n_clusters, columns, least, advice });
    }
    if let Some(points) = problem.unbounded_on() {
        return Err(Error::NoMaximum { rows, kept, points, n_clusters });
    }
    Ok(problem)
}

/// The methods of a builder with `options`, an `init` and a `sample_weight`.
macro_rules! builder_methods {
    () => {
        /// Runs concentration steps from this start, and no search.
        pub fn init(mut self, init: Init) -> Self {
            self.init = Some(init);
            self
        }

        /// Gives each row a weight. Whole weights mean repeated rows, and `alpha` is a share of the weight.
        /// A row of weight 0 is left out, and has no cluster.
        pub fn sample_weight(mut self, weights: &[f64]) -> Self {
            self.sample_weight = Some(weights.to_vec());
            self
        }

        /// Checks the options without fitting.
        pub fn check(&self) -> Result<(), Error> {
            self.options.check()
        }
    };
}
pub(super) use builder_methods;

/// Those, and the fits of a builder whose result is wrapped in `$model`.
macro_rules! fit_methods {
    ($model:ident) => {
        $crate::estimators::fit::builder_methods!();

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
            fit(&self.options, self.init.as_ref(), self.sample_weight.as_deref(), x, &mut progress).map($model)
        }
    };
}
pub(super) use fit_methods;
