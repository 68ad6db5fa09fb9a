//! The automatic fit's clusters as normal distributions, by which its rows are explained.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis};

use super::description::Description;
use super::scorer::MixtureScorer;
use crate::automatic::Projection;
use crate::error::Error;
use crate::kernel::triangle;
use crate::models::explainer::{Explainer, Frequencies, Normal, lower_triangle};
use crate::models::factors::{Factors, axes};
use crate::models::scorer::require;

/// A cluster with fewer rows a column than this is made up to that many by the scatter of its densest component.
const ROWS_A_COLUMN: f64 = 3.0;
/// It also gets a row of that scatter if, given the other columns, one has less than this share of its deviation.
const FLATTEST: f64 = 1e-3;
/// The variance of a wide table's score that the fit has found to be constant.
const LEAST_SCORE_VARIANCE: f64 = 1e-9;

const DAMAGED: Error = Error::InvalidModel { what: "whitening matrices" };

impl MixtureScorer {
    /// What explains rows and fills their missing values, given the model's `sizes`, `means` and `covariances`.
    pub fn explainer(
        &self,
        sizes: &[usize],
        means: ArrayView2<f64>,
        covariances: ArrayView3<f64>,
    ) -> Result<Explainer, Error> {
        let (k, p) = means.dim();
        require(covariances.dim() == (k, p, p), "cluster means")?;
        let description = Description {
            means: means.to_owned(),
            variances: Array2::from_shape_fn((k, p), |(j, c)| covariances[(j, c, c)]),
            present: Array2::ones((k, p)),
            described: (0..p).collect(),
            covariances: covariances.to_owned(),
            categories: Vec::new(),
        };
        self.explainer_of(sizes, &description)
    }

    pub(crate) fn explainer_of(&self, sizes: &[usize], description: &Description) -> Result<Explainer, Error> {
        self.check_with(description)?;
        require(sizes.len() == self.n_clusters(), "cluster means")?;
        let (scorer, mut means) = (self.clone(), description.means.clone());
        let assign = move |x: ArrayView2<f64>| Ok(scorer.assess(x)?.clusters);
        let explainer = if let Some(projection) = &self.projection {
            let mut covariances = Vec::new();
            for (j, mut means) in means.outer_iter_mut().enumerate() {
                let (mean, covariance) = self.score_moments(j, projection).ok_or(DAMAGED)?;
                // The rows' own mean is not on the scale of a transformed column.
                for at in (0..projection.columns.len()).filter(|&at| projection.transforms[at].is_some()) {
                    let score = axes(projection).column(at).dot(&mean);
                    means[projection.columns[at]] = projection.centres[at] + projection.spreads[at] * score;
                }
                covariances.push(covariance);
            }
            let factors = Factors::new(projection, covariances).ok_or(DAMAGED)?;
            Explainer::new(means, Vec::new(), Vec::new(), assign).with_factors(factors).encoded(projection.encoding())
        } else {
            let mut normal = |j: usize| self.normal(j, sizes[j] as f64, description, &mut means);
            let normals = (0..sizes.len()).filter(|_| !self.columns.is_empty()).map(&mut normal).collect::<Option<_>>();
            let normals = normals.ok_or(Error::InvalidModel { what: "covariances" })?;
            Explainer::new(means, self.columns.clone(), normals, assign).encoded(self.encoding())
        };
        Ok(explainer.with_categories(self.frequencies(description)))
    }

    /// Checks the scorer, and that the description has its clusters and columns.
    fn check_with(
        &self,
        Description { means, variances, described, covariances, categories, .. }: &Description,
    ) -> Result<(), Error> {
        self.check()?;
        let (k, p, q) = (self.n_clusters(), self.n_features, described.len());
        require(means.dim() == (k, p) && variances.dim() == (k, p) && covariances.dim() == (k, q, q), "cluster means")?;
        require(described.is_sorted() && described.iter().all(|&column| column < p), "covariances")?;
        require(
            categories.iter().all(|own| own.column < p && own.shares.dim() == (k, own.values.len())),
            "category shares",
        )
    }

    /// The clusters' covariances among all columns.
    ///
    /// Of a wide table only the variances are those of the rows. The correlations follow from its projection.
    pub(crate) fn covariances(&self, description: &Description) -> Result<Array3<f64>, Error> {
        self.check_with(description)?;
        let (k, p) = description.means.dim();
        let mut all = Array3::from_shape_fn((k, p, p), |(j, a, b)| description.covariance(j, a, b));
        let Some(projection) = &self.projection else { return Ok(all) };
        for (j, mut own) in all.axis_iter_mut(Axis(0)).enumerate() {
            let root =
                self.score_moments(j, projection).and_then(|(_, covariance)| covariance.cholesky()).ok_or(DAMAGED)?;
            let mut loadings = root.l().transpose() * axes(projection);
            for (at, mut column) in loadings.column_iter_mut().enumerate() {
                let ratio =
                    description.variances[(j, projection.columns[at])] / (column.norm_squared() + projection.noise[at]);
                column *= ratio.sqrt().copysign(projection.spreads[at]);
            }
            for (a, &first) in projection.columns.iter().enumerate() {
                for (b, &second) in projection.columns.iter().enumerate().filter(|(b, _)| *b != a) {
                    own[(first, second)] = loadings.column(a).dot(&loadings.column(b));
                }
            }
        }
        Ok(all)
    }

    /// The categories that take part, with the model's shares, and then the other columns of codes, with the rows' own.
    fn frequencies(&self, description: &Description) -> Vec<Frequencies> {
        let fitted = self.categories.iter().map(|own| {
            let share = |(j, at): (usize, usize)| {
                self.components_of(j).next().map_or(0.0, |component| own.shares_in(component)[at])
            };
            let shares = Array2::from_shape_fn((self.n_clusters(), own.values.len() + 1), share);
            Frequencies { column: own.column, values: own.values.clone(), shares, counts: true }
        });
        let is_other = |column: usize| {
            description.means[(0, column)].is_nan() && self.categories.iter().all(|own| own.column != column)
        };
        let others = description.categories.iter().filter(|own| is_other(own.column));
        let others = others.map(|own| Frequencies {
            column: own.column,
            values: own.values.clone(),
            shares: own.shares.clone(),
            counts: false,
        });
        fitted.chain(others).collect()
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

    /// The same for a wide table's scores on the axes, in their own units.
    fn score_moments(&self, cluster: usize, projection: &Projection) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let (d, (own_mean, own_covariance)) = (projection.dimension(), self.moments(cluster)?);
        let (mut mean, mut covariance) =
            (DVector::zeros(d), DMatrix::from_diagonal_element(d, d, LEAST_SCORE_VARIANCE));
        let scores = || self.columns.iter().copied().enumerate().filter(|&(_, axis)| axis < d);
        for (a, first) in scores() {
            mean[first] = self.centres[a] + self.spreads[a] * own_mean[a];
            scores().for_each(|(b, second)| {
                covariance[(first, second)] += own_covariance[(a, b)] * self.spreads[a] * self.spreads[b]
            });
        }
        Some((mean, covariance))
    }

    /// Cluster `j` as a normal distribution. Where its own covariance is poor, its densest component helps out.
    ///
    /// The rows' own moments are not on the scale of a transformed column. If there is one, those of the components
    /// stand in, also in `means`.
    fn normal(&self, j: usize, size: f64, description: &Description, means: &mut Array2<f64>) -> Option<Normal> {
        let (q, columns, spreads) = (self.columns.len(), &self.columns, &self.spreads);
        let root = self.root(self.components_of(j).max_by(|&a, &b| self.offsets[a].total_cmp(&self.offsets[b]))?)?;
        let is_transformed = self.transforms.iter().any(Option::is_some);
        let own = if is_transformed {
            let (mean, covariance) = self.moments(j)?;
            (0..q).for_each(|at| means[(j, columns[at])] = self.centres[at] + spreads[at] * mean[at]);
            covariance
        } else {
            DMatrix::from_fn(q, q, |a, b| description.covariance(j, columns[a], columns[b]) / spreads[a] / spreads[b])
        };
        let lacking = (ROWS_A_COLUMN * q as f64 - size).max(0.0);
        let (share, mut whitening) = [lacking, lacking + 1.0, f64::MAX].into_iter().find_map(|rows| {
            let share = size / (size + rows);
            let factor = (&own * share + &root * root.transpose() * (1.0 - share)).cholesky()?.unpack();
            (0..q).all(|at| factor[(at, at)] > FLATTEST * root[(at, at)].abs()).then_some((share, inverse(factor)?))
        })?;
        whitening.column_iter_mut().zip(spreads).for_each(|(mut column, spread)| column /= *spread);
        let link = |&c: &usize| (c, DVector::from_fn(q, |at, _| share * description.covariance(j, c, columns[at])));
        let linked = description.described.iter().filter(|c| !is_transformed && !columns.contains(c));
        Some(Normal::new(whitening, linked.map(link).collect()))
    }
}

fn inverse(lower: DMatrix<f64>) -> Option<DMatrix<f64>> {
    lower.solve_lower_triangular(&DMatrix::identity(lower.nrows(), lower.nrows()))
}
