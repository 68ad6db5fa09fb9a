//! Short runs from random starts, the best of which go on to convergence.

use std::sync::Mutex;

use crate::concentration::{Accuracy, Run, State};
use crate::error::Error;
use crate::kernel::Label;
use crate::options::Options;
use crate::problem::Problem;
use crate::random::{Draw, Purpose, Seed, Stream};
use crate::runtime::{Stage, lock};
use crate::schedule::run_all;

/// A start's weights are this plus a uniform draw, so within 4 to 3 of each other: its clusters
/// overlap so much that a light one would get no rows at all.
const LEAST_WEIGHT: f64 = 3.0;

/// What the short runs found.
pub struct Starts {
    /// Exact for the best runs, and for the others right to about six digits.
    pub objectives: Vec<f64>,
    /// The `n_keep` best runs, best first.
    pub best: Vec<Run>,
    /// Each run's labels of the watched rows.
    pub partitions: Vec<Vec<Label>>,
}

pub fn short_runs(problem: &Problem, options: &Options, seed: Seed, watched: &[usize]) -> Result<Starts, Error> {
    problem.context.begin(Stage::Starts, options.starts());
    let leaders = Mutex::new(Vec::<(usize, Run)>::new());
    let begin = |index, _: &mut _| {
        let mut run = random_start(problem, &mut seed.stream(Purpose::Start, index));
        run.may_skip_scores = true;
        run
    };
    let outcomes = run_all(problem, options.starts(), options.init_steps, begin, |index, mut run| {
        let outcome = (run.objective, watched.iter().map(|&row| run.labels[row]).collect());
        // Most starts are surely behind the leaders, and need no exact objective.
        let to_beat = lock(&leaders).get(options.n_keep - 1).map(|(_, last)| last.objective);
        let is_behind = matches!(run.accuracy, Accuracy::AtMost(bound) if to_beat.is_some_and(|last| bound < last));
        if run.state == State::Failed || is_behind {
            return outcome;
        }
        if run.accuracy != Accuracy::Exact {
            problem.with_workspace(|space| run.assign(problem, space));
        }
        run.may_skip_scores = false;
        let mut leaders = lock(&leaders);
        let place = leaders.partition_point(|(other, leader)| (leader.objective, index) > (run.objective, *other));
        if place < options.n_keep {
            leaders.truncate(options.n_keep - 1);
            leaders.insert(place, (index, run));
        }
        outcome
    });
    problem.cpu().check()?;
    let (mut objectives, partitions): (Vec<f64>, _) = outcomes.into_iter().unzip();
    let leaders = std::mem::take(&mut *lock(&leaders));
    if let Some((_, last)) = leaders.last() {
        objectives.iter_mut().for_each(|objective| *objective = objective.min(last.objective));
    }
    leaders.iter().for_each(|(index, run)| objectives[*index] = run.objective);
    Ok(Starts { objectives, partitions, best: leaders.into_iter().map(|(_, run)| run).collect() })
}

/// Runs each of `runs` to convergence.
pub fn refine(problem: &Problem, runs: Vec<Run>, max_steps: usize) -> Vec<Run> {
    problem.context.begin(Stage::Refining, runs.len());
    run_all(problem, runs.len(), max_steps, |index, _| runs[index].clone(), |_, run| run)
}

/// Draws for each cluster the fewest rows that span it, and random weights.
pub fn random_start(problem: &Problem, stream: &mut Stream) -> Run {
    let n = problem.data.n();
    // Among many rows, some would have spoilt cells.
    let each = if problem.cellwise.is_some() { 1 } else { problem.spanning_rows().min(n.div_ceil(problem.k)) };
    let mut rows = Vec::with_capacity(problem.k * each);
    for _ in 0..problem.k {
        // A cluster's rows differ, and so do all rows when each cluster has one.
        let first = if each == 1 && problem.k <= n { 0 } else { rows.len() };
        for _ in 0..each {
            let mut row = problem.draw_row(stream);
            while rows[first..].contains(&row) {
                row = stream.below(n);
            }
            rows.push(row);
        }
    }
    if let Some(cellwise) = problem.cellwise {
        return Run::around_rows(problem, &rows, cellwise);
    }
    Run::from_samples(problem, &rows, &mut || {
        if problem.constraint.equal_weights { 1.0 } else { LEAST_WEIGHT + stream.unit() }
    })
}
