//! The distinct values of a column.

/// The most points of a rating scale.
const LONGEST_SCALE: usize = 7;
/// Values that differ by less than this share of a column's spread differ only by the error of some arithmetic.
const ROUNDING: f64 = 1e-11;

/// A column's distinct values in order, each with its rows.
pub struct Levels {
    rows: Vec<usize>,
    /// A value, and where its rows begin; the last entry only ends them.
    starts: Vec<(f64, usize)>,
}

impl Levels {
    pub fn new(values: &[f64]) -> Self {
        let mut rows: Vec<usize> = (0..values.len()).collect();
        // Adding 0 makes -0 equal to 0.
        rows.sort_by(|&a, &b| (values[a] + 0.0).total_cmp(&(values[b] + 0.0)));
        let tail = rows.len() / 10;
        let noise = rows.get(tail).map_or(0.0, |&low| ROUNDING * (values[rows[rows.len() - 1 - tail]] - values[low]));
        let is_new = |at: usize| values[rows[at]] - values[rows[at - 1]] > noise.min(f64::MAX);
        let firsts = (0..rows.len()).filter(|&at| at == 0 || is_new(at));
        let starts = firsts.map(|at| (values[rows[at]], at)).chain([(f64::INFINITY, rows.len())]).collect();
        Self { rows, starts }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows by rising value.
    pub fn order(&self) -> &[usize] {
        &self.rows
    }

    pub fn rows_at(&self, level: usize) -> &[usize] {
        &self.rows[self.starts[level].1..self.starts[level + 1].1]
    }

    /// The number of rows below a level.
    pub fn rank(&self, level: usize) -> usize {
        self.starts[level].1
    }

    pub fn value(&self, level: usize) -> f64 {
        self.starts[level].0
    }

    /// The least distance between two values.
    pub fn step(&self) -> f64 {
        self.starts.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::INFINITY, f64::min)
    }

    /// Whether the values are so few, or one is so common, that they tell little more than the rows' order. Ratings are
    /// such, and so are counts that are often 0.
    pub fn are_coarse(&self) -> bool {
        let commonest = (0..self.count()).map(|level| self.rows_at(level).len()).max().unwrap_or(0);
        commonest > 2 && (self.count() <= LONGEST_SCALE || 4 * commonest > self.rows.len())
    }
}
