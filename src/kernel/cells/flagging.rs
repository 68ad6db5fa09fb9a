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
/// A term that lies this far below the highest adds less than rounding to their sum.
const NEGLIGIBLE: f64 = 36.0;
/// A fresh climb starts from the far cells of at most this many clusters.
const MOST_STARTS: usize = 4;
/// Among so few clusters, finding out which can be skipped saves no time.
const FEW_CLUSTERS: usize = 6;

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
        let terms = self.normals.iter().map(PartialNormal::terms).collect();
        FlaggedRow { flagger: self, cells: Vec::new(), terms, ceilings: Vec::new(), near: Vec::new() }
    }
}

pub struct FlaggedRow<'a> {
    flagger: &'a Flagger,
    /// The row's values, with NaN where one is missing.
    cells: Vec<f64>,
    /// What each cluster makes of the row under the flags that were judged last.
    terms: Vec<RowTerms>,
    /// Only the `near` clusters' terms are up to date. The others' ceilings lie too low to matter.
    ceilings: Vec<f64>,
    near: Vec<usize>,
}

impl FlaggedRow<'_> {
    pub fn load(&mut self, data: &Blocks, row: usize) {
        self.cells.clear();
        self.cells.extend(data.cells(row));
        self.flagger.normals.iter().zip(&mut self.terms).for_each(|(normal, terms)| normal.load(&self.cells, terms));
    }

    /// Scores the row under these `flags`.
    pub fn judge(&mut self, flags: &[bool]) -> Verdict {
        let Self { flagger, cells, terms, ceilings, near } = self;
        dispatch!(flagger.isa, |_| {
            ceilings.resize(terms.len(), f64::INFINITY);
            if terms.len() > FEW_CLUSTERS {
                let each = flagger.normals.iter().zip(&*terms).zip(&mut *ceilings);
                each.for_each(|((normal, terms), ceiling)| *ceiling = normal.ceiling(flags, terms));
            }
            let likeliest = (0..terms.len()).max_by(|&a, &b| ceilings[a].total_cmp(&ceilings[b])).unwrap_or(0);
            let mut highest = f64::NEG_INFINITY;
            near.clear();
            for j in std::iter::once(likeliest).chain((0..terms.len()).filter(|&j| j != likeliest)) {
                if near.is_empty() || ceilings[j] > highest - NEGLIGIBLE {
                    flagger.normals[j].evaluate(cells, flags, &mut terms[j]);
                    highest = highest.max(terms[j].score);
                    near.push(j);
                }
            }
        });
        Verdict { score: log_sum(self.near().map(|own| own.score)), label: self.flagger.labels[self.best()] }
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

    /// Takes the best of several climbs: from no flags, and for each of the nearest clusters from the cells that lie more than
    /// `cutoff` standard deviations from its mean.
    pub fn flag_afresh(&mut self, flags: &mut [bool], cutoff: f64) -> Verdict {
        let mut starts = vec![vec![false; flags.len()]];
        let mut nearest = Vec::from_iter(self.flagger.normals.iter().zip(&self.terms));
        nearest.sort_by_cached_key(|(normal, terms)| normal.capped_distance(terms, cutoff).to_bits());
        for (normal, terms) in nearest.into_iter().take(MOST_STARTS) {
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
        log_sum(self.near().map(|own| own.after_change[column]))
    }

    /// For each cell, its mean given the row's other unflagged cells in the best cluster, and by how many standard
    /// deviations it exceeds that mean. A missing cell has NaN for the latter.
    pub fn residuals(&self, flags: &[bool]) -> Vec<(f64, f64)> {
        self.flagger.normals[self.best()].residuals(&self.cells, flags, &self.terms[self.best()])
    }

    fn best(&self) -> usize {
        let denser = |a: &usize, b: &usize| self.terms[*a].density.total_cmp(&self.terms[*b].density).then(b.cmp(a));
        self.near.iter().copied().max_by(denser).unwrap_or(0)
    }

    fn near(&self) -> impl Iterator<Item = &RowTerms> + Clone {
        self.near.iter().map(|&j| &self.terms[j])
    }

    /// The column whose change of flag raises the score most, if any raises it.
    fn best_change(&self, score: f64) -> Option<usize> {
        // A sum of densities is at most its largest term times their number, which rules out most columns at once.
        let margin = (self.near.len() as f64).ln();
        let (mut best, mut to_beat) = (None, score + LEAST_GAIN);
        for column in 0..self.cells.len() {
            if self.near().any(|own| own.after_change[column] + margin > to_beat) {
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
    top + terms.filter(|&term| term >= top - NEGLIGIBLE).map(|term| (term - top).exp()).sum::<f64>().ln()
}
