//! Local search over whole clusters, from several solutions at once.
//!
//! Moves go out in rounds of a fixed size, so the threads share them without changing the result.

use super::effort::{Effort, Mending, polish_allowance};
use super::mending::mend;
use super::moves::{Move, Mover};
use super::population::Population;
use super::solutions::distinct;
use crate::concentration::Run;
use crate::problem::Problem;
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::Stage;
use crate::schedule::run_all;

/// A round that gains less log likelihood than this a row is no reason to go on.
const LEAST_GAIN: f64 = 1e-6;
/// With missing values the steps do not climb the objective exactly, so like solutions differ by about this times the
/// root of the rows. Nor is that a reason.
const CHANCE_GAIN: f64 = 0.1;
/// The last seventh of the moves polish the best solution alone.
const LAST_PART: usize = 7;

/// Each kind of move begins with this record, so that a few early losses do not retire it.
const PRIOR_WINS: f64 = 2.0;
const PRIOR_TRIES: f64 = 10.0;

const KINDS: usize = Move::DRAWN.len() + Move::OPENING.len();

/// Improves distinct `solutions`, best first, and returns them likewise.
pub fn relocate(problem: &Problem, mut solutions: Vec<Run>, effort: Effort, seed: Seed) -> Vec<Run> {
    let mend_best = |solutions: &mut Vec<Run>, when: Mending| {
        if effort.mending == when && !solutions.is_empty() {
            let best = mend(problem, solutions.remove(0), effort.max_steps, seed);
            solutions.insert(0, best);
        }
    };
    mend_best(&mut solutions, Mending::First);
    solutions = make_moves(problem, solutions, effort, seed);
    mend_best(&mut solutions, Mending::Last);
    solutions
}

fn make_moves(problem: &Problem, solutions: Vec<Run>, effort: Effort, seed: Seed) -> Vec<Run> {
    let Effort { mut budget, mut extra_rounds, max_steps, priors, rough, .. } = effort;
    let mut population = Population::new(problem, solutions, budget.solutions);
    let mut record = Record::default();
    let (mut made, mut fruitless, mut opening) = (0, 0, problem.k > 1);
    problem.context.begin(Stage::Relocation, budget.moves);
    while made < budget.moves
        && fruitless < budget.patience
        && !population.members.is_empty()
        && !problem.cpu().stopped()
    {
        let parents = population.surveyed();
        let (leading, count) = (parents[0].0.objective, budget.round.min(budget.moves - made));
        let unit = parents[0].1.unit;
        let allowance = polish_allowance(problem) * unit;
        let chances = record.chances(priors, problem.k, parents.len());
        // The best solution gets a double share of the moves, and all of the last ones.
        let choices = if made * LAST_PART > budget.moves * (LAST_PART - 1) { 1 } else { parents.len() + 1 };
        let draw = |index: usize| {
            let mut stream = seed.stream(Purpose::Move, made + index);
            if let Some(&kind) = Move::OPENING.get(index).filter(|_| opening) {
                return (kind, 0, stream);
            }
            (Move::DRAWN[stream.weighted(chances.into_iter())], stream.below(choices).saturating_sub(1), stream)
        };
        let begin = |index: usize, space: &mut _| {
            let (kind, parent, mut stream) = draw(index);
            let donor = parents[(parent + 1 + stream.below(parents.len().max(2) - 1)) % parents.len()].0;
            let (run, survey) = parents[parent];
            let mut child = Mover { problem, run, survey, donor, stream, space }.make(kind);
            if !kind.is_local() && budget.solutions > 1 {
                child.rival = child.rival.min(leading - allowance);
            }
            child
        };
        let outcomes = run_all(problem, count, max_steps, begin, |index, run| {
            let (kind, parent, _) = draw(index);
            let won = problem.is_better(run.objective, parents[parent].0.objective);
            (kind, parent, won, run.beats_its_rival(problem).then_some(run))
        });

        let mut children = Vec::new();
        for (kind, parent, won, child) in outcomes {
            record.note(kind, won);
            population.members[parent].tries += 1;
            children.extend(child);
        }
        distinct(problem, children).into_iter().for_each(|child| population.admit(child));
        population.prune();
        made += count;
        let best = population.members[0].run.objective;
        fruitless =
            if best - leading > least_gain(problem, unit).max(rough * allowance) { 0 } else { fruitless + count };
        opening = problem.k > 1 && best - leading > allowance;
        if opening && extra_rounds > 0 {
            (budget.moves, extra_rounds) = (budget.moves + count, extra_rounds - 1);
        }
    }
    population.members.into_iter().map(|member| member.run).collect()
}

fn least_gain(problem: &Problem, unit: f64) -> f64 {
    let chance = if problem.has_missing() { CHANCE_GAIN * problem.kept().sqrt() } else { 0.0 };
    LEAST_GAIN * unit * problem.kept() + chance * unit
}

/// How each kind of move has fared.
#[derive(Default)]
struct Record {
    tries: [f64; KINDS],
    wins: [f64; KINDS],
}

impl Record {
    fn note(&mut self, kind: Move, won: bool) {
        self.tries[kind as usize] += 1.0;
        self.wins[kind as usize] += f64::from(u8::from(won));
    }

    fn chances(&self, priors: [f64; Move::DRAWN.len()], k: usize, solutions: usize) -> [f64; Move::DRAWN.len()] {
        Move::DRAWN.map(|kind| {
            let possible = match kind {
                Move::Split | Move::Resplit => k > 1,
                Move::Graft => solutions > 1,
                _ => true,
            };
            // The root keeps the rare and large wins of the bold moves in play.
            let rate = (self.wins[kind as usize] + PRIOR_WINS) / (self.tries[kind as usize] + PRIOR_TRIES);
            if possible { priors[kind as usize] * rate.sqrt() } else { 0.0 }
        })
    }
}
