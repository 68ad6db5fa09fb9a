//! The automatic fit and its scorer.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{clusters, counts, labels, signed, watched};
use super::explainer::PyExplainer;
use super::options;
use crate::estimators::{MixtureModel, MixtureScorer};

/// Calls `$each!` with the scorer's fields that are plain numbers.
macro_rules! number_fields {
    ($each:ident) => {
        $each!(centres spreads offsets means whitening background low high)
    };
}

/// Returns each candidate's values, best first, and each column's role.
#[pyfunction]
pub fn fit_robust<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::robust(options)?, x.as_array());
    let fit = watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?;
    let result = PyDict::new(py);
    let candidates = fit.candidates().iter().map(|model| describe(py, model));
    result.set_item("candidates", candidates.collect::<PyResult<Vec<_>>>()?)?;
    result.set_item("roles", fit.column_roles().iter().map(|role| format!("{role:?}")).collect::<Vec<_>>())?;
    Ok(result)
}

fn describe<'py>(py: Python<'py>, model: &MixtureModel) -> PyResult<Bound<'py, PyDict>> {
    let (fit, scorer) = (PyDict::new(py), model.scorer());
    // There is a set of labels for each candidate, so they are kept narrow.
    fit.set_item("labels", PyArray1::from_iter(py, model.labels().iter().map(|&label| signed(label) as i16)))?;
    fit.set_item("sizes", counts(py, model.sizes()))?;
    fit.set_item("masses", model.masses().to_pyarray(py))?;
    fit.set_item("alpha", model.alpha())?;
    fit.set_item("n_unused", model.n_unused())?;
    fit.set_item("cluster_means", model.means().to_pyarray(py))?;
    fit.set_item("covariances", model.covariances().to_pyarray(py))?;
    fit.set_item("evidence", model.evidence())?;
    let parts = PyDict::new(py);
    parts.set_item("columns", counts(py, &scorer.columns))?;
    parts.set_item("clusters", labels(py, &scorer.clusters))?;
    parts.set_item("freedom", scorer.freedom)?;
    macro_rules! write {
        ($($name:ident)*) => { $(parts.set_item(stringify!($name), scorer.$name.to_pyarray(py))?;)* };
    }
    number_fields!(write);
    fit.set_item("parts", parts)?;
    Ok(fit)
}

#[pyclass(name = "MixtureScorer", frozen, module = "tclust_rs._core")]
pub struct PyMixtureScorer(pub MixtureScorer);

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pymethods]
impl PyMixtureScorer {
    #[new]
    fn new(n_features: usize, parts: &Bound<PyAny>) -> PyResult<Self> {
        let mut scorer = MixtureScorer {
            n_features,
            columns: parts.get_item("columns")?.extract()?,
            clusters: clusters(&parts.get_item("clusters")?.extract()?),
            freedom: parts.get_item("freedom")?.extract()?,
            ..MixtureScorer::default()
        };
        macro_rules! read {
            ($($name:ident)*) => {
                $(scorer.$name = parts.get_item(stringify!($name))?.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec();)*
            };
        }
        number_fields!(read);
        scorer.check()?;
        Ok(Self(scorer))
    }

    fn explainer(
        &self,
        sizes: Vec<usize>,
        means: PyReadonlyArray2<f64>,
        covariances: PyReadonlyArray3<f64>,
    ) -> PyResult<PyExplainer> {
        Ok(PyExplainer(self.0.explainer(&sizes, means.as_array(), covariances.as_array())?))
    }

    fn predict<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (py, x) = (x.py(), x.as_array());
        Ok(labels(py, &py.detach(|| self.0.predict(x))?))
    }

    /// Returns the clusters' probabilities, the outlier probabilities and the log densities.
    fn assess<'py>(
        &self,
        x: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, Floats<'py>, Floats<'py>)> {
        let (py, x) = (x.py(), x.as_array());
        let found = py.detach(|| self.0.assess(x))?;
        Ok((
            found.probabilities.into_pyarray(py),
            found.outlier_probabilities.into_pyarray(py),
            found.log_densities.into_pyarray(py),
        ))
    }
}
