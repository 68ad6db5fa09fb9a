//! A whole fit: check, search or start, and tidy up the result.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use crate::concentration::{Run, State, concentrate};
use crate::constraint::Estimate;
use crate::data::{Data, trimmed_rows};
use crate::kernel::{Clusters, Density, Label, TRIMMED};
use crate::model::Fit;
use crate::params::Options;
use crate::problem::{Problem, Workspace};
use crate::runtime::{Caller, Context};
use crate::search::{Found, Plan, Seed, search};
use crate::{Error, Init, Progress, Stage};

pub fn fit(
    options: &Options,
    x: ArrayView2<f64>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Fit, Error> {
    let mut caller = Caller::new(progress);
    let data = prepare(options, x, &mut caller)?;
    let options = options.clone();
    caller.run(options.threads(), move |context| {
        let problem = pose(&options, &data, context)?;
        let found = match &options.init {
            Some(init) => {
                Found { best: from_init(&problem, &data, init, options.max_iter)?, start_objectives: Vec::new() }
            }
            None => solve(&problem, &options, Seed(options.seed()))?,
        };
        let fit = Fit::new(&problem, &data, found.best, found.start_objectives);
        context.cpu().check().map(|()| fit)
    })
}

/// Checks what can be checked without reading the values, and then reads them.
pub fn prepare(options: &Options, x: ArrayView2<f64>, caller: &mut Caller) -> Result<Data, Error> {
    let (rows, columns) = x.dim();
    options.check()?;
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    Plan::new(options, rows, columns).check(options, columns)?;
    let data = Data::read(x, options.alpha, caller)?;
    let kept = rows - trimmed_rows(rows, options.alpha);
    if kept < options.n_clusters {
        return Err(Error::TooFewRows { rows, kept, n_clusters: options.n_clusters });
    }
    Ok(data)
}

pub fn pose<'a>(options: &Options, data: &'a Data, context: &'a Context) -> Result<Problem<'a>, Error> {
    let problem = Problem::new(options, &data.blocks, data.n_trimmed, context);
    if let Some(points) = problem.unbounded_on() {
        let rows = data.blocks.n() + data.remote.len();
        return Err(Error::NoMaximum { rows, kept: problem.kept(), points, n_clusters: problem.k });
    }
    Ok(problem)
}

/// Searches for the best fit.
pub fn solve(problem: &Problem, options: &Options, seed: Seed) -> Result<Found, Error> {
    let found = search(problem, options, Plan::new(options, problem.data.n(), problem.data.p()), seed)?;
    let best = problem.with_workspace(|space| tidy(problem, found.best, options.max_iter, space))?;
    Ok(Found { best, ..found })
}

fn from_init(problem: &Problem, data: &Data, init: &Init, max_steps: usize) -> Result<Run, Error> {
    problem.context.begin(Stage::Refining, 1);
    problem.with_workspace(|space| {
        let mut run = match init {
            Init::Labels(labels) => from_labels(problem, data, labels)?,
            Init::Model(scorer) => from_model(problem, &scorer.clusters, space)?,
        };
        concentrate(problem, std::slice::from_mut(&mut run), max_steps, space);
        tidy(problem, run, max_steps, space)
    })
}

fn from_model(problem: &Problem, clusters: &Clusters, space: &mut Workspace) -> Result<Run, Error> {
    let (k, p) = (clusters.k(), clusters.p);
    Error::expect("the columns of init", problem.data.p(), p)?;
    if k > problem.k {
        return Err(Error::InitLabel { label: k - 1, n_clusters: problem.k });
    }
    let alike = (clusters.density == Density::Spherical) == (problem.density == Density::Spherical);
    let mut estimate = Estimate::new(if alike { problem.density } else { clusters.density }, problem.k, p);
    estimate.clusters.offsets[..k].copy_from_slice(&clusters.offsets);
    estimate.clusters.means[..k * p].copy_from_slice(&clusters.means);
    estimate.clusters.whitening[..clusters.whitening.len()].copy_from_slice(&clusters.whitening);
    let mut run = Run::from_estimate(problem, estimate, space);
    // The start need not obey this fit's constraint, so its objective is no yardstick.
    run.objective = f64::NEG_INFINITY;
    Ok(if alike {
        run
    } else {
        Run::from_labels(problem, |labels| labels.copy_from_slice(&run.labels[..labels.len()]))
    })
}

fn from_labels(problem: &Problem, data: &Data, given: &[Option<usize>]) -> Result<Run, Error> {
    Error::expect("the number of labels in init", data.blocks.n() + data.remote.len(), given.len())?;
    let label = *data.ordinary(given).flatten().max().ok_or(Error::InitEmpty)?;
    if label >= problem.k {
        return Err(Error::InitLabel { label, n_clusters: problem.k });
    }
    Ok(Run::from_labels(problem, |labels| {
        labels.iter_mut().zip(data.ordinary(given)).for_each(|(label, j)| *label = j.map_or(TRIMMED, |j| j as Label));
    }))
}

/// Drops the clusters without rows and orders the rest by size, keeping the result consistent.
fn tidy(problem: &Problem, mut run: Run, max_steps: usize, space: &mut Workspace) -> Result<Run, Error> {
    run.refresh(problem, max_steps, space);
    // Reordering can move a row that ties between two clusters, and so call for another order.
    for _ in 0..problem.k + 4 {
        problem.cpu().check()?;
        if run.state == State::Failed {
            return Err(Error::Singular { columns: problem.data.p() });
        }
        let counts = run.counts();
        let mut order: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] > 0).collect();
        let first_row = |j: usize| run.labels.iter().position(|&label| usize::from(label) == j);
        order.sort_by(|&a, &b| counts[b].cmp(&counts[a]).then_with(|| first_row(a).cmp(&first_row(b))));
        if order.iter().copied().eq(0..counts.len()) {
            break;
        }
        let lost_weight = run.estimate.occupied().any(|j| counts[j] == 0);
        let mut estimate = run.estimate.select(&order);
        estimate.set_offsets(problem.constraint.equal_weights);
        let (state, steps) = (run.state, run.steps);
        run = Run::from_estimate(problem, estimate, space);
        if lost_weight && state == State::Converged {
            concentrate(problem, std::slice::from_mut(&mut run), max_steps, space);
        } else {
            (run.state, run.steps) = (state, steps);
        }
    }
    Ok(run)
}
