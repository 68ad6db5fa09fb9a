//! How hard relocation looks.

use super::moves::Move;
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
const MOST_PATIENCE: usize = 400;
/// Whoever asks for moves gets at least one in this many of them, gain or no gain.
const ASKED_MOVES_A_PATIENCE: usize = 3;

/// From this many rows on a move is dear, and a repair follows the best solution alone.
const DEAR_ROWS: usize = 20_000;
const CHEAP_REPAIR: Budget = Budget { solutions: 3, moves: 96, patience: 24, round: 8 };
const DEAR_REPAIR: Budget = Budget { solutions: 1, moves: 16, patience: 8, round: 4 };
/// Any cluster may have been missed by the subsample, and finding one can take a second round.
const EXTRA_ROUNDS_A_CLUSTER: usize = 2;

/// The first chances of a repair's moves. A missed cluster is found by reseeding, seldom by splitting.
const REPAIR_SPLIT: f64 = 0.3;
const REPAIR_RESEED: f64 = 1.5;
/// The thorough search also polishes. The papers' searches mostly leave their optimum as it is.
const THOROUGH_EXCHANGE: f64 = 2.0;
const PLAIN_EXCHANGE: f64 = 0.5;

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

#[derive(Clone, Copy)]
pub struct Effort {
    pub budget: Budget,
    /// How often a round that gains much is not counted against the moves.
    pub extra_rounds: usize,
    pub max_steps: usize,
    /// The first chance of each of [`Move::DRAWN`].
    pub priors: [f64; Move::DRAWN.len()],
}

impl Effort {
    pub fn search(problem: &Problem, options: &Options) -> Self {
        let patience = (PATIENCE_A_CLUSTER * problem.k.saturating_sub(1)).clamp(ROUND, MOST_PATIENCE);
        let budget = Budget {
            solutions: SOLUTIONS,
            moves: options.n_moves.unwrap_or((MOVES_A_CLUSTER * problem.k).min(MOST_MOVES)),
            patience: patience.max(options.n_moves.unwrap_or(0) / ASKED_MOVES_A_PATIENCE),
            round: ROUND,
        };
        Self { budget, extra_rounds: 0, max_steps: options.max_iter, priors: Move::DRAWN.map(|_| 1.0) }
    }

    /// On more rows than the search saw: look for clusters that were too small to show, and polish.
    pub fn repair(problem: &Problem, options: &Options) -> Self {
        let mut budget = if problem.data.n() < DEAR_ROWS { CHEAP_REPAIR } else { DEAR_REPAIR };
        budget.moves = budget.moves.min(options.n_moves.unwrap_or(usize::MAX));
        let priors = Move::DRAWN.map(|kind| match kind {
            Move::Split => REPAIR_SPLIT,
            Move::Reseed => REPAIR_RESEED,
            Move::Exchange if options.search == Search::Thorough => THOROUGH_EXCHANGE,
            Move::Exchange => PLAIN_EXCHANGE,
            _ => 0.0,
        });
        Self { budget, extra_rounds: EXTRA_ROUNDS_A_CLUSTER * problem.k, max_steps: options.max_iter, priors }
    }
}
