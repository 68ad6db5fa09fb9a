//! Starts for EM, all made by concentration steps: afresh, or from a mixture with one part more or fewer.

use rayon::prelude::*;

use super::filling::samples_of;
use super::matrices::whiten;
use super::mixture::{Mixture, Table};
use super::prior::Sample;
use crate::kernel::{Blocks, Density};
use crate::options::{Options, Restriction, Search};
use crate::problem::Problem;
use crate::random::{Draw, Purpose, Seed};
use crate::search::solve;

/// A start's search is short and on few rows, since EM and the next levels mend it.
const STARTS: usize = 6;
const STEPS: usize = 12;
const ROWS: usize = 400;
/// Fresh starts trim a little or much, since the share of outliers is not known.
const ALPHAS: (f64, f64) = (0.03, 0.2);
const FACTOR: f64 = 16.0;
/// Beyond this many parts, random starts no longer compete with splitting.
const MOST_FRESH: usize = 9;
/// The most promising splits and merges that get EM steps.
const SPLITS: usize = 3;
const MERGES: usize = 2;
/// Fewer rows than this are not divided, and do not seed a part.
const LEAST_ROWS: usize = 6;
/// The shares of the outliers that a new part is seeded on: a tight few, many, or nearly all.
pub const FEW: f64 = 0.12;
pub const MANY: f64 = 0.4;
pub const NEARLY_ALL: f64 = 0.97;

/// A TCLUST fit to make.
#[derive(Clone, Copy)]
struct Trial<'a> {
    k: usize,
    alpha: f64,
    density: Density,
    restriction: Restriction,
    /// Whitens the rows first.
    metric: Option<&'a [f64]>,
}

impl<'a> Trial<'a> {
    fn spheres(k: usize, alpha: f64, metric: Option<&'a [f64]>) -> Self {
        Self { k, alpha, density: Density::Spherical, restriction: Restriction::Eigen, metric }
    }

    fn ellipsoids(k: usize, alpha: f64, metric: Option<&'a [f64]>) -> Self {
        Self { density: Density::Largest, ..Self::spheres(k, alpha, metric) }
    }

    /// Fits some of `rows`, and returns the clusters as samples of all of them. Only the `filled` rows, which
    /// have no gaps, can be whitened.
    fn run(self, table: &Table, filled: &Blocks, rows: &[usize], seed: Seed) -> Option<Vec<Sample>> {
        let p = table.data.p();
        let count = rows.len().min(ROWS.max(4 * self.k * (p + 1)));
        let drawn = seed.stream(Purpose::Subsample, 0).subset(rows.len(), count);
        let drawn: Vec<usize> = drawn.into_iter().map(|at| rows[at]).collect();
        let plain = table.data.select(&drawn);
        let turned = self.metric.map(|metric| {
            Blocks::from_rows(count, p, |at| {
                whiten(metric, &filled.row(drawn[at]).collect::<Vec<_>>()).collect::<Vec<_>>()
            })
        });
        let options = Options {
            alpha: self.alpha,
            restriction: self.restriction,
            restr_factor: FACTOR,
            equal_weights: true,
            search: Search::Multistart,
            n_init: Some(STARTS),
            n_keep: 1,
            max_iter: STEPS,
            ..Options::new(self.k, self.density)
        };
        let (trimmed, context) = ((self.alpha * count as f64) as usize, table.context.muted());
        if count - trimmed <= self.k {
            return None;
        }
        let run =
            solve(&Problem::new(&options, turned.as_ref().unwrap_or(&plain), trimmed as f64, &context), &options, seed);
        let samples = samples_of(table.cpu(), &plain, &run.ok()?.best.labels, self.k);
        let factor = rows.len() as f64 / count as f64;
        samples.into_iter().map(|sample| (sample.size > 0.0).then(|| sample.scaled(factor))).collect()
    }
}

/// Starts with `k` parts that owe `other` at most its common scatter.
pub fn fresh(table: &Table, filled: &Blocks, other: &Mixture, k: usize, seed: Seed) -> Vec<Mixture> {
    let rows: Vec<usize> = (0..table.data.n()).collect();
    let (little, much) = ALPHAS;
    let trials = match k {
        1 => vec![Trial::ellipsoids(1, much, None), Trial::spheres(1, 0.0, None)],
        2..=MOST_FRESH => vec![
            Trial::spheres(k, little, None),
            Trial::ellipsoids(k, much, Some(&other.shrunk.metric)),
            Trial { restriction: Restriction::Sigma, ..Trial::ellipsoids(k, little, None) },
        ],
        _ => Vec::new(),
    };
    let start = |(index, trial): (usize, Trial)| {
        let samples = trial.run(table, filled, &rows, seed.child(Purpose::Start, index))?;
        Some(other.with(samples, trial.alpha * rows.len() as f64 / 2.0))
    };
    trials.into_par_iter().enumerate().filter_map(start).collect()
}

/// Starts with one part more, which is half of an old one.
pub fn splits(table: &Table, filled: &Blocks, mixture: &Mixture, members: &[Vec<usize>], seed: Seed) -> Vec<Mixture> {
    let metric = Some(&mixture.shrunk.metric[..]);
    let trials = [Trial::spheres(2, 0.0, None), Trial::spheres(2, 0.0, metric), Trial::ellipsoids(2, ALPHAS.0, metric)];
    let split = |j: usize| {
        let rows = Some(&members[j]).filter(|rows| rows.len() >= LEAST_ROWS)?;
        let halves = trials.iter().enumerate().filter_map(|(index, trial)| {
            let halves = trial.run(table, filled, rows, seed.child(Purpose::Move, j).child(Purpose::Start, index))?;
            let whole = halves[0].join(&halves[1]);
            // Another part stands by, so that the prior has a common scatter to pull toward.
            let beside = |own: &[Sample]| mixture.hard_evidence(table, &[own, &mixture.samples[j..=j]].concat());
            Some((beside(&halves) - beside(&[whole]), halves))
        });
        let (gain, halves) = halves.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((gain, [&mixture.samples[..j], &halves, &mixture.samples[j + 1..]].concat()))
    };
    best(mixture, (0..mixture.k()).into_par_iter().filter_map(split).collect(), SPLITS)
}

/// Starts with one part more, on the tightest of the `outliers`.
pub fn adoptions(
    table: &Table,
    filled: &Blocks,
    mixture: &Mixture,
    outliers: &[usize],
    shares: [f64; 2],
    seed: Seed,
) -> Vec<Mixture> {
    let adopt = |share: f64| {
        let trial = Trial::spheres(1, 1.0 - share, Some(&mixture.shrunk.metric));
        let part = (outliers.len() >= LEAST_ROWS).then(|| trial.run(table, filled, outliers, seed))??;
        Some(mixture.with([&mixture.samples[..], &part].concat(), 0.0))
    };
    shares.into_iter().filter_map(adopt).collect()
}

/// Starts with one part fewer: the closest pairs merged, or the lightest part left to the others.
pub fn merges(mixture: &Mixture) -> Vec<Mixture> {
    let samples = &mixture.samples;
    let without = |gone: &[usize]| -> Vec<Sample> {
        samples.iter().enumerate().filter(|(j, _)| !gone.contains(j)).map(|(_, sample)| sample.clone()).collect()
    };
    let distance = |from: usize, to: usize| mixture.squared_distance(from, to);
    let mut pairs: Vec<_> = (0..samples.len())
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .map(|(a, b)| (distance(a, b) + distance(b, a), a, b))
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let merged = pairs
        .iter()
        .take(MERGES)
        .map(|&(_, a, b)| mixture.with([without(&[a, b]), vec![samples[a].join(&samples[b])]].concat(), 0.0));
    let lightest = (0..samples.len()).min_by(|&a, &b| samples[a].size.total_cmp(&samples[b].size));
    merged.chain(lightest.map(|j| mixture.with(without(&[j]), samples[j].size))).collect()
}

fn best(mixture: &Mixture, mut starts: Vec<(f64, Vec<Sample>)>, count: usize) -> Vec<Mixture> {
    starts.sort_by(|a, b| b.0.total_cmp(&a.0));
    starts.into_iter().take(count).map(|(_, samples)| mixture.with(samples, 0.0)).collect()
}
