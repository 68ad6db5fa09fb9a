//! A partition that may be the answer.

use crate::kernel::Label;

/// A partition of the search's inliers that may be the answer.
#[derive(Clone)]
pub struct Proposal {
    pub labels: Vec<Label>,
    /// For each cluster, how well the other models find it again.
    pub agreement: Vec<f64>,
    /// At first its merit. Once all proposals have been compared, the adjusted Rand index that it can expect with the
    /// truth.
    pub score: f64,
    /// For each partition that may be the true one, its probability times its adjusted Rand index with this one.
    pub prospects: Vec<f64>,
}

impl Proposal {
    /// A partition into `k` clusters that gaps part, which any model that respects those finds again.
    pub fn of_groups(labels: &[Label], k: usize) -> Self {
        Self { labels: labels.to_vec(), agreement: vec![1.0; k], score: 1.0, prospects: Vec::new() }
    }

    pub fn k(&self) -> usize {
        self.agreement.len()
    }

    pub fn smallest_size(&self) -> usize {
        let size = |cluster: usize| self.labels.iter().filter(|&&label| usize::from(label) == cluster).count();
        (0..self.k()).map(size).min().unwrap_or(0)
    }
}
