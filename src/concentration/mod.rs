//! The concentration step, which every estimator and every search runs.
//!
//! One step takes a partition of the rows to a better one (Fritz, García-Escudero and Mayo-Iscar 2013):
//!
//! 1. *Estimate* each cluster's weight, mean and scatter matrix from its rows.
//! 2. *Restrict* the scatter matrices, so that they differ by no more than is allowed.
//! 3. *Score* every row in each cluster by the log of the cluster's weight times its density, and give the row
//!    the cluster in which that is highest. A mixture sums over the clusters before it takes the log.
//! 4. *Trim* the rows that score lowest.
//!
//! Each of these does the best that it can given the others, so the *objective*, which is the sum of the kept rows'
//! scores, never falls on complete rows. With missing values it can, and `settling.rs` says how such a fit stops. A
//! sequence of steps from one start is a [`Run`], and it ends in a local optimum.
//!
//! Begin with [`concentrate`] and `run.rs`, which have the plain step. The other files each add one thing to it.
//!
//! | file | what it adds |
//! | --- | --- |
//! | `beginning` | the ways to start a run |
//! | `forecast` | a faster way to the same labels, which skips the exact scores |
//! | `settling` | when to stop if values are missing |
//! | `cells` | trimming single cells in place of rows |
//! | `reweighting` | taking trimmed rows back after a fit |

mod beginning;
mod cells;
mod forecast;
mod reweighting;
mod run;
mod settling;
#[cfg(test)]
mod tests;

pub use self::cells::{calibrate, is_mostly_flagged};
pub use self::run::{Accuracy, Run, State};
use crate::problem::{Problem, Workspace};

/// With missing values, a run has converged once a step moves its parameters by less than `tol`. They approach their
/// limit only slowly, so the winning run goes on to this power of `tol` if it has steps left.
const FINAL_POWER: f64 = 1.5;

/// Makes concentration steps on all `runs`, until each has ended or made `max_steps` of them.
///
/// The runs are independent. They go side by side only so that their eigendecompositions can share SIMD vectors.
pub fn concentrate(problem: &Problem, runs: &mut [Run], max_steps: usize, space: &mut Workspace) {
    active(runs).for_each(|run| run.steps = 0);
    for step in 1..=max_steps {
        if active(runs).next().is_none() || problem.cpu().stopped() {
            break;
        }
        active(runs).for_each(|run| run.estimate(problem, space));
        problem.constraint.restrict(problem.cpu(), runs, &mut space.restrictor);
        for run in active(runs) {
            run.rescue_start(problem, space);
            // Either way the rows are scored and trimmed, and the run finds out whether it has ended.
            if problem.forecasts() {
                run.advance_by_forecast(problem, step == max_steps, space);
            } else {
                run.advance(problem, space);
            }
        }
    }
}

fn active(runs: &mut [Run]) -> impl Iterator<Item = &mut Run> {
    runs.iter_mut().filter(|run| run.state == State::Active)
}

impl Run {
    /// Puts the last touch to a converged run that has won the search.
    ///
    /// Steps update the moments only for the rows that moved, which leaves rounding errors that depend on the path. So
    /// the estimate is taken once more from the partition alone. With missing values, the parameters are left to settle
    /// fully instead. Afterwards the objective may be inexact, as `accuracy` tells.
    pub fn refresh(&mut self, problem: &Problem, max_steps: usize, space: &mut Workspace) {
        if problem.cellwise.is_some() {
            // A cellwise fit goes on after the search anyway, under other penalties.
        } else if self.state == State::Converged && problem.data.missing_cells().is_some() {
            let (steps, shift) = (self.steps, self.settling.shift);
            (self.state, self.rival) = (State::Active, f64::NEG_INFINITY);
            self.settle_to(problem.tol.powf(FINAL_POWER));
            self.settling.shift = shift;
            concentrate(problem, std::slice::from_mut(self), max_steps.saturating_sub(steps), space);
            self.steps += steps;
            if self.state == State::Active && self.settling.shift <= problem.tol {
                self.state = State::Converged;
            }
        } else if self.state == State::Converged && !self.moments.is_fresh() {
            let steps = self.steps;
            self.moments.forget();
            (self.state, self.rival, self.may_skip_scores) = (State::Active, f64::NEG_INFINITY, true);
            concentrate(problem, std::slice::from_mut(self), max_steps, space);
            self.steps = steps;
        }
    }
}
