//! Fits of blocks that Dask holds. Tasks and answers cross to the workers as bytes, which Python only carries.

use std::ops::ControlFlow;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::convert::watched;
use super::fits::{describe_kmeans, describe_tclust};
use super::options;
use super::robust::describe_fit;
use crate::blocks::{CountClusters, CountColumns, CountScores, Describe, Labeller, Pass, Passes, Rows, Survey, Task};
use crate::blocks::{draw_for_automatic_fit, fit_in_blocks};
use crate::error::Error;
use crate::estimators::{KMeansModel, Model};
use crate::runtime::Progress;

/// What `tclust_rs._blocks.fitting` tells of a table.
#[derive(FromPyObject)]
pub struct Table {
    n_blocks: usize,
    n_columns: usize,
    n_rows: Option<usize>,
    sample_rows: Option<usize>,
    /// It gets the name of a pass, the name of a task and the task, and returns the blocks' answers.
    run: Py<PyAny>,
    /// It hears the progress of the work on the sample.
    progress: Py<PyAny>,
}

struct DaskPasses<'a> {
    table: &'a Table,
    progress: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
    /// The exception that a pass has raised. The fit sees it as a cancellation.
    raised: &'a mut Option<PyErr>,
}

impl Passes for DaskPasses<'_> {
    fn n_blocks(&self) -> usize {
        self.table.n_blocks
    }

    fn n_columns(&self) -> usize {
        self.table.n_columns
    }

    fn n_rows(&self) -> Option<usize> {
        self.table.n_rows
    }

    fn sample_rows(&self) -> Option<usize> {
        self.table.sample_rows
    }

    fn run<T: Task>(&mut self, pass: Pass, task: &T) -> Result<Vec<T::Answer>, Error> {
        let stage = match pass {
            Pass::Sampling => "sampling".to_owned(),
            Pass::Scaling => "scaling".to_owned(),
            Pass::Step(number) => format!("step {number}"),
            Pass::Counting => "counting".to_owned(),
        };
        let answers = Python::attach(|py| {
            let answers: Vec<PyBackedBytes> =
                self.table.run.call1(py, (stage, T::NAME, encode(py, task)))?.extract(py)?;
            answers.iter().map(|answer| decode(answer)).collect::<PyResult<_>>()
        });
        answers.map_err(|exception| {
            *self.raised = Some(exception);
            Error::Cancelled
        })
    }

    fn report(&mut self, progress: Progress) -> ControlFlow<()> {
        (self.progress)(progress)
    }
}

/// Does `work` without the GIL, and raises what a pass or the progress callback has raised.
fn with_passes<T: Send>(
    py: Python,
    table: &Table,
    work: impl FnOnce(&mut DaskPasses) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let result =
        watched(py, &table.progress, |progress| work(&mut DaskPasses { table, progress, raised: &mut raised }));
    raised.map_or(result, Err)
}

fn encode<'py>(py: Python<'py>, value: &impl Serialize) -> Bound<'py, PyBytes> {
    PyBytes::new(py, &postcard::to_allocvec(value).expect("tasks and answers are plain data"))
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    postcard::from_bytes(bytes).map_err(|_| other_release())
}

fn other_release() -> PyErr {
    PyRuntimeError::new_err(
        "a worker and the client do not understand each other; give both the same release of tclust-rs",
    )
}

/// The fit of `TClust` or, if the options have no restriction, of `TrimmedKMeans`. Beside the usual entries it has the
/// `sample`, the number `n_rows` of all rows, and a `labeller` for `label_block`. `None` if the table is small.
#[pyfunction]
pub fn fit_trimmed_blocks<'py>(table: Table, options: &Bound<'py, PyDict>) -> PyResult<Option<Bound<'py, PyDict>>> {
    let (py, has_scatters) = (options.py(), options.contains("restriction")?);
    let (options, init) = if has_scatters {
        options::tclust(options).map(|builder| (builder.options, builder.init))?
    } else {
        options::kmeans(options).map(|builder| (builder.options, builder.init))?
    };
    let Some(fitted) = with_passes(py, &table, |passes| fit_in_blocks(passes, &options, init.as_ref()))? else {
        return Ok(None);
    };
    let fit = if has_scatters {
        describe_tclust(py, &Model(fitted.outcome))
    } else {
        describe_kmeans(py, &KMeansModel(fitted.outcome))
    }?;
    fit.set_item("labeller", encode(py, &fitted.labeller))?;
    fit.set_item("n_rows", fitted.sample.table.n_rows)?;
    fit.set_item("sample", fitted.sample.x.into_pyarray(py))?;
    Ok(Some(fit))
}

/// The automatic fit, with the number `n_rows` of all rows. It is None if the table is small enough to be fitted whole.
#[pyfunction]
pub fn fit_robust_blocks<'py>(table: Table, given: &Bound<'py, PyDict>) -> PyResult<Option<Bound<'py, PyDict>>> {
    let (py, builder) = (given.py(), options::robust(given)?);
    let seed: u64 = given.as_any().get_item("random_state")?.extract()?;
    let Some(sample) = with_passes(py, &table, |passes| draw_for_automatic_fit(passes, seed))? else { return Ok(None) };
    let fit = describe_fit(py, &with_passes(py, &table, |passes| builder.fit_sample(passes, &sample))?)?;
    fit.set_item("n_rows", sample.table.n_rows)?;
    Ok(Some(fit))
}

fn rows<'a>(
    index: usize,
    x: &'a PyReadonlyArray2<f64>,
    weights: &'a Option<PyReadonlyArray1<f64>>,
) -> PyResult<Rows<'a>> {
    let (x, weights) = (x.as_array(), weights.as_ref().map(|own| own.as_slice()).transpose()?);
    Error::expect("the length of sample_weight", x.nrows(), weights.map_or(x.nrows(), <[f64]>::len))?;
    Ok(Rows { index, x, weights })
}

/// What a worker does with a block in any pass of a fit.
#[pyfunction]
pub fn answer_task<'py>(
    name: &str,
    task: &[u8],
    index: usize,
    x: PyReadonlyArray2<'py, f64>,
    weights: Option<PyReadonlyArray1<f64>>,
) -> PyResult<Bound<'py, PyBytes>> {
    fn answer<'py, T: Task>(py: Python<'py>, task: &[u8], rows: Rows) -> PyResult<Bound<'py, PyBytes>> {
        let task: T = decode(task)?;
        Ok(encode(py, &py.detach(|| task.answer(rows))?))
    }
    let (py, rows) = (x.py(), rows(index, &x, &weights)?);
    match name {
        Survey::NAME => answer::<Survey>(py, task, rows),
        CountColumns::NAME => answer::<CountColumns>(py, task, rows),
        CountScores::NAME => answer::<CountScores>(py, task, rows),
        CountClusters::NAME => answer::<CountClusters>(py, task, rows),
        Describe::NAME => answer::<Describe>(py, task, rows),
        _ => Err(other_release()),
    }
}

/// The labels that a trimmed fit has counted in one of its blocks, with -1 for trimmed rows.
#[pyfunction]
pub fn label_block<'py>(
    labeller: &[u8],
    index: usize,
    x: PyReadonlyArray2<'py, f64>,
    weights: Option<PyReadonlyArray1<f64>>,
) -> PyResult<Bound<'py, PyArray1<i16>>> {
    let (py, labeller, rows) = (x.py(), decode::<Labeller>(labeller)?, rows(index, &x, &weights)?);
    Ok(PyArray1::from_iter(py, py.detach(|| labeller.label(rows))?.0.into_iter().map(|label| label as i16)))
}
