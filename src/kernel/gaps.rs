//! Which cells of a table have no value.

/// The missing columns of each row, in order.
#[derive(Clone)]
pub struct Gaps {
    /// Where each row's columns begin; the last entry only ends them.
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Gaps {
    /// From the missing columns of each of `n` rows; `None` if there are none.
    pub fn collect<I: IntoIterator<Item = u32>>(n: usize, mut row: impl FnMut(usize) -> I) -> Option<Self> {
        let mut gaps = Self { starts: Vec::with_capacity(n + 1), columns: Vec::new() };
        for at in 0..n {
            gaps.starts.push(gaps.columns.len());
            gaps.columns.extend(row(at));
        }
        gaps.starts.push(gaps.columns.len());
        (!gaps.columns.is_empty()).then_some(gaps)
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }
}
