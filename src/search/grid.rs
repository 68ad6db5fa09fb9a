//! Searching one table at many numbers of clusters and restriction factors.
//!
//! Neighbouring cells have nearly the same optima. So each gets a light search, and then tries what the others found.

use super::effort::Effort;
use super::levels::{Found, solve};
use super::plan::Plan;
use super::relocation::relocate;
use super::solutions::{distinct, tidy};
use crate::concentration::{Run, concentrate};
use crate::error::Error;
use crate::kernel::{Label, TRIMMED};
use crate::options::{Options, Search};
use crate::problem::Problem;
use crate::random::{Purpose, Seed};
use crate::schedule::{each, run_all};

/// A cell's own search, unless the options say otherwise: its starts, and those of them that go on.
const STARTS: usize = 48;
const KEPT: usize = 3;
/// Its moves in each round: for each cluster, and at least.
const MOVES: (usize, usize) = (6, 32);
/// The most rounds in which the cells try each other's fits.
const ROUNDS: usize = 3;

/// The options of each cell, by number of clusters and then by ascending factor.
pub struct Grid {
    pub cells: Vec<Options>,
    pub factors: usize,
}

/// Poses a cell's problem, which lasts only while it is worked on.
pub type Pose<'a> = &'a (dyn Fn(&Options) -> Result<Problem<'a>, Error> + Sync);

impl Grid {
    pub fn new(options: &Options, n_clusters: &[usize], factors: &[f64]) -> Self {
        let cell = |(n_clusters, restr_factor): (usize, f64)| {
            let mut cell = Options { n_clusters, restr_factor, ..options.clone() };
            if options.search == Search::Thorough && options.n_init.is_none() {
                (cell.n_init, cell.n_keep, cell.ensemble) = (Some(STARTS), options.n_keep.min(KEPT), false);
            }
            if options.search == Search::Thorough {
                cell.n_moves = options.n_moves.or(Some(MOVES.0.saturating_mul(n_clusters).max(MOVES.1)));
            }
            cell
        };
        let pairs = n_clusters.iter().flat_map(|&k| factors.iter().map(move |&factor| (k, factor)));
        Self { cells: pairs.map(cell).collect(), factors: factors.len() }
    }

    /// How often [`Self::solve`] reports at most.
    pub fn steps(&self) -> usize {
        self.cells.len() * (1 + ROUNDS)
    }

    /// Each cell's best fit. Along a number of clusters, the objective never falls.
    pub fn solve(&self, rows: usize, pose: Pose, seed: Seed, report: &(dyn Fn() + Sync)) -> Vec<Result<Found, Error>> {
        let all = 0..self.cells.len();
        let mut found = each(rows, all.clone(), |at| {
            let (problem, options) = (pose(&self.cells[at])?, &self.cells[at]);
            // Moves pay more once the cell has seen its neighbours' fits.
            let n_moves = if moves_in_rounds(&problem, options) { Some(0) } else { options.n_moves };
            let found = solve(&problem, &Options { n_moves, ..options.clone() }, seed.child(Purpose::Cell, at));
            report();
            found
        });
        let mut changed = vec![true; found.len()];
        for round in 1..=ROUNDS {
            let better = each(rows, all.clone(), |at| {
                let news = self.neighbours(at).filter(|&other| changed[other]);
                let others: Vec<&Run> = news.filter_map(|other| Some(&found[other].as_ref().ok()?.best)).collect();
                let (own, options) = (&found[at].as_ref().ok()?.best, &self.cells[at]);
                let (others, seed) = (unseen(own, &others), seed.child(Purpose::Cell, round * found.len() + at));
                let is_due = round == 1 || !others.is_empty();
                let run = is_due.then(|| improved(&pose(options).ok()?, options, own, &others, seed)).flatten();
                report();
                run
            });
            for ((found, changed), run) in found.iter_mut().zip(&mut changed).zip(better) {
                *changed = run.is_some();
                found.iter_mut().zip(run).for_each(|(found, run)| found.best = run);
            }
        }
        // What a factor allows, every larger one does.
        for at in all.filter(|at| at % self.factors > 0) {
            if let [Ok(lower), Ok(own)] = &mut found[at - 1..=at]
                && lower.best.objective > own.best.objective
            {
                let resumed =
                    pose(&self.cells[at]).and_then(|problem| resume(&problem, &lower.best, self.cells[at].max_iter));
                own.best = resumed
                    .ok()
                    .filter(|run| run.objective >= lower.best.objective)
                    .unwrap_or_else(|| lower.best.clone());
            }
        }
        found
    }

    /// The cells with the same number of clusters, and those with the same factor and the next numbers.
    fn neighbours(&self, at: usize) -> impl Iterator<Item = usize> {
        let first = at - at % self.factors;
        let beside = [at.checked_sub(self.factors), Some(at + self.factors).filter(|&other| other < self.cells.len())];
        (first..first + self.factors).filter(move |&other| other != at).chain(beside.into_iter().flatten())
    }
}

/// Whether a cell is searched on all rows. A subsample's moves cannot wait for the rounds.
fn moves_in_rounds(problem: &Problem, options: &Options) -> bool {
    let (n, p) = (problem.data.n(), problem.data.p());
    options.search == Search::Thorough && Plan::new(options, n, p).search_rows == n
}

/// One run for each partition that is not that of `own`.
fn unseen<'a>(own: &Run, others: &[&'a Run]) -> Vec<&'a Run> {
    let is_new = |&at: &usize| others[..at].iter().chain([&own]).all(|seen| seen.labels != others[at].labels);
    (0..others.len()).filter(is_new).map(|at| others[at]).collect()
}

/// A fit that beats `own`, from the partitions of `others` and then from moves.
fn improved(problem: &Problem, options: &Options, own: &Run, others: &[&Run], seed: Seed) -> Option<Run> {
    // Surplus clusters are the smallest, and are dropped.
    let own_label = |&label: &Label| if usize::from(label) < problem.k { label } else { TRIMMED };
    let begin = |at: usize, _: &mut _| {
        Run::from_labels(problem, |labels| {
            labels.iter_mut().zip(&others[at].labels).for_each(|(to, from)| *to = own_label(from))
        })
    };
    let mut runs = run_all(problem, others.len(), options.max_iter, begin, |_, run| run);
    runs.push(problem.with_workspace(|space| Run::from_estimate(problem, own.estimate.padded(problem.k), space)));
    let mut solutions = distinct(problem, runs);
    if moves_in_rounds(problem, options) {
        solutions = relocate(problem, solutions, Effort::cell(problem, options), seed);
    }
    let best = solutions.into_iter().next().filter(|best| problem.is_better(best.objective, own.objective))?;
    problem.with_workspace(|space| tidy(problem, best, options.max_iter, space)).ok()
}

fn resume(problem: &Problem, from: &Run, max_steps: usize) -> Result<Run, Error> {
    problem.with_workspace(|space| {
        let mut runs = [Run::from_estimate(problem, from.estimate.padded(problem.k), space)];
        concentrate(problem, &mut runs, max_steps, space);
        let [run] = runs;
        tidy(problem, run, max_steps, space)
    })
}
