//! The trimming of a cellwise fit, which sets aside single cells in place of rows. The other parts of a step take the
//! flagged cells for missing values.
//!
//! A search has to compare its runs, so there a flag costs the same in all of them: as much as a cell that lies at the
//! cutoff in its column as a whole. Once the clusters are found, the penalties are *calibrated*: a flag then costs as
//! much as a cell that lies at the cutoff in its own cluster, given the rest of its row.

use std::borrow::Cow;
use std::f64::consts::TAU;

use rayon::prelude::*;

use super::run::{Run, Source};
use crate::constraint::Estimate;
use crate::data::{guess_from_medians, nearest_by_capped_distance};
use crate::kernel::{Blocks, Flagger, TRIMMED, Verdict, cluster, log_conditional_variances};
use crate::options::Cellwise;
use crate::problem::Problem;

/// The rows that a thread flags at a time.
const PIECE: usize = 256;
/// A share of a column's weight may exceed `max_share` by this much, which is rounding.
const ROUNDING: f64 = 1e-12;

/// With hardly more rows than columns it is the restriction that settles the scatter, and the cutoff is widened no
/// more than this.
const MOST_WIDENING: f64 = 1.5;

/// Whether so many of a row's cells are flagged that it belongs to no cluster: more than half of those that it has.
pub fn is_mostly_flagged(flags: &[bool], missing: usize) -> bool {
    2 * flags.iter().filter(|&&flag| flag).count() > flags.len() - missing
}

/// Gives the estimate the penalties at which a cell is flagged beyond `cutoff` conditional standard deviations.
pub fn calibrate(problem: &Problem, estimate: &mut Estimate, cutoff: f64) {
    let in_cluster = |j: usize| {
        let cutoff = cutoff * widening(problem, Some(estimate.sizes[j]).filter(|&size| size > 0.0));
        let each = log_conditional_variances(&estimate.clusters, j).zip(problem.resolutions());
        each.map(move |(log_variance, &step)| penalty(cutoff, log_variance, step))
    };
    estimate.penalties = (0..estimate.sizes.len()).flat_map(in_cluster).collect();
}

/// The factor on the cutoff in a cluster of this `size`, or else of the average size.
///
/// A regression with `q` coefficients in `m` rows misses a new cell by `m / (m - q)` times its own residuals, and a
/// flagged cell is such a new one. Without the factor, each flag would make the next more likely.
fn widening(problem: &Problem, size: Option<f64>) -> f64 {
    let name = problem.constraint.restriction.name();
    let coefficients = if name.ends_with('I') { 1.0 } else { problem.data.p() as f64 };
    let is_shared = name == "sigma" || name.ends_with("EE");
    let size = if is_shared { problem.mass } else { size.unwrap_or(problem.mass / problem.k as f64) };
    (1.0 - coefficients / (size * problem.unit.max(1.0))).max(MOST_WIDENING.recip()).recip()
}

/// Minus the log density of a normal value that lies `cutoff` standard deviations out. Where the column's `step` is
/// wider than a deviation it stands in for one, so that the next value of a code or a count is never a spoilt one.
fn penalty(cutoff: f64, log_variance: f64, step: f64) -> f64 {
    let widening = (2.0 * step.ln() - log_variance).clamp(0.0, 100.0).exp();
    (cutoff * cutoff * widening + TAU.ln() + log_variance) / 2.0
}

impl Run {
    /// The rows as this run's estimates see them: without their flagged cells.
    pub fn rows<'a>(&self, problem: &Problem<'a>) -> Cow<'a, Blocks> {
        if self.flags.is_empty() {
            Cow::Borrowed(problem.data)
        } else {
            Cow::Owned(problem.data.without_cells(&self.flags))
        }
    }

    /// Gives each row to the nearest of these centre rows, by a distance that a few spoilt cells cannot sway.
    pub fn around_rows(problem: &Problem, centres: &[usize], cellwise: Cellwise) -> Self {
        let (data, spreads) = (problem.data, problem.spreads());
        Self::from_labels(problem, |labels| {
            nearest_by_capped_distance(data, centres, spreads, cellwise.cutoff(), labels)
        })
    }

    /// Gives each `unknown` cluster the medians and the spreads of its rows, and flags the cells that lie far from
    /// them.
    pub(super) fn guess_flags(&mut self, problem: &Problem, unknown: &[bool], cellwise: Cellwise) {
        let (data, clusters, cutoff) = (problem.data, &mut self.estimate.clusters, cellwise.cutoff());
        guess_from_medians(data, &self.labels, unknown, problem.spreads(), clusters);
        self.flags.resize(data.n() * data.p(), false);
        for (row, flags) in self.flags.chunks_exact_mut(data.p()).enumerate() {
            let Some(j) = cluster(self.labels[row]).filter(|&j| unknown[j]) else { continue };
            for (column, (flag, x)) in flags.iter_mut().zip(data.cells(row)).enumerate() {
                let unit = clusters.whitening_row(j, column)[column].recip().max(problem.resolutions()[column]);
                *flag = (x - clusters.mean(j)[column]).abs() > cutoff * unit;
            }
        }
    }

    /// Flags the cells that fit worst, and gives each row the cluster that its other cells fit best. The flags go on
    /// from the former ones, so that the objective cannot fall.
    pub(super) fn assign_cells(&mut self, problem: &Problem, cellwise: Cellwise) {
        let (data, p, is_calibrated) = (problem.data, problem.data.p(), !self.estimate.penalties.is_empty());
        let cutoff = cellwise.cutoff() * widening(problem, None);
        let of_search = || {
            problem
                .spreads()
                .iter()
                .zip(problem.resolutions())
                .map(|(spread, &step)| penalty(cutoff, 2.0 * spread.ln(), step))
        };
        let penalties = if is_calibrated {
            self.estimate.penalties.clone()
        } else {
            self.estimate.sizes.iter().flat_map(|_| of_search()).collect()
        };
        let flagger = Flagger::new(problem.cpu().isa, &self.estimate.clusters, &penalties);

        let former_flags = self.flags.clone();
        let (former, mut verdicts) = improve_flags(problem, &flagger, &mut self.flags, cellwise.cutoff());
        let total =
            |all: &[Verdict]| all.iter().enumerate().map(|(row, own)| data.weight(row) * own.score).sum::<f64>();
        self.is_capped = cap_columns(problem, &flagger, cellwise.max_share, &mut self.flags, &mut verdicts);
        // Only the cap can make the new flags worse. Flags that a step has left meet the cap, and guessed ones may not.
        if self.is_capped
            && self.source == Source::Posteriors
            && !former_flags.is_empty()
            && total(&former) > total(&verdicts)
        {
            (self.flags, verdicts) = (former_flags, former);
        }

        for (row, (verdict, flags)) in verdicts.iter().zip(self.flags.chunks_exact(p)).enumerate() {
            let is_outlier = is_calibrated && is_mostly_flagged(flags, data.missing(row).len());
            self.labels[row] = if is_outlier { TRIMMED } else { verdict.label };
        }
        self.threshold = verdicts.iter().map(|verdict| verdict.score).fold(f64::INFINITY, f64::min);
        (self.objective, self.source) = (total(&verdicts), Source::Posteriors);
    }
}

/// Lets each row's flags climb, or finds them afresh if there are none. Returns the verdicts before and after.
fn improve_flags(
    problem: &Problem,
    flagger: &Flagger,
    flags: &mut Vec<bool>,
    cutoff: f64,
) -> (Vec<Verdict>, Vec<Verdict>) {
    let (n, p, is_fresh) = (problem.data.n(), problem.data.p(), flags.is_empty());
    flags.resize(n * p, false);
    let mut verdicts = vec![[Verdict { score: f64::NEG_INFINITY, label: 0 }; 2]; n];
    flags.par_chunks_mut(PIECE * p).zip(verdicts.par_chunks_mut(PIECE)).enumerate().for_each(
        |(piece, (flags, out))| {
            let mut row = flagger.row();
            for (at, (flags, out)) in
                flags.chunks_exact_mut(p).zip(out).enumerate().take_while(|_| !problem.cpu().stopped())
            {
                row.load(problem.data, piece * PIECE + at);
                *out = if is_fresh {
                    [row.flag_afresh(flags, cutoff); 2]
                } else {
                    let former = row.judge(flags);
                    [former, row.climb(flags, former)]
                };
            }
        },
    );
    verdicts.into_iter().map(|[former, new]| (former, new)).unzip()
}

/// Where more than `max_share` of a column is flagged, takes back the flags that gain least. Tells whether it did.
fn cap_columns(
    problem: &Problem,
    flagger: &Flagger,
    max_share: f64,
    flags: &mut [bool],
    verdicts: &mut [Verdict],
) -> bool {
    let (data, p, mut row) = (problem.data, problem.data.p(), flagger.row());
    // The weight by which each column's flags exceed the cap.
    let mut excess = vec![0.0; p];
    for (at, flags) in flags.chunks_exact(p).enumerate() {
        for ((excess, &flag), _) in excess.iter_mut().zip(flags).zip(data.cells(at)).filter(|(_, x)| !x.is_nan()) {
            *excess += data.weight(at) * (f64::from(flag) - max_share - ROUNDING);
        }
    }
    let mut gains = Vec::new();
    for (at, flags) in flags.chunks_exact(p).enumerate().take_while(|_| !problem.cpu().stopped()) {
        let mut surplus = (0..p).filter(|&column| flags[column] && excess[column] > 0.0).peekable();
        if surplus.peek().is_some() {
            row.load(data, at);
            let score = row.judge(flags).score;
            gains.extend(surplus.map(|column| (score - row.score_after_change(column), at, column)));
        }
    }
    gains.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut changed = vec![false; data.n()];
    for &(_, at, column) in &gains {
        if excess[column] > 0.0 {
            excess[column] -= data.weight(at);
            (flags[at * p + column], changed[at]) = (false, true);
        }
    }
    for at in (0..data.n()).filter(|&at| changed[at]).take_while(|_| !problem.cpu().stopped()) {
        row.load(data, at);
        verdicts[at] = row.judge(&flags[at * p..][..p]);
    }
    !gains.is_empty()
}
