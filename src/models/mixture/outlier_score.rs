//! How unusual a row is under the automatic fit. `docs/reference/methods/automatic-fit.md` defines the terms.

use ndarray::{Array1, ArrayView2};

use super::scorer::MixtureScorer;
use super::scoring::{Prepared, Verdict, likeliest};
use crate::automatic::{Category, Evidence, UNCOVERED, log_distances};
use crate::error::Error;
use crate::kernel::{Blocks, ChiSquare, Clusters, Cpu, Density};

/// The distance from the nearest component, which shows the rows that lie between clusters, has this weight in the
/// score. That from the bulk has 1.
const NEAREST_WEIGHT: f64 = 0.25;

impl MixtureScorer {
    /// How unusual each row is; higher is more so. The rows of a small, far cluster rank high, outliers or not.
    pub fn outlier_scores(&self, x: ArrayView2<f64>) -> Result<Array1<f64>, Error> {
        let mut scores = Vec::with_capacity(x.nrows());
        self.each_piece(x, |cpu, piece| scores.extend(self.scores(cpu, piece)))?;
        Ok(scores.into())
    }

    /// For each cluster, whether it is small and far from the others, as a bad batch is.
    pub fn unusual(&self) -> Vec<bool> {
        let is_unusual = |j: usize| self.flagging.iter().any(|own| own.unusual.contains(&j));
        (0..self.n_clusters()).map(|cluster| self.components_of(cluster).all(is_unusual)).collect()
    }

    pub(super) fn scores(&self, cpu: Cpu, piece: &Prepared) -> Vec<f64> {
        let ([far, plain], near) = (self.far_terms(cpu, piece), self.near_terms(cpu, piece));
        let p = self.columns.len().max(1);
        // A row that misses a limit counts as lying that many times as far out as the edge of a 99.9% ellipsoid.
        let (edge, misses) = (ChiSquare(p).above(UNCOVERED) / p as f64, self.misses(piece, &near));
        let broken = |row: usize| if misses[row] > 1.0 { (edge * misses[row] * misses[row]).ln_1p() } else { 0.0 };
        let mut scores: Vec<f64> =
            (0..far.len()).map(|row| far[row] + plain[row] + NEAREST_WEIGHT * near[row] + broken(row)).collect();
        if let Some(flagging) = &self.flagging {
            self.each_row(cpu, piece, true, |Verdict { row, ordinary, .. }| {
                scores[row] += flagging.penalty * (1.0 - ordinary);
            });
        }
        self.add_rare_values(cpu, piece, &mut scores);
        scores
    }

    /// Each row's term for its distance from the bulk, on the fitted scales and on the columns' own.
    pub(super) fn far_terms(&self, cpu: Cpu, piece: &Prepared) -> [Vec<f64>; 2] {
        let terms = |rows: Option<&Blocks>, bulk: &[f64]| {
            rows.and_then(|rows| from_bulk(cpu, rows, bulk)).unwrap_or_else(|| vec![0.0; piece.is_void.len()])
        };
        let numbers = piece.numbers.as_ref();
        [terms(numbers.map(|own| &own.rows), &self.bulk), terms(numbers.map(|own| &own.standard), &self.plain_bulk)]
    }

    /// Whether the term of each component's mean for its distance from the bulk is above a `limit`.
    pub(super) fn far_components(&self, cpu: Cpu, limit: f64) -> Vec<bool> {
        let (count, p) = (self.clusters.len(), self.columns.len());
        let means = (p > 0).then(|| Blocks::from_rows(count, p, |j| self.means[j * p..][..p].iter().copied()));
        let terms = means.and_then(|means| from_bulk(cpu, &means, &self.bulk));
        terms.map_or(vec![false; count], |terms| terms.into_iter().map(|term| term > limit).collect())
    }

    /// Each row's term for its distance from the nearest component of a cluster.
    pub(super) fn near_terms(&self, cpu: Cpu, piece: &Prepared) -> Vec<f64> {
        let terms = piece.numbers.as_ref().map(|own| log_distances(cpu, &own.rows, &self.components(false).0));
        terms.unwrap_or_else(|| vec![0.0; piece.is_void.len()])
    }

    /// The most tolerances by which each row misses a relation or, given its `near` term, the components' reach.
    pub(super) fn misses(&self, piece: &Prepared, near: &[f64]) -> Vec<f64> {
        let reach = self.flagging.as_ref().map_or(f64::MAX, |own| own.reach);
        let beyond = |near: f64| if near > reach { (near - reach).min(100.0).exp() } else { 0.0 };
        piece.misses.iter().zip(near).map(|(miss, &near)| miss.max(beyond(near))).collect()
    }

    /// Adds to each row's outlier score how rare its categories' values are in its cluster. Twice the log of how much
    /// commoner the commonest value is stands for a squared distance, and the categories weigh as their share of the
    /// columns.
    fn add_rare_values(&self, cpu: Cpu, piece: &Prepared, scores: &mut [f64]) {
        if self.categories.is_empty() {
            return;
        }
        let beside_commonest = |own: &Category| {
            let relative = own.shares.chunks_exact(own.values.len() + 1).flat_map(|shares| {
                let most = shares.iter().copied().fold(0.0, f64::max);
                shares.iter().map(move |share| share / most)
            });
            Category { shares: relative.collect(), ..own.clone() }
        };
        let relative: Vec<Category> = self.categories.iter().map(beside_commonest).collect();
        let (evidence, mut logs) = (Evidence::new(&relative, self.clusters.len()), vec![0.0; self.clusters.len() + 1]);
        let weight = relative.len() as f64 / (relative.len() + self.columns.len()) as f64;
        self.each_row(cpu, piece, false, |Verdict { row, chances, .. }| {
            let present = evidence.of_row(piece.x.row(row), &mut logs).max(1) as f64;
            let log = self.components_of(likeliest(chances.iter())).next().map_or(0.0, |component| logs[component]);
            scores[row] += weight * (-2.0 * log / present).ln_1p();
        });
    }
}

/// `None` if no `bulk` is stored.
fn from_bulk(cpu: Cpu, rows: &Blocks, bulk: &[f64]) -> Option<Vec<f64>> {
    let (mean, whitening) = bulk.split_at_checked(rows.p())?;
    let (means, whitening) = (mean.to_vec(), whitening.to_vec());
    Some(log_distances(cpu, rows, &Clusters { means, whitening, ..Clusters::new(Density::Largest, 1, rows.p()) }))
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use ndarray::array;

    use super::*;
    use crate::automatic::Relation;
    use crate::models::Flagging;
    use crate::testing::{assert_close, pack};

    #[test]
    fn a_score_adds_up_both_bulks_the_nearest_component_a_broken_relation_and_an_unusual_cluster() {
        let sphere = |deviation: f64| pack(&(DMatrix::identity(3, 3) / deviation));
        let mut scorer = MixtureScorer {
            n_features: 4,
            columns: vec![0, 1, 2],
            centres: vec![0.0; 3],
            spreads: vec![1.0; 3],
            clusters: vec![Some(0), Some(1)],
            offsets: vec![0.0, -100.0],
            means: vec![3.0, 7.0, 0.0, 6.0, 5.0, 0.0],
            whitening: sphere(1.0).repeat(2),
            freedom: 10.0,
            background: vec![-100.0; 3],
            low: vec![0.0; 3],
            high: vec![9.0; 3],
            relations: vec![Relation {
                column: 3,
                intercept: 0.0,
                slopes: vec![0.0; 3],
                tolerance: 1.0,
                is_product: false,
            }],
            ..MixtureScorer::default()
        };
        let x = array![[6.0, 8.0, 0.0, 1.0], [6.0, 8.0, 0.0, 3.0]];
        let (near, broken) = (4f64.ln() / 4.0, (1.0 + 3.0 * ChiSquare(3).above(0.001)).ln());
        let assert_scores = |scorer: &MixtureScorer, rest: f64| {
            assert_close(
                &scorer.outlier_scores(x.view()).unwrap().to_vec(),
                &[near + rest, near + rest + broken],
                1e-9,
            );
        };
        assert_scores(&scorer, 0.0);
        [scorer.bulk, scorer.plain_bulk] = [2.0, 5.0].map(|deviation| [vec![0.0; 3], sphere(deviation)].concat());
        let far = (1.0 + 25.0 / 3f64).ln() + (1.0 + 4.0 / 3f64).ln();
        assert_scores(&scorer, far);
        scorer.flagging =
            Some(Flagging { unusual: vec![0], penalty: 2.0, reach: 9.0, cutoff: 99.0, by_score_alone: false });
        assert_scores(&scorer, far + 2.0);
        assert_eq!(scorer.unusual(), [true, false]);
    }
}
