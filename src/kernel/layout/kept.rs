//! The rows that trimming has kept, and how much of each.

use std::ops::Range;

use super::blocks::{Blocks, Lines};
use super::label::Label;

/// The one row of which only some weight is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Partial {
    pub row: usize,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub struct Kept<'a> {
    pub data: &'a Blocks,
    /// Padded to whole blocks.
    pub labels: &'a [Label],
    pub partial: Option<Partial>,
}

impl<'a> Kept<'a> {
    pub fn whole(data: &'a Blocks, labels: &'a [Label]) -> Self {
        Self { data, labels, partial: None }
    }

    /// The weight that a row has if it is kept.
    #[inline(always)]
    pub fn weight(self, row: usize) -> f64 {
        self.partial
            .filter(|partial| partial.row == row)
            .map_or_else(|| self.data.weight(row), |partial| partial.weight)
    }

    /// That weight for each of `rows`, if the rows have weights. `copy` may have to hold them.
    pub(in crate::kernel) fn weights(self, rows: Range<usize>, copy: &'a mut Lines) -> Option<&'a [f64]> {
        let weights = &self.data.weights()?[rows.clone()];
        let Some(partial) = self.partial.filter(|partial| rows.contains(&partial.row)) else { return Some(weights) };
        let copy = copy.first(rows.len());
        copy.copy_from_slice(weights);
        copy[partial.row - rows.start] = partial.weight;
        Some(copy)
    }
}
