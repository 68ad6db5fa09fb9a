//! A whole search: on few rows first, and then on ever more.

use super::effort::Effort;
use super::ensemble::Partitions;
use super::multistart::{refine, short_runs};
use super::plan::Plan;
use super::relocation::relocate;
use super::solutions::{distinct, tidy};
use super::stand_in::StandIn;
use crate::concentration::Run;
use crate::error::Error;
use crate::kernel::Label;
use crate::options::{Options, Search};
use crate::problem::Problem;
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::Stage;
use crate::schedule::run_all;

/// The best run, and the objective of each random start.
pub struct Found {
    pub best: Run,
    pub start_objectives: Vec<f64>,
}

/// Distinct runs, best first, and the objective of each random start.
struct Searched {
    solutions: Vec<Run>,
    starts: Vec<f64>,
}

/// Searches for the best fit: with a cheap stand-in if the model is dear, and with the model itself unless that served.
pub fn solve(problem: &Problem, options: &Options, seed: Seed) -> Result<Found, Error> {
    let (mut found, is_trusted) = by_stand_in(problem, options, seed)?;
    if !is_trusted {
        let own = search(problem, options, seed)?;
        found.solutions.extend(own.solutions);
        found = Searched { solutions: distinct(problem, found.solutions), starts: own.starts };
    }
    let best = found.solutions.into_iter().next().ok_or(Error::Singular { columns: problem.data.p() })?;
    let best = problem.with_workspace(|space| tidy(problem, best, options.max_iter, space))?;
    Ok(Found { best, start_objectives: found.starts })
}

/// What the stand-in leads to, if there is one, and whether that can be trusted.
fn by_stand_in(problem: &Problem, options: &Options, seed: Seed) -> Result<(Searched, bool), Error> {
    let stand_in = StandIn::of(problem, options);
    let Some((stand_in, posed)) = stand_in.as_ref().and_then(|own| Some((own, own.pose(problem)?))) else {
        return Ok((Searched { solutions: Vec::new(), starts: Vec::new() }, false));
    };
    let cheap = search(&posed, &stand_in.options, seed)?;
    let (solutions, is_trusted) = stand_in.finish(problem, options, &cheap.solutions, seed);
    // Each start is as far behind the dear model's best as it was behind the stand-in's.
    let [before, now] = [&cheap.solutions, &solutions].map(|own| own.first().map_or(0.0, |run| run.objective));
    let starts = cheap.starts.iter().map(|start| now - (before - start) * problem.mass / posed.mass).collect();
    problem.cpu().check().map(|()| (Searched { solutions, starts }, is_trusted))
}

/// Searches on a subsample if the plan has one, then climbs to all rows, repairing on the way what
/// the fewer rows could not show.
fn search(problem: &Problem, options: &Options, seed: Seed) -> Result<Searched, Error> {
    let (n, plan) = (problem.data.n(), Plan::new(options, problem.data.n(), problem.data.p()));
    let (mut solutions, mut shortfalls) = (Vec::new(), Vec::new());
    for (level, rows) in plan.levels().enumerate() {
        let subsample = (rows < n).then(|| problem.subsample(rows, &mut seed.stream(Purpose::Subsample, level)));
        let posed = subsample.as_ref().map(|rows| problem.variant(rows, problem.k));
        // A subsample can be degenerate where the data are not. More rows then take its place.
        if posed.as_ref().is_some_and(|posed| posed.unbounded_on().is_some()) {
            continue;
        }
        let posed = posed.as_ref().unwrap_or(problem);
        solutions = climb(posed, solutions, options, rows == n, seed.child(Purpose::Level, level))?;
        if solutions.is_empty() {
            (solutions, shortfalls) = explore(posed, options, plan, rows == n, seed)?;
            if rows == n {
                return Ok(Searched { solutions, starts: shortfalls });
            }
            let (best, growth) = (solutions.first().map_or(0.0, |run| run.objective), problem.kept() / posed.kept());
            shortfalls.iter_mut().for_each(|start| *start = (best - *start) * growth);
        }
    }
    let best = solutions.first().map_or(0.0, |run| run.objective);
    Ok(Searched { solutions, starts: shortfalls.iter().map(|shortfall| best - shortfall).collect() })
}

/// The search proper. Returns distinct solutions, best first, and the starts' objectives.
fn explore(
    problem: &Problem,
    options: &Options,
    plan: Plan,
    last: bool,
    seed: Seed,
) -> Result<(Vec<Run>, Vec<f64>), Error> {
    let watched = seed.stream(Purpose::Ensemble, 0).subset(problem.data.n(), plan.ensemble_rows);
    let starts = short_runs(problem, options, seed, &watched)?;
    let mut runs = starts.best;
    if !watched.is_empty() {
        let own = [problem.k];
        for &k in if options.ensemble_clusters.is_empty() { &own[..] } else { &options.ensemble_clusters } {
            let others =
                (k != problem.k).then(|| short_runs(&problem.variant(problem.data, k), options, seed, &watched));
            let others = others.transpose()?;
            let labels = others.as_ref().map_or(&starts.partitions, |starts| &starts.partitions);
            runs.push(ensemble_start(problem, options, Partitions { labels, k }, &watched));
        }
    }
    let runs = refine(problem, runs, options.max_iter);
    let mut solutions = distinct(problem, runs);
    if options.search == Search::Thorough {
        solutions.iter().take(1).for_each(|best| problem.sort_rows_like(&best.labels));
        solutions = relocate(problem, solutions, Effort::search(problem, options, last), seed);
    }
    problem.cpu().check()?;
    Ok((solutions, starts.objectives))
}

fn ensemble_start(problem: &Problem, options: &Options, partitions: Partitions, watched: &[usize]) -> Run {
    problem.context.begin(Stage::Ensemble, 1);
    let n_trimmed = problem.trimmed_among(watched.len());
    let consensus = partitions.consensus(problem.cpu().isa, n_trimmed, problem.k, options.linkage);
    Run::from_labels(problem, |labels: &mut [Label]| {
        watched.iter().zip(consensus).for_each(|(&row, label)| labels[row] = label);
    })
}

/// Carries solutions to more rows.
fn climb(
    problem: &Problem,
    mut solutions: Vec<Run>,
    options: &Options,
    last: bool,
    seed: Seed,
) -> Result<Vec<Run>, Error> {
    solutions.truncate(Effort::climbers(problem));
    problem.context.begin(Stage::Refining, solutions.len());
    let begin = |index: usize, space: &mut _| {
        let mut run = Run::from_estimate(problem, solutions[index].estimate.clone(), space);
        run.end_with_forecast(problem);
        problem.sort_rows_like(&run.labels);
        run
    };
    let runs = run_all(problem, solutions.len(), options.max_iter, begin, |_, run| run);
    let effort = Effort::repair(problem, options, &runs, last);
    let solutions = relocate(problem, distinct(problem, runs), effort, seed);
    problem.cpu().check().map(|()| solutions)
}
