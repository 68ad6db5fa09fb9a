//! Steps that need no scores. An estimate tells the objective of the partition that it was taken from, which is
//! enough to judge a run by. So the rows need only their labels, and the screen gives those at half the cost.

use super::run::{Run, State};
use crate::constraint::Status;
use crate::problem::{Problem, Workspace};

impl Run {
    /// As [`Run::advance`]. After the `last` step the objective is exact.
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
        let screened =
            if last { None } else { problem.screen(&self.estimate.clusters, self.threshold, &mut self.labels, space) };
        match screened {
            Some(cut) => self.adopt(problem, cut),
            None => self.assign(problem, space),
        }
        self.steps += 1;
        if !self.moments.describes(self.kept(problem)) {
            return;
        }
        self.state = State::Converged;
        let competes = self.rival > f64::NEG_INFINITY;
        if screened.is_some_and(|cut| !competes || cut.threshold.is_infinite()) {
            self.assign(problem, space);
        }
        if competes {
            self.objective = forecast;
        }
    }
}
