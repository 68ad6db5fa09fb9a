//! One sequence of steps, and the parts of a step.

use super::settling::{Settling, Verdict};
use crate::constraint::{Estimate, Status};
use crate::kernel::{Cut, Density, Kept, Label, Moments, Partial, Posteriors, TRIMMED, cluster};
use crate::problem::{Problem, Workspace};

/// Gains shrink from step to step. So a run is abandoned if even this many times its last gain would leave it below the
/// objective that it has to beat.
const GAINS_TO_HOPE_FOR: f64 = 6.0;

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
pub(super) enum Source {
    /// Nothing, since a random start has made it already from a few rows.
    Sample,
    /// Each cluster's own rows.
    Partition,
    /// All kept rows, each weighted by its posterior probability of the cluster, as in a mixture.
    Posteriors,
}

/// How well a run's objective is known. Only the short cut in `forecast.rs` leaves it inexact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    /// It is the sum of the kept rows' exact scores.
    Exact,
    /// It is a sum in single precision, and the exact one is at most this.
    AtMost(f64),
    /// It was worked out from the estimate of a converged run, and is right up to rounding.
    Forecast,
}

/// One sequence of concentration steps. Unless it was abandoned, its `labels` and `objective` end as those of
/// `estimate`.
#[derive(Clone)]
pub struct Run {
    /// The clusters' parameters.
    pub estimate: Estimate,
    /// Each row's cluster, or [`TRIMMED`]. Trimmed entries pad the list to whole blocks of rows.
    pub labels: Vec<Label>,
    /// In a cellwise fit, whether each cell is flagged, row by row. Empty in any other fit, and before the first flags.
    pub flags: Vec<bool>,
    /// Whether the latest flags had to be cut back to the largest share of a column.
    pub is_capped: bool,
    /// The sum of the kept rows' scores, less `lift`. Runs are compared by this.
    pub objective: f64,
    pub accuracy: Accuracy,
    /// A row with missing values has its score *lifted* to that of a complete row which lies as far out, so that all
    /// rows can be ranked for trimming. This is the sum of those lifts, and 0 if no value is missing.
    pub lift: f64,
    /// The lowest kept score.
    pub threshold: f64,
    /// The steps that the latest call of [`concentrate`](super::concentrate) has made.
    pub steps: usize,
    pub state: State,
    /// The objective that it has to beat to be of any use: that of the solution which it is a variation of. It is minus
    /// infinity for a run that stands by itself.
    pub rival: f64,
    /// Whether it may end with an inexact objective, as suits a run that is likely to be dropped or changed.
    pub may_skip_scores: bool,
    /// The objective that the latest estimate gave the rows that it was taken from.
    pub(super) forecast: f64,
    /// With weights, the trimmed weight may end within a row. This is that row, with the weight that it keeps.
    pub(super) partial: Option<Partial>,
    /// The sums over each cluster's rows from which the latest estimate was taken.
    pub(super) moments: Moments,
    pub(super) source: Source,
    /// Follows how much the parameters still move. Only runs that cannot wait for a repeated partition use it.
    pub(super) settling: Settling,
}

impl Run {
    /// Takes each cluster's size, mean and scatter matrix from the current assignment.
    pub(super) fn estimate(&mut self, problem: &Problem, space: &mut Workspace) {
        let rows = self.rows(problem);
        let (cpu, Estimate { sizes, scatters, clusters, status, .. }) = (problem.cpu(), &mut self.estimate);
        if problem.cellwise.is_some() {
            self.moments.forget();
        }
        let kept = Kept { data: &rows, labels: &self.labels, partial: self.partial };
        match self.source {
            Source::Sample => return,
            Source::Partition => self.moments.of_partition(cpu, kept, clusters, &mut space.scratch),
            Source::Posteriors => {
                let (densities, is_diagonal) = (space.densities.of(clusters), problem.constraint.is_diagonal());
                self.moments.of_mixture(cpu, kept, Posteriors { clusters, densities, is_diagonal }, &mut space.scratch)
            }
        }
        // If the rows are a sample of a table in blocks, the estimate is to be that of the whole table.
        let whole = problem.rest.clone().map(|mut rest| {
            rest.add(&self.moments);
            rest
        });
        let moments = whole.as_ref().unwrap_or(&self.moments);
        moments.write(sizes, &mut clusters.means, scatters);
        if problem.density == Density::Spherical && problem.data.missing_cells().is_some() {
            clusters.variance = moments.variance();
        }
        *status = if sizes.iter().any(|&size| size > 0.0) { Status::Pending } else { Status::Singular };
    }

    /// Gives each row its best cluster, and trims the rows that fit worst.
    pub fn assign(&mut self, problem: &Problem, space: &mut Workspace) {
        if self.estimate.status == Status::Singular {
            (self.state, self.objective) = (State::Failed, f64::NEG_INFINITY);
            return;
        }
        if let Some(cellwise) = problem.cellwise {
            return self.assign_cells(problem, cellwise);
        }
        let (cut, sum) = problem.assign(&self.estimate.clusters, &mut self.labels, space);
        self.adopt(problem, cut);
        self.lift = problem.lift(self.kept(problem), &space.lifts);
        (self.objective, self.accuracy) = (sum - self.lift, Accuracy::Exact);
    }

    /// Takes note of where the rows have been trimmed, and of what the next estimate is then to be taken from.
    pub(super) fn adopt(&mut self, problem: &Problem, cut: Cut) {
        (self.threshold, self.partial) = (cut.threshold, cut.partial);
        self.source = if problem.density == Density::Mixture { Source::Posteriors } else { Source::Partition };
    }

    /// Assigns the rows, and decides whether the run goes on.
    pub(super) fn advance(&mut self, problem: &Problem, space: &mut Workspace) {
        let before = self.objective;
        self.assign(problem, space);
        self.steps += 1;
        if self.state == State::Failed {
            return;
        }
        let converged = match problem.density {
            _ if problem.has_missing() => self.has_settled(problem, space),
            // Steps on the sample of a table in blocks raise the whole table's objective, and not the sample's own.
            Density::Mixture if problem.rest.is_some() => self.has_settled(problem, space),
            Density::Mixture => self.objective - before <= problem.tol * problem.kept(),
            _ => self.repeats_itself(problem),
        };
        if converged {
            self.state = State::Converged;
        } else if self.is_hopeless(self.objective, before) {
            self.state = State::Abandoned;
        }
    }

    /// Whether the next step would find the same estimate, because the rows are where they were.
    pub(super) fn repeats_itself(&self, problem: &Problem) -> bool {
        self.moments.describes(self.kept(problem)) && !self.estimate.iterate.is_unfinished
    }

    /// Whether a run that has gone from `before` to `objective` in one step is too far behind its rival to catch up.
    pub(super) fn is_hopeless(&self, objective: f64, before: f64) -> bool {
        objective + GAINS_TO_HOPE_FOR * (objective - before) < self.rival
    }

    /// Whether the parameters have stopped moving. A run that goes in circles returns to the best point of the circle.
    fn has_settled(&mut self, problem: &Problem, space: &mut Workspace) -> bool {
        match self.settling.review(&self.estimate, self.objective) {
            Verdict::Moving => false,
            Verdict::Settled => true,
            Verdict::Circling(best) => {
                self.estimate = *best;
                self.assign(problem, space);
                true
            }
        }
    }

    pub(super) fn kept<'a>(&'a self, problem: &'a Problem) -> Kept<'a> {
        Kept { data: problem.data, labels: &self.labels, partial: self.partial }
    }

    /// The few rows of a random start can be collinear where the data are not. If that has made its scatter matrices
    /// singular, this adds the columns' squared spreads to them and restricts them again.
    pub(super) fn rescue_start(&mut self, problem: &Problem, space: &mut Workspace) {
        if self.estimate.status == Status::Singular && self.source == Source::Sample {
            self.estimate.inflate(problem.spreads());
            problem.constraint.restrict(problem.cpu(), std::slice::from_mut(self), &mut space.restrictor);
        }
    }

    /// Makes a run that ends when its parameters settle go on until they shift by less than `tolerance`.
    pub fn settle_to(&mut self, tolerance: f64) {
        self.settling = Settling::from(&self.estimate.clusters);
        self.settling.tolerance = tolerance;
    }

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

    /// The clusters that have rows, by decreasing weight and then by their first rows.
    pub fn order_by_weight(&self, problem: &Problem) -> Vec<usize> {
        let (counts, masses) = (self.counts(), self.masses(problem));
        let mut order: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] > 0).collect();
        let first_row = |j: usize| self.labels.iter().position(|&label| usize::from(label) == j);
        order.sort_by(|&a, &b| masses[b].total_cmp(&masses[a]).then_with(|| first_row(a).cmp(&first_row(b))));
        order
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
        if problem.cellwise.is_none() {
            let kept = Kept { data: problem.data, labels: &self.labels, partial: self.partial };
            self.moments.of_partition(problem.cpu(), kept, &self.estimate.clusters, &mut space.scratch);
        }
    }
}

impl AsMut<Estimate> for Run {
    fn as_mut(&mut self) -> &mut Estimate {
        &mut self.estimate
    }
}
