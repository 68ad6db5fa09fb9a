//! The labels of a block's rows once the trimming is settled, and the clusters' sizes that follow from them.

use super::measure::{Measured, NO_MOMENTS, measure_block};
use super::passes::{Pass, Passes, Rows, Task};
use super::sums::add_to;
use super::threshold::Trimming;
use crate::error::Error;
use crate::kernel::{Label, TRIMMED, cluster};
use crate::models::Scorer;

/// Gives each block exactly the labels that the fit has counted, also where rows tie at the threshold.
#[derive(Clone)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Labeller {
    scorer: Scorer,
    trimming: Trimming,
    /// The number that each of the scorer's clusters has in the finished model.
    names: Vec<Label>,
}

impl Labeller {
    pub fn new(scorer: Scorer, trimming: Trimming) -> Self {
        Self { names: (0..scorer.clusters.k() as Label).collect(), scorer, trimming }
    }

    /// The same, for a model whose clusters are those named in `order`.
    pub fn reordered(mut self, order: &[usize]) -> Self {
        order.iter().zip(0..).for_each(|(&j, name)| self.names[j] = name);
        self
    }

    /// Each row's label, and how much of its weight is kept if it has a cluster.
    pub fn label(&self, rows: Rows) -> Result<(Vec<Label>, Vec<f64>), Error> {
        let (Measured { mut labels, scores, .. }, mut weights) = measure_block(&self.scorer, rows, NO_MOMENTS)?;
        let (threshold, mut tied) = (self.trimming.threshold, 0.0);
        let trimmed_ties = *self.trimming.ties.get(rows.index).ok_or(Error::BlocksChanged)?;
        for ((label, weight), &score) in labels.iter_mut().zip(&mut weights).zip(&scores).rev() {
            if score == threshold {
                tied += *weight;
                *weight = (tied - trimmed_ties).clamp(0.0, *weight);
            }
            *label = if score < threshold || *weight == 0.0 { TRIMMED } else { self.names[usize::from(*label)] };
        }
        Ok((labels, weights))
    }

    /// Makes a pass, and returns each cluster's kept rows and kept weight.
    pub fn count(&self, passes: &mut impl Passes) -> Result<(Vec<usize>, Vec<f64>), Error> {
        let (mut sizes, mut masses) = (vec![0; self.names.len()], vec![0.0; self.names.len()]);
        for (own_sizes, own_masses) in passes.run(Pass::Counting, &CountClusters(self.clone()))? {
            sizes.iter_mut().zip(own_sizes).for_each(|(size, own)| *size += own);
            add_to(&mut masses, &own_masses);
        }
        Ok((sizes, masses))
    }
}

/// The task of counting a block's kept rows and weight in each cluster.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct CountClusters(Labeller);

impl Task for CountClusters {
    const NAME: &str = "count clusters";
    type Answer = (Vec<usize>, Vec<f64>);

    fn answer(&self, rows: Rows) -> Result<Self::Answer, Error> {
        let ((labels, weights), k) = (self.0.label(rows)?, self.0.names.len());
        let (mut sizes, mut masses) = (vec![0; k], vec![0.0; k]);
        for (j, weight) in labels.into_iter().zip(weights).filter_map(|(label, weight)| Some((cluster(label)?, weight)))
        {
            (sizes[j], masses[j]) = (sizes[j] + 1, masses[j] + weight);
        }
        Ok((sizes, masses))
    }
}
