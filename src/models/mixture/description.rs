//! What the rows of each of the automatic fit's clusters are like, in the table's own columns.

use ndarray::{Array2, Array3, ArrayView2, Zip};

use crate::automatic::{Known, Statistics, position};
use crate::kernel::{Label, cluster, triangle};

/// Covariances are kept among no more than this many columns, or among those that count if there are more.
pub const MOST_DESCRIBED: usize = 200;

/// How often each cluster has each value of a category.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CategoryShares {
    /// Its column in the table.
    pub column: usize,
    /// Its commonest values, at most a thousand, in rising order.
    pub values: Vec<f64>,
    /// For each cluster, each value's share of the rows, or of the weight, that have one of them; NaN if none has.
    pub shares: Array2<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Description {
    /// For each cluster and column. They are NaN for a column that has no values, or none that are amounts.
    pub means: Array2<f64>,
    pub variances: Array2<f64>,
    /// For each cluster and column, the share of the rows that have a value.
    pub present: Array2<f64>,
    /// The columns among which the covariances are known, in rising order. A wide table has none.
    pub described: Vec<usize>,
    pub covariances: Array3<f64>,
    pub categories: Vec<CategoryShares>,
}

/// Rows with their clusters.
#[derive(Clone, Copy)]
pub struct Labelled<'a> {
    pub x: ArrayView2<'a, f64>,
    pub weights: Option<&'a [f64]>,
    pub labels: &'a [Label],
    pub k: usize,
    /// Whether any value is missing.
    pub has_missing: bool,
}

impl Description {
    /// `statistics` has each cluster's rows in the `described` columns. The other columns that `are_amounts` get only
    /// their means and variances.
    pub fn new(
        rows: Labelled,
        (described, statistics): (&[usize], &[Statistics]),
        are_amounts: &[bool],
        categories: &[Known],
    ) -> Self {
        let (k, q) = (rows.k, described.len());
        let known = |at: usize| if are_amounts[described[at]] { 1.0 } else { f64::NAN };
        let covariances = Array3::from_shape_fn((k, q, q), |(j, a, b)| {
            statistics[j].products[triangle(a.max(b)) + a.min(b)] / statistics[j].size * known(a) * known(b)
        });
        let has_others =
            are_amounts.iter().enumerate().any(|(c, is_amount)| *is_amount && described.binary_search(&c).is_err());
        let blank = || Array2::from_elem((k, are_amounts.len()), f64::NAN);
        let (mut means, mut variances) = if has_others { rows.moments(are_amounts) } else { (blank(), blank()) };
        for (j, (at, &column)) in (0..k).flat_map(|j| described.iter().enumerate().map(move |own| (j, own))) {
            (means[(j, column)], variances[(j, column)]) =
                (statistics[j].mean[at] * known(at), covariances[(j, at, at)]);
        }
        let categories = categories.iter().map(|known| rows.shares(known)).collect();
        Self { means, variances, present: rows.present(), described: described.to_vec(), covariances, categories }
    }

    /// The covariance of two columns in cluster `j`. Where it is not known it is taken for 0.
    pub fn covariance(&self, j: usize, a: usize, b: usize) -> f64 {
        match [a, b].map(|column| self.described.binary_search(&column)) {
            [Ok(a), Ok(b)] => self.covariances[(j, a, b)],
            _ if a == b => self.variances[(j, a)],
            _ => 0.0 * self.variances[(j, a)] * self.variances[(j, b)],
        }
    }
}

impl Labelled<'_> {
    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |all| all[row])
    }

    /// Each cluster's mean and variance of the values that it has in each column. If it has none, those of all
    /// clusters.
    fn moments(&self, are_amounts: &[bool]) -> (Array2<f64>, Array2<f64>) {
        let p = self.x.ncols();
        // Values are measured from one of their column's, so that a large offset costs no digits.
        let origin = |column: usize| {
            let mut inliers =
                self.x.column(column).into_iter().zip(self.labels).filter(|(_, label)| cluster(**label).is_some());
            inliers.find(|(x, _)| !x.is_nan()).map_or(f64::NAN, |(x, _)| *x)
        };
        let (origins, mut sums): (Vec<f64>, _) = ((0..p).map(origin).collect(), vec![[0.0; 3]; self.k * p]);
        Zip::indexed(self.x).for_each(|(row, column), x| {
            if let Some(j) = cluster(self.labels[row]).filter(|_| !x.is_nan()) {
                let (weight, step, own) = (self.weight(row), x - origins[column], &mut sums[j * p + column]);
                *own = [own[0] + weight, own[1] + weight * step, own[2] + weight * step * step];
            }
        });
        let sums_of = |(j, column): (usize, usize)| match sums[j * p + column] {
            _ if !are_amounts[column] => [f64::NAN; 3],
            [0.0, ..] => std::array::from_fn(|power| (0..self.k).map(|j| sums[j * p + column][power]).sum()),
            own => own,
        };
        let mean = |[mass, first, _]: [f64; 3]| first / mass;
        let variance = |own: [f64; 3]| (own[2] / own[0] - mean(own).powi(2)).clamp(0.0, f64::INFINITY);
        let means = Array2::from_shape_fn((self.k, p), |at| origins[at.1] + mean(sums_of(at)));
        (means, Array2::from_shape_fn((self.k, p), |at| variance(sums_of(at))))
    }

    fn present(&self) -> Array2<f64> {
        let (mut sizes, mut absent) = (vec![0.0; self.k], Array2::<f64>::zeros((self.k, self.x.ncols())));
        if !self.has_missing {
            return absent + 1.0;
        }
        self.labels.iter().copied().filter_map(cluster).for_each(|j| sizes[j] += 1.0);
        Zip::indexed(self.x).for_each(|(row, column), x| {
            if let Some(j) = cluster(self.labels[row]).filter(|_| x.is_nan()) {
                absent[(j, column)] += 1.0;
            }
        });
        Array2::from_shape_fn(absent.dim(), |at| 1.0 - absent[at] / sizes[at.0])
    }

    fn shares(&self, Known { column, values }: &Known) -> CategoryShares {
        let mut shares = Array2::zeros((self.k, values.len()));
        for (row, &x) in self.x.column(*column).iter().enumerate() {
            if let Some(count) = cluster(self.labels[row]).zip(position(values, x)).and_then(|at| shares.get_mut(at)) {
                *count += self.weight(row);
            }
        }
        shares.rows_mut().into_iter().for_each(|mut own| own /= own.sum());
        CategoryShares { column: *column, values: values.clone(), shares }
    }
}
