//! The automatic fit and its scorer.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{clusters, counts, labels, signed, watched};
use super::explainer::PyExplainer;
use super::options;
use crate::automatic::{Relation, Thresholds, Transform};
use crate::error::Error;
use crate::estimators::{MixtureModel, MixtureScorer};

/// Calls `$each!` with the scorer's fields that are plain numbers.
macro_rules! number_fields {
    ($each:ident) => {
        $each!(centres spreads offsets means whitening background low high bulk)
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
    result.set_item("pile_shares", fit.pile_shares().to_pyarray(py))?;
    result.set_item("converged", fit.converged())?;
    Ok(result)
}

/// The name and the value of each hand-set threshold of the automatic fit.
#[pyfunction]
pub fn thresholds() -> Vec<(&'static str, f64)> {
    Thresholds::default().named().into_iter().map(|(name, value)| (name, *value)).collect()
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
    fit.set_item("strength", format!("{:?}", model.strength()).to_lowercase())?;
    fit.set_item("agreement", model.agreement().to_pyarray(py))?;
    let parts = PyDict::new(py);
    parts.set_item("closed_box", scorer.closed_box)?;
    let transforms = scorer.transforms.iter().map(|own| own.map_or([0.0; 3], |own| [own.origin, own.width, own.gain]));
    parts.set_item("transforms", PyArray1::from_iter(py, transforms.flatten()))?;
    let relations = scorer.relations.iter().map(|own| [&[own.intercept, own.tolerance], &own.slopes[..]].concat());
    parts.set_item("relations", PyArray1::from_iter(py, relations.flatten()))?;
    parts.set_item("related", counts(py, &scorer.relations.iter().map(|own| own.column).collect::<Vec<_>>()))?;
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

/// From each one's origin, width and gain, which are 0 for a column that has no transform.
fn transforms(values: &[f64]) -> Result<Vec<Option<Transform>>, Error> {
    let (triples, []) = values.as_chunks() else { return Err(Error::InvalidModel { what: "transforms" }) };
    Ok(triples
        .iter()
        .map(|&[origin, width, gain]| (width != 0.0).then_some(Transform { origin, width, gain }))
        .collect())
}

/// From the columns that were left out, and each one's intercept, tolerance and `q` slopes.
fn relations(columns: &[usize], values: &[f64], q: usize) -> Result<Vec<Relation>, Error> {
    if values.len() != columns.len() * (q + 2) {
        return Err(Error::InvalidModel { what: "relations" });
    }
    let relation = |(&column, own): (&usize, &[f64])| Relation {
        column,
        intercept: own[0],
        tolerance: own[1],
        slopes: own[2..].to_vec(),
    };
    Ok(columns.iter().zip(values.chunks_exact(q + 2)).map(relation).collect())
}

#[pyclass(name = "MixtureScorer", frozen, module = "tclust_rs._core")]
pub struct PyMixtureScorer(pub MixtureScorer);

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pymethods]
impl PyMixtureScorer {
    #[new]
    fn new(n_features: usize, parts: &Bound<PyAny>) -> PyResult<Self> {
        let floats = |name: &str| -> PyResult<Vec<f64>> {
            Ok(parts.get_item(name)?.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
        };
        let columns: Vec<usize> = parts.get_item("columns")?.extract()?;
        let mut scorer = MixtureScorer {
            n_features,
            closed_box: parts.get_item("closed_box")?.extract()?,
            transforms: transforms(&floats("transforms")?)?,
            relations: relations(
                &parts.get_item("related")?.extract::<Vec<usize>>()?,
                &floats("relations")?,
                columns.len(),
            )?,
            columns,
            clusters: clusters(&parts.get_item("clusters")?.extract()?),
            freedom: parts.get_item("freedom")?.extract()?,
            ..MixtureScorer::default()
        };
        macro_rules! read {
            ($($name:ident)*) => {
                $(scorer.$name = floats(stringify!($name))?;)*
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
