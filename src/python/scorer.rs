//! Scoring new rows.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{counts, labels};
use super::explainer::PyExplainer;
use crate::models::{CellScorer, LineScorer, Scorer};

#[pyclass(name = "Scorer", frozen, module = "tclust_rs._core")]
pub struct PyScorer(pub Scorer);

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

    #[staticmethod]
    fn linear(means: PyReadonlyArray2<f64>, whitening: PyReadonlyArray2<f64>, threshold: f64) -> PyResult<Self> {
        Ok(Self(Scorer::linear(means.as_array(), whitening.as_array(), threshold)?))
    }

    fn with_scales(&self, scales: Vec<f64>) -> PyResult<Self> {
        Ok(Self(self.0.clone().with_scales(&scales)?))
    }

    fn with_gaps(&self, variance: f64) -> PyResult<Self> {
        Ok(Self(self.0.clone().with_gaps(variance)?))
    }

    fn consistency_factors(&self, masses: Vec<f64>, trimmed: f64) -> Vec<f64> {
        self.0.consistency_factors(&masses, trimmed)
    }

    fn explainer(&self) -> PyExplainer {
        PyExplainer(self.0.explainer())
    }

    fn assign<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Assignment<'py>> {
        let (py, x) = (x.py(), x.as_array());
        let (labels, scores) = py.detach(|| self.0.assign(x))?;
        Ok((counts(py, &labels), scores.into_pyarray(py)))
    }

    /// Takes the clusters for those of a regression, whose response `x` lacks.
    fn predict_response<'py>(
        &self,
        x: PyReadonlyArray2<'py, f64>,
        covariances: PyReadonlyArray3<f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, x) = (x.py(), x.as_array());
        let lines = LineScorer::new(self.0.clone())?.with_covariances(covariances.as_array())?;
        Ok(py.detach(|| lines.predict(x))?.into_pyarray(py))
    }

    /// For the same clusters, the one that is most probable given each row of `x`.
    fn most_probable_lines<'py>(
        &self,
        x: PyReadonlyArray2<'py, f64>,
        covariances: PyReadonlyArray3<f64>,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (py, x) = (x.py(), x.as_array());
        let lines = LineScorer::new(self.0.clone())?.with_covariances(covariances.as_array())?;
        Ok(counts(py, &py.detach(|| lines.most_probable(x))?))
    }

    /// Takes the clusters for those of a cellwise fit with these `penalties` and this `level`.
    fn assess_cells<'py>(
        &self,
        penalties: PyReadonlyArray2<f64>,
        level: f64,
        x: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, x, scorer) = (x.py(), x.as_array(), CellScorer::new(self.0.clone(), penalties.as_array(), level)?);
        let (cells, result) = (py.detach(|| scorer.assess(x))?, PyDict::new(py));
        result.set_item("clusters", counts(py, &cells.clusters))?;
        result.set_item("labels", labels(py, &cells.labels))?;
        result.set_item("scores", cells.scores.into_pyarray(py))?;
        result.set_item("flagged", cells.flagged.into_pyarray(py))?;
        result.set_item("expected", cells.expected.into_pyarray(py))?;
        result.set_item("residuals", cells.residuals.into_pyarray(py))?;
        Ok(result)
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
