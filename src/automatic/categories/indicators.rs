//! Finding the columns of two numbers that are the indicators of one category, as `pandas.get_dummies` makes them.

use nalgebra::DMatrix;

use super::coding::MOST_VALUES;
use super::screening::MOST_PARTNERS;

/// Columns are a family only if independent ones would be set together in at least this many rows.
const LEAST_EXPECTED: f64 = 5.0;

/// Columns of which no two are set in the same row. A column is *set* where it has its higher value.
struct Family {
    columns: Vec<usize>,
    is_set: Vec<bool>,
    /// The number of rows in which independent columns would be set together.
    expected: f64,
}

/// Sorts `columns` of two numbers into families. One that indicates no value of a wider category stands alone.
pub fn families(rows: &DMatrix<f64>, columns: &[usize]) -> Vec<Vec<usize>> {
    let mut found: Vec<Family> = Vec::new();
    for &column in columns {
        let high = rows.column(column).iter().copied().fold(f64::MIN, f64::max);
        let set: Vec<usize> = (0..rows.nrows()).filter(|&row| rows[(row, column)] == high).collect();
        let has_room = |own: &Family| own.columns.len() < MOST_VALUES && !set.iter().any(|&row| own.is_set[row]);
        let at = (0..found.len()).rev().take(MOST_PARTNERS).find(|&at| has_room(&found[at])).unwrap_or_else(|| {
            found.push(Family { columns: Vec::new(), is_set: vec![false; rows.nrows()], expected: 0.0 });
            found.len() - 1
        });
        let family = &mut found[at];
        family.expected += (set.len() * family.is_set.iter().filter(|&&own| own).count()) as f64 / rows.nrows() as f64;
        family.columns.push(column);
        set.into_iter().for_each(|row| family.is_set[row] = true);
    }
    let confirmed = |Family { columns, expected, .. }| {
        if expected >= LEAST_EXPECTED { vec![columns] } else { columns.into_iter().map(|own| vec![own]).collect() }
    };
    found.into_iter().flat_map(confirmed).collect()
}
