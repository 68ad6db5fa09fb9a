//! A faster step for the classification likelihood, which finds the same labels without the exact scores.
//!
//! A step needs scores for two things: to label the rows, and to know the objective. The labels can come from the
//! *screen*, which scores in single precision and turns to double precision only for the rows that are in doubt. The
//! objective of the rows that an estimate was taken from follows from the clusters' sizes and determinants alone. We
//! call it the *forecast*. It is a lower bound on the step's objective, and equal to it once the partition repeats.

use super::run::{Accuracy, Run, State};
use crate::constraint::Status;
use crate::problem::{Problem, Workspace};

impl Run {
    /// As [`Run::advance`]. `last` tells that no further step will be made, so that the objective is needed.
    pub(super) fn advance_by_forecast(&mut self, problem: &Problem, last: bool, space: &mut Workspace) {
        if self.estimate.status == Status::Singular {
            return self.advance(problem, space);
        }
        let forecast = self.estimate.likelihood();
        // The partition that a run starts from may have more or fewer rows than are kept, so its forecast is not one
        // from which to measure a gain.
        let before = std::mem::replace(&mut self.forecast, if self.steps > 0 { forecast } else { f64::NEG_INFINITY });
        if self.is_hopeless(forecast, before) {
            (self.state, self.objective) = (State::Abandoned, forecast);
            return;
        }
        // There is no screen for a small table, and it declines if too many rows are in doubt.
        let (cpu, shares) = (problem.cpu(), (problem.mass, problem.trimmed, self.threshold));
        let screened = problem.screen().filter(|_| !last || self.may_skip_scores).and_then(|screen| {
            let rows = (problem.data, &self.estimate.clusters);
            Some((screen, screen.assign(cpu, rows, shares, &mut self.labels, &mut space.sieve)?))
        });
        match screened {
            Some((_, cut)) => self.adopt(problem, cut),
            None => self.assign(problem, space),
        }
        self.steps += 1;
        if self.repeats_itself(problem) {
            self.state = State::Converged;
        } else if !last {
            return;
        }

        // The run ends here, and needs an objective to be compared by.
        if self.state == State::Converged && self.rival > f64::NEG_INFINITY {
            // If nothing is trimmed the screen finds no threshold, and later moves need the lowest score.
            if screened.is_some_and(|(_, cut)| cut.threshold.is_infinite()) {
                self.assign(problem, space);
            }
            (self.objective, self.accuracy) = (forecast, Accuracy::Forecast);
        } else if let Some((screen, cut)) = screened {
            let shares = (problem.mass, problem.trimmed, cut.threshold);
            match self.may_skip_scores.then(|| screen.rough_sum(cpu, shares, &space.sieve)).flatten() {
                Some((rough, bound)) => (self.objective, self.accuracy) = (rough, Accuracy::AtMost(bound)),
                None => self.assign(problem, space),
            }
        }
    }

    /// Lets a run that has no rival end with its forecast too, if the problem allows forecasts for runs that have one.
    /// It gets a rival that every objective beats.
    pub fn end_with_forecast(&mut self, problem: &Problem) {
        if problem.forecasts() {
            self.rival = f64::MIN;
        }
    }
}
