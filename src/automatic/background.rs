//! Where outliers may lie: densities that depend on the table alone.

use std::f64::consts::PI;

use libm::lgamma;

use crate::constraint::log_product;
use crate::kernel::{Blocks, Lines};

/// Uniform on a box, for scattered rows; Cauchy in all columns at once, for far rows; and Cauchy in
/// each column by itself, for rows with one wild cell.
pub const BACKGROUNDS: usize = 3;

/// The Cauchy densities' scale, in spreads: they leave the clusters' own ground to the clusters.
const WIDTH: f64 = 0.75;

/// The box around a constant column still has this width.
const LEAST_WIDTH: f64 = 1e-6;

/// The corners of the uniform background, in standardised columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Background {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Background {
    pub fn around(data: &Blocks) -> Self {
        let end =
            |pick: fn(f64, f64) -> f64, from: f64| (0..data.p()).map(|c| data.column(c).fold(from, pick)).collect();
        Self { low: end(f64::min, 0.0), high: end(f64::max, LEAST_WIDTH) }
    }

    /// Each background's log density at each row.
    pub fn densities(&self, data: &Blocks) -> [Lines; BACKGROUNDS] {
        let p = data.p() as f64;
        let in_box = -log_product(self.high.iter().zip(&self.low).map(|(high, low)| high - low));
        let joint = lgamma((p + 1.0) / 2.0) - (p + 1.0) / 2.0 * PI.ln() - p * WIDTH.ln();
        let separate = -p * (PI * WIDTH).ln();
        let mut out = [(); BACKGROUNDS].map(|()| Lines::zeros(data.padded()));
        let [uniform, far, wild] = &mut out;
        for row in 0..data.n() {
            let squares = data.row(row).map(|z| (z / WIDTH).powi(2));
            // The box ends nowhere for new rows, so that stepping over its edge makes no row an inlier.
            let beyond =
                data.row(row).zip(self.low.iter().zip(&self.high)).map(|(z, (low, high))| (low - z).max(z - high));
            uniform[row] = in_box - beyond.fold(0.0, f64::max) / WIDTH;
            far[row] = joint - (p + 1.0) / 2.0 * (1.0 + squares.clone().sum::<f64>()).ln();
            wild[row] = separate - log_product(squares.map(|square| 1.0 + square));
        }
        out
    }
}
