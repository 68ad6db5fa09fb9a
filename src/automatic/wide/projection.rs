//! The map from a wide table's rows to a few coordinates. It is stored with a model.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut1, Axis, s};

use crate::automatic::schema::Encoding;
use crate::automatic::transform::Transform;

/// Standard scores are clipped here before they are projected, so that one wild cell cannot move a row far.
pub(super) const CLIP: f64 = 4.0;
/// A mean squared distance from the subspace counts as at least this much, which is more than rounding leaves.
pub(super) const LEAST_RESIDUAL: f64 = 1e-6;
/// The rows that are standardised and multiplied at a time.
const ROWS_AT_ONCE: usize = 64;

/// How a wide table is reduced to `d + 1` coordinates.
///
/// Its `columns` are standardised to `(x - centres) / spreads`, transformed, and clipped at ±4. The first `d`
/// coordinates are the products with the `axes`. The last is the log of the root mean square of what those leave
/// unexplained, the clipped part included.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Projection {
    /// The columns that count.
    pub columns: Vec<usize>,
    /// One for each of `columns`.
    pub centres: Vec<f64>,
    /// One for each of `columns`; they may be negative.
    pub spreads: Vec<f64>,
    /// One for each of `columns`, with `None` for a column that is taken as it is.
    pub transforms: Vec<Option<Transform>>,
    /// For each of `columns`, its entries in the `d` orthonormal axes.
    pub axes: Vec<f64>,
    /// The variance along each axis.
    pub variances: Vec<f64>,
    /// For each of `columns`, the variance that the axes leave unexplained.
    pub noise: Vec<f64>,
}

impl Projection {
    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.variances.len()
    }

    pub(crate) fn encoding(&self) -> Encoding {
        let Self { columns, centres, spreads, transforms, .. } = self;
        let (columns, centres, spreads) = (columns.clone(), centres.clone(), spreads.clone());
        Encoding { columns, centres, spreads, transforms: transforms.clone(), relations: Vec::new() }
    }

    /// One column's entries in the axes.
    pub(crate) fn loadings(&self, at: usize) -> &[f64] {
        &self.axes[at * self.dimension()..][..self.dimension()]
    }

    /// The coordinates of the given `rows` of `x`. They are NaN for a row with no value.
    pub(crate) fn apply(&self, x: ArrayView2<f64>, rows: &[usize]) -> Array2<f64> {
        let (p, d, encoding) = (self.columns.len(), self.dimension(), self.encoding());
        let axes = ArrayView2::from_shape((p, d), &self.axes).expect("each column has an entry in each axis");
        let (mut out, mut cells) =
            (Array2::zeros((rows.len(), d + 1)), Array2::zeros((ROWS_AT_ONCE.min(rows.len()), p)));
        for (rows, mut out) in rows.chunks(ROWS_AT_ONCE).zip(out.axis_chunks_iter_mut(Axis(0), ROWS_AT_ONCE)) {
            let standardise = |(&row, cells)| standardise(&encoding, x.row(row), cells);
            let found: Vec<_> = rows.iter().zip(cells.outer_iter_mut()).map(standardise).collect();
            let products = cells.slice(s![..rows.len(), ..]).dot(&axes);
            for (((squares, missing), products), mut out) in found.into_iter().zip(products.rows()).zip(out.rows_mut())
            {
                let (scores, explained) = self.scores(DVector::from_iterator(d, products.iter().copied()), &missing);
                let residual = ((squares - explained) / (p - missing.len()) as f64).max(LEAST_RESIDUAL).ln() / 2.0;
                out.iter_mut().zip(scores.iter().chain([&residual])).for_each(|(out, value)| *out = *value);
                if missing.len() == p {
                    out.fill(f64::NAN);
                }
            }
        }
        out
    }

    /// A row's scores, and the sum of squares that they explain, from the `products` of its observed cells with the
    /// axes.
    ///
    /// Each `missing` cell counts with its mean given the others, as in probabilistic principal component analysis.
    fn scores(&self, products: DVector<f64>, missing: &[usize]) -> (DVector<f64>, f64) {
        let d = self.dimension();
        if missing.is_empty() {
            let explained = products.norm_squared();
            return (products, explained);
        }
        let lacking = DMatrix::from_fn(d, missing.len(), |axis, at| self.loadings(missing[at])[axis]);
        let lacking = &lacking * lacking.transpose();
        let observed = DMatrix::identity(d, d) - &lacking;
        let noise = self.noise.iter().sum::<f64>() / self.noise.len() as f64;
        let prior = DMatrix::from_diagonal(&DVector::from_fn(d, |axis, _| noise / self.variances[axis]));
        let factors = (&observed + prior).cholesky().map_or_else(|| products.clone(), |own| own.solve(&products));
        let scores = &products + lacking * factors;
        let explained = 2.0 * scores.dot(&products) - scores.dot(&(observed * &scores));
        (scores, explained)
    }
}

/// Writes a row's clipped standard scores, with 0 for a missing one. Returns their sum of squares with that of what was
/// clipped off, and the places of the missing values.
fn standardise(encoding: &Encoding, row: ArrayView1<f64>, mut out: ArrayViewMut1<f64>) -> (f64, Vec<usize>) {
    let (mut squares, mut missing) = (0.0, Vec::new());
    for (at, (&column, out)) in encoding.columns.iter().zip(&mut out).enumerate() {
        let z = encoding.fitted(at, row[column]);
        if z.is_nan() {
            *out = 0.0;
            missing.push(at);
        } else {
            *out = z.clamp(-CLIP, CLIP);
            squares += out.powi(2) + (z - *out).powi(2);
        }
    }
    (squares, missing)
}
