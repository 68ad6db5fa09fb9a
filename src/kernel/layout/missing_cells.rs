//! Which cells of a table have no value.

/// The missing columns of each row, in order.
#[derive(Clone)]
pub struct MissingCells {
    /// Where each row's columns begin; the last entry only ends them.
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl MissingCells {
    /// From the missing columns of each of `n` rows; `None` if there are none.
    pub fn collect<I: IntoIterator<Item = u32>>(n: usize, mut row: impl FnMut(usize) -> I) -> Option<Self> {
        let mut missing_cells = Self { starts: Vec::with_capacity(n + 1), columns: Vec::new() };
        for at in 0..n {
            missing_cells.starts.push(missing_cells.columns.len());
            missing_cells.columns.extend(row(at));
        }
        missing_cells.starts.push(missing_cells.columns.len());
        (!missing_cells.columns.is_empty()).then_some(missing_cells)
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }
}
