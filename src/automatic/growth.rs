//! The search over the number of parts: up by splitting, down by merging, and up again.

use rayon::prelude::*;

use super::filling::drawn;
use super::mixture::{Mixture, Table};
use super::starts::{MANY, NEARLY_ALL, adoptions, fresh, merges, splits};
use crate::random::{Purpose, Seed};

/// The EM steps that every start gets, and that the best ones get after that.
const TRIAL_STEPS: usize = 5;
const FULL_STEPS: usize = 30;
const FINALISTS: usize = 2;
/// Growth stops after this many numbers of parts without better evidence.
const PATIENCE: usize = 2;
/// The most times that the search goes down and up again.
const SWEEPS: usize = 3;
/// A smaller gain in evidence is the same optimum, converged a little further.
const NEW_OPTIMUM: f64 = 1.0;

/// The best mixture for each number of parts.
pub struct Ladder<'a> {
    table: &'a Table<'a>,
    rungs: Vec<Option<Mixture>>,
}

impl<'a> Ladder<'a> {
    /// Searches from one part up to at least `least` and at most `most`.
    pub fn climb(table: &'a Table<'a>, (least, most): (usize, usize), seed: Seed) -> Vec<Mixture> {
        let mut ladder = Self { table, rungs: vec![None; most + 1] };
        ladder.race(fresh(table, &table.data, &Mixture::blank(table.data.p()), 1, seed));
        let mut from = 1;
        for sweep in 0..SWEEPS {
            let mut k = from;
            while k < most && k < least.max(ladder.best().0 + PATIENCE) && !table.cpu().stopped() {
                ladder.grow(k, seed.child(Purpose::Level, sweep).child(Purpose::Level, k));
                table.context.advance(usize::from(sweep == 0));
                k += 1;
            }
            let (best, evidence) = ladder.best();
            let mut gained = true;
            while k > 1 && (k >= best || gained) {
                gained = ladder.rungs[k].as_ref().map(merges).is_some_and(|starts| ladder.race(starts));
                k -= 1;
            }
            if ladder.best().1 < evidence + NEW_OPTIMUM {
                break;
            }
            from = ladder.best().0;
        }
        ladder.rungs.into_iter().flatten().collect()
    }

    /// The number of parts with the best evidence, and that evidence.
    fn best(&self) -> (usize, f64) {
        let rungs = self.rungs.iter().flatten().map(|mixture| (mixture.k(), mixture.evidence));
        rungs.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::NEG_INFINITY))
    }

    fn grow(&mut self, k: usize, seed: Seed) {
        let Some(mixture) = self.rungs[..=k].iter().flatten().last() else { return };
        let (table, members) = (self.table, members(self.table, mixture));
        let drawn = drawn(table, mixture);
        let filled = &drawn.as_ref().unwrap_or(table).data;
        let (mut starts, split) = rayon::join(
            || fresh(table, filled, mixture, k + 1, seed),
            || splits(table, filled, mixture, &members, seed),
        );
        starts.extend(split);
        starts.extend(adoptions(table, filled, mixture, &members[mixture.k()], [MANY, NEARLY_ALL], seed));
        self.race(starts);
    }

    /// Refines the starts, keeps what beats its rung, and tells whether that is a new optimum.
    fn race(&mut self, starts: Vec<Mixture>) -> bool {
        let refine = |starts: Vec<Mixture>, steps| -> Vec<Mixture> {
            starts.into_par_iter().with_max_len(1).filter_map(|start| start.refined(self.table, steps)).collect()
        };
        let mut trials = refine(starts, TRIAL_STEPS);
        trials.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        trials.truncate(FINALISTS);
        let mut gained = false;
        for mixture in refine(trials, FULL_STEPS) {
            let rung = &mut self.rungs[mixture.k()];
            let gain = mixture.evidence - rung.as_ref().map_or(f64::NEG_INFINITY, |old| old.evidence);
            gained |= gain > NEW_OPTIMUM;
            if gain > 0.0 {
                *rung = Some(mixture);
            }
        }
        gained
    }
}

/// The rows that are most likely in each part, and last those of the background.
pub fn members(table: &Table, mixture: &Mixture) -> Vec<Vec<usize>> {
    let (students, k) = (mixture.students(table), mixture.k());
    let mut members = vec![Vec::new(); k + 1];
    students.each_tile(table.cpu(), &table.data, |rows, densities, posteriors| {
        for (at, row) in rows.enumerate() {
            let chance = |j: &usize| posteriors[j * densities.len() + at];
            let best = (0..students.count()).max_by(|a, b| chance(a).total_cmp(&chance(b))).unwrap_or(k);
            members[best.min(k)].push(row);
        }
    });
    members
}
