//! How alike two partitions of the same rows are.

use crate::kernel::Label;

/// The rows that each cluster of one partition shares with each of another.
pub struct Contingency {
    counts: Vec<Vec<f64>>,
    firsts: Vec<f64>,
    seconds: Vec<f64>,
}

/// The number of clusters that some labels, none of which is trimmed, run up to.
pub fn count_of(labels: &[Label]) -> usize {
    // Unlike `max`, a fold is vectorised.
    usize::from(labels.iter().fold(0, |count, label| count.max(label.wrapping_add(1))))
}

impl Contingency {
    pub fn new(first: &[Label], second: &[Label]) -> Self {
        let [rows, columns] = [first, second].map(count_of);
        let mut cells = vec![0u32; rows * columns];
        first.iter().zip(second).for_each(|(&a, &b)| cells[usize::from(a) * columns + usize::from(b)] += 1);
        let counts: Vec<Vec<f64>> =
            cells.chunks(columns.max(1)).map(|row| row.iter().map(|&own| own.into()).collect()).collect();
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

    /// The number of rows in a cluster of the first partition and one of the second.
    pub fn count(&self, first: usize, second: usize) -> f64 {
        self.counts[first][second]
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
