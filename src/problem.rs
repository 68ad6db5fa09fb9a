//! One fitting problem: its rows, its constraint and its scratch space.

use std::sync::{Mutex, OnceLock};

use crate::constraint::{Constraint, Estimate, Restrictor};
use crate::data::{Tally, spreads, supporting_points, trimmed_weight};
use crate::kernel::{self, Blocks, Clusters, Cpu, Cut, Density, Kept, Label, Lines, Moments, Screen, Sieve, TRIMMED};
use crate::options::{Cellwise, Options, Scale, Search};
use crate::random::{Draw, Stream};
use crate::runtime::{Context, lock};

/// From this many rows on, the threads share each step's rows, and runs take turns.
pub const MANY_ROWS: usize = 1 << 16;

/// The most runs that step side by side.
const BATCH: usize = 8;
/// With this many rows a column, scoring outweighs the decompositions.
const UNBATCHED_ROWS_A_COLUMN: usize = 1000;
/// This many clusters fill the lanes by themselves.
const UNBATCHED_CLUSTERS: usize = 64;

/// A subsample trims this many standard deviations of its number of outliers more than its share.
const MARGIN_DEVIATIONS: f64 = 4.0;
/// That margin takes at most this share of the rows that it would keep.
const MOST_MARGIN: f64 = 0.25;

/// Objectives that differ by less than this share of their size, or this much a row, differ by rounding.
const RELATIVE_NOISE: f64 = 1e-12;
const NOISE_A_ROW: f64 = 1e-9;
/// A mixture that has stopped at its tolerance may have this many such gains still to come.
const GAINS_TO_COME: f64 = 30.0;
/// With gaps, a search stops its runs while their log densities may still change this much a row.
const UNSETTLED: f64 = 4e-4;

pub struct Problem<'a> {
    pub data: &'a Blocks,
    pub k: usize,
    /// The weight to trim, which without weights is a number of rows.
    pub trimmed: f64,
    pub mass: f64,
    pub density: Density,
    pub tol: f64,
    /// If cells are trimmed in place of rows.
    pub cellwise: Option<Cellwise>,
    /// Whether the search is ours. The papers' searches promise the same result for a seed in every release.
    thorough: bool,
    pub constraint: Constraint,
    pub context: &'a Context,
    spreads: OnceLock<Vec<f64>>,
    gap_units: OnceLock<Vec<f64>>,
    /// Whether steps may go through a screen. It is made when it is first needed, and again with sorted rows.
    pub screens: bool,
    screen: OnceLock<Screen>,
    sorted_screen: OnceLock<Screen>,
    /// If the rows are a sample, what the whole table adds to their moments.
    pub rest: Option<Moments>,
    tally: OnceLock<Tally>,
    idle: Mutex<Vec<Workspace>>,
}

/// Scratch space, so that a step allocates nothing.
pub struct Workspace {
    pub scores: Lines,
    /// Empty unless the rows have gaps and the clusters scatter matrices.
    pub lifts: Vec<f64>,
    pub sieve: Sieve,
    pub scratch: Vec<f64>,
    pub restrictor: Restrictor,
}

impl<'a> Problem<'a> {
    pub fn new(options: &Options, data: &'a Blocks, trimmed: f64, context: &'a Context) -> Self {
        let scales = options.spreads.clone().or_else(|| Some(spreads(data, options.scale?)));
        let mut constraint = Constraint::new(options, scales);
        if options.regression.is_some() {
            constraint.set_response_spread(spreads(data, Scale::Mad)[data.p() - 1]);
        }
        let (k, density, tol) = (options.n_clusters, options.density, options.tol);
        let (spreads, gap_units, tally, idle) = Default::default();
        let thorough = options.search == Search::Thorough;
        let (screens, (screen, sorted_screen)) = (Screen::serves(data, density, k), Default::default());
        Self {
            data,
            k,
            trimmed,
            mass: data.mass(),
            density,
            tol,
            cellwise: options.cellwise,
            thorough,
            constraint,
            context,
            spreads,
            gap_units,
            screens,
            screen,
            sorted_screen,
            rest: None,
            tally,
            idle,
        }
    }

    /// The same problem with `k` clusters, on all rows or a subsample. A subsample may draw more than
    /// its share of the outliers, and a single far one would wreck its fit, so it trims a margin more.
    pub fn variant<'b>(&'b self, data: &'b Blocks, k: usize) -> Problem<'b> {
        let (n, rows) = (self.mass, data.n() as f64);
        let expected = self.trimmed * rows / n;
        // Weighted rows are drawn with replacement.
        let undrawn = if self.data.weights().is_some() { 1.0 } else { 1.0 - rows / n };
        let deviation = (expected * (1.0 - expected / rows) * undrawn).sqrt();
        let margin = (MARGIN_DEVIATIONS * deviation).min(MOST_MARGIN * (rows - expected));
        let trimmed = if data.weights().is_some() { self.trimmed } else { (expected + margin).ceil().min(rows - 1.0) };
        self.part(data, k, trimmed)
    }

    /// The same constraint for `k` clusters of other rows, of which the weight `trimmed` is trimmed.
    pub fn part<'b>(&'b self, data: &'b Blocks, k: usize, trimmed: f64) -> Problem<'b> {
        let (constraint, (spreads, gap_units, tally, idle)) = (self.constraint.clone(), Default::default());
        let (screens, (screen, sorted_screen)) =
            (self.screens && Screen::serves(data, self.density, k), Default::default());
        Problem {
            data,
            k,
            trimmed,
            mass: data.mass(),
            constraint,
            spreads,
            gap_units,
            screens,
            screen,
            sorted_screen,
            rest: None,
            tally,
            idle,
            ..*self
        }
    }

    /// `count` rows without weights that stand for all of them.
    pub fn subsample(&self, count: usize, stream: &mut Stream) -> Blocks {
        self.data.select(&match self.tally() {
            Some(tally) => tally.draw(count, stream),
            None => stream.subset(self.data.n(), count),
        })
    }

    /// A row, with a chance in proportion to its weight.
    pub fn draw_row(&self, stream: &mut Stream) -> usize {
        match self.tally() {
            Some(tally) => tally.row_at(stream.unit() * tally.total()),
            None => stream.below(self.data.n()),
        }
    }

    fn tally(&self) -> Option<&Tally> {
        let weights = &self.data.weights()?[..self.data.n()];
        Some(self.tally.get_or_init(|| Tally::new(weights.iter().copied())))
    }

    pub fn cpu(&self) -> Cpu<'a> {
        self.context.cpu()
    }

    /// Whether a run that has to beat `rival` is judged by its estimates' forecasts, and not by its rows' scores.
    pub fn forecasts(&self, rival: f64) -> bool {
        let is_plain = self.density == Density::Largest && self.data.gaps().is_none();
        is_plain && (self.thorough || rival == f64::NEG_INFINITY)
    }

    /// The weight that is kept.
    pub fn kept(&self) -> f64 {
        self.mass - self.trimmed
    }

    /// Trims the share `alpha` from now on: of whole weights in whole units, as a fit does.
    pub fn trim_share(&mut self, alpha: f64, unit: f64) {
        let whole =
            self.data.weights().is_none_or(|weights| weights.iter().all(|weight| (weight * unit).fract() == 0.0));
        let most = if whole { self.mass * unit - 1.0 } else { f64::INFINITY };
        self.trimmed = trimmed_weight(self.mass * unit, whole, alpha).min(most) / unit;
    }

    /// The share of `rows` that is trimmed, rounded down.
    pub fn trimmed_among(&self, rows: usize) -> usize {
        ((rows as f64 * self.trimmed / self.mass) as usize).min(rows - 1)
    }

    /// If the likelihood has no maximum, the number of points that the kept rows can sit on.
    pub fn unbounded_on(&self) -> Option<usize> {
        (!self.density.is_distance()).then(|| supporting_points(self.data, self.trimmed, self.k))?
    }

    pub fn empty_estimate(&self) -> Estimate {
        let dimensions = self.constraint.dimensions.iter().copied().cycle().take(self.k).collect();
        let is_given = self.constraint.regression.is_some_and(|own| own.x_factor.is_none());
        let given = if is_given { self.data.p() - 1 } else { 0 };
        Estimate { dimensions, given, ..Estimate::new(self.density, self.k, self.data.p()) }
    }

    /// The fewest rows that determine any of the clusters.
    pub fn spanning_rows(&self) -> usize {
        1 + if self.density.is_distance() {
            self.constraint.dimensions.iter().copied().max().unwrap_or(0)
        } else {
            self.data.p()
        }
    }

    /// Whether steps have to fill in cells: missing ones, or the flagged ones of a cellwise fit.
    pub fn has_gaps(&self) -> bool {
        self.data.gaps().is_some() || self.cellwise.is_some()
    }

    /// Whether the clusters are lines or planes, as in linear grouping and in regression.
    pub fn fits_lines(&self) -> bool {
        self.density == Density::Linear || self.constraint.regression.is_some()
    }

    /// The columns' robust spreads.
    pub fn spreads(&self) -> &[f64] {
        self.spreads.get_or_init(|| spreads(self.data, Scale::Mad))
    }

    /// The sum of the kept rows' `lifts`, for the number of gaps that they have on average.
    ///
    /// A lifted score has the determinant of all columns, which a cluster can shrink where no row would contradict it.
    /// So runs are compared without the lifts. Counting the gaps alike in all runs keeps the units out of that.
    pub fn lift(&self, kept: Kept, lifts: &[f64]) -> f64 {
        if lifts.is_empty() {
            return 0.0;
        }
        let units = self.gap_units.get_or_init(|| {
            let logs: Vec<f64> = self.spreads().iter().map(|spread| spread.ln()).collect();
            (0..self.data.n()).map(|row| self.data.missing(row).iter().map(|&c| logs[c as usize]).sum()).collect()
        });
        let (mut sum, mut gaps, mut all_gaps) = (0.0, 0.0, 0.0);
        for (row, ((&label, lift), unit)) in kept.labels.iter().zip(lifts).zip(units).enumerate() {
            let missing = self.data.missing(row).len() as f64;
            all_gaps += self.data.weight(row) * missing;
            if label != TRIMMED {
                (sum, gaps) = (sum + kept.weight(row) * (lift + unit), gaps + kept.weight(row) * missing);
            }
        }
        if gaps > 0.0 { sum / gaps * all_gaps * self.kept() / self.mass } else { 0.0 }
    }

    /// Whether `objective` exceeds `other` by more than rounding or slow convergence can explain.
    pub fn is_better(&self, objective: f64, other: f64) -> bool {
        let per_row = match self.density {
            Density::Spherical | Density::Linear => 0.0,
            Density::Largest => NOISE_A_ROW,
            Density::Mixture => NOISE_A_ROW + GAINS_TO_COME * self.tol,
        };
        let unsettled = match self.density {
            _ if !self.has_gaps() => 0.0,
            Density::Spherical => UNSETTLED * objective.abs() / self.data.p() as f64,
            _ => UNSETTLED * self.kept(),
        };
        objective - other > RELATIVE_NOISE * objective.abs() + per_row * self.kept() + unsettled
    }

    /// Gives each row its best cluster, and trims the rows that fit worst. Returns the cut and the kept scores' sum.
    pub fn assign(&self, clusters: &Clusters, labels: &mut [Label], space: &mut Workspace) -> (Cut, f64) {
        kernel::score_with_lifts(self.cpu(), self.data, clusters, (&mut space.scores, labels), &mut space.lifts);
        self.trim(clusters, &space.scores, labels, &mut space.scratch)
    }

    /// The screen through which a step gets the same labels sooner, and no scores.
    pub fn screen(&self) -> Option<&Screen> {
        // Waiting for another thread to make the screen could deadlock, since making it may take up other work.
        if self.screens && self.sorted_screen.get().or(self.screen.get()).is_none() {
            let _ = self.screen.set(Screen::new(self.cpu().isa, self.data, None));
        }
        self.sorted_screen.get().or(self.screen.get())
    }

    /// Makes later steps quicker if their partitions are like `labels`. It changes no result.
    pub fn sort_rows_like(&self, labels: &[Label]) {
        if self.screens && self.k > 1 && Screen::leaves_early(self.data) && self.sorted_screen.get().is_none() {
            let _ = self.sorted_screen.set(Screen::new(self.cpu().isa, self.data, Some(labels)));
        }
    }

    pub fn trim(
        &self,
        clusters: &Clusters,
        scores: &[f64],
        labels: &mut [Label],
        scratch: &mut Vec<f64>,
    ) -> (Cut, f64) {
        let ceiling =
            clusters.ceiling() + if clusters.density == Density::Mixture { (self.k as f64).ln() } else { 0.0 };
        kernel::trim_rows(self.cpu().isa, self.data, (scores, labels), (self.mass, self.trimmed), ceiling, scratch)
    }

    pub fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        let idle = lock(&self.idle).pop();
        let mut space = idle.unwrap_or_else(|| {
            let order = if self.density == Density::Spherical {
                0
            } else {
                // A response is not among the columns whose scatter matrices are decomposed.
                self.data.p() - usize::from(self.constraint.regression.is_some())
            };
            let restrictor = Restrictor::new(self.cpu().isa, self.batch(), self.k, order);
            let lifts = vec![0.0; if order > 0 && self.data.gaps().is_some() { self.data.padded() } else { 0 }];
            Workspace {
                scores: Lines::zeros(self.data.padded()),
                lifts,
                sieve: Sieve::default(),
                scratch: Vec::new(),
                restrictor,
            }
        });
        let result = work(&mut space);
        lock(&self.idle).push(space);
        result
    }

    /// The runs that step side by side.
    pub fn batch(&self) -> usize {
        batch(self.data.n(), self.k, self.data.p())
    }
}

/// Batching only fills the lanes of the decompositions, which matter little beside many rows.
pub fn batch(n: usize, k: usize, p: usize) -> usize {
    if n >= MANY_ROWS.min(UNBATCHED_ROWS_A_COLUMN * p) || k >= UNBATCHED_CLUSTERS { 1 } else { BATCH }
}
