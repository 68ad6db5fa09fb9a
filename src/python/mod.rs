//! The extension module `tclust_rs._core`: conversions to and from the crate's public interface.

mod convert;
mod options;

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::{Outliers, Scorer};
use convert::{counts, labels, signed, watched};

/// The entries that both kinds of model have.
macro_rules! describe {
    ($py:expr, $model:expr) => {{
        let (py, model, fit) = ($py, &$model, PyDict::new($py));
        fit.set_item("labels", labels(py, model.labels()))?;
        fit.set_item("sizes", counts(py, model.sizes()))?;
        fit.set_item("n_iter", model.n_iter())?;
        fit.set_item("converged", model.converged())?;
        fit.set_item("start_objectives", model.start_objectives().to_pyarray(py))?;
        fit.set_item("means", model.scorer().means().to_pyarray(py))?;
        fit.set_item("threshold", model.scorer().threshold())?;
        fit
    }};
}

#[pyfunction]
fn fit_tclust<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::tclust(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    let fit = describe!(py, model);
    fit.set_item("covariances", model.covariances().to_pyarray(py))?;
    fit.set_item("weights", model.weights().to_pyarray(py))?;
    fit.set_item("objective", model.objective())?;
    fit.set_item("constrained", model.constrained())?;
    fit.set_item("unconstrained_ratio", model.unconstrained_ratio())?;
    fit.set_item("unconstrained_shape_ratio", model.unconstrained_shape_ratio())?;
    fit.set_item("whitening", model.scorer().whitening().to_pyarray(py))?;
    fit.set_item("offsets", model.scorer().offsets().to_pyarray(py))?;
    Ok(fit)
}

#[pyfunction]
fn fit_kmeans<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::kmeans(options)?, x.as_array());
    let model = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    let fit = describe!(py, model);
    fit.set_item("inertia", model.inertia())?;
    Ok(fit)
}

#[pyfunction]
fn check_tclust(options: &Bound<PyDict>) -> PyResult<()> {
    Ok(options::tclust(options)?.check()?)
}

#[pyfunction]
fn affinity<'py>(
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
fn bootstrap_gains<'py>(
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

#[pyfunction]
fn trimmed_rows(n: usize, alpha: f64) -> usize {
    crate::trimmed_rows(n, alpha)
}

#[pyfunction]
fn simd() -> PyResult<&'static str> {
    Ok(crate::simd()?)
}

#[pyfunction]
fn available_simd() -> Vec<&'static str> {
    crate::available_simd()
}

#[pyclass(name = "Scorer", frozen, module = "tclust_rs._core")]
struct PyScorer(Scorer);

type Assignment<'py> = (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<f64>>);

#[pymethods]
impl PyScorer {
    #[new]
    fn new(
        likelihood: &str,
        means: PyReadonlyArray2<f64>,
        whitening: PyReadonlyArray2<f64>,
        offsets: PyReadonlyArray1<f64>,
        threshold: f64,
    ) -> PyResult<Self> {
        let offsets = offsets.as_array().to_vec();
        Ok(Self(Scorer::new(likelihood.parse()?, means.as_array(), whitening.as_array(), &offsets, threshold)?))
    }

    #[staticmethod]
    fn spherical(means: PyReadonlyArray2<f64>, threshold: f64) -> PyResult<Self> {
        Ok(Self(Scorer::spherical(means.as_array(), threshold)?))
    }

    fn assign<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Assignment<'py>> {
        let (py, x) = (x.py(), x.as_array());
        let (labels, scores) = py.detach(|| self.0.assign(x))?;
        Ok((counts(py, &labels), scores.into_pyarray(py)))
    }

    fn cluster_scores<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, x) = (x.py(), x.as_array());
        Ok(py.detach(|| self.0.cluster_scores(x))?.into_pyarray(py))
    }

    fn squared_distances<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, x) = (x.py(), x.as_array());
        Ok(py.detach(|| self.0.squared_distances(x))?.into_pyarray(py))
    }
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        PyScorer, affinity, available_simd, bootstrap_gains, check_tclust, fit_kmeans, fit_tclust, simd, trimmed_rows,
    };

    #[pymodule_export]
    use super::convert::NotFinite;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
