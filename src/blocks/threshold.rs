//! One concentration step on all blocks: the exact trimming threshold, and the moments of the rows that are kept.
//!
//! The threshold is a quantile of all rows' scores, which are too many to bring together. But the sample tells roughly
//! where it lies. So each block reports only the weight below a *window* around that place, and the scores inside it.
//! Counting up from the window's lower end then gives the threshold exactly. The moments have to be taken in the same
//! pass, before the threshold is known, so they are those of the rows above a *guess* at it.

use super::measure::{Measured, measure_block};
use super::passes::{Pass, Passes, Rows, Task};
use super::sums::{add_to, running_sums};
use crate::error::Error;
use crate::models::Scorer;

/// The scores between which the threshold is looked for, and the guess at it.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Window {
    pub low: f64,
    pub guess: f64,
    pub high: f64,
}

/// Exactly which weight is trimmed.
#[derive(Clone)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Trimming {
    /// The lowest kept score.
    pub threshold: f64,
    /// For each block, the weight that is trimmed of its rows with just that score.
    pub ties: Vec<f64>,
}

/// What a pass has found.
pub struct Step {
    pub trimming: Trimming,
    /// The sum of the kept rows' scores.
    pub objective: f64,
    /// The moments of the rows from the guess up.
    pub sums: Vec<f64>,
    /// The weight of the other rows.
    pub below_guess: f64,
    /// How much the rows between the guess and the threshold matter: their summed distances from the guess.
    pub error_of_guess: f64,
}

/// The task of scoring a block and counting its rows around the threshold.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct CountScores {
    scorer: Scorer,
    window: Window,
}

#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct ScoreCounts {
    /// The moments of the rows from the guess up, and the sum of their scores.
    sums: Vec<f64>,
    objective: f64,
    below_window: f64,
    /// The distinct scores in the window in ascending order, each with its weight.
    inside: Vec<(f64, f64)>,
}

impl Task for CountScores {
    const NAME: &str = "count scores";
    type Answer = ScoreCounts;

    fn answer(&self, rows: Rows) -> Result<ScoreCounts, Error> {
        let Window { low, guess, high } = self.window;
        let (Measured { sums, scores, .. }, weights) = measure_block(&self.scorer, rows, guess)?;
        let each = || scores.iter().copied().zip(weights.iter().copied());
        Ok(ScoreCounts {
            sums,
            objective: each().filter(|(score, _)| *score >= guess).map(|(score, weight)| score * weight).sum::<f64>(),
            below_window: each().filter(|(score, _)| *score < low).map(|(_, weight)| weight).sum::<f64>(),
            inside: distinct(each().filter(|(score, _)| (low..=high).contains(score)).collect()),
        })
    }
}

/// Sorts scores with their weights, and adds up the weights of equal ones.
fn distinct(mut scores: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    // Adding 0 makes -0 equal to 0.
    scores.sort_by(|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)));
    scores.chunk_by(|a, b| a.0 == b.0).map(|tied| (tied[0].0, tied.iter().map(|(_, weight)| weight).sum())).collect()
}

/// Makes a pass that trims the weight `trimmed`. `None` if the threshold lies outside the window.
pub fn step(
    passes: &mut impl Passes,
    pass: Pass,
    scorer: &Scorer,
    window: Window,
    trimmed: f64,
) -> Result<Option<Step>, Error> {
    let blocks = passes.run(pass, &CountScores { scorer: scorer.clone(), window })?;
    let inside = distinct(blocks.iter().flat_map(|block| block.inside.iter().copied()).collect());
    // The weight below each of those scores, and last the weight up to the window's upper end.
    let below = running_sums(blocks.iter().map(|block| block.below_window).sum(), inside.iter().map(|own| own.1));
    let at = below.partition_point(|&weight| weight <= trimmed).wrapping_sub(1);
    let Some(&(threshold, _)) = inside.get(at) else { return Ok(None) };

    // Among equal scores the later rows are trimmed, as in memory.
    let (mut ties, mut from_here_on) = (vec![0.0; blocks.len()], 0.0);
    for (block, ties) in blocks.iter().zip(&mut ties).rev() {
        let tied = block.inside.iter().find(|own| own.0 == threshold).map_or(0.0, |own| own.1);
        from_here_on += tied;
        *ties = (trimmed - below[at] - (from_here_on - tied)).clamp(0.0, tied);
    }

    // The blocks took each score for kept or not by the guess. This is the weight by which they were wrong about it.
    let correction = |(&(score, weight), up_to_it): (&(f64, f64), &f64)| {
        let (kept, counted) =
            ((up_to_it - trimmed).clamp(0.0, weight), if score >= window.guess { weight } else { 0.0 });
        (kept != counted).then_some((score, kept - counted))
    };
    let corrections: Vec<(f64, f64)> = inside.iter().zip(&below[1..]).filter_map(correction).collect();
    let by_guess: f64 = blocks.iter().map(|block| block.objective).sum();
    let mut sums = blocks[0].sums.clone();
    blocks[1..].iter().for_each(|block| add_to(&mut sums, &block.sums));
    Ok(Some(Step {
        trimming: Trimming { threshold, ties },
        objective: by_guess + corrections.iter().map(|(score, weight)| weight * score).sum::<f64>(),
        sums,
        below_guess: below[inside.partition_point(|own| own.0 < window.guess)],
        error_of_guess: corrections.iter().map(|(score, weight)| (weight * (score - window.guess)).abs()).sum::<f64>(),
    }))
}
