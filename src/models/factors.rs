//! The clusters of a wide table as normal distributions with a few common factors.
//!
//! In standard scores cluster `j` has the covariance `A S Aᵀ + D`, where `A` holds the projection's axes, `S` is the
//! covariance of the cluster's scores, and the diagonal `D` is what the axes leave unexplained. Woodbury's identity
//! then needs only matrices of the size of `S`.

use nalgebra::{DMatrix, DMatrixView, DVector};
use ndarray::{ArrayView1, ArrayViewMut1};

use crate::automatic::Projection;

pub(crate) struct Factors {
    projection: Projection,
    /// For each cluster, `S⁻¹ + Aᵀ D⁻¹ A`: the precision of a complete row's factors.
    precisions: Vec<DMatrix<f64>>,
    /// For each cluster and column, the share of a complete row's fitted value that comes from that cell itself.
    leverages: Vec<Vec<f64>>,
}

/// The axes, one in each row.
pub(crate) fn axes(projection: &Projection) -> DMatrixView<'_, f64> {
    DMatrixView::from_slice(&projection.axes, projection.dimension(), projection.columns.len())
}

impl Factors {
    /// From the `covariances` of the clusters' scores. `None` if one is singular.
    pub fn new(projection: &Projection, covariances: Vec<DMatrix<f64>>) -> Option<Self> {
        let mut scaled = axes(projection).into_owned();
        scaled.column_iter_mut().zip(&projection.noise).for_each(|(mut column, noise)| column /= noise.sqrt());
        let information = &scaled * scaled.transpose();
        let precision = |own: DMatrix<f64>| Some(own.cholesky()?.inverse() + &information);
        let precisions: Vec<DMatrix<f64>> = covariances.into_iter().map(precision).collect::<Option<_>>()?;
        let leverages = |own: &DMatrix<f64>| {
            let solved = own.clone().cholesky()?.inverse() * &scaled;
            Some(solved.column_iter().zip(scaled.column_iter()).map(|(a, b)| a.dot(&b)).collect())
        };
        let leverages = precisions.iter().map(leverages).collect::<Option<_>>()?;
        Some(Self { projection: projection.clone(), precisions, leverages })
    }

    /// Writes the contributions of a row `x` in cluster `j`, and moves each cell of `expected` from the cluster's
    /// `mean` to its mean given the others. Returns the squared distance and the number of cells.
    ///
    /// An observed cell has the leverage that it would have in a complete row, which among so many cells is nearly
    /// right.
    pub fn condition(
        &self,
        j: usize,
        (x, mean): (ArrayView1<f64>, ArrayView1<f64>),
        mut contributions: ArrayViewMut1<f64>,
        mut expected: ArrayViewMut1<f64>,
    ) -> (f64, usize) {
        let (Projection { columns, spreads, noise, .. }, axes) = (&self.projection, axes(&self.projection));
        let steps: Vec<f64> = columns.iter().zip(spreads).map(|(&c, spread)| (x[c] - mean[c]) / spread).collect();
        let (mut precision, mut pull) = (self.precisions[j].clone(), DVector::zeros(axes.nrows()));
        for ((step, loadings), noise) in steps.iter().zip(axes.column_iter()).zip(noise) {
            if step.is_nan() {
                precision.ger(-noise.recip(), &loadings, &loadings, 1.0);
            } else {
                pull.axpy(step / noise, &loadings, 1.0);
            }
        }
        let factors = precision.lu().solve(&pull).unwrap_or_else(|| pull * 0.0);
        let (mut distance, mut cells) = (0.0, 0);
        for (at, (&c, &step)) in columns.iter().zip(&steps).enumerate() {
            let (fitted, leverage) = (axes.column(at).dot(&factors), self.leverages[j][at]);
            if step.is_nan() {
                (contributions[c], expected[c]) = (0.0, mean[c] + spreads[at] * fitted);
            } else {
                contributions[c] = step * (step - fitted) / noise[at];
                expected[c] = mean[c] + spreads[at] * (fitted - leverage * step) / (1.0 - leverage);
                (distance, cells) = (distance + contributions[c], cells + 1);
            }
        }
        (distance, cells)
    }
}
