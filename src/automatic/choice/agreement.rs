//! How alike two partitions of the same rows are.

use crate::kernel::Label;

/// The rows that each cluster of one partition shares with each of another.
pub struct Contingency {
    counts: Vec<Vec<f64>>,
    firsts: Vec<f64>,
    seconds: Vec<f64>,
}

impl Contingency {
    pub fn new(first: &[Label], second: &[Label]) -> Self {
        let [rows, columns] =
            [first, second].map(|labels| labels.iter().max().map_or(0, |&last| usize::from(last) + 1));
        let mut counts = vec![vec![0.0; columns]; rows];
        first.iter().zip(second).for_each(|(&a, &b)| counts[usize::from(a)][usize::from(b)] += 1.0);
        let firsts = counts.iter().map(|row| row.iter().sum()).collect();
        let seconds = (0..columns).map(|b| counts.iter().map(|row| row[b]).sum()).collect();
        Self { counts, firsts, seconds }
    }

    /// The adjusted Rand index (Hubert and Arabie 1985): 1 for the same partition, and about 0 for unrelated ones.
    pub fn adjusted_rand(&self) -> f64 {
        let pairs = |counts: &[f64]| counts.iter().map(|count| count * (count - 1.0) / 2.0).sum::<f64>();
        let (both, first, second) = (pairs(&self.counts.concat()), pairs(&self.firsts), pairs(&self.seconds));
        let expected = first * second / pairs(&[self.firsts.iter().sum()]);
        let most = (first + second) / 2.0 - expected;
        if most > 0.0 { (both - expected) / most } else { 1.0 }
    }

    /// How well the second partition finds a cluster of the first again: its best Jaccard index (Hennig 2007).
    pub fn recovery(&self, cluster: usize) -> f64 {
        let jaccard = |(both, second): (&f64, &f64)| both / (self.firsts[cluster] + second - both);
        self.counts[cluster].iter().zip(&self.seconds).map(jaccard).fold(0.0, f64::max)
    }

    /// The cluster of the second partition that has most rows of this cluster of the first.
    pub fn majority(&self, cluster: usize) -> Option<usize> {
        let counts = self.counts.get(cluster)?;
        (0..counts.len()).filter(|&b| counts[b] > 0.0).max_by(|&a, &b| counts[a].total_cmp(&counts[b]))
    }
}
