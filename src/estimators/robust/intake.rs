//! From the user's table to what the automatic fit's stages work on: its layout, and its own copy of some rows.

use nalgebra::DMatrix;
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::sampling::{copies, drawn, observations};
use crate::automatic::{Declared, FIXED_SEED, Layout, Learnt, MOST_ROWS, Rows};
use crate::error::Error;
use crate::kernel::Blocks;
use crate::random::Seed;
use crate::runtime::{Caller, Progress, Stage, pool};
use crate::schedule::rows_a_piece;

/// The layout is worked out from about this many cells, but from no fewer rows than the next.
const SURVEYED_CELLS: usize = 8_000_000;
const LEAST_SURVEYED_ROWS: usize = 500;
/// The outliers' limits are set on no more than this many rows.
const MOST_SCORED: usize = 5000;
/// The pieces of a wide table that are projected between two reports of progress.
const PIECES_AT_ONCE: usize = 16;

/// The most rows from which the layout of a table with so many columns is worked out.
pub fn surveyed_rows(columns: usize) -> usize {
    (SURVEYED_CELLS / columns).clamp(LEAST_SURVEYED_ROWS, MOST_ROWS)
}

pub struct Intake<'a> {
    x: ArrayView2<'a, f64>,
    copies: Vec<f64>,
    /// The columns by whose values rows are drawn: the numbers, so that no category changes the draw, or else all.
    keyed: Vec<usize>,
    /// The rows from which the fit learns.
    pub rows: Vec<usize>,
}

impl<'a> Intake<'a> {
    pub fn new(
        x: ArrayView2<'a, f64>,
        weights: Option<&[f64]>,
        has_missing: bool,
        declared: &Declared,
        seed: Seed,
    ) -> Self {
        let mut read = vec![true; x.ncols()];
        declared.excluded.iter().for_each(|&column| read[column] = false);
        let read: Vec<usize> = (0..x.ncols()).filter(|&column| read[column]).collect();
        let (copies, is_numeric) = (copies(x, weights, has_missing, &read), declared.numeric(x.ncols()));
        let has_numbers = is_numeric.contains(&true);
        let keyed: Vec<usize> = read.iter().copied().filter(|&column| is_numeric[column] || !has_numbers).collect();
        Self { rows: observations(x, drawn(x, &copies, &keyed, MOST_ROWS, seed), &read), x, copies, keyed }
    }

    /// The rows from which the layout is worked out. No seed changes which of a wide table's rows those are.
    pub fn survey(&self) -> DMatrix<f64> {
        let most = surveyed_rows(self.x.ncols());
        let fewer = (most < self.rows.len()).then(|| drawn(self.x, &self.copies, &self.keyed, most, FIXED_SEED));
        let rows = fewer.as_ref().unwrap_or(&self.rows);
        DMatrix::from_fn(rows.len(), self.x.ncols(), |at, column| self.x[(rows[at], column)])
    }

    /// A fair sample of the rows, on whose scores the outliers' limits are set.
    pub fn scored(&self) -> Array2<f64> {
        let most = surveyed_rows(self.x.ncols()).min(MOST_SCORED);
        self.x.select(Axis(0), &drawn(self.x, &self.copies, &self.keyed, most, FIXED_SEED))
    }

    /// The rows as the later stages see them.
    pub fn encoded(&self, layout: &Layout, threads: usize, caller: &mut Caller) -> Result<Rows, Error> {
        let (x, rows, n) = (self.x, &self.rows, self.rows.len());
        let numbers = if let Some(wide) = &layout.wide {
            let coordinates = self.projected(wide, threads, caller)?;
            Some(Blocks::from_rows(n, coordinates.ncols(), |row| coordinates.row(row).into_iter().copied()))
        } else {
            let cells = |at: usize| layout.numbers.iter().map(move |&column| x[(rows[at], column)]);
            (!layout.numbers.is_empty()).then(|| Blocks::from_rows(n, layout.numbers.len(), cells))
        };
        Ok(Rows { numbers: numbers.map(|own| own.with_missing(|_| 0.0)), codes: layout.codes(x, rows) })
    }

    fn projected(&self, wide: &Learnt, threads: usize, caller: &mut Caller) -> Result<Array2<f64>, Error> {
        let (piece, pool) = (rows_a_piece(self.x.ncols()), pool(threads)?);
        let mut all = Array2::zeros((0, wide.projection.dimension() + 1));
        for rows in self.rows.chunks(piece * PIECES_AT_ONCE) {
            caller.report(Progress { stage: Stage::Reading, done: all.nrows(), total: self.rows.len() })?;
            let pieces: Vec<_> =
                pool.install(|| rows.par_chunks(piece).map(|own| wide.coordinates(self.x, own)).collect());
            pieces.iter().for_each(|own| all.append(Axis(0), own.view()).expect("all rows have the same coordinates"));
        }
        Ok(all)
    }
}
