//! Searching with a cheap model, and finishing with the dear one.
//!
//! A step costs many times the plain one under the mixture likelihood, with a shared rotation, with missing values and
//! with flagged cells. Their good partitions are mostly those of the plain model too, so that *stands in* for them in the
//! search. Its solutions are trusted only where the dear steps bear them out.

use std::borrow::Cow;

use super::effort::{Effort, polish_allowance};
use super::plan::determining_rows;
use super::relocation::relocate;
use super::solutions::distinct;
use crate::concentration::Run;
use crate::kernel::{Blocks, Density, TRIMMED};
use crate::options::{Options, Restriction, Search};
use crate::problem::Problem;
use crate::random::Seed;
use crate::schedule::run_all;

/// The stand-in's best solutions from which the dear model starts.
const FINISHED: usize = 3;
/// A solution is borne out if the dear steps move no more than this share of the rows to other clusters.
const MOST_MOVED: f64 = 0.015;
/// The rows are many for their parameters if polishing typically adds less than this a row.
const LITTLE_POLISH: f64 = 0.025;
/// The complete rows stand in for all if they are this many times as many as determine the clusters.
const COMPLETE_MULTIPLE: f64 = 5.0;
/// In place of flagging cells, the stand-in trims this share of the rows, but no more than the second share of an
/// average cluster.
const CELLWISE_ALPHA: f64 = 0.1;
const MOST_OF_A_CLUSTER: f64 = 0.6;
/// The stand-in for a shared rotation bounds the eigenvalues by this factor.
const ROTATION_FACTOR: f64 = 100.0;

pub struct StandIn<'a> {
    pub options: Options,
    data: Cow<'a, Blocks>,
    /// The places of its rows among all.
    rows: Vec<usize>,
}

impl<'a> StandIn<'a> {
    /// The stand-in for a dear model, if one can be expected to serve.
    pub fn of(problem: &Problem<'a>, options: &Options) -> Option<Self> {
        let (shares_rotation, all) = (matches!(options.restriction.name(), "VVE" | "EVE"), problem.data);
        let is_dear = problem.density == Density::Mixture || problem.has_missing() || shares_rotation;
        if !is_dear || options.search != Search::Thorough || problem.k == 1 || problem.density.is_distance() {
            return None;
        }
        let mut cheap = Options { cellwise: None, density: Density::Largest, ..options.clone() };
        if options.cellwise.is_some() {
            cheap.alpha = CELLWISE_ALPHA.min(MOST_OF_A_CLUSTER / problem.k as f64);
        }
        if shares_rotation {
            (cheap.restriction, cheap.restr_factor) = (Restriction::Eigen, ROTATION_FACTOR);
        }
        let rows = Vec::from_iter((0..all.n()).filter(|&row| all.missing(row).is_empty()));
        let is_complete = rows.len() == all.n();
        // Another restriction or fewer rows lead to other local optima, which matter where the rows are few.
        let is_alike = is_complete && !shares_rotation;
        let are_enough = is_complete || rows.len() as f64 > COMPLETE_MULTIPLE * determining_rows(&cheap, all.p());
        (is_alike || (has_many_rows(problem) && are_enough)).then(|| {
            let data = if is_complete { Cow::Borrowed(all) } else { Cow::Owned(complete_rows(all, &rows)) };
            Self { options: cheap, data, rows }
        })
    }

    /// Its problem, unless that has no answer.
    pub fn pose(&'a self, dear: &Problem<'a>) -> Option<Problem<'a>> {
        let mut own = Problem::new(&self.options, &self.data, dear.trimmed, dear.context);
        own.constraint.inverse_scales = dear.constraint.inverse_scales.clone();
        if dear.cellwise.is_some() {
            own.trim_share(self.options.alpha, dear.unit);
        } else if self.rows.len() < dear.data.n() {
            own.trimmed = dear.trimmed_in_sample(&self.data);
        }
        own.unbounded_on().is_none().then_some(own)
    }

    /// Carries its `solutions` to the dear model. Returns the distinct results, and whether they can be trusted.
    pub fn finish(&self, dear: &Problem, options: &Options, solutions: &[Run], seed: Seed) -> (Vec<Run>, bool) {
        let begin = |at: usize, space: &mut _| {
            let mut estimate = solutions[at].estimate.clone();
            estimate.clusters.density = dear.density;
            // These parameters need not obey the dear model's restriction, so their objective is no yardstick.
            let mut run = Run::from_estimate(dear, estimate, space);
            run.objective = f64::NEG_INFINITY;
            run
        };
        let runs = run_all(dear, solutions.len().min(FINISHED), options.max_iter, begin, |_, run| run);
        let Some(first) = runs.first() else { return (runs, false) };
        let pairs = self.rows.iter().map(|&row| first.labels[row]).zip(&solutions[0].labels);
        let moved = pairs.filter(|&(now, &before)| now != before && now != TRIMMED && before != TRIMMED).count();
        let are_all_alike = runs.len() == FINISHED
            && runs.iter().all(|run| {
                !dear.is_better(first.objective, run.objective) && !dear.is_better(run.objective, first.objective)
            });
        let is_trusted = moved as f64 <= MOST_MOVED * self.rows.len() as f64 || are_all_alike;
        let (found, needs_moves) = (distinct(dear, runs), !has_many_rows(dear) || self.rows.len() < dear.data.n());
        if is_trusted && needs_moves {
            return (relocate(dear, found, Effort::finish(dear, options), seed), true);
        }
        let is_trusted = is_trusted && !found.is_empty();
        (found, is_trusted)
    }
}

fn complete_rows(all: &Blocks, rows: &[usize]) -> Blocks {
    let own = all.select(rows).assume_complete();
    all.weights()
        .into_iter()
        .fold(own, |own, weights| own.with_weights(&Vec::from_iter(rows.iter().map(|&row| weights[row]))))
}

fn has_many_rows(problem: &Problem) -> bool {
    polish_allowance(problem) < LITTLE_POLISH * problem.data.n() as f64
}
