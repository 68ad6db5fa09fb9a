//! The rows from which the automatic fit learns.

use ndarray::ArrayView2;

use crate::automatic::MOST_ROWS;
use crate::data::Tally;
use crate::random::{Draw, Stream};

/// Up to this total, whole weights draw the very rows that a table of repeated rows would. That takes a draw a unit.
const MOST_UNITS: f64 = 5e7;
/// Other weights only say which rows are negligible: those below this share of the mean.
const NEGLIGIBLE: f64 = 0.01;

/// At most [`MOST_ROWS`] of the rows that have a value and a weight, in order.
pub fn learning_rows(x: ArrayView2<f64>, weights: Option<&[f64]>, has_gaps: bool, stream: &mut Stream) -> Vec<usize> {
    if weights.is_none() && !has_gaps {
        return stream.subset(x.nrows(), x.nrows().min(MOST_ROWS));
    }
    let given = (0..x.nrows()).map(|row| {
        if has_gaps && x.row(row).iter().all(|x| x.is_nan()) {
            0.0
        } else {
            weights.map_or(1.0, |weights| weights[row])
        }
    });
    let tally = if given.clone().all(|weight| weight.fract() == 0.0) {
        Tally::new(given)
    } else {
        let mean = given.clone().sum::<f64>() / given.clone().filter(|&weight| weight > 0.0).count() as f64;
        Tally::new(given.map(|weight| f64::from(weight > NEGLIGIBLE * mean)))
    };
    if tally.total() > MOST_UNITS {
        return tally.draw(MOST_ROWS, stream);
    }
    let units = tally.total() as usize;
    stream.subset(units, units.min(MOST_ROWS)).into_iter().map(|unit| tally.row_at(unit as f64 + 0.5)).collect()
}
