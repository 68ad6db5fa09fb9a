//! The automatic fit's clusters as normal distributions, by which its rows are explained.

use nalgebra::{DMatrix, DVector};
use ndarray::{ArrayView2, ArrayView3, Axis};

use super::explainer::{Explainer, Normal, lower_triangle};
use super::mixture_scorer::MixtureScorer;
use super::scorer::require;
use crate::error::Error;
use crate::kernel::triangle;

/// A cluster with fewer rows a column than this is made up to that many by the scatter of its densest component.
const ROWS_A_COLUMN: f64 = 3.0;
/// It also gets a row of that scatter if, given the other columns, one has less than this share of its deviation.
const FLATTEST: f64 = 1e-3;

impl MixtureScorer {
    /// What explains rows and fills their gaps, given the model's `sizes`, `means` and `covariances`.
    pub fn explainer(
        &self,
        sizes: &[usize],
        means: ArrayView2<f64>,
        covariances: ArrayView3<f64>,
    ) -> Result<Explainer, Error> {
        self.check()?;
        let (k, p) = (self.n_clusters(), self.n_features);
        require(sizes.len() == k && means.dim() == (k, p) && covariances.dim() == (k, p, p), "cluster means")?;
        let (mut means, mut covariances) = (means.to_owned(), covariances.to_owned());
        // The rows' own moments are not on the scale of a transformed column, and those of the components are.
        for j in (0..k).filter(|_| self.transforms.iter().any(Option::is_some)) {
            let (mean, covariance) = self.moments(j).ok_or(Error::InvalidModel { what: "whitening matrices" })?;
            covariances.index_axis_mut(Axis(0), j).fill(0.0);
            for (a, (&first, spread)) in self.columns.iter().zip(&self.spreads).enumerate() {
                means[(j, first)] = self.centres[a] + spread * mean[a];
                for (b, &second) in self.columns.iter().enumerate() {
                    covariances[(j, first, second)] = covariance[(a, b)] * spread * self.spreads[b];
                }
            }
        }
        let normals = (0..k).map(|j| self.normal(j, sizes[j] as f64, covariances.index_axis(Axis(0), j)));
        let normals = normals.collect::<Option<_>>().ok_or(Error::InvalidModel { what: "covariances" })?;
        let scorer = self.clone();
        let explainer = Explainer::new(means, self.columns.clone(), normals, move |x| Ok(scorer.assess(x)?.clusters));
        Ok(explainer.encoded(self.encoding()))
    }

    fn components_of(&self, cluster: usize) -> impl Iterator<Item = usize> {
        (0..self.clusters.len()).filter(move |&j| self.clusters[j] == Some(cluster))
    }

    /// The lower triangular root of a component's scatter matrix.
    fn root(&self, component: usize) -> Option<DMatrix<f64>> {
        let q = self.columns.len();
        inverse(lower_triangle(&self.whitening[component * triangle(q)..], q))
    }

    /// The mean and the covariance of a cluster's components together, on the scale on which they were fitted.
    fn moments(&self, cluster: usize) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let q = self.columns.len();
        let described = self.components_of(cluster).map(|j| {
            let root = self.root(j)?;
            let log_weight = self.offsets[j] + root.diagonal().iter().map(|entry| entry.abs().ln()).sum::<f64>();
            Some((log_weight, DVector::from_column_slice(&self.means[j * q..][..q]), &root * root.transpose()))
        });
        let mut components = described.collect::<Option<Vec<_>>>()?;
        let most = components.iter().map(|component| component.0).reduce(f64::max)?;
        let total: f64 = components.iter().map(|component| (component.0 - most).exp()).sum();
        components.iter_mut().for_each(|component| component.0 = (component.0 - most).exp() / total);
        let mean: DVector<f64> = components.iter().map(|(weight, mean, _)| mean * *weight).sum();
        // The covariance of a t distribution is larger than its scatter matrix.
        let inflation = self.freedom / (self.freedom - 2.0).max(1.0);
        let terms = components
            .iter()
            .map(|(weight, own, scatter)| (scatter * inflation + (own - &mean) * (own - &mean).transpose()) * *weight);
        let covariance = terms.sum();
        Some((mean, covariance))
    }

    /// Cluster `j` as a normal distribution. Where its own covariance is poor, its densest component helps out.
    fn normal(&self, j: usize, size: f64, covariance: ArrayView2<f64>) -> Option<Normal> {
        let (q, columns, spreads) = (self.columns.len(), &self.columns, &self.spreads);
        let root = self.root(self.components_of(j).max_by(|&a, &b| self.offsets[a].total_cmp(&self.offsets[b]))?)?;
        let own = DMatrix::from_fn(q, q, |a, b| covariance[(columns[a], columns[b])] / spreads[a] / spreads[b]);
        let lacking = (ROWS_A_COLUMN * q as f64 - size).max(0.0);
        let (share, mut whitening) = [lacking, lacking + 1.0, f64::MAX].into_iter().find_map(|rows| {
            let share = size / (size + rows);
            let factor = (&own * share + &root * root.transpose() * (1.0 - share)).cholesky()?.unpack();
            (0..q).all(|at| factor[(at, at)] > FLATTEST * root[(at, at)].abs()).then_some((share, inverse(factor)?))
        })?;
        whitening.column_iter_mut().zip(spreads).for_each(|(mut column, spread)| column /= *spread);
        let link = |c: usize| (c, DVector::from_fn(q, |at, _| share * covariance[(c, columns[at])]));
        Some(Normal::new(whitening, (0..self.n_features).filter(|c| !columns.contains(c)).map(link).collect()))
    }
}

fn inverse(lower: DMatrix<f64>) -> Option<DMatrix<f64>> {
    lower.solve_lower_triangular(&DMatrix::identity(lower.nrows(), lower.nrows()))
}
