//! The bootstrap of any fit.

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{clusters, counts, watched};
use super::options;

/// Returns a batch of the refits of an estimator of this `kind`, in terms of the clusters that the `labels` name.
#[pyfunction]
pub fn refit_samples<'py>(
    kind: &str,
    x: PyReadonlyArray2<'py, f64>,
    labels: PyReadonlyArray1<i64>,
    options: &Bound<'py, PyDict>,
    replicates: (usize, usize),
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, x, labels) = (options.py(), x.as_array(), clusters(&labels));
    let mut resampler = options::resampler(options)?;
    resampler.replicates = replicates.0..replicates.1;
    macro_rules! resampled {
        ($builder:ident) => {{
            let builder = options::$builder(options)?;
            watched(py, &progress, |progress| resampler.resample_with_progress(&builder, x, &labels, progress))?
        }};
    }
    let found = match kind {
        "TClust" => resampled!(tclust),
        "TrimmedKMeans" => resampled!(kmeans),
        "ReweightedTClust" => resampled!(reweighted),
        "LinearGrouping" => resampled!(linear),
        "CellwiseTClust" => resampled!(cellwise),
        "TrimmedRegression" => resampled!(regression),
        _ => resampled!(robust),
    };
    let result = PyDict::new(py);
    result.set_item("jaccards", found.jaccards.into_pyarray(py))?;
    result.set_item("weights", found.weights.into_pyarray(py))?;
    result.set_item("parameters", found.parameters.into_pyarray(py))?;
    result.set_item("kept", counts(py, &found.kept))?;
    Ok(result)
}
