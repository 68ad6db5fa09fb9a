//! Standardised rows, and what every mixture that is fitted to them shares.

use super::background::{BACKGROUNDS, Background};
use super::matrices::{dot, entries, whitened};
use super::prior::{LEAST_VARIANCE, log_determinant};
use crate::automatic::thresholds::Thresholds;
use crate::kernel::{Blocks, ChiSquare, Cpu, Lines};
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::Context;

/// Every draw within the automatic fit comes from this seed, so that a table has one answer.
pub const FIXED_SEED: Seed = Seed(0);

/// A sample of this many rows settles a scale, a direction or a comparison well enough.
pub const ENOUGH_ROWS: usize = 1000;

/// The prior of the components' means has the scatter of all rows. Each value is first clipped at this many spreads, so
/// that outliers cannot widen it.
const CLIP: f64 = 1.5;

/// What every stage is given beside its rows.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub thresholds: Thresholds,
    pub context: &'a Context,
}

pub struct Table<'a> {
    /// If the rows have weights, their mean is 1.
    pub data: Blocks,
    pub background: Background,
    pub settings: Settings<'a>,
    /// Each background's log density at each row.
    pub(super) densities: [Lines; BACKGROUNDS],
    /// The whitening matrix of the scatter from which the components' means are taken to be drawn.
    pub(super) extent: Vec<f64>,
    /// The log determinant of that scatter.
    pub(super) log_extent: f64,
    /// The squared distance beyond which the share `uniform_tail` of a normal component's rows lie.
    pub(super) tail_distance: f64,
}

impl<'a> Table<'a> {
    pub fn new(data: Blocks, settings: Settings<'a>) -> Self {
        let (n, p, background) = (data.n() as f64, data.p(), Background::around(&data));
        let columns: Vec<Vec<f64>> = (0..p).map(|c| data.column(c).map(|z| z.clamp(-CLIP, CLIP)).collect()).collect();
        let means: Vec<f64> = columns.iter().map(|column| column.iter().sum::<f64>() / n).collect();
        let covariance = |(i, c): (usize, usize)| {
            let products = dot(&columns[i], &columns[c]) - n * means[i] * means[c];
            if i == c {
                products / data.observed(c).count().max(1) as f64 + LEAST_VARIANCE.sqrt()
            } else {
                // As many rows as there are columns pull toward the diagonal, so that a wide table has an extent too.
                products / (n + p as f64)
            }
        };
        let extent = whitened(settings.context.cpu(), p, &entries(p).map(covariance).collect::<Vec<_>>());
        let (densities, log_extent) = (background.densities(&data), log_determinant(&extent, p));
        let tail_distance = ChiSquare(p).above(settings.thresholds.uniform_tail);
        Self { data, background, settings, densities, extent, log_extent, tail_distance }
    }

    /// Other rows, over the same background.
    pub fn with_rows(&self, data: Blocks) -> Self {
        let (background, extent) = (self.background.clone(), self.extent.clone());
        Self { densities: background.densities(&data), data, background, extent, ..*self }
    }

    /// At most `most` of the rows, drawn at random.
    pub fn thinned(&self, most: usize) -> Blocks {
        weighted_subset(&self.data, &thinned_rows(self.data.n(), most))
    }

    pub fn cpu(&self) -> Cpu<'a> {
        self.settings.context.cpu()
    }

    /// The fewest rows that can be a cluster.
    pub fn least_size(&self) -> f64 {
        self.settings.thresholds.least_rows(self.data.n() as f64)
    }
}

/// At most `most` of `n` rows, drawn at random.
pub fn thinned_rows(n: usize, most: usize) -> Vec<usize> {
    FIXED_SEED.stream(Purpose::Subsample, 1).subset(n, most.min(n))
}

/// The given rows with their missing values, and with their weights scaled to a mean of 1.
pub fn weighted_subset(data: &Blocks, rows: &[usize]) -> Blocks {
    let Some(weights) = data.weights() else { return data.select(rows) };
    let mean = rows.iter().map(|&row| weights[row]).sum::<f64>() / rows.len() as f64;
    data.select(rows).with_weights(&rows.iter().map(|&row| weights[row] / mean).collect::<Vec<_>>())
}
