//! How hard relocation looks.

use super::moves::Move;
use crate::concentration::Run;
use crate::kernel::triangle;
use crate::options::{Options, Search};
use crate::problem::Problem;

/// The solutions that the search follows. One alone gets stuck, and many starve each other of moves.
const SOLUTIONS: usize = 6;
/// Enough moves to keep the threads busy, and few enough that the next ones build on their gains.
const ROUND: usize = 16;
/// Each cluster is one more thing that can be misplaced, so moves and patience grow with their number.
const MOVES_A_CLUSTER: usize = 100;
const MOST_MOVES: usize = 2000;
const PATIENCE_A_CLUSTER: usize = 32;
/// On a subsample with missing values, fits that differ little cannot be told apart.
const SAMPLED_MISSING_PATIENCE: usize = 12;
/// One cluster has many optima that differ in a few rows, and its moves are cheap.
const SINGLE_PATIENCE: usize = 64;
/// Even two or three subspaces have many optima.
const LINEAR_PATIENCE: usize = 128;
const MOST_PATIENCE: usize = 400;
/// Where polish is wasted, a gain must be this share of what polishing typically finds.
const ROUGH: f64 = 0.3;
/// From this many clusters on, random moves seldom pick the right ones.
const MANY_CLUSTERS: usize = 10;
/// Whoever asks for moves gets at least one in this many of them, gain or no gain.
const ASKED_MOVES_A_PATIENCE: usize = 3;

/// From this many rows on a move is dear, and a repair follows the best solution alone.
const DEAR_ROWS: usize = 20_000;
/// A row of a table with missing values counts as this many.
const WORK_WITH_MISSING: usize = 8;
const CHEAP_REPAIR: Budget = Budget { solutions: 3, moves: 96, patience: 24, round: 8 };
const DEAR_REPAIR: Budget = Budget { solutions: 1, moves: 16, patience: 8, round: 4 };
/// A move is dear with fewer rows if there are more clusters than this.
const USUAL_CLUSTERS: usize = 6;
const FINISH: Budget = Budget { solutions: 3, moves: 128, patience: 32, round: 8 };
/// From this many on, polish adds next to nothing a row, and mending finds the missed clusters. Only the opening moves
/// are made, and only for kept rows whose scores lack this many times what is typical.
const FAR: f64 = 20.0;
const DEAREST_ROWS: usize = 200_000;
const DEAREST_REPAIR: Budget = Budget { solutions: 1, moves: 2, patience: 2, round: 2 };
/// Any cluster may have been missed by the subsample, and finding one can take a second round.
const EXTRA_ROUNDS_A_CLUSTER: usize = 2;

/// The first chances of a repair's moves. A missed cluster is found by reseeding, seldom by splitting.
const REPAIR_SPLIT: f64 = 0.3;
const REPAIR_RESEED: f64 = 1.5;
/// The thorough search also polishes. The papers' searches mostly leave their optimum as it is.
const THOROUGH_EXCHANGE: f64 = 2.0;
const PLAIN_EXCHANGE: f64 = 0.5;

/// The log likelihood that local moves typically still find, in all and for each parameter.
const POLISH_BASE: f64 = 6.0;
const POLISH_A_PARAMETER: f64 = 0.15;

#[derive(Clone, Copy)]
pub struct Budget {
    /// The most solutions that are followed.
    pub solutions: usize,
    pub moves: usize,
    /// The search ends after this many moves without a new best.
    pub patience: usize,
    /// The moves that go out together.
    pub round: usize,
}

/// When the best solution is mended: before the random moves, or after them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mending {
    Never,
    First,
    Last,
}

#[derive(Clone, Copy)]
pub struct Effort {
    pub budget: Budget,
    /// How often a round that gains much is not counted against the moves.
    pub extra_rounds: usize,
    pub max_steps: usize,
    /// Gains below this share of what polishing typically finds are no reason to go on.
    pub rough: f64,
    pub mending: Mending,
    /// The first chance of each of [`Move::DRAWN`].
    pub priors: [f64; Move::DRAWN.len()],
}

impl Effort {
    /// The solutions that climb to these rows.
    pub fn climbers(problem: &Problem) -> usize {
        if work(problem) < DEAR_ROWS { CHEAP_REPAIR.solutions } else { DEAR_REPAIR.solutions }
    }

    /// Unless the level is the `last`, more rows will undo any polish.
    pub fn search(problem: &Problem, options: &Options, last: bool) -> Self {
        let each = if last || !problem.has_missing() { PATIENCE_A_CLUSTER } else { SAMPLED_MISSING_PATIENCE };
        let least = match problem.k {
            1 => SINGLE_PATIENCE,
            _ if problem.fits_lines() => LINEAR_PATIENCE,
            _ => ROUND,
        };
        let patience = (each * problem.k.saturating_sub(1)).clamp(least, MOST_PATIENCE);
        let budget = Budget {
            solutions: SOLUTIONS,
            moves: options.n_moves.unwrap_or((MOVES_A_CLUSTER * problem.k).min(MOST_MOVES)),
            patience: patience.max(options.n_moves.unwrap_or(0) / ASKED_MOVES_A_PATIENCE),
            round: ROUND,
        };
        let mending = match (problem.k >= MANY_CLUSTERS && budget.moves > 0 && problem.cellwise.is_none(), last) {
            (false, _) => Mending::Never,
            (true, false) => Mending::First,
            (true, true) => Mending::Last,
        };
        let (rough, priors) = (if last { 0.0 } else { ROUGH }, Move::DRAWN.map(|_| 1.0));
        Self { budget, extra_rounds: 0, max_steps: options.max_iter, rough, mending, priors }
    }

    /// In a cell of a grid, whose neighbours keep the other kinds of solution alive.
    pub fn cell(problem: &Problem, options: &Options) -> Self {
        let effort = Self::search(problem, options, true);
        Self { budget: Budget { solutions: SOLUTIONS / 2, round: ROUND / 2, ..effort.budget }, ..effort }
    }

    /// From the solutions of a cheap stand-in, which has done the search.
    pub fn finish(problem: &Problem, options: &Options) -> Self {
        if work(problem) * problem.k.max(USUAL_CLUSTERS) / USUAL_CLUSTERS >= DEAR_ROWS {
            let repair = Self::repair(problem, options, &[], true);
            let budget = Budget { moves: DEAR_REPAIR.moves.min(repair.budget.moves), ..DEAR_REPAIR };
            return Self { budget, mending: Mending::Never, ..repair };
        }
        let effort = Self::search(problem, options, true);
        Self {
            budget: Budget { moves: FINISH.moves.min(effort.budget.moves), ..FINISH },
            mending: Mending::Never,
            ..effort
        }
    }

    /// On more rows than the search saw: look for clusters that were too small to show, and polish.
    pub fn repair(problem: &Problem, options: &Options, runs: &[Run], last: bool) -> Self {
        let (n, thorough) = (work(problem), options.search == Search::Thorough);
        let mut budget = match n {
            ..DEAR_ROWS => CHEAP_REPAIR,
            DEAREST_ROWS.. if thorough => DEAREST_REPAIR,
            _ => DEAR_REPAIR,
        };
        let is_idle = thorough && n >= DEAREST_ROWS && !runs.iter().any(|run| keeps_far_rows(problem, run));
        budget.moves = if is_idle { 0 } else { budget.moves }.min(options.n_moves.unwrap_or(usize::MAX));
        let priors = Move::DRAWN.map(|kind| match kind {
            Move::Split => REPAIR_SPLIT,
            Move::Reseed => REPAIR_RESEED,
            Move::Exchange if thorough => THOROUGH_EXCHANGE,
            Move::Exchange => PLAIN_EXCHANGE,
            _ => 0.0,
        });
        let rough = if thorough && (!last || n >= DEAR_ROWS) { ROUGH } else { 0.0 };
        let mending = match problem.k {
            // Mending scores whole rows, which their spoilt cells would mislead.
            _ if !thorough || options.n_moves == Some(0) || problem.cellwise.is_some() => Mending::Never,
            ..2 => Mending::Never,
            2..MANY_CLUSTERS => Mending::Last,
            _ => Mending::First,
        };
        Self {
            budget,
            extra_rounds: EXTRA_ROUNDS_A_CLUSTER * problem.k,
            max_steps: options.max_iter,
            rough,
            mending,
            priors,
        }
    }
}

/// How much log likelihood local moves may still add to a solution. It grows with the number of
/// parameters, each of which can adapt to the rows that it has.
pub fn polish_allowance(problem: &Problem) -> f64 {
    let p = problem.data.p();
    let each = if problem.density.is_distance() { p * problem.spanning_rows() } else { triangle(p + 1) };
    POLISH_BASE + POLISH_A_PARAMETER * (problem.k * each) as f64
}

/// The complete rows that would take as long.
fn work(problem: &Problem) -> usize {
    problem.data.n() * if problem.has_missing() { WORK_WITH_MISSING } else { 1 }
}

/// Whether the worst kept row lies far beyond a typical one.
fn keeps_far_rows(problem: &Problem, run: &Run) -> bool {
    let ceiling = run.estimate.clusters.ceiling();
    ceiling - run.threshold > FAR * (ceiling - run.objective / problem.kept())
}
