//! The rows as the ensemble sees them: as the principal components of their standard scores.

use nalgebra::DMatrix;

use crate::automatic::axes::{USUAL_AXES, principal_components};
use crate::kernel::Blocks;

/// The principal components, largest first, of complete `rows` whose columns have been scaled to these `deviations`.
pub fn standard_scores(rows: &Blocks, deviations: &[f64]) -> Blocks {
    let mut scores = DMatrix::from_iterator(rows.n(), rows.p(), (0..rows.p()).flat_map(|c| rows.column(c)));
    for (mut column, deviation) in scores.column_iter_mut().zip(deviations) {
        column *= deviation / column.variance().sqrt().max(f64::EPSILON);
    }
    let scores = principal_components(scores, USUAL_AXES);
    Blocks::from_rows(rows.n(), scores.ncols(), |row| scores.row(row).into_iter().copied()).with_weights_of(rows)
}
