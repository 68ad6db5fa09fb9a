//! Which cells make a row far out, and what was expected in them.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, Axis};

use super::factors::Factors;
use crate::automatic::{Encoding, position};
use crate::error::Error;
use crate::kernel::{ChiSquare, Clusters, Density, triangle};
use crate::memory::check_memory;

/// A row fits a cluster unless fewer than this share of the cluster's own rows would lie as far out.
const UNFIT_TAIL: f64 = 0.001;
/// Standardised values are clamped here, so that their products stay finite.
const FARTHEST: f64 = 1e145;
/// Given the other missing values, a missing value's precision keeps at least this share, which is rounding noise.
const LEAST_PIVOT: f64 = 1e-15;

/// Why some rows lie where they do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// Each row's best cluster, outlier or not.
    pub clusters: Vec<usize>,
    /// Each cell's Shapley value (Mayrhofer and Filzmoser 2023). A row sums to its squared Mahalanobis distance
    /// from that cluster. Missing values, and columns that the fit left out, have 0. A category has twice the log of
    /// how much commoner the cluster's commonest value is, which is also the one that is expected.
    pub contributions: Array2<f64>,
    /// Each cell's mean given the rest of its row, in that cluster. A wild cell can itself pick the cluster. So if
    /// the rest of the row fits only another one, the cell with the largest contribution has its mean there.
    pub expected: Array2<f64>,
}

type Assign = dyn Fn(ArrayView2<f64>) -> Result<Vec<usize>, Error> + Send + Sync;

/// Explains rows and fills their missing values, taking each cluster for normal. NaN is always a missing value here.
///
/// ```
/// use tclust::{TClust, ndarray::{Array2, array}};
///
/// // The second column is about twice the first.
/// let x = Array2::from_shape_fn((100, 2), |(row, column)| (row * (column + 1) + column * (row % 3)) as f64);
/// let explainer = TClust::new(1).restr_factor(1e6).random_state(0).fit(x.view())?.scorer().explainer();
/// assert_eq!(explainer.impute(array![[40.0, f64::NAN]].view())?[[0, 1]].round(), 81.0);
/// let why = explainer.explain(array![[40.0, 810.0]].view())?;
/// assert!(why.contributions[[0, 1]] > why.contributions[[0, 0]]);
/// # Ok::<(), tclust::Error>(())
/// ```
pub struct Explainer {
    means: Array2<f64>,
    /// The columns that count.
    columns: Vec<usize>,
    /// None for k-means.
    normals: Vec<Normal>,
    assign: Box<Assign>,
    /// The automatic fit's transforms and relations. Its clusters are normal in the transformed columns.
    encoding: Encoding,
    /// For a wide table these stand in for `normals`.
    factors: Option<Factors>,
    categories: Vec<Frequencies>,
}

/// How often each cluster has each value of a category.
pub(crate) struct Frequencies {
    pub column: usize,
    pub values: Vec<f64>,
    /// For each cluster, the share of each value. If the category `counts`, that of any other value follows.
    pub shares: Array2<f64>,
    /// Whether it takes part in the model.
    pub counts: bool,
}

impl Frequencies {
    /// The contribution of the value `x` in cluster `j`, and the commonest value there.
    fn condition(&self, j: usize, x: f64) -> (f64, f64) {
        let shares = self.shares.row(j);
        let Some(commonest) = (0..self.values.len()).rev().max_by(|&a, &b| shares[a].total_cmp(&shares[b])) else {
            return (0.0, f64::NAN);
        };
        let own = position(&self.values, x).filter(|_| self.counts);
        (own.map_or(0.0, |own| 2.0 * (shares[commonest] / shares[own]).ln()), self.values[commonest])
    }
}

/// One cluster in the columns that count, in units in which its precision matrix has a diagonal of 1.
pub(crate) struct Normal {
    scales: DVector<f64>,
    precision: DMatrix<f64>,
    /// Each other column, with its covariances with those.
    links: Vec<(usize, DVector<f64>)>,
}

impl Normal {
    pub fn new(mut whitening: DMatrix<f64>, mut links: Vec<(usize, DVector<f64>)>) -> Self {
        let scales =
            DVector::from_iterator(whitening.ncols(), whitening.column_iter_mut().map(|mut w| w.normalize_mut()));
        links.iter_mut().for_each(|(_, link)| link.component_mul_assign(&scales));
        Self { scales, precision: whitening.tr_mul(&whitening), links }
    }
}

impl std::fmt::Debug for Explainer {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Explainer").field("means", &self.means).finish_non_exhaustive()
    }
}

impl Explainer {
    pub(crate) fn new(
        means: Array2<f64>,
        columns: Vec<usize>,
        normals: Vec<Normal>,
        assign: impl Fn(ArrayView2<f64>) -> Result<Vec<usize>, Error> + Send + Sync + 'static,
    ) -> Self {
        Self {
            means,
            columns,
            normals,
            assign: Box::new(assign),
            encoding: Encoding::default(),
            factors: None,
            categories: Vec::new(),
        }
    }

    pub(crate) fn with_factors(self, factors: Factors) -> Self {
        Self { factors: Some(factors), ..self }
    }

    pub(crate) fn with_categories(self, categories: Vec<Frequencies>) -> Self {
        Self { categories, ..self }
    }

    pub(crate) fn encoded(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    pub(crate) fn of_clusters(
        clusters: &Clusters,
        assign: impl Fn(ArrayView2<f64>) -> Result<Vec<usize>, Error> + Send + Sync + 'static,
    ) -> Self {
        let (k, p) = (clusters.k(), clusters.p);
        let shaped = (0..k).filter(|_| clusters.density != Density::Spherical);
        let normals = shaped.map(|j| Normal::new(lower_triangle(clusters.whitening(j), p), Vec::new())).collect();
        Self::new(Array2::from_shape_fn((k, p), |(j, c)| clusters.mean(j)[c]), (0..p).collect(), normals, assign)
    }

    /// Each cell's share in its row's distance, and what was expected there.
    pub fn explain(&self, x: ArrayView2<f64>) -> Result<Explanation, Error> {
        let (Explanation { clusters, contributions, mut expected }, fits) = self.within(x, (self.assign)(x)?)?;
        let worst =
            |row: usize| (0..x.ncols()).max_by(|&a, &b| contributions[(row, a)].total_cmp(&contributions[(row, b)]));
        let suspects: Vec<_> =
            (0..x.nrows()).filter(|&row| !fits[row]).filter_map(|row| Some((row, worst(row)?))).collect();
        let mut rests = x.select(Axis(0), &suspects.iter().map(|&(row, _)| row).collect::<Vec<_>>());
        suspects.iter().enumerate().for_each(|(at, &(_, column))| rests[(at, column)] = f64::NAN);
        let (mut shares, mut means) = (Array1::zeros(x.ncols()), Array1::zeros(x.ncols()));
        for ((rest, other), (row, column)) in rests.outer_iter().zip((self.assign)(rests.view())?).zip(suspects) {
            let mut fits = |j: usize| self.condition(j, rest, shares.view_mut(), means.view_mut());
            if other != clusters[row] && !fits(clusters[row]) && fits(other) {
                expected[(row, column)] = means[column];
            }
        }
        Ok(Explanation { clusters, contributions, expected })
    }

    /// Explains each row in the given cluster, and tells whether it fits there.
    pub(crate) fn within(&self, x: ArrayView2<f64>, clusters: Vec<usize>) -> Result<(Explanation, Vec<bool>), Error> {
        Error::expect("the number of columns", self.means.ncols(), x.ncols())?;
        check_memory(24.0 * x.len() as f64, "the explanation", "pass fewer rows")?;
        let (mut contributions, mut expected) = (Array2::zeros(x.dim()), Array2::zeros(x.dim()));
        let condition = |(row, &j)| self.condition(j, x.row(row), contributions.row_mut(row), expected.row_mut(row));
        let fits = clusters.iter().enumerate().map(condition).collect();
        Ok((Explanation { clusters, contributions, expected }, fits))
    }

    /// Whether each cell breaks a relation: it is in a column that was left out, and not what it must be there.
    #[cfg(feature = "python")]
    pub(crate) fn broken(&self, x: ArrayView2<f64>) -> Result<Array2<bool>, Error> {
        Error::expect("the number of columns", self.means.ncols(), x.ncols())?;
        let mut broken = Array2::from_elem(x.dim(), false);
        for (at, row) in x.outer_iter().map(|row| row.to_vec()).enumerate() {
            let standard = self.encoding.standard_row(&row);
            for relation in &self.encoding.relations {
                broken[(at, relation.column)] = relation.miss(row[relation.column], &standard, &self.encoding) > 1.0;
            }
        }
        Ok(broken)
    }

    #[cfg(feature = "python")]
    pub(crate) fn n_clusters(&self) -> usize {
        self.means.nrows()
    }

    /// A copy with each missing value set to its mean given the rest of its row, in the row's best cluster.
    pub fn impute(&self, x: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
        let (clusters, mut filled) = ((self.assign)(x)?, x.to_owned());
        let (mut shares, mut means) = (Array1::zeros(x.ncols()), Array1::zeros(x.ncols()));
        for (mut row, j) in filled.outer_iter_mut().zip(clusters).filter(|(row, _)| row.iter().any(|x| x.is_nan())) {
            self.condition(j, row.view(), shares.view_mut(), means.view_mut());
            row.iter_mut().zip(&means).filter(|(x, _)| x.is_nan()).for_each(|(x, mean)| *x = *mean);
        }
        Ok(filled)
    }

    /// Writes a row's contributions and expected values in cluster `j`, and tells whether the row fits it.
    fn condition(
        &self,
        j: usize,
        x: ArrayView1<f64>,
        mut shares: ArrayViewMut1<f64>,
        mut expected: ArrayViewMut1<f64>,
    ) -> bool {
        let fits = self.condition_numbers(j, x, shares.view_mut(), expected.view_mut());
        for own in &self.categories {
            (shares[own.column], expected[own.column]) = own.condition(j, x[own.column]);
        }
        fits
    }

    /// The same without the categories.
    fn condition_numbers(
        &self,
        j: usize,
        x: ArrayView1<f64>,
        shares: ArrayViewMut1<f64>,
        mut expected: ArrayViewMut1<f64>,
    ) -> bool {
        if self.encoding.is_plain() {
            return self.condition_normal(j, x, shares, expected);
        }
        let row = x.to_vec();
        let fits = self.condition_normal(
            j,
            Array1::from(self.encoding.on_fitted_scales(&row)).view(),
            shares,
            expected.view_mut(),
        );
        let on_own_scales = self.encoding.on_own_scales(&row, expected.to_vec());
        expected.assign(&Array1::from(on_own_scales));
        fits
    }

    /// The same for a row on the scales on which the cluster is normal.
    fn condition_normal(
        &self,
        j: usize,
        x: ArrayView1<f64>,
        mut shares: ArrayViewMut1<f64>,
        mut expected: ArrayViewMut1<f64>,
    ) -> bool {
        let mean = self.means.row(j);
        expected.assign(&mean);
        if let Some(factors) = &self.factors {
            let (distance, cells) = factors.condition(j, (x, mean), shares, expected);
            return fits_cluster(distance, cells);
        }
        let centred = |c: usize, scale: f64| {
            if x[c].is_nan() { 0.0 } else { ((x[c] - mean[c]) * scale).clamp(-FARTHEST, FARTHEST) }
        };
        let Some(Normal { scales, precision, links }) = self.normals.get(j) else {
            self.columns.iter().for_each(|&c| shares[c] = centred(c, 1.0).powi(2));
            return true;
        };
        let deviations = DVector::from_fn(scales.len(), |at, _| centred(self.columns[at], scales[at]));
        let missing: Vec<usize> = (0..scales.len()).filter(|&at| x[self.columns[at]].is_nan()).collect();
        let reduced = (!missing.is_empty()).then(|| eliminated(precision.clone(), &missing));
        let (matrix, mut pulls) = (reduced.as_ref().unwrap_or(precision), deviations.clone());
        for (at, (&c, row)) in self.columns.iter().zip(matrix.row_iter()).enumerate() {
            // The cell's own term is left out and not subtracted, since a wild one would swamp the others.
            let others: f64 =
                row.iter().zip(&deviations).enumerate().filter(|(b, _)| *b != at).map(|(_, (a, d))| a * d).sum();
            expected[c] -= others / row[at].max(LEAST_PIVOT) / scales[at];
            pulls[at] = if x[c].is_nan() { 0.0 } else { others + row[at] * deviations[at] };
            shares[c] = deviations[at] * pulls[at];
        }
        links.iter().for_each(|(c, link)| expected[*c] += link.dot(&pulls));
        fits_cluster(deviations.dot(&pulls), scales.len() - missing.len())
    }
}

/// Whether a row fits a cluster from which its `cells` have this squared Mahalanobis distance: whether it lies inside
/// the cluster's 99.9% ellipsoid. Both the expected values and the reasons that Python gives go by this.
pub(crate) fn fits_cluster(distance: f64, cells: usize) -> bool {
    cells == 0 || distance <= 0.0 || (distance.is_finite() && ChiSquare(cells).below(distance) <= 1.0 - UNFIT_TAIL)
}

/// Gauss-Jordan steps on the `missing` columns. The other rows then hold the precision matrix of the observed
/// cells, and each missing one its regression on them.
fn eliminated(mut matrix: DMatrix<f64>, missing: &[usize]) -> DMatrix<f64> {
    for &at in missing {
        let (row, column) =
            (matrix.row(at).transpose() / matrix[(at, at)].max(LEAST_PIVOT), matrix.column(at).clone_owned());
        matrix.ger(-1.0, &column, &row, 1.0);
        matrix.set_row(at, &row.transpose());
    }
    matrix
}

pub(crate) fn lower_triangle(packed: &[f64], p: usize) -> DMatrix<f64> {
    DMatrix::from_fn(p, p, |row, column| if column <= row { packed[triangle(row) + column] } else { 0.0 })
}
