//! A light search on all rows, for callers that need many rough fits of a small table.

use super::effort::{Effort, Mending};
use super::multistart::{refine, short_runs};
use super::relocation::relocate;
use super::solutions::distinct;
use crate::concentration::Run;
use crate::error::Error;
use crate::kernel::Label;
use crate::options::Options;
use crate::problem::Problem;
use crate::random::Seed;

/// Runs the best random starts and the `given` partitions to convergence, and then makes the options' moves.
pub fn quick_search(problem: &Problem, options: &Options, given: &[&[Label]], seed: Seed) -> Result<Run, Error> {
    let mut runs = short_runs(problem, options, seed, &[])?.best;
    let start = |labels: &&[Label]| Run::from_labels(problem, |own| own.copy_from_slice(&labels[..own.len()]));
    runs.extend(given.iter().map(start));
    let mut solutions = distinct(problem, refine(problem, runs, options.max_iter));
    if options.n_moves != Some(0) {
        let effort = Effort { mending: Mending::Never, ..Effort::cell(problem, options) };
        solutions = relocate(problem, solutions, effort, seed);
    }
    problem.cpu().check()?;
    solutions.into_iter().next().ok_or(Error::Singular { columns: problem.data.p() })
}
