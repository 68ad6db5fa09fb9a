//! Steps that need no scores. An estimate tells the objective of the partition that it was taken from, which is
//! enough to judge a run by. So the rows need only their labels, and the screen gives those at half the cost.

use super::run::{Run, State};
use crate::constraint::Status;
use crate::problem::{Problem, Workspace};

impl Run {
    /// As [`Run::advance`]. After the `last` step the objective is exact, unless the run may skip the scores.
    pub(super) fn advance_by_forecast(&mut self, problem: &Problem, last: bool, space: &mut Workspace) {
        if self.estimate.status == Status::Singular {
            return self.advance(problem, space);
        }
        let forecast = self.estimate.likelihood();
        // A move can leave more rows or fewer than are kept, and that forecast is no yardstick.
        let before = std::mem::replace(&mut self.forecast, if self.steps > 0 { forecast } else { f64::NEG_INFINITY });
        if self.is_hopeless(forecast, before) {
            (self.state, self.objective) = (State::Abandoned, forecast);
            return;
        }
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
        if self.state == State::Converged && self.rival > f64::NEG_INFINITY {
            if screened.is_some_and(|(_, cut)| cut.threshold.is_infinite()) {
                self.assign(problem, space);
            }
            (self.objective, self.bound) = (forecast, Some(f64::INFINITY));
        } else if let Some((screen, cut)) = screened {
            let shares = (problem.mass, problem.trimmed, cut.threshold);
            match self.may_skip_scores.then(|| screen.rough_sum(cpu, shares, &space.sieve)).flatten() {
                Some((rough, bound)) => (self.objective, self.bound) = (rough, Some(bound)),
                None => self.assign(problem, space),
            }
        }
    }
}
