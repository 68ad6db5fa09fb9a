//! What the tests of the density share.

mod formulas;
mod mixture;
mod prior;
mod search;

use libm::lgamma;
use nalgebra::{DMatrix, DVector};

use super::*;
use crate::automatic::testing::{groups, labels_by, start_from, with_density, with_table};
use crate::kernel::{Blocks, TRIMMED};
use crate::testing::{
    assert_close, assert_near, lower, moments, normal, pack, scatter_of, squared_length, whitened_by,
};

fn symmetric(packed: &[f64], p: usize) -> DMatrix<f64> {
    let half = lower(packed, p);
    &half + half.transpose() - DMatrix::from_diagonal(&half.diagonal())
}

fn statistics(x: &DMatrix<f64>) -> Statistics {
    let (size, mean, scatter) = moments(x, |_| 1.0);
    Statistics { size, mean: mean.data.into(), products: pack(&(scatter * size)) }
}

/// The log density of Student's t distribution at this `step` from its centre.
fn log_student(step: &DVector<f64>, scatter: &DMatrix<f64>, degrees_of_freedom: f64) -> f64 {
    let power = (degrees_of_freedom + step.len() as f64) / 2.0;
    lgamma(power)
        - lgamma(degrees_of_freedom / 2.0)
        - (scatter * degrees_of_freedom * std::f64::consts::PI).determinant().ln() / 2.0
        - power * (squared_length(step, scatter) / degrees_of_freedom).ln_1p()
}
