//! Starts for EM, all made by concentration steps: afresh, or from a mixture with components split or merged.

use rayon::prelude::*;

use super::completion::statistics_of;
use super::matrices::whiten;
use super::mixture::Mixture;
use super::prior::Statistics;
use super::table::{Table, weighted_subset};
use crate::automatic::short_fit::{Scatters, ShortFit};
use crate::kernel::{Blocks, Label, TRIMMED};
use crate::random::{Draw, Purpose, Seed};

/// Each start for EM is the result of a TCLUST search. That can be short, since EM and later moves mend its faults: it
/// has this many random starts.
const STARTS: usize = 4;
/// Its runs make at most this many concentration steps.
const STEPS: usize = 12;
/// It sees this many rows, or more if the clusters and columns need them.
const ROWS: usize = 400;
/// Its restriction, where the clusters may differ in shape.
const ELLIPSOIDS: Scatters = Scatters::Bounded(16.0);
/// In each round, this many of the most promising splits are tried one by one, and as many merges.
const TRIED: usize = 2;

/// One way to partition some rows.
#[derive(Clone, Copy)]
struct Start<'a> {
    k: usize,
    alpha: f64,
    scatters: Scatters,
    /// Whitens the rows first.
    metric: Option<&'a [f64]>,
}

impl Start<'_> {
    /// Fits some of the `rows` of complete `data`, and returns the clusters as statistics of all of them.
    fn run(self, table: &Table, data: &Blocks, rows: &[usize], seed: Seed) -> Option<Vec<Statistics>> {
        let Self { k, alpha, scatters, metric } = self;
        let count = rows.len().min(ROWS.max(4 * k * (data.p() + 1)));
        if count < 2 * k {
            return None;
        }
        let drawn = seed.stream(Purpose::Subsample, 0).subset(rows.len(), count);
        let plain = weighted_subset(data, &drawn.into_iter().map(|at| rows[at]).collect::<Vec<_>>());
        let turned = metric.map(|metric| {
            let turn = |at: usize| whiten(metric, &plain.row(at).collect::<Vec<_>>()).collect::<Vec<_>>();
            Blocks::from_rows(count, data.p(), turn).with_weights_of(&plain)
        });
        let attempt = ShortFit { k, alpha, scatters, equal_weights: true, starts: STARTS, moves: 0, steps: STEPS };
        let run = attempt.run(turned.as_ref().unwrap_or(&plain), &[], seed, table.settings.context)?;
        let factor = rows.iter().map(|&row| data.weight(row)).sum::<f64>() / count as f64;
        let statistics = statistics_of(table.cpu(), &plain, &run.labels, k);
        statistics.into_iter().map(|component| (component.size > 0.0).then(|| component.scaled(factor))).collect()
    }
}

/// Starts with one component: all rows, and the densest of them.
pub fn singles(table: &Table, seed: Seed) -> Vec<Mixture> {
    let (data, alpha) = (&table.data, table.settings.thresholds.bulk_trimming);
    let mut labels = vec![0; data.n()];
    labels.resize(data.padded(), TRIMMED);
    let densest = Start { k: 1, alpha, scatters: ELLIPSOIDS, metric: None };
    let densest = densest.run(table, data, &(0..data.n()).collect::<Vec<_>>(), seed);
    let densest = densest.map(|statistics| Mixture::new(table, statistics, alpha * data.n() as f64 / 2.0));
    densest.into_iter().chain([Mixture::new(table, statistics_of(table.cpu(), data, &labels, 1), 0.0)]).collect()
}

/// Starts with `k` components from new TCLUST fits. One of those uses the `other` mixture's common scatter as a
/// metric, and all starts inherit that mixture's tails, prior and background. They trim a little or much, since the
/// share of outliers is not known.
pub fn fresh(table: &Table, complete: &Blocks, other: &Mixture, k: usize, seed: Seed) -> Vec<Mixture> {
    let rows: Vec<usize> = (0..complete.n()).collect();
    let (little, much) = (table.settings.thresholds.trimming, table.settings.thresholds.bulk_trimming);
    let starts = [
        Start { k, alpha: little, scatters: Scatters::Spherical, metric: None },
        Start { k, alpha: much, scatters: ELLIPSOIDS, metric: Some(&other.shrunk.metric) },
        Start { k, alpha: little, scatters: Scatters::Common, metric: None },
    ];
    let begin = |(index, start): (usize, Start)| {
        let statistics = start.run(table, complete, &rows, seed.child(Purpose::Start, index))?;
        Some(other.with(statistics, start.alpha * rows.len() as f64 / 2.0))
    };
    starts.into_par_iter().enumerate().filter_map(begin).collect()
}

/// Starts with up to `room` more components: the most promising splits one by one, and the better half of all splits
/// at once, which reaches many components in few rounds.
pub fn splits(
    table: &Table,
    complete: &Blocks,
    (mixture, labels): (&Mixture, &[Label]),
    room: usize,
    seed: Seed,
) -> Vec<Mixture> {
    let metric = Some(&mixture.shrunk.metric[..]);
    let starts = [
        Start { k: 2, alpha: 0.0, scatters: Scatters::Spherical, metric: None },
        Start { k: 2, alpha: 0.0, scatters: Scatters::Spherical, metric },
        Start { k: 2, alpha: table.settings.thresholds.trimming, scatters: ELLIPSOIDS, metric },
    ];
    let best_split = |j: usize| {
        let rows = rows_of(labels, complete.n(), j as Label);
        let halves = starts.iter().enumerate().filter_map(|(index, start)| {
            let halves =
                start.run(table, complete, &rows, seed.child(Purpose::Move, j).child(Purpose::Start, index))?;
            let whole = halves[0].join(&halves[1]);
            // Another component stands by, so that the prior has a common scatter to pull toward.
            let beside = |own: &[Statistics]| mixture.hard_evidence(table, &[own, &mixture.statistics[j..=j]].concat());
            Some((beside(&halves) - beside(&[whole]), j, halves))
        });
        halves.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut found: Vec<_> = (0..mixture.k()).into_par_iter().with_max_len(1).filter_map(best_split).collect();
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let apply = |chosen: &[(f64, usize, Vec<Statistics>)]| {
        let gone: Vec<usize> = chosen.iter().map(|split| split.1).collect();
        let halves = chosen.iter().flat_map(|split| split.2.clone());
        mixture.with(without(mixture, &gone).chain(halves).collect(), 0.0)
    };
    let together = found.len().div_ceil(2).min(room);
    found.chunks(1).take(TRIED).chain((together > 1).then(|| &found[..together])).map(apply).collect()
}

/// Starts with one component fewer: the closest pairs merged, or the lightest component dropped. Its rows then begin
/// in the background, from where the other components can take them.
pub fn merges(mixture: &Mixture) -> Vec<Mixture> {
    let statistics = &mixture.statistics;
    let distance = |from: usize, to: usize| mixture.squared_distance(from, mixture.components.mean(to));
    let mut pairs: Vec<_> = (0..statistics.len())
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .map(|(a, b)| (distance(a, b) + distance(b, a), a, b))
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let merge = |&(_, a, b): &(f64, usize, usize)| {
        mixture.with(without(mixture, &[a, b]).chain([statistics[a].join(&statistics[b])]).collect(), 0.0)
    };
    let lightest = (0..statistics.len()).min_by(|&a, &b| statistics[a].size.total_cmp(&statistics[b].size));
    let dropped = lightest.map(|j| mixture.with(without(mixture, &[j]).collect(), statistics[j].size));
    pairs.iter().take(TRIED).map(merge).chain(dropped).collect()
}

/// Those of the first `n` rows that have this label.
fn rows_of(labels: &[Label], n: usize, label: Label) -> Vec<usize> {
    (0..n).filter(|&row| labels[row] == label).collect()
}

fn without<'a>(mixture: &'a Mixture, gone: &'a [usize]) -> impl Iterator<Item = Statistics> {
    mixture.statistics.iter().enumerate().filter(|(j, _)| !gone.contains(j)).map(|(_, component)| component.clone())
}
