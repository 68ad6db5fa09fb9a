//! From a column's values to their numbers in a list.

/// The code of a missing value.
pub const MISSING: u16 = u16::MAX;
/// A category keeps this many values. Rarer ones count as never seen.
pub const MOST_VALUES: usize = 1000;
/// A measurement is compared with other columns in this many equally filled classes.
pub const CLASSES: usize = 4;

/// A column's commonest values in rising order, and the number of rows whose value no other row has.
pub fn commonest_values(cells: &[f64]) -> (Vec<f64>, usize) {
    let sorted = sorted_values(cells);
    let mut runs: Vec<&[f64]> = sorted.chunk_by(|a, b| a == b).collect();
    let single = runs.iter().filter(|run| run.len() == 1).count();
    runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
    let mut values: Vec<f64> = runs.iter().take(MOST_VALUES).map(|run| run[0]).collect();
    values.sort_by(f64::total_cmp);
    (values, single)
}

fn sorted_values(cells: &[f64]) -> Vec<f64> {
    // Adding 0 makes -0 equal to 0.
    let mut sorted: Vec<f64> = cells.iter().filter(|x| !x.is_nan()).map(|x| x + 0.0).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The place of `x` among the sorted `values`; their number if it is none of them; and `None` if it is missing.
pub fn position(values: &[f64], x: f64) -> Option<usize> {
    (!x.is_nan()).then(|| values.binary_search_by(|value| value.total_cmp(&(x + 0.0))).unwrap_or(values.len()))
}

/// A column in which each row has a code below `count`, or [`MISSING`].
#[derive(Clone)]
pub struct Coded {
    pub codes: Vec<u16>,
    pub count: usize,
}

impl Coded {
    /// Each cell's place among the sorted `values`. Any other value counts as missing.
    pub fn new(cells: impl Iterator<Item = f64>, values: &[f64]) -> Self {
        let code = |x: f64| position(values, x).filter(|&at| at < values.len()).map_or(MISSING, |at| at as u16);
        Self { codes: cells.map(code).collect(), count: values.len() }
    }

    /// The category of which these columns of two values are the indicators. A row has the position of the one that is
    /// set, or their number if none is.
    pub fn of_indicators(indicators: &[Self]) -> Self {
        let code = |row: usize| {
            let cells = || indicators.iter().map(|own| own.codes[row]);
            let unset = if cells().all(|code| code == 0) { indicators.len() as u16 } else { MISSING };
            cells().position(|code| code == 1).map_or(unset, |at| at as u16)
        };
        Self { codes: (0..indicators[0].codes.len()).map(code).collect(), count: indicators.len() + 1 }
    }

    /// A measurement cut at its quartiles. Equal values share a class, so no class depends on the order of the rows.
    pub fn quartiles(cells: &[f64]) -> Self {
        let sorted = sorted_values(cells);
        let class = |&x: &f64| {
            let middle_rank = sorted.partition_point(|&other| other < x) + sorted.partition_point(|&other| other <= x);
            if x.is_nan() { MISSING } else { (middle_rank * CLASSES / (2 * sorted.len())) as u16 }
        };
        Self { codes: cells.iter().map(class).collect(), count: CLASSES }
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self { codes: rows.iter().map(|&row| self.codes[row]).collect(), count: self.count }
    }

    /// The rows that have a value, each with its code.
    pub fn observed(&self) -> impl Iterator<Item = (usize, usize)> {
        self.codes.iter().enumerate().filter(|(_, code)| **code != MISSING).map(|(row, &code)| (row, usize::from(code)))
    }

    /// Each value's share of the rows that have one. Half a row is added to each, so that none is 0.
    pub fn shares(&self) -> Vec<f64> {
        let mut counts = vec![0.5; self.count];
        self.observed().for_each(|(_, code)| counts[code] += 1.0);
        let total: f64 = counts.iter().sum();
        counts.iter().map(|count| count / total).collect()
    }
}
