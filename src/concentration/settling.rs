//! When a run on rows with missing values has ended. A repeated partition is not enough there, since what is expected
//! in the missing values moves the parameters, and a step need not raise the objective.

use crate::constraint::{Estimate, diagonal};
use crate::kernel::{Clusters, Density, triangle};

/// During a search, a run has settled once a step moves its clusters by less than a fiftieth of a standard deviation.
/// This is the square of that.
const SEARCH_SHIFT: f64 = 4e-4;
/// A run goes in circles after this many steps with neither a higher objective nor a smaller shift than before.
const PATIENCE: usize = 6;
/// A shift counts as smaller if it is below this share of the least so far.
const SMALLER: f64 = 0.99;

pub enum Verdict {
    Moving,
    Settled,
    /// With the best estimate of the circle.
    Circling(Box<Estimate>),
}

#[derive(Clone)]
pub struct Settling {
    /// The shift at which the run has settled.
    pub tolerance: f64,
    /// The mean square of the last step's changes, in the clusters' own units.
    pub shift: f64,
    previous: Option<Clusters>,
    least_shift: f64,
    highest: f64,
    /// The steps since the last one that had a higher objective or a smaller shift than all before it.
    idle: usize,
    /// The best objective and estimate of the idle steps.
    best: Option<(f64, Estimate)>,
}

impl Settling {
    pub fn new() -> Self {
        let (shift, highest) = (f64::INFINITY, f64::NEG_INFINITY);
        Self { tolerance: SEARCH_SHIFT, shift, previous: None, least_shift: shift, highest, idle: 0, best: None }
    }

    /// For a run that goes on from `clusters`.
    pub fn from(clusters: &Clusters) -> Self {
        Self { previous: Some(clusters.clone()), ..Self::new() }
    }

    /// Takes note of a step's result, and tells whether the run should go on.
    pub fn review(&mut self, estimate: &Estimate, objective: f64) -> Verdict {
        let previous = self.previous.replace(estimate.clusters.clone());
        self.shift = previous.map_or(f64::INFINITY, |previous| shift(&previous, estimate));
        if self.shift <= self.tolerance {
            return Verdict::Settled;
        }
        // A run only approaches its circle, so its highest objective can creep up for ever. Such tiny gains do not
        // count.
        let unit = if estimate.clusters.density == Density::Spherical { estimate.clusters.variance } else { 1.0 };
        let rises = objective - self.highest > self.tolerance * unit * estimate.sizes.iter().sum::<f64>();
        if rises || self.shift < SMALLER * self.least_shift {
            (self.highest, self.least_shift) = (self.highest.max(objective), self.least_shift.min(self.shift));
            (self.idle, self.best) = (0, None);
            return Verdict::Moving;
        }
        self.idle += 1;
        if self.best.as_ref().is_none_or(|(best, _)| objective > *best) {
            self.best = Some((objective, estimate.clone()));
        }
        self.best
            .take_if(|_| self.idle >= PATIENCE)
            .map_or(Verdict::Moving, |(_, best)| Verdict::Circling(Box::new(best)))
    }
}

/// How far a step has moved the clusters: the squared changes of the mean, of the whitening matrix and of the log
/// weight, each in the cluster's own standard deviations, averaged over the clusters' rows.
fn shift(before: &Clusters, estimate: &Estimate) -> f64 {
    let (now, p) = (&estimate.clusters, before.p);
    let of_cluster = |j: usize| {
        let moves = || now.mean(j).iter().zip(before.mean(j)).map(|(new, old)| new - old);
        if now.density == Density::Spherical {
            return moves().map(|d| d * d).sum::<f64>() / now.variance.max(f64::MIN_POSITIVE);
        }
        let of_row = |i: usize| {
            let (new, old) = (now.whitening_row(j, i), &before.whitening(j)[triangle(i)..]);
            let turns = new.iter().zip(old).zip(diagonal(estimate.scatter(j), p));
            let moved: f64 = new.iter().zip(moves()).map(|(w, d)| w * d).sum();
            moved * moved + turns.map(|((new, old), variance)| (new - old).powi(2) * variance).sum::<f64>()
        };
        (0..p).map(of_row).sum::<f64>() + (now.offsets[j] - before.offsets[j]).powi(2)
    };
    estimate.occupied().map(|j| estimate.sizes[j] * of_cluster(j)).sum::<f64>() / estimate.sizes.iter().sum::<f64>()
}
