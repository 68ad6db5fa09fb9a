//! The rows as the ensemble sees them: complete, without outliers, and in standard scores.

use nalgebra::DMatrix;

use crate::automatic::density::{Mixture, Table, completed_rows, weighted_subset};
use crate::automatic::merging::Merging;
use crate::kernel::{Blocks, cluster};

/// Of more columns than this, the ensemble sees as many principal components.
const MOST_COLUMNS: usize = 20;

pub struct View {
    pub data: Blocks,
    /// Each row's place in the table.
    pub rows: Vec<usize>,
    /// Each row's component in the mixture.
    pub components: Vec<usize>,
}

impl View {
    /// The mixture tells which rows are outliers and fills in the missing values, so that no fit of the ensemble has
    /// to.
    ///
    /// The principal components of a wide table keep their variances, since the first ones tell most. `deviations` has
    /// those of the leading columns, and any others are dropped.
    pub fn new(table: &Table, mixture: &Mixture, merging: &Merging, deviations: Option<&[f64]>) -> Self {
        let labels = mixture.labels(table);
        let inlier = |row: usize| Some((row, cluster(labels[row]).filter(|&j| merging.whole()[j].is_some())?));
        let (rows, components): (Vec<usize>, _) = (0..table.data.n()).filter_map(inlier).unzip();
        let inliers = weighted_subset(&completed_rows(table, mixture), &rows);

        let mut scores =
            DMatrix::from_iterator(rows.len(), inliers.p(), (0..inliers.p()).flat_map(|c| inliers.column(c)));
        for mut column in scores.column_iter_mut().filter(|column| !column.is_empty()) {
            column.add_scalar_mut(-column.mean());
            column /= column.variance().sqrt().max(f64::EPSILON);
        }
        if let Some(deviations) = deviations {
            scores = DMatrix::from_fn(rows.len(), deviations.len(), |row, c| scores[(row, c)] * deviations[c]);
        }
        if scores.ncols() > MOST_COLUMNS && !rows.is_empty() {
            scores = principal_components(&scores, MOST_COLUMNS);
        }
        let data = Blocks::from_rows(rows.len(), scores.ncols(), |row| scores.row(row).into_iter().copied());
        Self { data: data.with_weights_of(&inliers), rows, components }
    }
}

/// The `count` leading principal components of centred rows.
pub(super) fn principal_components(rows: &DMatrix<f64>, count: usize) -> DMatrix<f64> {
    // With fewer rows than columns, the smaller matrix of the rows' products has the same spectrum.
    let is_wide = rows.nrows() < rows.ncols();
    let eigen = if is_wide { rows * rows.transpose() } else { rows.transpose() * rows }.symmetric_eigen();
    let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.truncate(count);
    let axes = eigen.eigenvectors.select_columns(&order);
    if is_wide {
        axes * DMatrix::from_diagonal(&eigen.eigenvalues.select_rows(&order).map(|value| value.max(0.0).sqrt()))
    } else {
        rows * axes
    }
}
