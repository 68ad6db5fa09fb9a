//! Scoring a block's rows, and taking the moments of those that are kept, with the kernels of a fit in memory.

use ndarray::{ArrayView2, Axis};

use super::passes::{Rows, is_too_large};
use crate::error::Error;
use crate::kernel::{self, Density, Kept, Label, Lines, Moments, TRIMMED};
use crate::models::Scorer;

/// A threshold that keeps no row, for callers that want only the scores.
pub const NO_MOMENTS: f64 = f64::INFINITY;

pub struct Measured {
    /// The moments of the rows that score at least the threshold, about the clusters' means.
    pub sums: Vec<f64>,
    /// Each row's best cluster, and its score there.
    pub labels: Vec<Label>,
    pub scores: Vec<f64>,
}

/// Measures rows that can all be scored.
pub fn measure(
    scorer: &Scorer,
    x: ArrayView2<f64>,
    weights: Option<&[f64]>,
    threshold: f64,
) -> Result<Measured, Error> {
    let (clusters, mut total) = (&scorer.clusters, Moments::about(&scorer.clusters));
    let (mut all_labels, mut all_scores) = (Vec::with_capacity(x.nrows()), Vec::with_capacity(x.nrows()));
    let (mut scores, mut labels) = (Lines::default(), Vec::new());
    scorer.each_piece(x, |cpu, mut piece| {
        if let Some(weights) = weights {
            let own = &weights[all_scores.len()..][..piece.n()];
            piece = piece.with_weights(own);
        }
        let scores = scores.first(piece.padded());
        labels.resize(piece.padded(), TRIMMED);
        kernel::score(cpu, &piece, clusters, scores, &mut labels);
        for (row, (label, &score)) in labels.iter_mut().zip(&*scores).take(piece.n()).enumerate() {
            let score = if piece.is_void(row) { f64::NEG_INFINITY } else { score };
            all_labels.push(*label);
            all_scores.push(score);
            *label = if score >= threshold { *label } else { TRIMMED };
        }
        if threshold < NO_MOMENTS {
            let (mut moments, kept) =
                (Moments::new(clusters.density, clusters.k(), &piece), Kept::whole(&piece, &labels));
            match clusters.density {
                Density::Mixture => moments.of_mixture(cpu, kept, clusters.into(), &mut Vec::new()),
                _ => moments.of_partition(cpu, kept, clusters, &mut Vec::new()),
            }
            total.add(&moments);
        }
    })?;
    Ok(Measured { sums: total.sums().to_vec(), labels: all_labels, scores: all_scores })
}

/// Measures a whole block, and returns its rows' weights too. A row that can never be kept scores minus infinity. If
/// it is too large its weight counts among the trimmed, and if it has no value its weight is 0.
pub fn measure_block(scorer: &Scorer, rows: Rows, threshold: f64) -> Result<(Measured, Vec<f64>), Error> {
    let (n, mut weights) = (rows.x.nrows(), rows.all_weights());
    let ordinary: Vec<usize> = (0..n).filter(|&row| weights[row] > 0.0 && !is_too_large(rows.x.row(row))).collect();
    let measured = if ordinary.len() == n {
        measure(scorer, rows.x, rows.weights, threshold)?
    } else {
        let their_weights: Vec<f64> = ordinary.iter().map(|&row| weights[row]).collect();
        let some = measure(scorer, rows.x.select(Axis(0), &ordinary).view(), Some(&their_weights), threshold)?;
        let (mut labels, mut scores) = (vec![0; n], vec![f64::NEG_INFINITY; n]);
        for (at, &row) in ordinary.iter().enumerate() {
            (labels[row], scores[row]) = (some.labels[at], some.scores[at]);
        }
        Measured { sums: some.sums, labels, scores }
    };
    ordinary.into_iter().filter(|&row| measured.scores[row] == f64::NEG_INFINITY).for_each(|row| weights[row] = 0.0);
    Ok((measured, weights))
}
