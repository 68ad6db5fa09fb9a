//! Drawing rows of a problem, and posing it on a subsample.

use super::definition::Problem;
use crate::data::CumulativeWeights;
use crate::kernel::Blocks;
use crate::random::{Draw, Stream};

/// A subsample may draw more than its share of the outliers, and a single far one would wreck its fit. So it trims
/// a margin more: this many standard deviations of the number of outliers that it draws.
pub const MARGIN_DEVIATIONS: f64 = 4.0;
/// That margin takes at most this share of the rows that the subsample would otherwise keep.
pub const MOST_MARGIN: f64 = 0.25;

impl Problem<'_> {
    /// The same problem with `k` clusters, on all rows or on a subsample.
    pub fn variant<'b>(&'b self, data: &'b Blocks, k: usize) -> Problem<'b> {
        self.with_rows(data, k, if data.weights().is_some() { self.trimmed } else { self.trimmed_in_sample(data) })
    }

    /// The weight to trim from some of the rows.
    pub fn trimmed_in_sample(&self, data: &Blocks) -> f64 {
        let (n, rows) = (self.mass, data.mass());
        let expected = self.trimmed * rows / n;
        // Weighted rows are drawn with replacement.
        let undrawn = if self.data.weights().is_some() { 1.0 } else { 1.0 - rows / n };
        let deviation = (expected * (1.0 - expected / rows) * undrawn).sqrt();
        let margin = (MARGIN_DEVIATIONS * deviation).min(MOST_MARGIN * (rows - expected));
        (expected + margin).ceil().min(rows - 1.0)
    }

    /// `count` rows without weights that stand for all of them.
    pub fn subsample(&self, count: usize, stream: &mut Stream) -> Blocks {
        self.data.select(&match self.cumulative_weights() {
            Some(cumulative_weights) => cumulative_weights.draw(count, stream),
            None => stream.subset(self.data.n(), count),
        })
    }

    /// A row, with a chance in proportion to its weight.
    pub fn draw_row(&self, stream: &mut Stream) -> usize {
        match self.cumulative_weights() {
            Some(cumulative_weights) => cumulative_weights.row_at(stream.unit() * cumulative_weights.total()),
            None => stream.below(self.data.n()),
        }
    }

    fn cumulative_weights(&self) -> Option<&CumulativeWeights> {
        let weights = &self.data.weights()?[..self.data.n()];
        Some(self.caches.cumulative_weights.get_or_init(|| CumulativeWeights::new(weights.iter().copied())))
    }
}
