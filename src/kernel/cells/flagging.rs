//! Choosing which cells of one row to flag (Raymaekers and Rousseeuw 2024; Zaccaria, García-Escudero, Greselin and
//! Mayo-Iscar 2025).
//!
//! A flagged cell counts as missing, and costs a penalty. So a row's score is the log of
//! `Σ weight × density of the unflagged cells × exp(-penalties of the flagged cells)`, summed over the clusters.
//! The flags climb to a local maximum of that score, by changing one flag at a time: the one that gains most.

use super::partial_normal::{PartialNormal, RowTerms};
use crate::kernel::layout::blocks::Blocks;
use crate::kernel::layout::clusters::Clusters;
use crate::kernel::layout::label::Label;
use crate::kernel::simd::instructions::{Isa, dispatch};

/// A climb changes at most this many flags, which bounds the time for a row that is wild in very many columns.
const MOST_CHANGES: usize = 32;
/// A change must gain more than this, so that rounding cannot decide it.
const LEAST_GAIN: f64 = 1e-9;

/// A row's score, and the cluster that its unflagged cells fit best.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub score: f64,
    pub label: Label,
}

/// The clusters that have rows, in the form that judges single cells.
pub struct Flagger {
    isa: Isa,
    labels: Vec<Label>,
    normals: Vec<PartialNormal>,
}

impl Flagger {
    /// `penalties` holds the cost of a flag in each column, for one cluster after another.
    pub fn new(isa: Isa, clusters: &Clusters, penalties: &[f64]) -> Self {
        let (p, occupied) = (clusters.p, (0..clusters.k()).filter(|&j| !clusters.is_empty(j)));
        let normals = occupied.clone().map(|j| PartialNormal::new(clusters, j, &penalties[j * p..][..p])).collect();
        Self { isa, labels: occupied.map(|j| j as Label).collect(), normals }
    }

    /// Scratch space for one row after another.
    pub fn row(&self) -> FlaggedRow<'_> {
        FlaggedRow { flagger: self, cells: Vec::new(), terms: self.normals.iter().map(PartialNormal::terms).collect() }
    }
}

pub struct FlaggedRow<'a> {
    flagger: &'a Flagger,
    /// The row's values, with NaN where one is missing.
    cells: Vec<f64>,
    /// What each cluster makes of the row under the flags that were judged last.
    terms: Vec<RowTerms>,
}

impl FlaggedRow<'_> {
    pub fn load(&mut self, data: &Blocks, row: usize) {
        self.cells.clear();
        self.cells.extend(data.cells(row));
        self.flagger.normals.iter().zip(&mut self.terms).for_each(|(normal, terms)| normal.load(&self.cells, terms));
    }

    /// Scores the row under these `flags`.
    pub fn judge(&mut self, flags: &[bool]) -> Verdict {
        dispatch!(self.flagger.isa, |_| for (normal, terms) in self.flagger.normals.iter().zip(&mut self.terms) {
            normal.evaluate(&self.cells, flags, terms);
        });
        Verdict { score: log_sum(self.terms.iter().map(|own| own.score)), label: self.flagger.labels[self.best()] }
    }

    /// Climbs from `flags`, whose verdict has just been given.
    pub fn climb(&mut self, flags: &mut [bool], mut verdict: Verdict) -> Verdict {
        for _ in 0..MOST_CHANGES {
            let Some(column) = self.best_change(verdict.score) else { break };
            flags[column] ^= true;
            let next = self.judge(flags);
            // Beside a wild cell, the gain that was foreseen can be lost in rounding.
            if next.score <= verdict.score {
                flags[column] ^= true;
                return self.judge(flags);
            }
            verdict = next;
        }
        verdict
    }

    /// Takes the best of several climbs: from no flags, and for each cluster from the cells that lie more than
    /// `cutoff` standard deviations from its mean.
    pub fn flag_afresh(&mut self, flags: &mut [bool], cutoff: f64) -> Verdict {
        let mut starts = vec![vec![false; flags.len()]];
        for (normal, terms) in self.flagger.normals.iter().zip(&self.terms) {
            starts.extend(Some(normal.far_cells(terms, cutoff)).filter(|start| !starts.contains(start)));
        }
        let mut highest = f64::NEG_INFINITY;
        flags.fill(false);
        for mut start in starts {
            let first = self.judge(&start);
            let score = self.climb(&mut start, first).score;
            if score > highest {
                highest = score;
                flags.copy_from_slice(&start);
            }
        }
        self.judge(flags)
    }

    /// The score that the row would have if the flag of this column alone were changed.
    pub fn score_after_change(&self, column: usize) -> f64 {
        log_sum(self.terms.iter().map(|own| own.after_change[column]))
    }

    /// For each cell, its mean given the row's other unflagged cells in the best cluster, and by how many standard
    /// deviations it exceeds that mean. A missing cell has NaN for the latter.
    pub fn residuals(&self, flags: &[bool]) -> Vec<(f64, f64)> {
        self.flagger.normals[self.best()].residuals(&self.cells, flags, &self.terms[self.best()])
    }

    fn best(&self) -> usize {
        (0..self.terms.len())
            .rev()
            .max_by(|&a, &b| self.terms[a].density.total_cmp(&self.terms[b].density))
            .unwrap_or(0)
    }

    /// The column whose change of flag raises the score most, if any raises it.
    fn best_change(&self, score: f64) -> Option<usize> {
        // A sum of densities is at most its largest term times their number, which rules out most columns at once.
        let margin = (self.terms.len() as f64).ln();
        let (mut best, mut to_beat) = (None, score + LEAST_GAIN);
        for column in 0..self.cells.len() {
            if self.terms.iter().any(|own| own.after_change[column] + margin > to_beat) {
                let changed = self.score_after_change(column);
                if changed > to_beat {
                    (best, to_beat) = (Some(column), changed);
                }
            }
        }
        best
    }
}

/// The log of the sum of the terms' exponentials.
fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    top + terms.map(|term| (term - top).exp()).sum::<f64>().ln()
}
