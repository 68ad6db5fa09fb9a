//! Where outliers may lie: densities that depend on the table alone.

use std::f64::consts::PI;

use libm::lgamma;

use crate::constraint::log_product;
use crate::kernel::{Blocks, Lines};

/// Uniform on a box, for scattered rows; Cauchy in all columns at once, for far rows; and Cauchy in
/// each column by itself, for rows with one wild cell.
pub const BACKGROUNDS: usize = 3;

/// The scale of the Cauchy densities, in spreads. They are wide enough to be lower than the components wherever those
/// have rows.
const WIDTH: f64 = 0.75;

/// The box around a constant column still has this width.
const LEAST_WIDTH: f64 = 1e-6;
/// The log of a density of 0, kept finite so that sums of it are.
const NOWHERE: f64 = -1e100;

/// The corners of the uniform background, in standardised columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Background {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// Whether the uniform density is 0 outside its box, and so integrates to 1. In models of format version 1 it
    /// falls off exponentially there.
    pub closed: bool,
}

impl Background {
    pub fn around(data: &Blocks) -> Self {
        let end =
            |pick: fn(f64, f64) -> f64, from: f64| (0..data.p()).map(|c| data.column(c).fold(from, pick)).collect();
        Self { low: end(f64::min, 0.0), high: end(f64::max, LEAST_WIDTH), closed: true }
    }

    /// Each background's log density at each row, in the cells that the row has.
    pub fn densities(&self, data: &Blocks) -> [Lines; BACKGROUNDS] {
        let complete = self.peaks(0..data.p());
        let mut out = [(); BACKGROUNDS].map(|()| Lines::zeros(data.padded()));
        for row in 0..data.n() {
            let densities = if data.missing(row).is_empty() {
                self.at(complete, data.p(), data.row(row).enumerate())
            } else {
                let cells = data.cells(row).enumerate().filter(|(_, z)| !z.is_nan());
                self.at(self.peaks(cells.clone().map(|(c, _)| c)), data.p() - data.missing(row).len(), cells)
            };
            out.iter_mut().zip(densities).for_each(|(out, density)| out[row] = density);
        }
        out
    }

    /// The uniform background's log density inside its box.
    pub fn log_uniform(&self) -> f64 {
        self.peaks(0..self.low.len())[0]
    }

    /// These `log_weights`, with as much moved from the joint to the columnwise Cauchy density as keeps the first below
    /// a log density of `most`.
    pub fn held_below(&self, [uniform, joint, columnwise]: [f64; BACKGROUNDS], most: f64) -> [f64; BACKGROUNDS] {
        let kept = joint.min(most - self.peaks(0..self.low.len())[1]);
        [uniform, kept, (columnwise.exp() + joint.exp() - kept.exp()).ln()]
    }

    /// The log densities at the centre, in these columns.
    fn peaks(&self, columns: impl Iterator<Item = usize> + Clone) -> [f64; BACKGROUNDS] {
        let q = columns.clone().count() as f64;
        let in_box = -log_product(columns.map(|c| self.high[c] - self.low[c]));
        let joint = lgamma((q + 1.0) / 2.0) - (q + 1.0) / 2.0 * PI.ln() - q * WIDTH.ln();
        [in_box, joint, -q * (PI * WIDTH).ln()]
    }

    /// The log densities at `q` cells, each with its column.
    #[inline(always)]
    fn at(
        &self,
        peaks: [f64; BACKGROUNDS],
        q: usize,
        cells: impl Iterator<Item = (usize, f64)> + Clone,
    ) -> [f64; BACKGROUNDS] {
        let squares = cells.clone().map(|(_, z)| (z / WIDTH).powi(2));
        let beyond = cells.map(|(c, z)| (self.low[c] - z).max(z - self.high[c])).fold(0.0, f64::max);
        [
            if self.closed && beyond > LEAST_WIDTH { NOWHERE } else { peaks[0] - beyond / WIDTH },
            peaks[1] - (q as f64 + 1.0) / 2.0 * (1.0 + squares.clone().sum::<f64>()).ln(),
            peaks[2] - log_product(squares.map(|square| 1.0 + square)),
        ]
    }
}
