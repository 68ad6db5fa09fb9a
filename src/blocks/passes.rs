//! What the fit asks of the blocks, whoever holds them.

use std::ops::ControlFlow;

use ndarray::{ArrayView1, ArrayView2};

use crate::data::LARGEST;
use crate::error::Error;
use crate::runtime::Progress;

/// One block, as a task sees it.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// Its number among the blocks, from 0.
    pub index: usize,
    pub x: ArrayView2<'a, f64>,
    /// One for each row.
    pub weights: Option<&'a [f64]>,
}

impl Rows<'_> {
    /// One weight for each row, which is 1 if the table has none.
    pub fn all_weights(&self) -> Vec<f64> {
        self.weights.map_or_else(|| vec![1.0; self.x.nrows()], <[f64]>::to_vec)
    }
}

/// Whether a row has a value that is too large to square. Such a row is trimmed without being scored.
pub fn is_too_large(row: ArrayView1<f64>) -> bool {
    row.fold(false, |any, value| any | (value.abs() > LARGEST))
}

/// What can travel to a worker and back.
#[cfg(feature = "python")]
pub trait Portable: serde::Serialize + serde::de::DeserializeOwned {}
#[cfg(feature = "python")]
impl<T: serde::Serialize + serde::de::DeserializeOwned> Portable for T {}
/// Without the Python bindings there are no workers, so nothing has to travel.
#[cfg(not(feature = "python"))]
pub trait Portable {}
#[cfg(not(feature = "python"))]
impl<T> Portable for T {}

/// A question that each block answers by itself.
pub trait Task: Portable + Sync {
    /// Tells a worker which kind of task it has been sent.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    const NAME: &str;
    type Answer: Portable + Send;

    fn answer(&self, rows: Rows) -> Result<Self::Answer, Error>;
}

/// What a pass is for, as its progress bar shows it.
#[derive(Clone, Copy)]
pub enum Pass {
    Sampling,
    Scaling,
    /// The concentration step with this number, from 1.
    Step(#[cfg_attr(not(feature = "python"), expect(dead_code))] usize),
    Counting,
}

/// A table in blocks, and the means to visit them all.
pub trait Passes {
    fn n_blocks(&self) -> usize;

    fn n_columns(&self) -> usize;

    /// The number of rows, if it is known without a pass.
    fn n_rows(&self) -> Option<usize> {
        None
    }

    /// The rows of the sample, if the caller has chosen their number.
    fn sample_rows(&self) -> Option<usize>;

    /// Returns each block's answer, in the order of the blocks.
    fn run<T: Task>(&mut self, pass: Pass, task: &T) -> Result<Vec<T::Answer>, Error>;

    /// Hears how far the work on the sample has come, and may stop it.
    fn report(&mut self, _: Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
