//! Rows stored in blocks, so that a vector load gives one column of consecutive rows.

use std::ops::{Deref, DerefMut, Range};

use bytemuck::{Pod, Zeroable};

/// The rows in a block: two AVX-512 vectors.
pub const BLOCK: usize = 16;

/// The rows that one thread takes at a time. Fixed, because it sets the order of sums.
pub const CHUNK: usize = 4096;

/// The values in a tile of rows: half of a first-level cache of 32 KiB.
const TILE_VALUES: usize = 2048;
/// With few columns, a tile's scores take more room than its values.
pub const MOST_TILE_ROWS: usize = 512;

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

    /// The first `len` values, after growing if there are fewer.
    pub fn first(&mut self, len: usize) -> &mut [f64] {
        if self.len() < len {
            *self = Self::zeros(len);
        }
        &mut self[..len]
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
#[derive(Clone)]
pub struct Blocks {
    n: usize,
    p: usize,
    values: Lines,
}

impl Blocks {
    pub fn zeros(n: usize, p: usize) -> Self {
        Self { n, p, values: Lines::zeros(n.next_multiple_of(BLOCK) * p) }
    }

    /// `n` rows whose values `row` yields.
    pub fn from_rows<I: IntoIterator<Item = f64>>(n: usize, p: usize, mut row: impl FnMut(usize) -> I) -> Self {
        let mut blocks = Self::zeros(n, p);
        (0..n).for_each(|at| blocks.set_row(at, row(at)));
        blocks
    }

    /// A copy of the given rows.
    pub fn select(&self, rows: &[usize]) -> Self {
        Self::from_rows(rows.len(), self.p, |at| self.row(rows[at]))
    }

    /// The given columns, with `change` applied to each one's position among them and its values.
    pub fn map_columns(&self, columns: &[usize], change: impl Fn(usize, f64) -> f64) -> Self {
        let mut mapped = Self::zeros(self.n, columns.len());
        let blocks = mapped.values.as_chunks_mut::<BLOCK>().0.chunks_exact_mut(columns.len());
        for (to, from) in blocks.zip(self.values.as_chunks::<BLOCK>().0.chunks_exact(self.p)) {
            to.iter_mut().enumerate().for_each(|(at, to)| *to = from[columns[at]].map(|x| change(at, x)));
        }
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

    /// The number of rows, rounded up to whole blocks. Per-row buffers have this length.
    pub fn padded(&self) -> usize {
        self.n.next_multiple_of(BLOCK)
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
        let columns = &self.values.as_chunks::<BLOCK>().0[row / BLOCK * self.p..][..self.p];
        columns.iter().map(move |column| column[row % BLOCK])
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        let columns = self.values.as_chunks::<BLOCK>().0.iter().skip(column);
        columns.step_by(self.p).flatten().copied().take(self.n)
    }

    #[inline(always)]
    pub fn set_row(&mut self, row: usize, values: impl IntoIterator<Item = f64>) {
        let columns = &mut self.values.as_chunks_mut::<BLOCK>().0[row / BLOCK * self.p..][..self.p];
        for (column, value) in columns.iter_mut().zip(values) {
            column[row % BLOCK] = value;
        }
    }

    /// The storage of `rows`, whose ends lie between blocks.
    pub(super) fn slice(&self, rows: Range<usize>) -> &[f64] {
        &self.values[rows.start * self.p..rows.end * self.p]
    }

    /// `rows` in pieces that stay in the first-level cache while every cluster visits them.
    pub(super) fn tiles(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = (TILE_VALUES / self.p).clamp(BLOCK, MOST_TILE_ROWS) / BLOCK * BLOCK;
        rows.clone().step_by(size).map(move |start| start..rows.end.min(start + size))
    }
}
