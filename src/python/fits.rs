//! The fits, each from an array and a dictionary of options to a dictionary of results.

use ndarray::s;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use super::convert::{self, counts, labels, signed, watched};
use super::options;
use super::scorer::PyScorer;
use crate::error::Error;
use crate::estimators::{KMeansModel, Model, Outliers};
use crate::models::outcome::Outcome;

/// The entries that every trimmed model has.
macro_rules! describe {
    ($py:expr, $model:expr) => {
        describe!($py, $model, $model.scorer())
    };
    ($py:expr, $model:expr, $scorer:expr) => {{
        let (py, model, scorer, fit) = ($py, &$model, $scorer, PyDict::new($py));
        fit.set_item("labels", labels(py, model.labels()))?;
        fit.set_item("sizes", counts(py, model.sizes()))?;
        fit.set_item("masses", model.masses().to_pyarray(py))?;
        fit.set_item("n_unused", model.n_unused())?;
        fit.set_item("n_iter", model.n_iter())?;
        fit.set_item("converged", model.converged())?;
        fit.set_item("start_objectives", model.start_objectives().to_pyarray(py))?;
        fit.set_item("means", scorer.means().to_pyarray(py))?;
        fit.set_item("threshold", scorer.threshold())?;
        fit
    }};
}

#[pyfunction]
pub fn fit_tclust<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::tclust(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    describe_tclust(py, &model)
}

/// Each cell's fit, or the reason why it has none.
#[pyfunction]
pub fn fit_grid<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    axes: (Vec<usize>, Vec<f64>),
    progress: Py<PyAny>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let (py, builder, x) = (options.py(), options::tclust(options)?, x.as_array());
    let cells = watched(py, &progress, |progress| builder.fit_grid(x, &axes.0, &axes.1, progress))?;
    let convert = |cell: Result<Model, Error>| match cell {
        Ok(model) => Ok(describe_tclust(py, &model)?.into_any()),
        Err(error @ Error::OutOfMemory { .. }) => Err(error.into()),
        Err(error) => Ok(PyString::new(py, &error.to_string()).into_any()),
    };
    cells.into_iter().map(convert).collect()
}

pub fn describe_tclust<'py>(py: Python<'py>, model: &Model) -> PyResult<Bound<'py, PyDict>> {
    with_normals(describe!(py, model), &model.0)
}

/// Adds the entries of a fit whose clusters are normal, under a restriction.
fn with_normals<'py>(fit: Bound<'py, PyDict>, outcome: &Outcome) -> PyResult<Bound<'py, PyDict>> {
    let py = fit.py();
    fit.set_item("covariances", outcome.covariances.to_pyarray(py))?;
    fit.set_item("weights", outcome.weights.to_pyarray(py))?;
    fit.set_item("objective", outcome.objective)?;
    fit.set_item("constrained", outcome.constrained)?;
    fit.set_item("restr_factor", outcome.restr_factor)?;
    fit.set_item("scaled", outcome.is_scaled)?;
    fit.set_item("unconstrained_ratio", outcome.ratios.between)?;
    fit.set_item("unconstrained_shape_ratio", outcome.ratios.within)?;
    fit.set_item("unconstrained_between_ratio", outcome.ratios.shapes)?;
    fit.set_item("whitening", outcome.scorer.whitening().to_pyarray(py))?;
    fit.set_item("offsets", outcome.scorer.offsets().to_pyarray(py))?;
    Ok(fit)
}

/// The last column of `rows` is the response.
#[pyfunction]
pub fn fit_regression<'py>(
    rows: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, rows) = (options.py(), options::regression(options)?, rows.as_array());
    let (x, y) = (rows.slice(s![.., ..-1]), rows.slice(s![.., -1]));
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, y, progress))?;
    let fit = with_normals(describe!(py, model, model.scorer().joint()), &model.0)?;
    fit.set_item("coef", model.coefficients().to_pyarray(py))?;
    fit.set_item("intercept", model.intercepts().into_pyarray(py))?;
    fit.set_item("scales", model.scales().to_pyarray(py))?;
    Ok(fit)
}

#[pyfunction]
pub fn fit_cellwise<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::cellwise(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    let fit = with_normals(describe!(py, model, model.scorer().mixture()), &model.0)?;
    fit.set_item("flagged", model.flagged().to_pyarray(py))?;
    fit.set_item("penalties", model.scorer().penalties().to_pyarray(py))?;
    fit.set_item("capped", model.capped())?;
    Ok(fit)
}

#[pyfunction]
pub fn fit_kmeans<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::kmeans(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    describe_kmeans(py, &model)
}

pub fn describe_kmeans<'py>(py: Python<'py>, model: &KMeansModel) -> PyResult<Bound<'py, PyDict>> {
    let fit = describe!(py, model);
    fit.set_item("inertia", model.inertia())?;
    fit.set_item("variance", model.scorer().variance())?;
    let scales = model.scorer().scales();
    fit.set_item("means", model.cluster_centers().into_pyarray(py))?;
    fit.set_item("scales", scales.to_pyarray(py))?;
    fit.set_item("scaled_means", model.scorer().means().slice(s![.., ..scales.len()]).to_pyarray(py))?;
    Ok(fit)
}

#[pyfunction]
pub fn fit_linear<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::linear(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    let fit = describe!(py, model);
    fit.set_item("inertia", model.inertia())?;
    fit.set_item("bases", model.bases().into_iter().map(|basis| basis.into_pyarray(py)).collect::<Vec<_>>())?;
    fit.set_item("covariances", model.covariances().to_pyarray(py))?;
    fit.set_item("whitening", model.scorer().whitening().to_pyarray(py))?;
    Ok(fit)
}

#[pyfunction]
pub fn fit_reweighted<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::reweighted(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    let fit = describe!(py, model);
    fit.set_item("alpha", model.alpha())?;
    fit.set_item("scaled", model.0.is_scaled)?;
    fit.set_item("covariances", model.covariances().to_pyarray(py))?;
    fit.set_item("whitening", model.scorer().whitening().to_pyarray(py))?;
    Ok(fit)
}

#[pyfunction]
pub fn standardises(x: PyReadonlyArray2<f64>, options: &Bound<PyDict>) -> PyResult<bool> {
    let (py, builder, x) = (options.py(), options::tclust(options)?, x.as_array());
    Ok(py.detach(|| builder.standardises(x))?)
}

#[pyfunction]
pub fn check_tclust(options: &Bound<PyDict>) -> PyResult<()> {
    Ok(options::tclust(options)?.check()?)
}

#[pyfunction]
pub fn ensemble_affinity<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::tclust(options)?, x.as_array());
    let affinity = watched(py, &progress, |progress| builder.affinity(x, progress))?;
    let result = PyDict::new(py);
    result.set_item("partitions", affinity.partitions.mapv(signed).into_pyarray(py))?;
    result.set_item("labels", labels(py, &affinity.labels))?;
    result.set_item("matrix", affinity.matrix.into_pyarray(py))?;
    Ok(result)
}

#[pyfunction]
pub fn bootstrap_gains<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    fit: (PyRef<PyScorer>, PyReadonlyArray1<i64>),
    outlier_distance: Option<f64>,
    replicates: (usize, usize),
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, builder, x) = (options.py(), options::tclust(options)?, x.as_array());
    let (scorer, labels) = (&fit.0.0, convert::clusters(&fit.1));
    let (outliers, replicates) =
        (outlier_distance.map_or(Outliers::Keep, Outliers::Uniform), replicates.0..replicates.1);
    let gains = watched(py, &progress, |progress| {
        builder.bootstrap_gains(x, (scorer, &labels), outliers, replicates, progress)
    });
    Ok(gains?.into_pyarray(py))
}
