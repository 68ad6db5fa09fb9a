//! Local search over whole clusters, from several solutions at once.
//!
//! Moves go out in rounds of a fixed size, so the threads share them without changing the result.

use super::moves::{Move, Mover};
use super::population::Population;
use super::random::{Draw, Purpose, Seed};
use crate::concentration::{Run, State};
use crate::kernel::{Density, triangle};
use crate::params::Options;
use crate::problem::Problem;
use crate::{Search, Stage};

/// A round that gains less log likelihood than this a row is no reason to go on.
const LEAST_GAIN: f64 = 1e-6;

/// How hard to look.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The most solutions that are followed.
    pub solutions: usize,
    moves: usize,
    /// The search ends after this many moves without a new best.
    patience: usize,
    round: usize,
    /// How often a round that gains much is not counted against the moves.
    extra_rounds: usize,
    max_steps: usize,
    /// The first chance of each of [`Move::DRAWN`].
    priors: [f64; 6],
}

impl Effort {
    pub fn search(problem: &Problem, options: &Options) -> Self {
        let patience = (32 * problem.k.saturating_sub(1)).clamp(16, 400).max(options.n_moves.unwrap_or(0) / 3);
        let moves = options.n_moves.unwrap_or((100 * problem.k).min(2000));
        Self {
            solutions: 6,
            moves,
            patience,
            round: 16,
            extra_rounds: 0,
            max_steps: options.max_iter,
            priors: [1.0; 6],
        }
    }

    /// On more rows than the search saw: look for clusters that were too small to show, and polish.
    pub fn repair(problem: &Problem, options: &Options) -> Self {
        let (solutions, moves, patience, round) =
            if problem.data.n() < 20_000 { (3, 96, 24, 8) } else { (1, 16, 8, 4) };
        let polish = if options.search == Search::Thorough { 2.0 } else { 0.5 };
        let (moves, priors) = (options.n_moves.unwrap_or(moves).min(moves), [0.3, 1.5, 0.0, 0.0, polish, 0.0]);
        Self { solutions, moves, patience, round, extra_rounds: 2 * problem.k, max_steps: options.max_iter, priors }
    }
}

/// Improves distinct `solutions`, best first, and returns them likewise.
pub fn relocate(problem: &Problem, solutions: Vec<Run>, mut effort: Effort, seed: Seed) -> Vec<Run> {
    let mut population = Population::new(problem, solutions, effort.solutions);
    let mut record = Record::default();
    let (mut made, mut fruitless, mut opening) = (0, 0, problem.k > 1);
    problem.context.begin(Stage::Relocation, effort.moves);
    while made < effort.moves
        && fruitless < effort.patience
        && !population.members.is_empty()
        && !problem.cpu().stopped()
    {
        let parents = population.surveyed();
        let (leading, count) = (parents[0].0.objective, effort.round.min(effort.moves - made));
        let unit = parents[0].1.unit;
        let allowance = polish_allowance(problem) * unit;
        let chances = record.chances(effort.priors, problem.k, parents.len());
        // The best solution gets a double share of the moves, and all of the last ones.
        let choices = if made * 7 > effort.moves * 6 { 1 } else { parents.len() + 1 };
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
            if !kind.is_local() && effort.solutions > 1 {
                child.rival = child.rival.min(leading - allowance);
            }
            child
        };
        let outcomes = problem.run_all(count, effort.max_steps, begin, |index, run, _| {
            let (kind, parent, _) = draw(index);
            let won = problem.is_better(run.objective, parents[parent].0.objective);
            (
                kind,
                parent,
                won,
                (run.state != State::Abandoned && problem.is_better(run.objective, run.rival)).then_some(run),
            )
        });

        let mut children = Vec::new();
        for (kind, parent, won, child) in outcomes {
            record.note(kind, won);
            population.members[parent].tries += 1;
            children.extend(child);
        }
        super::distinct(problem, children).into_iter().for_each(|child| population.admit(child));
        population.prune();
        made += count;
        let best = population.members[0].run.objective;
        fruitless = if best - leading > LEAST_GAIN * unit * problem.kept() as f64 { 0 } else { fruitless + count };
        opening = problem.k > 1 && best - leading > allowance;
        if opening && effort.extra_rounds > 0 {
            (effort.moves, effort.extra_rounds) = (effort.moves + count, effort.extra_rounds - 1);
        }
    }
    population.members.into_iter().map(|member| member.run).collect()
}

/// How much log likelihood local moves may still add to a solution. It grows with the number of
/// parameters, each of which can adapt to the rows that it has.
fn polish_allowance(problem: &Problem) -> f64 {
    let p = problem.data.p();
    let each = if problem.density == Density::Spherical { p } else { triangle(p + 1) };
    6.0 + 0.15 * (problem.k * each) as f64
}

/// How each kind of move has fared.
#[derive(Default)]
struct Record {
    tries: [f64; 8],
    wins: [f64; 8],
}

impl Record {
    fn note(&mut self, kind: Move, won: bool) {
        self.tries[kind as usize] += 1.0;
        self.wins[kind as usize] += f64::from(u8::from(won));
    }

    fn chances(&self, priors: [f64; 6], k: usize, solutions: usize) -> [f64; 6] {
        Move::DRAWN.map(|kind| {
            let possible = match kind {
                Move::Split | Move::Resplit => k > 1,
                Move::Graft => solutions > 1,
                _ => true,
            };
            // The root keeps the rare and large wins of the bold moves in play.
            let rate = (self.wins[kind as usize] + 2.0) / (self.tries[kind as usize] + 10.0);
            if possible { priors[kind as usize] * rate.sqrt() } else { 0.0 }
        })
    }
}
