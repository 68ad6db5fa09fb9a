//! The automatic fit and its scorer.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{counts, labels, signed, watched};
use super::explainer::PyExplainer;
use super::options;
use super::stored::{read_description, read_scorer, write_description, write_scorer};
use crate::automatic::{ColumnRole, Thresholds};
use crate::memory::check_memory;
use crate::models::{MixtureFit, MixtureModel, MixtureScorer};

/// Returns each candidate's values, best first, and each column's role.
#[pyfunction]
pub fn fit_robust<'py>(
    x: PyReadonlyArray2<'py, f64>,
    options: &Bound<'py, PyDict>,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, builder, x) = (options.py(), options::robust(options)?, x.as_array());
    describe_fit(py, &watched(py, &progress, |progress| builder.fit_with_progress(x, progress))?)
}

pub fn describe_fit<'py>(py: Python<'py>, fit: &MixtureFit) -> PyResult<Bound<'py, PyDict>> {
    let result = PyDict::new(py);
    let candidates = fit.candidates().iter().map(|model| describe(py, model));
    result.set_item("candidates", candidates.collect::<PyResult<Vec<_>>>()?)?;
    result.set_item("roles", names(fit.column_roles()))?;
    result.set_item("pile_shares", fit.pile_shares().to_pyarray(py))?;
    result.set_item("mislabelled", counts(py, fit.mislabelled()))?;
    result.set_item("converged", fit.converged())?;
    Ok(result)
}

/// Returns what a fit would make of each category. The roles of the measurements are provisional.
#[pyfunction]
pub fn provisional_roles(x: PyReadonlyArray2<f64>, options: &Bound<PyDict>) -> PyResult<Vec<String>> {
    let (py, builder, x) = (options.py(), options::robust(options)?, x.as_array());
    Ok(names(&py.detach(|| builder.provisional_roles(x))?))
}

/// Returns the description of the clusters that result if each cluster, with its mass, goes to its new home.
#[pyfunction]
pub fn merge_descriptions<'py>(
    description: &Bound<'py, PyAny>,
    masses: Vec<f64>,
    homes: Vec<usize>,
) -> PyResult<Bound<'py, PyDict>> {
    write_description(description.py(), &read_description(description)?.merged(&masses, &homes))
}

fn names(roles: &[ColumnRole]) -> Vec<String> {
    roles.iter().map(|role| format!("{role:?}")).collect()
}

/// The name and the value of each hand-set threshold of the automatic fit.
#[pyfunction]
pub fn thresholds() -> Vec<(&'static str, f64)> {
    Thresholds::default().named().into_iter().map(|(name, value)| (name, *value)).collect()
}

fn describe<'py>(py: Python<'py>, model: &MixtureModel) -> PyResult<Bound<'py, PyDict>> {
    let fit = write_description(py, &model.description)?;
    // There is a set of labels for each candidate, so they are kept narrow.
    fit.set_item("labels", PyArray1::from_iter(py, model.labels().iter().map(|&label| signed(label) as i16)))?;
    fit.set_item("sizes", counts(py, model.sizes()))?;
    fit.set_item("masses", model.masses().to_pyarray(py))?;
    fit.set_item("alpha", model.alpha())?;
    fit.set_item("n_unused", model.n_unused())?;
    fit.set_item("evidence", model.evidence())?;
    fit.set_item("strength", format!("{:?}", model.strength()).to_lowercase())?;
    fit.set_item("agreement", model.agreement().to_pyarray(py))?;
    fit.set_item("separated_groups", counts(py, model.separated_groups()))?;
    fit.set_item("parts", write_scorer(py, model.scorer())?)?;
    Ok(fit)
}

#[pyclass(name = "MixtureScorer", frozen, module = "tclust_rs._core")]
pub struct PyMixtureScorer(pub MixtureScorer);

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pymethods]
impl PyMixtureScorer {
    #[new]
    fn new(n_features: usize, fields: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self(read_scorer(n_features, fields)?))
    }

    fn explainer(&self, sizes: Vec<usize>, description: &Bound<PyAny>) -> PyResult<PyExplainer> {
        Ok(PyExplainer(self.0.explainer_of(&sizes, &read_description(description)?)?))
    }

    /// Returns the clusters' covariances among all columns.
    fn covariances<'py>(&self, description: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let (py, description) = (description.py(), read_description(description)?);
        let (k, p) = description.means.dim();
        check_memory(8.0 * k as f64 * (p as f64).powi(2), "covariances_", "use profile() for the deviations")?;
        Ok(py.detach(|| self.0.covariances(&description))?.into_pyarray(py))
    }

    fn predict<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (py, x) = (x.py(), x.as_array());
        Ok(labels(py, &py.detach(|| self.0.predict(x))?))
    }

    fn unusual(&self) -> Vec<bool> {
        self.0.unusual()
    }

    fn outlier_scores<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Floats<'py>> {
        let (py, x) = (x.py(), x.as_array());
        Ok(py.detach(|| self.0.outlier_scores(x))?.into_pyarray(py))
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
