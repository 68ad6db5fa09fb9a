//! Explaining rows and clusters.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::counts;
use crate::error::Error;
use crate::models::{Explainer, Profile};
use crate::options::check_count;

type Matrix<'py, T = f64> = Bound<'py, PyArray2<T>>;

#[pyclass(name = "Explainer", frozen, module = "tclust_rs._core")]
pub struct PyExplainer(pub Explainer);

#[pymethods]
impl PyExplainer {
    /// Returns the clusters, the contributions and the expected values; with `cluster`, those in it.
    #[pyo3(signature = (x, cluster=None))]
    fn explain<'py>(
        &self,
        x: PyReadonlyArray2<'py, f64>,
        cluster: Option<usize>,
    ) -> PyResult<(Bound<'py, PyArray1<i64>>, Matrix<'py>, Matrix<'py>)> {
        let (py, x) = (x.py(), x.as_array());
        check_count("cluster", cluster.unwrap_or(0), 0, self.0.n_clusters() - 1)?;
        let found = py.detach(|| match cluster {
            Some(cluster) => self.0.within(x, vec![cluster; x.nrows()]).map(|(found, _)| found),
            None => self.0.explain(x),
        })?;
        Ok((counts(py, &found.clusters), found.contributions.into_pyarray(py), found.expected.into_pyarray(py)))
    }

    fn broken<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Matrix<'py, bool>> {
        Ok(self.0.broken(x.as_array())?.into_pyarray(x.py()))
    }

    fn impute<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Matrix<'py>> {
        let (py, x) = (x.py(), x.as_array());
        Ok(py.detach(|| self.0.impute(x))?.into_pyarray(py))
    }
}

/// Returns the separations, the directions and the other clusters' means.
#[pyfunction]
pub fn profile<'py>(
    means: PyReadonlyArray2<'py, f64>,
    variances: PyReadonlyArray2<'py, f64>,
    masses: Vec<f64>,
) -> PyResult<(Matrix<'py>, Matrix<'py, i8>, Matrix<'py>)> {
    let (py, means, variances) = (means.py(), means.as_array(), variances.as_array());
    Error::expect("the clusters' variances", means.nrows(), variances.nrows())?;
    Error::expect("the columns' variances", means.ncols(), variances.ncols())?;
    Error::expect("the clusters' masses", means.nrows(), masses.len())?;
    let Profile { separations, directions, others } = Profile::new(means, variances, &masses);
    Ok((separations.into_pyarray(py), directions.into_pyarray(py), others.into_pyarray(py)))
}
