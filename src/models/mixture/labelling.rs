//! Labelling all rows of a table with the automatic fit's candidates.

use std::ops::Range;

use ndarray::{ArrayView2, s};
use rayon::prelude::*;

use super::flagging::trim_share;
use super::merging::{Limits, dissolve_small};
use super::scorer::MixtureScorer;
use crate::automatic::{MOST_ROWS, Statistics, statistics_of};
use crate::data::with_medians;
use crate::error::Error;
use crate::kernel::{Blocks, Cpu, Isa, Label, TRIMMED};
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::{Caller, Context, Progress, Stage, pool};
use crate::schedule::rows_a_piece;

/// The pieces that the threads label between two reports of progress.
const PIECES_AT_ONCE: usize = 8;
/// With missing values, a cluster is described from its share of [`MOST_ROWS`], and from this many rows if it has them.
const LEAST_DESCRIBED: usize = 2000;

#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub x: ArrayView2<'a, f64>,
    pub weights: Option<&'a [f64]>,
    /// The columns in which the clusters' means and covariances are taken, and whether those have missing values.
    described: &'a [usize],
    has_missing: bool,
    /// Each row's cluster if the user knows it, or nothing.
    pub known: &'a [Option<usize>],
}

impl<'a> Rows<'a> {
    pub fn new(
        x: ArrayView2<'a, f64>,
        weights: Option<&'a [f64]>,
        described: &'a [usize],
        may_have_missing: bool,
    ) -> Self {
        let has_missing =
            may_have_missing && described.iter().any(|&column| x.column(column).iter().any(|x| x.is_nan()));
        Self { x, weights, described, has_missing, known: &[] }
    }

    /// The given rows in the described columns, with their weights.
    fn select(&self, rows: &[usize]) -> Blocks {
        let cells = |at: usize| self.described.iter().map(move |&column| self.x[(rows[at], column)]);
        let data = Blocks::from_rows(rows.len(), self.described.len(), cells);
        match self.weights {
            Some(weights) => data.with_weights(&rows.iter().map(|&row| weights[row]).collect::<Vec<_>>()),
            None => data,
        }
    }
}

/// Each row's label, and each cluster's rows in the table's units.
#[derive(Clone, Default)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Partition {
    pub labels: Vec<Label>,
    pub clusters: Vec<Statistics>,
    /// The weight of the outliers.
    pub outlying: f64,
    pub n_unused: usize,
    /// The share of the rows whose clusters were dissolved.
    pub dissolved: f64,
}

/// What each scorer makes of the rows, after it has lost the clusters that get none or break the `limits`. `alpha` is
/// the share of outliers, if the user has given it.
pub fn partition(
    rows: Rows,
    scorers: &mut [MixtureScorer],
    alpha: Option<f64>,
    limits: Limits,
    seed: Seed,
    threads: usize,
    caller: &mut Caller,
) -> Result<Vec<Partition>, Error> {
    let mut dissolved = vec![0.0; scorers.len()];
    let mut partitions = loop {
        if let Some(alpha) = alpha {
            let trim = |scorer: &mut MixtureScorer| trim_share(scorer, rows.x, rows.weights, alpha);
            pool(threads)?.install(|| scorers.par_iter_mut().try_for_each(trim))?;
        }
        let partitions = label_all(rows, scorers, threads, caller)?;
        let mut has_changed = false;
        for ((scorer, partition), sum) in scorers.iter_mut().zip(&partitions).zip(&mut dissolved) {
            let is_mended = mend(scorer, partition).is_some();
            let (labels, masses) = (&partition.labels, partition.clusters.iter().map(|own| own.size).collect());
            let share = if is_mended {
                0.0
            } else {
                dissolve_small(scorer, labels, masses, partition.outlying, rows.x, limits)?
            };
            *sum += share;
            has_changed |= is_mended || share > 0.0;
        }
        if !has_changed {
            break partitions;
        }
    };
    partitions.iter_mut().zip(dissolved).for_each(|(partition, share)| partition.dissolved = share);
    for partition in partitions.iter_mut().filter(|_| rows.has_missing) {
        let ((data, labels), k) = (members(rows, partition, seed), partition.clusters.len());
        let described = caller.run(threads, move |context| Ok(statistics_of(context.cpu(), &data, &labels, k)))?;
        for (cluster, component) in
            partition.clusters.iter_mut().zip(described).filter(|(_, component)| component.size > 0.0)
        {
            let factor = cluster.size / component.size;
            *cluster = Statistics { size: cluster.size, ..component.scaled(factor) };
        }
    }
    Ok(partitions)
}

/// Some rows of each cluster, with their padded labels.
fn members(rows: Rows, partition: &Partition, seed: Seed) -> (Blocks, Vec<Label>) {
    let mut all = vec![Vec::new(); partition.clusters.len()];
    for (row, &label) in partition.labels.iter().enumerate().filter(|(_, label)| **label != TRIMMED) {
        all[usize::from(label)].push(row);
    }
    let (mut stream, share) = (seed.stream(Purpose::Completion, 1), MOST_ROWS as f64 / partition.labels.len() as f64);
    let mut chosen = Vec::new();
    for own in all {
        let count = ((share * own.len() as f64) as usize).max(LEAST_DESCRIBED).min(own.len());
        chosen.extend(stream.subset(own.len(), count).into_iter().map(|at| own[at]));
    }
    let data = rows.select(&chosen);
    let labels = chosen.iter().map(|&row| partition.labels[row]).chain(std::iter::repeat(TRIMMED));
    let labels = labels.take(data.padded()).collect();
    (with_medians(data), labels)
}

/// Changes a scorer that has left a cluster without rows, and tells whether it did.
fn mend(scorer: &mut MixtureScorer, Partition { clusters, .. }: &Partition) -> Option<()> {
    let filled: Vec<usize> = (0..clusters.len()).filter(|&j| clusters[j].size > 0.0).collect();
    if filled.is_empty() {
        // Among a handful of rows none may fit, and then none stands out.
        let changes = scorer.background[0] > f64::MIN;
        scorer.background.fill(f64::MIN);
        scorer.flagging.iter_mut().for_each(|own| (own.reach, own.cutoff) = (f64::MAX, f64::MAX));
        scorer.clusters.iter_mut().for_each(|cluster| *cluster = cluster.or(Some(0)));
        return changes.then_some(());
    }
    scorer.clusters.iter_mut().for_each(|cluster| *cluster = filled.iter().position(|&j| Some(j) == *cluster));
    (filled.len() < clusters.len()).then_some(())
}

/// Labels every row with every scorer, holding only some of the rows at a time.
pub fn label_all(
    rows: Rows,
    scorers: &[MixtureScorer],
    threads: usize,
    caller: &mut Caller,
) -> Result<Vec<Partition>, Error> {
    let (n, size) = (rows.x.nrows(), rows_a_piece(rows.x.ncols()));
    let (context, pool) = (Context::new(Isa::chosen()?), pool(threads.min(n.div_ceil(size)))?);
    let mut all: Vec<Partition> =
        scorers.iter().map(|_| Partition { labels: Vec::with_capacity(n), ..Partition::default() }).collect();
    for first in (0..n).step_by(PIECES_AT_ONCE * size) {
        caller.report(Progress { stage: Stage::Labelling, done: first, total: n })?;
        let starts = (first..n.min(first + PIECES_AT_ONCE * size)).into_par_iter().step_by(size);
        let label = |start: usize| label_piece(context.cpu(), rows, start..n.min(start + size), scorers);
        for piece in pool.install(|| starts.map(label).collect::<Vec<_>>()) {
            for (whole, part) in all.iter_mut().zip(piece) {
                whole.labels.extend(part.labels);
                let joined = whole.clusters.iter().zip(&part.clusters).map(|(a, b)| a.join(b));
                whole.clusters = if whole.clusters.is_empty() { part.clusters } else { joined.collect() };
                (whole.outlying, whole.n_unused) = (whole.outlying + part.outlying, whole.n_unused + part.n_unused);
            }
        }
    }
    Ok(all)
}

/// Where there are missing values, only the sizes of the clusters are right.
fn label_piece(cpu: Cpu, rows: Rows, range: Range<usize>, scorers: &[MixtureScorer]) -> Vec<Partition> {
    let prepared = scorers[0].prepare(rows.x.slice(s![range.clone(), ..]));
    let mut piece = rows.select(&range.clone().collect::<Vec<_>>());
    if rows.has_missing {
        piece = piece.with_missing(|_| 0.0).assume_complete();
    }
    let unused: Vec<usize> = (0..piece.n()).filter(|&row| piece.weight(row) == 0.0 || prepared.is_void[row]).collect();
    let partition = |scorer: &MixtureScorer| {
        let mut labels = scorer.label(cpu, &prepared);
        for (label, known) in labels.iter_mut().zip(rows.known.get(range.clone()).unwrap_or_default()) {
            *label = known.map_or(*label, |cluster| cluster as Label);
        }
        let is_outlier = |row: &usize| labels[*row] == TRIMMED && !prepared.is_void[*row];
        let outlying = (0..piece.n()).filter(is_outlier).fold(0.0, |sum, row| sum + piece.weight(row));
        unused.iter().for_each(|&row| labels[row] = TRIMMED);
        labels.resize(piece.padded(), TRIMMED);
        let clusters = statistics_of(cpu, &piece, &labels, scorer.n_clusters());
        labels.truncate(piece.n());
        Partition { labels, clusters, outlying, n_unused: unused.len(), dissolved: 0.0 }
    };
    scorers.iter().map(partition).collect()
}
