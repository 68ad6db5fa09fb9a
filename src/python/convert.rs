//! Errors, labels and progress, as Python has them.

use std::ops::ControlFlow;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::error::Error;
use crate::runtime::Progress;

pyo3::create_exception!(
    tclust_rs._core,
    NotFinite,
    PyValueError,
    "Carries the row, or None for all rows, and the column, for Python to name."
);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        match error {
            Error::NotFinite { row, column, value } => NotFinite::new_err((row, column, value)),
            Error::EmptyColumn { column } => NotFinite::new_err((None::<usize>, column, f64::NAN)),
            Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
            Error::Threads { .. } | Error::BlocksChanged => PyRuntimeError::new_err(message),
            Error::Cancelled => PyKeyboardInterrupt::new_err(message),
            _ => PyValueError::new_err(message),
        }
    }
}

pub fn signed(label: Option<usize>) -> i64 {
    label.map_or(-1, |label| label as i64)
}

pub fn labels<'py>(py: Python<'py>, labels: &[Option<usize>]) -> Bound<'py, PyArray1<i64>> {
    PyArray1::from_iter(py, labels.iter().copied().map(signed))
}

pub fn clusters(labels: &PyReadonlyArray1<i64>) -> Vec<Option<usize>> {
    labels.as_array().iter().map(|&label| usize::try_from(label).ok()).collect()
}

pub fn counts<'py>(py: Python<'py>, counts: &[usize]) -> Bound<'py, PyArray1<i64>> {
    PyArray1::from_iter(py, counts.iter().map(|&count| count as i64))
}

/// Does `work` without the GIL, taking it back only to run signal handlers and `callback`.
/// An exception from either stops the work and is raised here.
pub fn watched<T: Send>(
    py: Python,
    callback: &Py<PyAny>,
    work: impl FnOnce(&mut dyn FnMut(Progress) -> ControlFlow<()>) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let outcome = py.detach(|| {
        work(&mut |Progress { stage, done, total }| {
            let stage = format!("{stage:?}").to_lowercase();
            raised =
                Python::attach(|py| py.check_signals().and_then(|()| callback.call1(py, (stage, done, total))).err());
            if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    });
    raised.map_or_else(|| Ok(outcome?), Err)
}
