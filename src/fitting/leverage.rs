//! A regression that judges rows by their residuals alone, and still resists rows of high leverage.
//!
//! Such rows can pull a line to themselves, and then have small residuals. So the lines are searched for without them.
//! Concentration steps on all rows follow, in which a far row comes back if it lies on a line.

use std::ops::ControlFlow;

use ndarray::{ArrayView2, Axis};

use super::fit::fit;
use super::init::Init;
use crate::data::check_weights;
use crate::error::Error;
use crate::kernel::Density;
use crate::models::outcome::Outcome;
use crate::options::{Options, Scale, Search};
use crate::runtime::Progress;

/// A predictor with no more values than this is taken for a dummy or a dose, whose rare values are no outliers.
const MOST_LEVELS: usize = 5;

/// Fits `rows` whose last column is the response. A `rival` is a start that competes with the search.
pub fn fit_guarded(
    options: &Options,
    rival: Option<&Init>,
    weights: Option<&[f64]>,
    rows: ArrayView2<f64>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    options.check()?;
    check_weights(weights, rows.nrows())?;
    let weight = |row: usize| weights.map_or(1.0, |all| all[row]);
    let searched = central_rows(options, weights, rows, progress).and_then(|central| {
        let own = weights.map(|_| central.iter().map(|&row| weight(row)).collect::<Vec<f64>>());
        fit(
            options,
            rival.map(|start| start.among(&central)).as_ref(),
            own.as_deref(),
            rows.select(Axis(0), &central).view(),
            progress,
        )
    });
    let searched = match searched {
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        // Fewer rows can be too few. The fit of all then succeeds, or tells what is wrong with them.
        Err(_) => return fit(options, rival, weights, rows, progress),
        Ok(searched) => searched,
    };
    let outcome = fit(options, Some(&Init::Model(searched.scorer)), weights, rows, progress)?;
    let shift = outcome.objective - searched.objective;
    Ok(Outcome { start_objectives: searched.start_objectives.iter().map(|start| start + shift).collect(), ..outcome })
}

/// The rows that one trimmed cluster of the continuous predictors keeps.
fn central_rows(
    options: &Options,
    weights: Option<&[f64]>,
    rows: ArrayView2<f64>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Vec<usize>, Error> {
    let counted = || (0..rows.nrows()).filter(|&row| weights.is_none_or(|all| all[row] > 0.0));
    let is_continuous = |&column: &usize| {
        let mut levels = Vec::new();
        counted().any(|row| {
            levels.extend(Some(rows[(row, column)]).filter(|x| !levels.contains(x)));
            levels.len() > MOST_LEVELS
        })
    };
    let continuous: Vec<usize> = (0..rows.ncols() - 1).filter(is_continuous).collect();
    if continuous.is_empty() || options.alpha == 0.0 {
        return Ok(counted().collect());
    }
    let bulk = Options {
        alpha: options.alpha,
        restr_factor: 1e6,
        scale: Some(Scale::Mad),
        search: Search::Thorough,
        n_jobs: options.n_jobs,
        random_state: Some(0),
        ..Options::new(1, Density::Largest)
    };
    let labels = fit(&bulk, None, weights, rows.select(Axis(1), &continuous).view(), progress)?.labels;
    Ok(counted().filter(|&row| labels[row].is_some()).collect())
}
