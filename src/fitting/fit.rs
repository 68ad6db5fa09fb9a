//! A whole fit: check, search or start, and tidy up the result.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::defaults::settled;
use super::init::{Init, partition_by};
use crate::concentration::{Run, State, calibrate, concentrate};
use crate::constraint::Estimate;
use crate::data::{Data, check_weights, spreads};
use crate::error::Error;
use crate::kernel::{Density, Moments};
use crate::models::Scorer;
use crate::models::outcome::Outcome;
use crate::options::{Cellwise, Options};
use crate::problem::Problem;
use crate::random::Seed;
use crate::runtime::{Caller, Context, Progress, Stage};
use crate::search::{Found, Plan, solve, tidy};

/// Fits the rows of `x`: by a search, or by steps from `init`. The work runs on threads of its own, while this one
/// calls `progress`.
pub fn fit(
    options: &Options,
    init: Option<&Init>,
    weights: Option<&[f64]>,
    x: ArrayView2<f64>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    let mut caller = Caller::new(progress);
    let data = prepare(options, Init::leaves_search(init), x, weights, &mut caller)?;
    // Parameters that are in other units than this fit's can only lend it their partition.
    let init = match init {
        Some(Init::Model(start)) if !start.scales.is_empty() => {
            Some(Init::Labels(start.clone().with_gaps(start.variance())?.predict(x)?))
        }
        other => other.cloned(),
    };
    let options = options.clone();
    caller.run(options.threads(), move |context| {
        let options = settled(&options, &data.blocks, context);
        // K-means has no restriction through which to see the columns in other units, so they are divided.
        let scale = options.scale.filter(|_| options.density == Density::Spherical);
        let scales = scale.map(|scale| options.spreads.clone().unwrap_or_else(|| spreads(&data.blocks, scale)));
        let init = match init {
            Some(Init::Model(start)) if scales.is_some() => Some(Init::Labels(partition_by(&start, &data, context)?)),
            other => other,
        };
        let data = data.divided(scales.unwrap_or_default());
        let mut problem = pose(&options, &data, context)?;
        let mut found = match init {
            Some(rival @ Init::Rival(_)) => {
                let found = solve(&problem, &options, Seed(options.seed()))?;
                let own = rival.run(&problem, &data, options.max_iter).ok();
                Found { best: own.filter(|own| own.objective > found.best.objective).unwrap_or(found.best), ..found }
            }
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

/// Concentration steps on a sample `x` of a table in blocks, from `start`. The sums in `rest` are added to the sample's
/// moments in every estimate. The clusters keep their order, and what the outcome says of rows is about the sample.
pub fn fit_with_rest(
    options: &Options,
    x: ArrayView2<f64>,
    start: &Scorer,
    rest: &[f64],
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    /// These steps are cheap beside a pass over the blocks, so they go on until next to nothing moves.
    const SETTLED: f64 = 1e-11;
    let (clusters, mut caller) = (start.clusters.clone(), Caller::new(progress));
    let (options, mut moments) = (Options { n_clusters: clusters.k(), ..options.clone() }, Moments::about(&clusters));
    moments.sums().copy_from_slice(rest);
    let data = prepare(&options, false, x, None, &mut caller)?.divided(start.scales.clone());
    caller.run(options.threads(), move |context| {
        let mut problem = Problem::new(&options, &data.blocks, data.trimmed, context);
        problem.rest = Some(moments);
        let best = problem.with_workspace(|space| {
            let mut run = Run::from_estimate(&problem, Estimate { clusters, ..problem.empty_estimate() }, space);
            run.settle_to(SETTLED);
            concentrate(&problem, std::slice::from_mut(&mut run), options.max_iter, space);
            context.cpu().check()?;
            if run.state == State::Failed {
                return Err(Error::Singular { columns: data.blocks.p() });
            }
            let filled: Vec<usize> = run.estimate.occupied().collect();
            Ok(Run::from_estimate(&problem, run.estimate.select(&filled), space))
        })?;
        Ok(Outcome::new(&problem, &data, Found { best, start_objectives: Vec::new() }, options.missing))
    })
}

/// Goes on from a search's best run with calibrated penalties, unless the run has them from a given start.
fn finish_cellwise(problem: &Problem, mut run: Run, cellwise: Cellwise, max_steps: usize) -> Result<Run, Error> {
    problem.context.begin(Stage::Refining, 1);
    problem.with_workspace(|space| {
        if run.estimate.penalties.is_empty() {
            calibrate(problem, &mut run.estimate, cellwise.cutoff());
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

/// The problem that the options pose for these rows, unless it can have no answer.
pub fn pose<'a>(options: &Options, data: &'a Data, context: &'a Context) -> Result<Problem<'a>, Error> {
    let mut problem = Problem::new(options, &data.blocks, data.trimmed, context);
    problem.unit = data.unit;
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
