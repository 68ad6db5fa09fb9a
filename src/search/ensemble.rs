//! The ensemble start of Álvarez-Esteban, García-Escudero, Mayo-Iscar and Crespo-Guerrero (2025),
//! steps A.2 to A.4: from many partitions to one.

use ndarray::Array2;
use rayon::prelude::*;

use crate::kernel::{Isa, Label, TRIMMED, shared_bits};
use crate::options::Linkage;

/// Fewer rows of dissimilarities do not pay for handing them to another thread.
const ROWS_A_TASK: usize = 32;

/// Equally long partitions of the same rows into at most `k` clusters.
#[derive(Clone, Copy)]
pub struct Partitions<'a> {
    pub labels: &'a [Vec<Label>],
    pub k: usize,
}

impl Partitions<'_> {
    /// Trims the `n_trimmed` rows of least affinity, and cuts the others' dendrogram into `k` clusters.
    pub fn consensus(self, isa: Isa, n_trimmed: usize, k: usize, linkage: Linkage) -> Vec<Label> {
        let kept = self.most_attached(n_trimmed);
        let mut dissimilarities = self.dissimilarities(isa, &kept, linkage == Linkage::Ward);
        let method = match linkage {
            Linkage::Ward => kodama::Method::Ward,
            Linkage::Average => kodama::Method::Average,
            Linkage::Complete => kodama::Method::Complete,
            Linkage::Single => kodama::Method::Single,
            Linkage::Weighted => kodama::Method::Weighted,
        };
        let dendrogram = kodama::linkage(&mut dissimilarities, kept.len(), method);
        let mut labels = vec![TRIMMED; self.labels[0].len()];
        kept.iter().zip(cut(&dendrogram, kept.len(), k)).for_each(|(&row, label)| labels[row] = label);
        labels
    }

    /// The share of partitions that put two rows in one cluster, row by row.
    pub fn affinity(self, isa: Isa) -> Array2<f64> {
        let n = self.labels[0].len();
        let (sets, words) = self.memberships(&(0..n).collect::<Vec<_>>());
        let mut matrix = vec![0.0; n * n];
        matrix.par_chunks_mut(n).zip(sets.par_chunks(words)).for_each(|(out, set)| {
            shared_bits(isa, set, &sets, out, |shared| f64::from(shared) / self.labels.len() as f64);
        });
        Array2::from_shape_vec((n, n), matrix).expect("the matrix is square")
    }

    /// The rows with the highest affinity sums; among equals, the earlier. A row's sum is the total
    /// size of its clusters, so it needs no matrix.
    fn most_attached(self, n_trimmed: usize) -> Vec<usize> {
        let mut sums = vec![0; self.labels[0].len()];
        for labels in self.labels {
            let mut sizes = vec![0usize; self.k];
            labels.iter().filter(|&&label| label != TRIMMED).for_each(|&label| sizes[usize::from(label)] += 1);
            sums.iter_mut().zip(labels).for_each(|(sum, &label)| *sum += sizes.get(usize::from(label)).unwrap_or(&0));
        }
        let mut rows: Vec<usize> = (0..sums.len()).collect();
        rows.sort_by_key(|&row| std::cmp::Reverse(sums[row]));
        rows.truncate(sums.len() - n_trimmed);
        rows.sort_unstable();
        rows
    }

    /// One minus the affinity, for each pair of `rows`. That is a squared distance, so Ward's method, which squares what
    /// it gets, needs its `root`.
    fn dissimilarities(self, isa: Isa, rows: &[usize], root: bool) -> Vec<f64> {
        let (sets, words) = self.memberships(rows);
        let count = self.labels.len();
        let by_shared: Vec<f64> = (0..=count)
            .map(|shared| 1.0 - shared as f64 / count as f64)
            .map(|own| if root { own.sqrt() } else { own })
            .collect();
        let mut pairs = vec![0.0; rows.len() * (rows.len() - 1) / 2];
        let mut rest = &mut pairs[..];
        let runs: Vec<_> = (1..rows.len()).rev().filter_map(|later| rest.split_off_mut(..later)).collect();
        runs.into_par_iter().enumerate().with_min_len(ROWS_A_TASK).for_each(|(index, out)| {
            let (set, later) = sets[index * words..].split_at(words);
            shared_bits(isa, set, later, out, |shared| by_shared[shared as usize]);
        });
        pairs
    }

    /// For each row a set with a bit for every cluster of every partition, and the words of a set.
    fn memberships(self, rows: &[usize]) -> (Vec<u64>, usize) {
        let words = (self.labels.len() * self.k).div_ceil(64);
        let mut sets = vec![0; rows.len() * words];
        for (index, labels) in self.labels.iter().enumerate() {
            for (set, &row) in sets.chunks_exact_mut(words).zip(rows).filter(|(_, row)| labels[**row] != TRIMMED) {
                let bit = index * self.k + usize::from(labels[row]);
                set[bit / 64] |= 1 << (bit % 64);
            }
        }
        (sets, words)
    }
}

/// The labels of the `n` leaves when the last `k - 1` merges are undone.
fn cut(dendrogram: &kodama::Dendrogram<f64>, n: usize, k: usize) -> Vec<Label> {
    let merges = &dendrogram.steps()[..n.saturating_sub(k)];
    let mut labels = vec![TRIMMED; n + merges.len()];
    let mut next = 0;
    for node in (0..labels.len()).rev() {
        if labels[node] == TRIMMED {
            (labels[node], next) = (next, next + 1);
        }
        if let Some(merge) = node.checked_sub(n).map(|index| &merges[index]) {
            (labels[merge.cluster1], labels[merge.cluster2]) = (labels[node], labels[node]);
        }
    }
    labels.truncate(n);
    labels
}
