//! A trimmed fit of blocks: the search on the sample, and then concentration steps on all rows.
//!
//! A pass over the blocks is expensive, and a plain step would need one each. So after each pass we note the *rest*:
//! by how much the moments of all rows differ from those of the sample, scaled to the same weight. That difference
//! changes slowly as the clusters move. With the rest held fixed and added to each estimate, steps on the sample alone
//! then go nearly where steps on all rows would, and one pass does the work of many. Where that stops paying, the
//! sample makes only one step between two passes, which is exactly a plain step on all rows.

use ndarray::Axis;

use super::labels::Labeller;
use super::measure::{Measured, NO_MOMENTS, measure};
use super::passes::{Pass, Passes};
use super::sample::{Design, Sample, draw, usual_size};
use super::spreads::spreads;
use super::threshold::{Step, Window, step};
use crate::data::trimmed_weight;
use crate::data::{blocks_of, median, with_medians};
use crate::error::Error;
use crate::fitting::Init;
use crate::fitting::defaults::settled;
use crate::fitting::fit::{fit, fit_with_rest};
use crate::kernel::Isa;
use crate::models::Scorer;
use crate::models::outcome::Outcome;
use crate::options::{Missing, Options, Subsample};
use crate::problem::{MARGIN_DEVIATIONS, MOST_MARGIN};
use crate::runtime::Context;
use crate::search::determining_rows;

/// The sample has at least this many times the rows that determine the clusters.
const SAMPLE_MULTIPLE: f64 = 32.0;

/// A window reaches over some of the sample's scores to either side of the expected threshold, and over this many more.
const LEAST_REACH: usize = 16;
/// After the first pass the threshold is known better, and the window is this many times narrower.
const NARROWING: f64 = 4.0;
/// If the threshold lies outside the window, the pass is repeated with one that is this many times wider.
const WIDENING: usize = 8;
/// A pass is also repeated if the rows between its guess and the threshold matter by more than this for each kept row.
const MOST_ERROR_OF_GUESS: f64 = 1e-4;
/// The sample makes up for the rows between the guess and the threshold only if they are more than this many of its
/// own. For fewer, it would add more noise than it removes.
const FEWEST_MADE_UP_FOR: f64 = 8.0;

/// The fit has converged when steps on the sample change the kept rows' scores by less than this mean square. That is
/// twice what a further pass would gain for each row.
const SETTLED: f64 = 4e-7;
/// With missing values the steps do not end at the objective's maximum, so the objective notices smaller changes.
const SETTLED_WITH_MISSING: f64 = 1e-8;
/// It has also converged when a plain step changes the objective by less than this for each row.
const STALLED: f64 = 2e-7;
/// The steps on the sample have paid if the next pass gains at least this share of their mean squared change.
const PAYING: f64 = 0.1;

/// A finished fit. Its `outcome` has no labels.
pub struct Fitted {
    pub outcome: Outcome,
    pub labeller: Labeller,
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub sample: Sample,
}

/// Fits all rows of the blocks. `None` if they are so few that they should be brought together and fitted in memory.
pub fn fit_in_blocks(
    passes: &mut impl Passes,
    options: &Options,
    init: Option<&Init>,
) -> Result<Option<Fitted>, Error> {
    options.check()?;
    let mut options = Options { random_state: Some(options.seed()), ..options.clone() };
    let asked = if let Subsample::Rows(rows) = options.subsample { rows } else { 0 };
    let needed = (SAMPLE_MULTIPLE * determining_rows(&options, passes.n_columns())) as usize;
    let size = passes.sample_rows().unwrap_or_else(|| usual_size(passes.n_columns())).max(needed).max(asked);
    let allows_missing = options.missing == Missing::Keep;
    let design = Design { size, seed: options.seed(), allows_missing, only_whole_weights_count: false };
    let Some(sample) = draw(passes, design)? else { return Ok(None) };

    let table = sample.table;
    let trimmed = trimmed_weight(table.mass + table.lost, table.has_whole_weights, options.alpha);
    if table.lost > trimmed {
        return Err(Error::TooManyTooLarge);
    }
    let init = match init {
        Some(Init::Labels(labels)) => {
            Error::expect("the number of labels in init", table.n_rows, labels.len())?;
            Some(Init::Labels(sample.places.iter().map(|&row| labels[row]).collect()))
        }
        other => other.cloned(),
    };
    options = settled(&options, &with_medians(blocks_of(sample.x.view())), &Context::new(Isa::chosen()?));
    options.spreads = options.scale.map(|scale| spreads(passes, sample.x.view(), scale)).transpose()?;
    let (outcome, labeller) =
        Steps { passes, sample: &sample, options, trimmed, unit: 1.0, made: 0 }.fit(init.as_ref())?;
    Ok(Some(Fitted { outcome, labeller, sample }))
}

/// Some clusters, and what a pass has found out about them.
struct State {
    fit: Outcome,
    step: Step,
    /// The sample's scores in ascending order.
    scores: Vec<f64>,
    /// How many rows of the sample are to be trimmed, so that it has the threshold of all rows.
    rank: usize,
    /// The moments of all rows, scaled to the sample's weight, less the sample's own.
    rest: Vec<f64>,
}

struct Steps<'a, P> {
    passes: &'a mut P,
    sample: &'a Sample,
    options: Options,
    /// The weight to trim of all rows.
    trimmed: f64,
    /// The score that corresponds to one unit of log density. It is 1 except in k-means, whose scores are squared
    /// distances.
    unit: f64,
    /// The steps on all rows so far.
    made: usize,
}

impl<P: Passes> Steps<'_, P> {
    fn fit(mut self, init: Option<&Init>) -> Result<(Outcome, Labeller), Error> {
        let (x, table) = (self.sample.x.view(), self.sample.table);
        let (size, share) = (x.nrows() as f64, (self.trimmed - table.lost) / table.mass);
        // The number of the sample's rows below the true threshold varies by chance. So the search trims a margin more,
        // lest it keep far outliers, and the first window reaches as far.
        let (rank, reach) = ((share * size) as usize, MARGIN_DEVIATIONS * (size * share * (1.0 - share)).sqrt());
        let margin = reach.min(MOST_MARGIN * (size - rank as f64));
        let options = self.trimming_of_sample((share * size + margin).ceil() as usize);
        let first = fit(&options, init, None, x, &mut |progress| self.passes.report(progress))?;
        let kept_of_sample = first.masses.iter().sum::<f64>();
        if options.density.is_distance() && first.objective != 0.0 {
            self.unit = 2.0 * first.objective.abs() / kept_of_sample / x.ncols() as f64;
        }
        let shortfalls: Vec<f64> = first.start_objectives.iter().map(|start| first.objective - start).collect();

        let state = self.pass(first, rank, reach, None)?;
        let (state, converged) = self.converge(state, reach / NARROWING)?;
        let (outcome, labeller) = self.finish(state)?;
        let on_all_rows = |shortfall: f64| outcome.objective - shortfall * self.kept() / kept_of_sample;
        let start_objectives = shortfalls.into_iter().map(on_all_rows).collect();
        Ok((Outcome { converged, n_iter: self.made, n_unused: table.n_unused, start_objectives, ..outcome }, labeller))
    }

    /// Lets steps on the sample and passes take turns. Returns the best state, and whether it has converged.
    fn converge(&mut self, mut best: State, reach: f64) -> Result<(State, bool), Error> {
        let (has_missing, most) = (self.sample.table.has_missing, self.options.max_iter);
        let (mut sample_steps, mut former_shift) = (most, f64::INFINITY);
        loop {
            let moved = match self.steps_on_sample(&best.fit.scorer, &best.rest, best.rank, sample_steps) {
                Ok(moved) => moved,
                // Far from where it was taken, the rest can make a scatter matrix singular. A plain step cannot go so
                // far.
                Err(error) if sample_steps > 1 && !error.is_external() => {
                    sample_steps = 1;
                    continue;
                }
                Err(error) => return Err(error),
            };
            let shift = self.shift(&best, &moved.scorer)?;
            let is_settled = shift < if has_missing { SETTLED_WITH_MISSING } else { SETTLED };
            if is_settled || self.made >= most {
                return Ok((best, is_settled));
            }
            let state = self.pass(moved, best.rank, reach, Some(&best))?;
            let gain = (state.step.objective - best.step.objective) / self.kept() / self.unit;
            // With missing values a step need not raise the objective.
            let is_worse = gain < 0.0 && !has_missing;
            if !is_worse {
                best = state;
            }
            if sample_steps == 1 && (is_worse || gain.abs() < STALLED) {
                return Ok((best, true));
            }
            // Once the steps on the sample stop paying, they only follow its own noise.
            let has_paid = if has_missing { shift <= former_shift / 2.0 } else { gain >= PAYING * shift };
            if !has_paid {
                sample_steps = 1;
            }
            former_shift = shift;
        }
    }

    /// One step on all rows. Its threshold is looked for within `reach` places of the sample's score at `rank`.
    fn pass(&mut self, fit: Outcome, rank: usize, reach: f64, last: Option<&State>) -> Result<State, Error> {
        let mut scores = self.measure_sample(&fit.scorer, NO_MOMENTS)?.scores;
        scores.sort_by(f64::total_cmp);
        let (size, rank, span) = (scores.len(), rank.min(scores.len() - 1), reach as usize + LEAST_REACH);
        // The threshold of all rows is expected to move as the sample's scores around it have.
        let guess = last.map_or(scores[rank], |last| {
            let near = rank.saturating_sub(span)..size.min(rank + span);
            last.step.trimming.threshold + median(&mut Vec::from_iter(near.map(|at| scores[at] - last.scores[at])))
        });
        self.made += 1;
        let (step, guess) = self.find_threshold(&fit.scorer, &scores, (rank, span), guess)?;

        // The sample is to trim at the same threshold. Of its rows that tie there, it trims what makes up the weight.
        let (row_weight, below) =
            (self.sample.table.mass / size as f64, |limit| scores.partition_point(|&own| own < limit));
        let (mut rank, excess) = (below(guess), (step.below_guess - self.trimmed) / row_weight);
        if excess.abs() > FEWEST_MADE_UP_FOR {
            let threshold = step.trimming.threshold;
            let (least, most) = (below(threshold), scores.partition_point(|&own| own <= threshold));
            rank = (rank as f64 - excess).clamp(least as f64, most as f64).round_ties_even() as usize;
        }
        let of_sample = self.measure_sample(&fit.scorer, guess)?.sums;
        let rest = step.sums.iter().zip(of_sample).map(|(all, own)| all / row_weight - own).collect();
        Ok(State { fit, step, scores, rank, rest })
    }

    /// Repeats a pass until its window holds the threshold and its guess is near enough. Returns that guess too.
    fn find_threshold(
        &mut self,
        scorer: &Scorer,
        scores: &[f64],
        (rank, mut span): (usize, usize),
        guess: f64,
    ) -> Result<(Step, f64), Error> {
        loop {
            let low = rank.checked_sub(span).map_or(f64::MIN, |at| scores[at]);
            let high = scores.get(rank + span).copied().unwrap_or(f64::INFINITY);
            // Where nothing is trimmed, every row is known to be kept.
            let window = Window { low, guess: if self.trimmed > 0.0 { guess.clamp(low, high) } else { low }, high };
            match step(self.passes, Pass::Step(self.made), scorer, window, self.trimmed)? {
                Some(found) if found.error_of_guess > MOST_ERROR_OF_GUESS * self.kept() * self.unit => {
                    let exact = Window { guess: found.trimming.threshold, ..window };
                    let again = step(self.passes, Pass::Step(self.made), scorer, exact, self.trimmed)?;
                    return Ok((again.unwrap_or(found), exact.guess));
                }
                Some(found) => return Ok((found, window.guess)),
                // This window held every possible score.
                None if span > scores.len() => return Err(Error::BlocksChanged),
                None => span *= WIDENING,
            }
        }
    }

    /// Counts the clusters' rows, and orders the clusters by their weight.
    fn finish(&mut self, State { fit, step, rank, mut rest, .. }: State) -> Result<(Outcome, Labeller), Error> {
        let labeller = Labeller::new(fit.scorer.clone(), step.trimming.clone());
        let (sizes, masses) = labeller.count(self.passes)?;
        if sizes.contains(&0) {
            // A rest that takes all weight from a cluster drops it from the next estimate. The others then settle anew.
            let (length, nothing) = (rest.len() / sizes.len(), -(self.sample.x.nrows() as f64));
            rest.chunks_exact_mut(length)
                .zip(&sizes)
                .filter(|(_, size)| **size == 0)
                .for_each(|(own, _)| own.fill(nothing));
            let fewer = self.steps_on_sample(&fit.scorer, &rest, rank, 1)?;
            let state = self.pass(fewer, rank, 0.0, None)?;
            let (state, _) = self.converge(state, 0.0)?;
            return self.finish(state);
        }
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| masses[b].total_cmp(&masses[a]));
        let clusters = fit.scorer.clusters.select(&order);
        let outcome = Outcome {
            scorer: Scorer { clusters, threshold: step.trimming.threshold, ..fit.scorer.clone() },
            labels: Vec::new(),
            sizes: order.iter().map(|&j| sizes[j]).collect(),
            masses: order.iter().map(|&j| masses[j]).collect(),
            weights: order.iter().map(|&j| fit.weights[j]).collect(),
            covariances: fit.covariances.select(Axis(0), &order),
            objective: step.objective,
            ..fit
        };
        Ok((outcome, labeller.reordered(&order)))
    }

    /// The mean squared change in the scores of the sample's kept rows, from the clusters of `state` to those of
    /// `moved`.
    fn shift(&self, state: &State, moved: &Scorer) -> Result<f64, Error> {
        let (old, new) = (self.measure_sample(&state.fit.scorer, NO_MOMENTS)?, self.measure_sample(moved, NO_MOMENTS)?);
        let threshold = state.step.trimming.threshold.min(state.scores[state.scores.len() - 1]);
        let kept: Vec<usize> = (0..old.scores.len()).filter(|&row| old.scores[row] >= threshold).collect();
        // The score of a row with missing values jumps when it changes its cluster, so such changes are left out.
        let staying: Vec<usize> = kept.iter().copied().filter(|&row| old.labels[row] == new.labels[row]).collect();
        let rows = if staying.is_empty() { kept } else { staying };
        Ok(rows.iter().map(|&row| ((new.scores[row] - old.scores[row]) / self.unit).powi(2)).sum::<f64>()
            / rows.len() as f64)
    }

    /// Up to `steps` steps on the sample from `start`, which trim `rank` of its rows and add the `rest` to each
    /// estimate.
    fn steps_on_sample(&mut self, start: &Scorer, rest: &[f64], rank: usize, steps: usize) -> Result<Outcome, Error> {
        let options = Options { max_iter: steps, ..self.trimming_of_sample(rank) };
        fit_with_rest(&options, self.sample.x.view(), start, rest, &mut |progress| self.passes.report(progress))
    }

    /// The options under which a fit of the sample trims `rows` rows. Half a row less is rounded up to that.
    fn trimming_of_sample(&self, rows: usize) -> Options {
        let size = self.sample.x.nrows();
        Options { alpha: (rows.min(size - 1) as f64 - 0.5).max(0.0) / size as f64, ..self.options.clone() }
    }

    fn measure_sample(&self, scorer: &Scorer, threshold: f64) -> Result<Measured, Error> {
        measure(scorer, self.sample.x.view(), None, threshold)
    }

    /// The weight that is kept of all rows.
    fn kept(&self) -> f64 {
        self.sample.table.mass + self.sample.table.lost - self.trimmed
    }
}
