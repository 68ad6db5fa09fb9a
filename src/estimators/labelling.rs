//! Labelling all rows of a table with the automatic fit's candidates.

use ndarray::{ArrayView2, Axis};
use rayon::prelude::*;

use super::mixture_scorer::MixtureScorer;
use crate::automatic::{Sample, samples_of};
use crate::data::blocks_of;
use crate::error::Error;
use crate::kernel::{CHUNK, Cpu, Isa, Label};
use crate::runtime::{Caller, Context, Progress, Stage, pool};

/// The rows that the threads label between two reports of progress.
const ROWS_AT_ONCE: usize = 8 * CHUNK;

/// Each row's label, and each cluster's rows in the table's units.
pub struct Partition {
    pub labels: Vec<Label>,
    pub clusters: Vec<Sample>,
}

/// Changes a scorer that has left a cluster without rows, and tells whether it did.
pub fn mend(scorer: &mut MixtureScorer, Partition { clusters, .. }: &Partition) -> Option<()> {
    let filled: Vec<usize> = (0..clusters.len()).filter(|&j| clusters[j].size > 0.0).collect();
    if filled.is_empty() {
        // Among a handful of rows none may fit, and then none stands out.
        let changes = scorer.background[0] > f64::MIN;
        scorer.background.fill(f64::MIN);
        scorer.clusters.iter_mut().for_each(|cluster| *cluster = cluster.or(Some(0)));
        return changes.then_some(());
    }
    scorer.clusters.iter_mut().for_each(|cluster| *cluster = filled.iter().position(|&j| Some(j) == *cluster));
    (filled.len() < clusters.len()).then_some(())
}

/// Labels every row with every scorer, holding only some of the rows at a time.
pub fn label_all(
    x: ArrayView2<f64>,
    scorers: &[MixtureScorer],
    threads: usize,
    caller: &mut Caller,
) -> Result<Vec<Partition>, Error> {
    let (context, pool) = (Context::new(Isa::chosen()?), pool(threads.min(x.nrows().div_ceil(CHUNK)))?);
    let of_piece = |cpu: Cpu, rows: ArrayView2<f64>| -> Vec<Partition> {
        let piece = blocks_of(rows);
        let prepared = scorers[0].prepare(&piece);
        let partition = |scorer: &MixtureScorer| {
            let mut labels = scorer.label(cpu, &prepared);
            let clusters = samples_of(cpu, &piece, &labels, scorer.n_clusters());
            labels.truncate(piece.n());
            Partition { labels, clusters }
        };
        scorers.iter().map(partition).collect()
    };
    let mut all: Vec<Partition> =
        scorers.iter().map(|_| Partition { labels: Vec::with_capacity(x.nrows()), clusters: Vec::new() }).collect();
    for (index, rows) in x.axis_chunks_iter(Axis(0), ROWS_AT_ONCE).enumerate() {
        caller.report(Progress { stage: Stage::Labelling, done: index * ROWS_AT_ONCE, total: x.nrows() })?;
        let pieces: Vec<_> = rows.axis_chunks_iter(Axis(0), CHUNK).collect();
        let pieces: Vec<_> =
            pool.install(|| pieces.into_par_iter().map(|rows| of_piece(context.cpu(), rows)).collect());
        for piece in pieces {
            for (whole, part) in all.iter_mut().zip(piece) {
                whole.labels.extend(part.labels);
                let joined = whole.clusters.iter().zip(&part.clusters).map(|(a, b)| a.join(b));
                whole.clusters = if whole.clusters.is_empty() { part.clusters } else { joined.collect() };
            }
        }
    }
    Ok(all)
}
