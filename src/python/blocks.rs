//! What a worker does with a block of rows.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::counts;
use super::robust::PyMixtureScorer;
use super::scorer::PyScorer;
use crate::estimators::blockwise::partitions;
use crate::kernel::{cluster, triangle};
use crate::memory;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

/// The moments of the rows that score at least `threshold`, and each row's best cluster and score.
#[pyfunction]
pub fn measure<'py>(
    scorer: PyRef<PyScorer>,
    x: PyReadonlyArray2<'py, f64>,
    weights: Option<PyReadonlyArray1<f64>>,
    threshold: f64,
) -> PyResult<(Vector<'py, f64>, Vector<'py, i16>, Vector<'py, f64>)> {
    let (py, scorer, x, weights) =
        (x.py(), &scorer.0, x.as_array(), weights.as_ref().map(|w| w.as_slice()).transpose()?);
    let (sums, labels, scores) = py.detach(|| scorer.measure(x, weights, threshold))?;
    Ok((sums.into_pyarray(py), labels.into_pyarray(py), scores.into_pyarray(py)))
}

/// The clusters' rows, weights, and means and sums of products in the described columns; the outliers' weight; and the rows that do not count.
type Described<'py> =
    (Vector<'py, i64>, Vector<'py, f64>, Bound<'py, PyArray2<f64>>, Bound<'py, PyArray3<f64>>, f64, usize);

#[pyfunction]
pub fn describe_clusters<'py>(
    scorers: Vec<PyRef<PyMixtureScorer>>,
    x: PyReadonlyArray2<'py, f64>,
    weights: Option<PyReadonlyArray1<f64>>,
    described: Vec<usize>,
) -> PyResult<Vec<Described<'py>>> {
    let (py, x, weights) = (x.py(), x.as_array(), weights.as_ref().map(|w| w.as_slice()).transpose()?);
    let (scorers, p): (Vec<_>, _) = (scorers.iter().map(|scorer| scorer.0.clone()).collect(), described.len());
    let described = py.detach(|| partitions(x, weights, &scorers, &described))?.into_iter().map(|partition| {
        let (k, clusters) = (partition.clusters.len(), &partition.clusters);
        let mut sizes = vec![0; k];
        partition.labels.iter().copied().filter_map(cluster).for_each(|j| sizes[j] += 1);
        let product = |(j, a, b): (usize, usize, usize)| clusters[j].products[triangle(a.max(b)) + a.min(b)];
        (
            counts(py, &sizes),
            PyArray1::from_iter(py, clusters.iter().map(|cluster| cluster.size)),
            ndarray::Array2::from_shape_fn((k, p), |(j, c)| clusters[j].mean[c]).into_pyarray(py),
            ndarray::Array3::from_shape_fn((k, p, p), product).into_pyarray(py),
            partition.outlying,
            partition.n_unused,
        )
    });
    Ok(described.collect())
}

/// The weight that `alpha` trims of a `total`. Of `whole` weights it trims whole units.
#[pyfunction]
pub fn trimmed_weight(total: f64, whole: bool, alpha: f64) -> f64 {
    crate::data::trimmed_weight(total, whole, alpha)
}

/// Raises `MemoryError` unless this many bytes are free.
#[pyfunction]
pub fn check_memory(needed: f64) -> PyResult<()> {
    Ok(memory::check_memory(needed, "the table", "use fewer rows or columns")?)
}
