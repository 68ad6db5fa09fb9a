//! The concentration step, which every search and variant runs: estimate, constrain, score, trim.
//!
//! Fritz, García-Escudero and Mayo-Iscar (2013), "A fast algorithm for robust constrained clustering".

mod beginning;
mod forecast;
mod settling;
#[cfg(test)]
mod tests;

use self::settling::{Settling, Verdict};
use crate::constraint::{Estimate, Status};
use crate::kernel::{Cut, Density, Kept, Label, Moments, Partial, TRIMMED, cluster};
use crate::problem::{Problem, Workspace};

/// A run that is behind its rival by more than this many times its last gain is abandoned.
const HOPE: f64 = 6.0;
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Active,
    Converged,
    /// It was not going to overtake its rival.
    Abandoned,
    /// Its scatter matrices became singular.
    Failed,
}

/// What the next estimate is taken from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    /// Nothing: a random start has made it already.
    Sample,
    Partition,
    Posteriors,
}

/// One sequence of steps. Unless it was abandoned, `labels` and `objective` end as those of `estimate`.
#[derive(Clone)]
pub struct Run {
    pub estimate: Estimate,
    /// One for each row, padded to whole blocks.
    pub labels: Vec<Label>,
    /// The sum of the kept scores, less `lift`.
    pub objective: f64,
    /// With gaps, the part of the kept scores that tells nothing about the fit.
    pub lift: f64,
    /// The lowest kept score.
    pub threshold: f64,
    /// The steps of its latest stretch.
    pub steps: usize,
    pub state: State,
    /// The objective that it has to beat to be of any use.
    pub rival: f64,
    /// The objective that the latest estimate gave the rows that it was taken from.
    forecast: f64,
    /// With weights, the row that is kept in part.
    partial: Option<Partial>,
    moments: Moments,
    source: Source,
    /// For rows with gaps.
    settling: Settling,
}

impl Run {
    /// Takes each cluster's size, mean and scatter matrix from the current assignment.
    fn estimate(&mut self, problem: &Problem, space: &mut Workspace) {
        let (cpu, Estimate { sizes, scatters, clusters, status }) = (problem.cpu(), &mut self.estimate);
        let kept = Kept { data: problem.data, labels: &self.labels, partial: self.partial };
        match self.source {
            Source::Sample => return,
            Source::Partition => self.moments.of_partition(cpu, kept, clusters, &mut space.scratch),
            Source::Posteriors => self.moments.of_mixture(cpu, kept, clusters, &mut space.scratch),
        }
        self.moments.write(sizes, &mut clusters.means, scatters);
        if problem.density == Density::Spherical && problem.data.gaps().is_some() {
            clusters.variance = self.moments.variance();
        }
        *status = if sizes.iter().any(|&size| size > 0.0) { Status::Pending } else { Status::Singular };
    }

    /// Gives each row its best cluster, and trims the rows that fit worst.
    pub fn assign(&mut self, problem: &Problem, space: &mut Workspace) {
        if self.estimate.status == Status::Singular {
            (self.state, self.objective) = (State::Failed, f64::NEG_INFINITY);
            return;
        }
        let (cut, sum) = problem.assign(&self.estimate.clusters, &mut self.labels, space);
        self.adopt(problem, cut);
        self.lift = problem.lift(self.kept(problem), &space.lifts);
        self.objective = sum - self.lift;
    }

    fn adopt(&mut self, problem: &Problem, cut: Cut) {
        (self.threshold, self.partial) = (cut.threshold, cut.partial);
        self.source = if problem.density == Density::Mixture { Source::Posteriors } else { Source::Partition };
    }

    /// Assigns the rows, and decides whether the run goes on.
    fn advance(&mut self, problem: &Problem, space: &mut Workspace) {
        let before = self.objective;
        self.assign(problem, space);
        self.steps += 1;
        if self.state == State::Failed {
            return;
        }
        let converged = match problem.density {
            _ if problem.data.gaps().is_some() => self.has_settled(problem, space),
            Density::Mixture => self.objective - before <= problem.tol * problem.kept(),
            _ => self.moments.describes(self.kept(problem)),
        };
        if converged {
            self.state = State::Converged;
        } else if self.is_hopeless(self.objective, before) {
            self.state = State::Abandoned;
        }
    }

    fn is_hopeless(&self, objective: f64, before: f64) -> bool {
        objective + HOPE * (objective - before) < self.rival
    }

    fn has_settled(&mut self, problem: &Problem, space: &mut Workspace) -> bool {
        match self.settling.review(&self.estimate, self.objective) {
            Verdict::Moving => false,
            Verdict::Settled => true,
            Verdict::Circling(best) => {
                self.estimate = best;
                self.assign(problem, space);
                true
            }
        }
    }

    fn kept<'a>(&'a self, problem: &'a Problem) -> Kept<'a> {
        Kept { data: problem.data, labels: &self.labels, partial: self.partial }
    }

    /// A few rows can be degenerate where the data are not, so a singular start is widened.
    fn rescue_start(&mut self, problem: &Problem, space: &mut Workspace) {
        if self.estimate.status == Status::Singular && self.source == Source::Sample {
            self.estimate.inflate(problem.spreads());
            problem.constraint.restrict(problem.cpu(), std::slice::from_mut(self), &mut space.restrictor);
        }
    }
}

impl Run {
    /// Whether it has ended above the objective that it had to beat.
    pub fn beats_its_rival(&self, problem: &Problem) -> bool {
        self.state != State::Abandoned && problem.is_better(self.objective, self.rival)
    }

    /// The rows of each cluster.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.estimate.sizes.len()];
        self.labels.iter().filter(|&&label| label != TRIMMED).for_each(|&label| counts[usize::from(label)] += 1);
        counts
    }

    /// The weight that is kept in each cluster.
    pub fn masses(&self, problem: &Problem) -> Vec<f64> {
        let (mut masses, kept) = (vec![0.0; self.estimate.sizes.len()], self.kept(problem));
        for (row, &label) in self.labels.iter().enumerate() {
            cluster(label).into_iter().for_each(|j| masses[j] += kept.weight(row));
        }
        masses
    }

    /// Numbers the clusters by their first rows, so that equal partitions have equal labels.
    pub fn renumber(&mut self, problem: &Problem, space: &mut Workspace) {
        let k = self.estimate.sizes.len();
        let (mut order, mut names) = (Vec::with_capacity(k), vec![TRIMMED; k]);
        for label in self.labels.iter_mut().filter(|label| **label != TRIMMED) {
            let name = &mut names[usize::from(*label)];
            if *name == TRIMMED {
                *name = order.len() as Label;
                order.push(usize::from(*label));
            }
            *label = *name;
        }
        if order.iter().copied().eq(0..order.len()) {
            return;
        }
        order.extend((0..k).filter(|&j| names[j] == TRIMMED));
        self.estimate = self.estimate.select(&order);
        self.moments.forget();
        let kept = Kept { data: problem.data, labels: &self.labels, partial: self.partial };
        self.moments.of_partition(problem.cpu(), kept, &self.estimate.clusters, &mut space.scratch);
    }

    /// Retakes a converged run's estimate from its partition alone, without the rounding that
    /// following the moved rows has left in it. With gaps, lets its parameters settle fully.
    pub fn refresh(&mut self, problem: &Problem, max_steps: usize, space: &mut Workspace) {
        if self.state == State::Converged && problem.data.gaps().is_some() {
            let (steps, shift) = (self.steps, self.settling.shift);
            (self.state, self.rival) = (State::Active, f64::NEG_INFINITY);
            self.settling = Settling::from(&self.estimate.clusters);
            (self.settling.tolerance, self.settling.shift) = (problem.tol.powf(FINAL_POWER), shift);
            concentrate(problem, std::slice::from_mut(self), max_steps.saturating_sub(steps), space);
            self.steps += steps;
            if self.state == State::Active && self.settling.shift <= problem.tol {
                self.state = State::Converged;
            }
        } else if self.state == State::Converged && !self.moments.is_fresh() {
            let steps = self.steps;
            self.moments.forget();
            (self.state, self.rival) = (State::Active, f64::NEG_INFINITY);
            concentrate(problem, std::slice::from_mut(self), max_steps, space);
            self.steps = steps;
        } else if self.rival > f64::NEG_INFINITY && problem.forecasts(self.rival) {
            self.assign(problem, space);
        }
    }
}

impl AsMut<Estimate> for Run {
    fn as_mut(&mut self) -> &mut Estimate {
        &mut self.estimate
    }
}
