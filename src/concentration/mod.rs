//! The concentration step, which every search and variant runs: estimate, constrain, score, trim.
//!
//! Fritz, García-Escudero and Mayo-Iscar (2013), "A fast algorithm for robust constrained clustering".

mod beginning;
mod cells;
mod forecast;
mod reweighting;
mod run;
mod settling;
#[cfg(test)]
mod tests;

pub use self::cells::{calibrate, is_mostly_flagged};
pub use self::run::{Run, State};
use crate::problem::{Problem, Workspace};

/// With gaps, a fit has converged at a shift of `tol`, and goes on to this power of it while it has steps left.
const FINAL_POWER: f64 = 1.5;

/// Steps all `runs` side by side, until each has ended or made `max_steps` assignments.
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
            if problem.forecasts(run.rival) {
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
    /// Retakes a converged run's estimate from its partition alone, without the rounding that
    /// following the moved rows has left in it. With gaps, lets its parameters settle fully. The objective may be rough.
    pub fn refresh(&mut self, problem: &Problem, max_steps: usize, space: &mut Workspace) {
        if problem.cellwise.is_some() {
            // Its last steps follow the search, under other penalties.
        } else if self.state == State::Converged && problem.data.gaps().is_some() {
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
