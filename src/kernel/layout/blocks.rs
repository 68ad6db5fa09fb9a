//! Rows stored in blocks, so that a vector load gives one column of consecutive rows.

use std::ops::{Deref, DerefMut, Range};

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::missing_cells::MissingCells;

/// The rows in a block: two AVX-512 vectors.
pub const BLOCK: usize = 16;

/// The rows that one thread takes at a time. Fixed, because it sets the order of sums.
pub const CHUNK: usize = 4096;

/// The values in a tile of rows: half of a first-level cache of 32 KiB.
const TILE_VALUES: usize = 2048;
/// With few columns, a tile's scores take more room than its values.
pub const MOST_TILE_ROWS: usize = 512;

/// Fewer cache lines are not worth waking a thread for.
const LINES_A_THREAD: usize = 1 << 14;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; 8]);

/// `f64` values that start on a cache line. The length is a multiple of 8.
#[derive(Clone, Default)]
pub struct Lines(Vec<Line>);

impl Lines {
    pub fn zeros(len: usize) -> Self {
        Self(vec![Line::zeroed(); len.div_ceil(8)])
    }

    /// The same, on all threads. The system hands memory over a page at a time, which takes longer than filling it.
    pub fn zeros_in_parallel(len: usize) -> Self {
        Self(rayon::iter::repeat_n(Line::zeroed(), len.div_ceil(8)).with_min_len(LINES_A_THREAD).collect())
    }

    /// The first `len` values, after growing if there are fewer.
    pub fn first(&mut self, len: usize) -> &mut [f64] {
        if self.len() < len {
            *self = Self::zeros(len);
        }
        &mut self[..len]
    }

    /// The same for an even number of `f32` values.
    pub(in crate::kernel) fn singles(&mut self, len: usize) -> &mut [f32] {
        bytemuck::cast_slice_mut(self.first(len / 2))
    }
}

impl Deref for Lines {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Lines {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// A table whose blocks of [`BLOCK`] rows are each stored column by column.
///
/// A missing value holds a finite stand-in, which serves wherever a rough value will do.
#[derive(Clone, Default)]
pub struct Blocks {
    n: usize,
    p: usize,
    values: Lines,
    missing_cells: Option<MissingCells>,
    /// Positive, about 1 on average, and padded with 0.
    weights: Option<Lines>,
}

impl Blocks {
    pub fn zeros(n: usize, p: usize) -> Self {
        Self { n, p, values: Lines::zeros(n.next_multiple_of(BLOCK) * p), missing_cells: None, weights: None }
    }

    /// As [`Self::from_rows`] on all threads, unless some value is not `wanted`.
    pub fn try_from_rows<I: IntoIterator<Item = f64>>(
        (n, p): (usize, usize),
        row: impl Fn(usize) -> I + Sync,
        wanted: impl Fn(f64) -> bool + Sync,
    ) -> Option<Self> {
        let mut values = Lines::zeros_in_parallel(n.next_multiple_of(BLOCK) * p);
        let all = values.par_chunks_mut(BLOCK * p).enumerate().all(|(block, values)| {
            for at in 0..BLOCK.min(n - block * BLOCK) {
                let columns = values.as_chunks_mut::<BLOCK>().0.iter_mut();
                columns.zip(row(block * BLOCK + at)).for_each(|(column, value)| column[at] = value);
            }
            values.iter().fold(true, |all, &value| all & wanted(value))
        });
        all.then_some(Self { n, p, values, missing_cells: None, weights: None })
    }

    /// `n` rows whose values `row` yields.
    pub fn from_rows<I: IntoIterator<Item = f64>>(n: usize, p: usize, mut row: impl FnMut(usize) -> I) -> Self {
        let mut blocks = Self::zeros(n, p);
        (0..n).for_each(|at| blocks.set_row(at, row(at)));
        blocks
    }

    /// Turns each NaN into a missing value that holds its column's `stand_in`.
    pub fn with_missing(mut self, stand_in: impl Fn(usize) -> f64) -> Self {
        if !self.values.iter().fold(false, |any, x| any | x.is_nan()) {
            return self;
        }
        self.missing_cells =
            MissingCells::collect(self.n, |row| (0..).zip(self.row(row)).filter(|(_, x)| x.is_nan()).map(|(c, _)| c));
        for (at, x) in self.values.iter_mut().enumerate().filter(|(_, x)| x.is_nan()) {
            *x = stand_in(at / BLOCK % self.p);
        }
        self
    }

    /// A copy in which the flagged cells are missing values too. `flags` has one entry a cell, row by row.
    pub fn without_cells(&self, flags: &[bool]) -> Self {
        let left_out = |row: usize| {
            let cells = (0..).zip(self.cells(row)).zip(&flags[row * self.p..][..self.p]);
            cells.filter(|((_, x), flag)| **flag || x.is_nan()).map(|((column, _), _)| column)
        };
        Self {
            missing_cells: MissingCells::collect(self.n, left_out),
            values: self.values.clone(),
            weights: self.weights.clone(),
            ..*self
        }
    }

    /// The same values, with the stand-ins taken for true.
    pub fn assume_complete(self) -> Self {
        Self { missing_cells: None, ..self }
    }

    pub fn with_weights(self, weights: &[f64]) -> Self {
        let mut padded = Lines::zeros(self.padded());
        padded[..self.n].copy_from_slice(weights);
        Self { weights: Some(padded), ..self }
    }

    /// These values with the weights of `other`, which has the same rows.
    pub fn with_weights_of(self, other: &Self) -> Self {
        Self { weights: other.weights.clone(), ..self }
    }

    /// A copy of the given rows with their missing values, and without weights.
    pub fn select(&self, rows: &[usize]) -> Self {
        let missing_cells = self.missing_cells().and_then(|missing_cells| {
            MissingCells::collect(rows.len(), |at| missing_cells.of(rows[at]).iter().copied())
        });
        Self { missing_cells, ..Self::from_rows(rows.len(), self.p, |at| self.row(rows[at])) }
    }

    /// Becomes the given rows of complete `data`, in its own memory if that will do.
    pub(in crate::kernel) fn refill(&mut self, data: &Self, rows: &[usize]) {
        (self.n, self.p) = (rows.len(), data.p);
        let padded = self.padded();
        self.values.first(padded * self.p);
        rows.iter().enumerate().for_each(|(at, &row)| self.set_row(at, data.row(row)));
        self.weights = data.weights().map(|all| {
            let mut own = self.weights.take().unwrap_or_default();
            own.first(padded);
            own.fill(0.0);
            own.iter_mut().zip(rows).for_each(|(own, &row)| *own = all[row]);
            own
        });
    }

    /// The given columns, with `change` applied to each one's position among them and its values.
    pub fn map_columns(&self, columns: &[usize], change: impl Fn(usize, f64) -> f64) -> Self {
        let mut mapped = Self::zeros(self.n, columns.len());
        let blocks = mapped.values.as_chunks_mut::<BLOCK>().0.chunks_exact_mut(columns.len());
        for (to, from) in blocks.zip(self.values.as_chunks::<BLOCK>().0.chunks_exact(self.p)) {
            to.iter_mut().enumerate().for_each(|(at, to)| *to = from[columns[at]].map(|x| change(at, x)));
        }
        mapped.missing_cells = self.missing_cells().and_then(|missing_cells| {
            let mut places = vec![Vec::new(); self.p];
            (0..).zip(columns).for_each(|(at, &column)| places[column].push(at));
            MissingCells::collect(self.n, |row| {
                let mut own: Vec<u32> =
                    missing_cells.of(row).iter().flat_map(|&c| &places[c as usize]).copied().collect();
                own.sort_unstable();
                own
            })
        });
        mapped
    }

    /// Keeps the first `n` rows. The others must never have been set.
    pub fn truncate(&mut self, n: usize) {
        self.n = n;
    }

    pub fn n(&self) -> usize {
        self.n
    }

    pub fn p(&self) -> usize {
        self.p
    }

    pub fn missing_cells(&self) -> Option<&MissingCells> {
        self.missing_cells.as_ref()
    }

    /// The columns that a row lacks.
    #[inline(always)]
    pub fn missing(&self, row: usize) -> &[u32] {
        self.missing_cells().map_or(&[], |missing_cells| missing_cells.of(row))
    }

    /// Whether a row has no value at all.
    #[inline(always)]
    pub fn is_void(&self, row: usize) -> bool {
        self.missing(row).len() == self.p
    }

    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights().map_or(1.0, |weights| weights[row])
    }

    /// The weight of all rows.
    pub fn mass(&self) -> f64 {
        self.weights().map_or(self.n as f64, |weights| weights.iter().sum())
    }

    /// The number of rows, rounded up to whole blocks. Per-row buffers have this length.
    pub fn padded(&self) -> usize {
        self.n.next_multiple_of(BLOCK)
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.block_of(row).iter().map(move |column| column[row % BLOCK])
    }

    /// The columns of the block that holds a row.
    #[inline(always)]
    pub(in crate::kernel) fn block_of(&self, row: usize) -> &[[f64; BLOCK]] {
        &self.values.as_chunks::<BLOCK>().0[row / BLOCK * self.p..][..self.p]
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        let columns = self.values.as_chunks::<BLOCK>().0.iter().skip(column);
        columns.step_by(self.p).flatten().copied().take(self.n)
    }

    /// A row with NaN in its missing cells.
    pub fn cells(&self, row: usize) -> impl Iterator<Item = f64> + Clone {
        let mut missing = self.missing(row).iter().peekable();
        (0..).zip(self.row(row)).map(move |(c, x)| if missing.next_if_eq(&&c).is_some() { f64::NAN } else { x })
    }

    /// The rows that have a value in a column, each with that value.
    pub fn observed(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        self.column(column)
            .enumerate()
            .filter(move |(row, _)| self.missing(*row).binary_search(&(column as u32)).is_err())
    }

    /// One column, with NaN for a missing value.
    pub fn column_cells(&self, column: usize) -> Vec<f64> {
        let mut cells = vec![f64::NAN; self.n];
        self.observed(column).for_each(|(row, x)| cells[row] = x);
        cells
    }

    #[inline(always)]
    pub fn set_row(&mut self, row: usize, values: impl IntoIterator<Item = f64>) {
        let columns = &mut self.values.as_chunks_mut::<BLOCK>().0[row / BLOCK * self.p..][..self.p];
        for (column, value) in columns.iter_mut().zip(values) {
            column[row % BLOCK] = value;
        }
    }

    /// The storage of `rows`, whose ends lie between blocks.
    pub(in crate::kernel) fn slice(&self, rows: Range<usize>) -> &[f64] {
        &self.values[rows.start * self.p..rows.end * self.p]
    }

    pub(in crate::kernel) fn slice_mut(&mut self, rows: Range<usize>) -> &mut [f64] {
        &mut self.values[rows.start * self.p..rows.end * self.p]
    }

    /// `rows` in pieces that stay in the first-level cache while every cluster visits them.
    pub(in crate::kernel) fn tiles(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = (TILE_VALUES / self.p).clamp(BLOCK, MOST_TILE_ROWS) / BLOCK * BLOCK;
        rows.clone().step_by(size).map(move |start| start..rows.end.min(start + size))
    }
}
