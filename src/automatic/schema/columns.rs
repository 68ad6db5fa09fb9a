//! What kind each column is, and its centre and spread.

use super::levels::Levels;
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Blocks;

/// A column's spread is the distance between these quantiles, which a few groups and outliers leave alone.
pub const SPREAD_TAIL: f64 = 0.1;
/// The spread of a standard normal column.
pub const NORMAL_SPREAD: f64 = 2.563;
/// Values beyond this many spreads are too far out to tell a column's skew or its relations with others.
pub const CENTRAL: f64 = 5.0;

/// Whole numbers that differ by no more than this may be codes or small counts.
const LARGEST_CODE: f64 = 10.0;

/// What the automatic fit made of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnRole {
    /// It takes part in finding the clusters.
    Used,
    /// It shows no groups and goes with no other column, so it only helps to find outliers.
    Noise,
    /// Left out, since it has one value, but perhaps for a few slips.
    Constant,
    /// A column of two numbers that takes no part, since a tie is not a cluster.
    TwoValued,
    /// Left out, since it follows from other columns, as a copy, a recoding, a sum or a ratio does.
    Redundant,
    /// Left out, since it has no value.
    Empty,
    /// A category that takes part in finding the clusters. If it goes with no other column, it moves no row.
    Category,
    /// A category that only describes the clusters.
    Describes,
    /// Left out, since nearly every row has a code of its own.
    Identifier,
    /// Left out at the user's wish.
    Excluded,
}

pub fn levels_of(data: &Blocks, column: usize) -> (Vec<f64>, Levels) {
    let values: Vec<f64> = data.observed(column).map(|(_, x)| x).collect();
    let levels = Levels::new(&values);
    (values, levels)
}

/// The range of a column that is constant but for some slips, which are too few for a cluster. Codes and small counts,
/// such as a 1 among zeros, are no slips.
pub fn usual_range(levels: &Levels, thresholds: &Thresholds) -> Option<[f64; 2]> {
    let commonest = (0..levels.count()).max_by_key(|&level| levels.rows_at(level).len())?;
    let (rows, usual) = (levels.order().len() as f64, levels.value(commonest));
    let are_few =
        rows - (levels.rows_at(commonest).len() as f64) < thresholds.least_rows(rows).min(thresholds.trimming * rows);
    let is_code = |x: &f64| (x - usual).fract() == 0.0 && (x - usual).abs() <= LARGEST_CODE;
    let codes: Vec<f64> =
        (0..levels.count()).filter(|_| are_few).map(|level| levels.value(level)).filter(is_code).collect();
    (are_few && codes.len() < levels.count()).then(|| [codes[0], codes[codes.len() - 1]])
}

/// The roles that follow from the number of values in each column. Two-valued columns are used if there are no others.
pub fn first_roles(levels: &[Levels], thresholds: &Thresholds) -> Vec<ColumnRole> {
    let count = |levels: &Levels| match levels.count() {
        _ if usual_range(levels, thresholds).is_some() => 1,
        3 if is_imputed_pair(levels) => 2,
        count => count,
    };
    let has_measurements = levels.iter().any(|levels| count(levels) > 2);
    let role = |levels: &Levels| match count(levels) {
        0 => ColumnRole::Empty,
        1 => ColumnRole::Constant,
        2 if has_measurements => ColumnRole::TwoValued,
        _ => ColumnRole::Used,
    };
    levels.iter().map(role).collect()
}

/// Whether the middle one of three values is the mean of the others, put in for a few rows that lacked a value.
fn is_imputed_pair(levels: &Levels) -> bool {
    let [low, middle, high] = [0, 1, 2].map(|level| levels.rows_at(level).len() as f64);
    let place = (levels.value(1) - levels.value(0)) / (levels.value(2) - levels.value(0));
    3.0 * middle < low + high && place != 0.5 && (place - high / (low + high)).abs() < 0.05
}

/// The columns that count. A table of one repeated row is still one cluster, in its first column that has a value.
pub fn used_columns(roles: &[ColumnRole]) -> Vec<usize> {
    let used: Vec<usize> = (0..roles.len()).filter(|&c| roles[c] == ColumnRole::Used).collect();
    if used.is_empty() { vec![roles.iter().position(|&role| role != ColumnRole::Empty).unwrap_or(0)] } else { used }
}

/// A column's median and spread. The spread has the sign of the skew, so that the longer tail always points up.
pub fn centre_and_spread(values: &[f64], levels: &Levels) -> (f64, f64) {
    let (order, Some(last)) = (levels.order(), values.len().checked_sub(1)) else { return (0.0, 1.0) };
    let ends = |rank: usize| (values[order[rank]], values[order[last - rank]]);
    let centre = ends(last / 2).0 / 2.0 + ends(last / 2).1 / 2.0;
    // Where most values tie, quantiles further out stand in.
    let ranks =
        std::iter::successors(Some((SPREAD_TAIL * last as f64) as usize), |&rank| (rank > 0).then_some(rank / 2));
    let spread =
        ranks.map(|rank| ends(rank).1 - ends(rank).0).find(|&spread| spread > 0.0).unwrap_or(1.0).min(f64::MAX);
    let skew: f64 = order.iter().map(|&row| ((values[row] - centre) / spread).clamp(-CENTRAL, CENTRAL).powi(3)).sum();
    (centre, spread.copysign(skew))
}
