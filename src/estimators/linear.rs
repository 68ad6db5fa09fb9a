//! Robust linear grouping: its builder and its model.

use std::ops::ControlFlow;

use nalgebra::DMatrix;
use ndarray::{Array2, ArrayView2, ArrayView3};

use super::builder::fit_methods;
use crate::error::Error;
use crate::fitting::fit::fit;
use crate::fitting::init::Init;
use crate::kernel::Density;
use crate::models::explainer::lower_triangle;
use crate::models::outcome::{Outcome, accessors};
use crate::models::profile::Profile;
use crate::models::scorer::Scorer;
use crate::options::{Linkage, Options, Search, Subsample, search_setters, setters};
use crate::runtime::Progress;

/// The options of a fit of points, lines and planes to the rows that lie nearest to them
/// (García-Escudero, Gordaliza, San Martín, Van Aelst and Zamar 2009).
///
/// ```
/// use tclust::{LinearGrouping, ndarray::Array2};
///
/// // Two lines that cross, and one row on neither.
/// let mut x = Array2::from_shape_fn((41, 2), |(row, c)| (row as f64 - 20.5) * if c * (row % 2) == 1 { -2.0 } else { 1.0 });
/// x[[40, 1]] = 0.0;
/// let model = LinearGrouping::new(&[1, 1]).alpha(0.02).random_state(0).fit(x.view())?;
/// assert_eq!((model.sizes(), model.labels()[40]), (&[20, 20][..], None));
/// assert!(model.inertia() < 1e-20);
/// # Ok::<(), tclust::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct LinearGrouping {
    pub(crate) options: Options,
    init: Option<Init>,
    sample_weight: Option<Vec<f64>>,
}

impl LinearGrouping {
    /// The default options for groups of these `dimensions`: 0 is a point, 1 a line and 2 a plane.
    pub fn new(dimensions: &[usize]) -> Self {
        let options =
            Options { dimensions: dimensions.to_vec(), n_keep: 12, ..Options::new(dimensions.len(), Density::Linear) };
        Self { options, init: None, sample_weight: None }
    }

    setters! {
        /// The share of rows to trim. Default 0.05.
        alpha: f64;
    }
    search_setters!();
    fit_methods!(LinearModel);
}

/// A fitted linear grouping. Groups stand in the order of their dimensions as given, equal ones by decreasing size.
/// An empty one is dropped.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearModel(pub(crate) Outcome);

impl LinearModel {
    accessors!();

    /// The groups' means, one a row.
    pub fn centers(&self) -> ArrayView2<'_, f64> {
        self.0.scorer.means()
    }

    /// Each group's dimension.
    pub fn dimensions(&self) -> &[usize] {
        &self.0.dimensions
    }

    /// For each group, an orthonormal row for each of its dimensions, the widest first.
    pub fn bases(&self) -> Vec<Array2<f64>> {
        let (clusters, p) = (&self.0.scorer.clusters, self.centers().ncols());
        let basis = |(j, &dimension): (usize, &usize)| {
            let across = lower_triangle(clusters.whitening(j), p);
            let along = DMatrix::identity(p, p) - across.tr_mul(&across);
            let scatter = DMatrix::from_fn(p, p, |row, column| self.0.covariances[(j, row, column)]);
            // Directions in which the rows do not vary must still come before those across the subspace.
            let widths = scatter.unscale(scatter.trace().max(f64::MIN_POSITIVE)) + DMatrix::identity(p, p);
            let axes = (&along * widths * &along).symmetric_eigen();
            let mut order: Vec<usize> = (0..p).collect();
            order.sort_by(|&a, &b| axes.eigenvalues[b].total_cmp(&axes.eigenvalues[a]));
            Array2::from_shape_fn((dimension, p), |(row, column)| {
                let axis = axes.eigenvectors.column(order[row]);
                axis[column] * axis[axis.iamax()].signum()
            })
        };
        self.dimensions().iter().enumerate().map(basis).collect()
    }

    /// The scatter matrices of the groups' rows, groups first.
    pub fn covariances(&self) -> ArrayView3<'_, f64> {
        self.0.covariances.view()
    }

    /// The sum of the kept rows' squared distances to their subspaces. The objective is its negative.
    pub fn inertia(&self) -> f64 {
        self.0.objective.abs()
    }
}
