//! Those of the crate's rules that Python applies too.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::models::explainer;

/// The weight that `alpha` trims of a `total`. Of `whole` weights it trims whole units.
#[pyfunction]
pub fn trimmed_weight(total: f64, whole: bool, alpha: f64) -> f64 {
    crate::data::trimmed_weight(total, whole, alpha)
}

/// Raises `MemoryError` unless this many bytes are free.
#[pyfunction]
pub fn check_memory(needed: f64) -> PyResult<()> {
    Ok(crate::memory::check_memory(needed, "the table", "use fewer rows or columns")?)
}

/// Whether each row fits a cluster from which it has this squared distance in so many cells.
#[pyfunction]
pub fn fits_cluster<'py>(
    distances: PyReadonlyArray1<'py, f64>,
    cells: PyReadonlyArray1<i64>,
) -> Bound<'py, PyArray1<bool>> {
    let fits = |(&distance, &cells): (&f64, &i64)| explainer::fits_cluster(distance, cells as usize);
    PyArray1::from_iter(distances.py(), distances.as_array().iter().zip(cells.as_array()).map(fits))
}
