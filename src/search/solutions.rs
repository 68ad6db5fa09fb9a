//! Putting finished runs in order.

use crate::concentration::{Accuracy, Run, State, concentrate};
use crate::error::Error;
use crate::kernel::Density;
use crate::problem::{Problem, Workspace};

/// The rounds of [`tidy`] beyond one a cluster. The cap only guards against ties that cycle.
const SPARE_ROUNDS: usize = 4;

/// The runs that did not fail, best first, with one of each solution.
pub fn distinct(problem: &Problem, mut runs: Vec<Run>) -> Vec<Run> {
    runs.retain(|run| run.state != State::Failed);
    runs.sort_by(|a, b| b.objective.total_cmp(&a.objective));
    runs.dedup_by(|later, earlier| !problem.is_better(earlier.objective, later.objective));
    runs
}

/// Drops the clusters without rows and orders the rest by their weight, keeping the result consistent. Subspaces
/// stand in the order of their dimensions.
pub fn tidy(problem: &Problem, mut run: Run, max_steps: usize, space: &mut Workspace) -> Result<Run, Error> {
    run.refresh(problem, max_steps, space);
    // Reordering can move a row that ties between two clusters, and so call for another order.
    for _ in 0..problem.k + SPARE_ROUNDS {
        problem.cpu().check()?;
        if run.state == State::Failed {
            return Err(Error::Singular { columns: problem.data.p() });
        }
        let (counts, mut order) = (run.counts(), run.order_by_weight(problem));
        if order.is_empty() {
            return Err(Error::MostlyFlagged);
        }
        if problem.density == Density::Linear {
            let mut rest = std::mem::take(&mut order);
            for wanted in &problem.constraint.dimensions {
                order
                    .extend(rest.iter().position(|&j| run.estimate.dimensions[j] == *wanted).map(|at| rest.remove(at)));
            }
        }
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
    if run.accuracy != Accuracy::Exact {
        run.assign(problem, space);
    }
    run.may_skip_scores = false;
    Ok(run)
}
