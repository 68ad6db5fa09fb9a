//! The search for the mixture with the best evidence.

use rayon::prelude::*;

use super::completion::{completed_rows, statistics_of};
use super::mixture::{Mixture, STEPS_TO_CONVERGE};
use super::starts::{fresh, merges, singles, splits};
use super::table::{FIXED_SEED, Table};
use crate::kernel::{Label, TRIMMED, cluster};
use crate::random::Purpose;
use crate::runtime::Stage;

/// Starts compete in a race. Every start first gets this many EM steps.
const TRIAL_STEPS: usize = 4;
/// This many of them, those with the best evidence, go on.
const FINALISTS: usize = 2;
/// The finalists get this many more steps.
const FULL_STEPS: usize = 16;
/// Mixtures with these numbers of components are tried from random starts. Larger ones are found more surely by
/// splitting the components of a smaller one.
const FRESH: [usize; 5] = [2, 3, 4, 6, 9];
/// A move has to gain this much evidence. A smaller gain only means that the same optimum has converged a little
/// further.
const NEW_OPTIMUM: f64 = 1.0;
/// The most components of a single column.
const COLUMN_COMPONENTS: usize = 3;

/// The mixture with one component. `None` only if the rows are degenerate or the work was cancelled.
pub fn one_component(table: &Table) -> Option<Mixture> {
    race(table, singles(table, FIXED_SEED))
}

/// Climbs from the best of many starts, by splitting and merging components, while the evidence rises. One start
/// has a component on each of the separated `groups`, which give each row a label, and no start has fewer.
pub fn best_mixture(table: &Table, groups: &[Label], most: usize) -> Option<Mixture> {
    table.settings.context.begin(Stage::Components, most);
    let one = one_component(table)?;
    let complete = completed_rows(table, &one);
    let afresh = |&k: &usize| fresh(table, &complete, &one, k, FIXED_SEED.child(Purpose::Level, k));
    let known = groups.iter().copied().filter_map(cluster).max().map_or(1, |last| last + 1);
    let padded = [groups, &vec![TRIMMED; table.data.padded() - groups.len()]].concat();
    let seeds = if known > 1 { statistics_of(table.cpu(), &table.data, &padded, known) } else { Vec::new() };
    let starts = FRESH.par_iter().filter(|&&k| known < k && k <= most).flat_map_iter(afresh).collect();
    // A start that has left a group to the background would never get it back.
    let misses_none = |own: &Mixture| seeds.iter().all(|seed| (0..own.k()).any(|j| own.covers(j, &seed.mean)));
    let stragglers = groups.iter().filter(|&&label| label == TRIMMED).count() as f64;
    let seeded = race(table, vec![Mixture::new(table, seeds.clone(), stragglers / 2.0)]);
    let several = race(table, starts)
        .filter(misses_none)
        .into_iter()
        .chain(seeded)
        .max_by(|a, b| a.evidence.total_cmp(&b.evidence));
    // The climb starts from several components even if one is better, since it may take more to show the groups.
    let mut best = several.unwrap_or_else(|| one.clone());
    for round in 0..most {
        table.settings.context.advance(1);
        let starts = grown(table, &best, most, round);
        if !improve(table, &mut best, starts) && !prune(table, &mut best) {
            break;
        }
    }
    let best = if one.evidence > best.evidence { one } else { best };
    if best.converged { Some(best) } else { best.refined(table, STEPS_TO_CONVERGE) }
}

/// Merges components while the evidence rises, and tells whether it has.
fn prune(table: &Table, best: &mut Mixture) -> bool {
    let before = best.evidence;
    while best.k() > 1 && improve(table, best, merges(best)) {}
    best.evidence > before
}

/// Takes the winner among the `starts` if it is better, and tells whether it is.
fn improve(table: &Table, best: &mut Mixture, starts: Vec<Mixture>) -> bool {
    let better = race(table, starts).filter(|other| other.evidence > best.evidence + NEW_OPTIMUM);
    better.map(|better| *best = better).is_some()
}

/// The best mixture of a few components for a table of one column, started from equal shares of the sorted values.
pub fn column_mixture(table: &Table) -> Option<Mixture> {
    let (data, n) = (&table.data, table.data.n());
    let values: Vec<f64> = data.column(0).collect();
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let trimmed = (table.settings.thresholds.trimming * n as f64) as usize;
    let kept = &order[trimmed..n - trimmed];
    let fit = |k: usize| {
        let mut labels = vec![TRIMMED; data.padded()];
        kept.iter().enumerate().for_each(|(rank, &row)| labels[row] = (rank * k / kept.len()) as Label);
        Mixture::new(table, statistics_of(table.cpu(), data, &labels, k), trimmed as f64).refined(table, FULL_STEPS)
    };
    (1..=COLUMN_COMPONENTS).filter_map(fit).max_by(|a, b| a.evidence.total_cmp(&b.evidence))
}

/// Starts with more components than `mixture` has, and no more than `most`.
fn grown(table: &Table, mixture: &Mixture, most: usize, round: usize) -> Vec<Mixture> {
    if mixture.k() >= most {
        return Vec::new();
    }
    let (complete, labels) = (completed_rows(table, mixture), mixture.labels(table));
    splits(table, &complete, (mixture, &labels), most - mixture.k(), FIXED_SEED.child(Purpose::Move, round))
}

/// Gives each start a few EM steps and the best ones more, and returns the winner.
pub fn race(table: &Table, starts: Vec<Mixture>) -> Option<Mixture> {
    let refine = |starts: Vec<Mixture>, steps| {
        let mut refined: Vec<Mixture> =
            starts.into_par_iter().with_max_len(1).filter_map(|start| start.refined(table, steps)).collect();
        refined.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        refined
    };
    let mut finalists = refine(starts, TRIAL_STEPS);
    finalists.truncate(FINALISTS);
    refine(finalists, FULL_STEPS).into_iter().next()
}
