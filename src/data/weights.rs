//! Row weights.

use crate::error::Error;
use crate::random::{Draw, Stream};

/// Weights that are not whole do not count observations. So the automatic fit learns from all rows alike, but for those
/// whose weight is below this share of the mean.
pub(crate) const NEGLIGIBLE_WEIGHT: f64 = 0.01;

pub(crate) fn check_weights(weights: Option<&[f64]>, rows: usize) -> Result<(), Error> {
    let Some(weights) = weights else { return Ok(()) };
    Error::expect("the length of sample_weight", rows, weights.len())?;
    if let Some((row, &value)) = weights.iter().enumerate().find(|(_, weight)| !(0.0..f64::INFINITY).contains(*weight))
    {
        return Err(Error::InvalidWeight { row, value });
    }
    let total: f64 = weights.iter().sum();
    if total.is_normal() { Ok(()) } else { Err(Error::TotalWeight { total }) }
}

/// Divides the weights by the power of 2 nearest to their mean, which rounds nothing, and returns that power.
pub(crate) fn normalised(weights: &mut [f64]) -> f64 {
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    let unit = libm::exp2(mean.log2().round().clamp(f64::MIN_EXP.into(), (f64::MAX_EXP - 1).into()));
    weights.iter_mut().for_each(|weight| *weight /= unit);
    unit
}

/// The running sum of the weights, which lays the rows end to end.
pub(crate) struct CumulativeWeights(Vec<f64>);

impl CumulativeWeights {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let sums = weights.scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        Self(sums.collect())
    }

    pub fn total(&self) -> f64 {
        self.0.last().copied().unwrap_or(0.0)
    }

    /// The row that reaches up to `place`, which is above 0 and at most the total.
    pub fn row_at(&self, place: f64) -> usize {
        self.0.partition_point(|&end| end < place).min(self.0.len() - 1)
    }

    /// One row from each of `count` equal shares of the weight, in order. A heavy row comes several times.
    pub fn draw(&self, count: usize, stream: &mut Stream) -> Vec<usize> {
        (0..count).map(|share| self.row_at((share as f64 + stream.unit()) / count as f64 * self.total())).collect()
    }
}
