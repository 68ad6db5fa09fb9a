//! Which columns count, and in what units.

use nalgebra::DMatrix;

use super::matrices::dot;
use super::ties::{Levels, spread_ties};
use crate::kernel::Blocks;

/// A column's spread is the distance between these quantiles, which a few groups and outliers leave alone.
const SPREAD_TAIL: f64 = 0.1;
/// Standardised values are clamped here, where their squares and products are still harmless.
const FARTHEST: f64 = 1e12;
/// Rows beyond this many spreads have no say in which columns are redundant.
const CENTRAL: f64 = 5.0;
/// Fewer complete rows than this may be collinear by chance.
const LEAST_COMPLETE: usize = 20;
/// A combination of standardised columns with less variance than the first is constant. Up to the
/// second, it is constant if the columns' rounding explains it.
const CONSTANT_VARIANCE: (f64, f64) = (1e-11, 1e-3);
/// Chance leaves a rounding error's variance within this factor of its expectation.
const ROUNDING_SLACK: f64 = 2.0;
/// Two columns go together if the square of their rank correlation's z-value, or the chi-square of
/// their quartiles' table, exceeds `a + b log(other columns)`. By chance that is one column in fifty.
const RANK_BAR: (f64, f64) = (6.6, 2.0);
const TABLE_BAR: (f64, f64) = (21.7, 2.6);
const QUARTILES: usize = 4;

/// What the automatic fit made of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnRole {
    /// It takes part in finding the clusters.
    Used,
    /// It shows no groups and goes with no other column, so it only helps to find outliers.
    Noise,
    /// Left out, since it has one value.
    Constant,
    /// Left out, since it has two values, and a tie is not a cluster.
    TwoValued,
    /// Left out, since it is a copy or a linear combination of other columns.
    Redundant,
    /// Left out, since it has no value.
    Empty,
}

/// The map from a table's rows to standardised ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub columns: Vec<usize>,
    pub centres: Vec<f64>,
    /// Negative where the column is turned, so that its longer tail points up whatever its sign.
    pub spreads: Vec<f64>,
}

impl Frame {
    /// The frame of the columns that can show clusters, and each column's role.
    pub fn choose(data: &Blocks) -> (Self, Vec<ColumnRole>) {
        let columns: Vec<Vec<f64>> = (0..data.p()).map(|c| data.observed(c).map(|(_, x)| x).collect()).collect();
        let levels: Vec<Levels> = columns.iter().map(|values| Levels::new(values)).collect();
        let measured = levels.iter().any(|levels| levels.count() > 2);
        let role = |levels: &Levels| match levels.count() {
            0 => ColumnRole::Empty,
            1 => ColumnRole::Constant,
            2 if measured => ColumnRole::TwoValued,
            _ => ColumnRole::Used,
        };
        let mut roles: Vec<ColumnRole> = levels.iter().map(role).collect();
        let units: Vec<(f64, f64)> = columns.iter().zip(&levels).map(|(values, levels)| unit(values, levels)).collect();
        let frame = |roles: &[ColumnRole]| {
            let mut columns: Vec<usize> = (0..roles.len()).filter(|&c| roles[c] == ColumnRole::Used).collect();
            // A table of one repeated row is still one cluster, in its first column.
            columns.resize(columns.len().max(1), roles.iter().position(|&role| role != ColumnRole::Empty).unwrap_or(0));
            let (centres, spreads) = columns.iter().map(|&c| units[c]).unzip();
            Self { columns, centres, spreads }
        };
        let first = frame(&roles);
        let steps: Vec<f64> = first.columns.iter().map(|&c| levels[c].step() / units[c].1.abs()).collect();
        redundant(&first.standardise(data), &steps)
            .into_iter()
            .for_each(|at| roles[first.columns[at]] = ColumnRole::Redundant);
        (frame(&roles), roles)
    }

    pub fn standardise(&self, data: &Blocks) -> Blocks {
        data.map_columns(&self.columns, |at, x| ((x - self.centres[at]) / self.spreads[at]).clamp(-FARTHEST, FARTHEST))
    }

    /// The standardised rows with their ties spread out, and whether each column is coarse.
    pub fn untied(&self, data: &Blocks) -> (Blocks, Vec<bool>) {
        let standard = self.standardise(data);
        let untie = |c: usize| {
            let (rows, mut values): (Vec<usize>, Vec<f64>) = standard.observed(c).unzip();
            let (coarse, mut column) = (spread_ties(&mut values), vec![f64::NAN; data.n()]);
            rows.into_iter().zip(values).for_each(|(row, z)| column[row] = z);
            (column, coarse)
        };
        let (columns, coarse): (Vec<Vec<f64>>, _) = (0..standard.p()).map(untie).unzip();
        let rows = Blocks::from_rows(data.n(), columns.len(), |row| columns.iter().map(move |values| values[row]));
        (rows.with_gaps(|_| 0.0), coarse)
    }
}

/// A column's median and signed spread.
fn unit(values: &[f64], levels: &Levels) -> (f64, f64) {
    let (order, Some(last)) = (levels.order(), values.len().checked_sub(1)) else { return (0.0, 1.0) };
    let ends = |rank: usize| (values[order[rank]], values[order[last - rank]]);
    let centre = ends(last / 2).0 / 2.0 + ends(last / 2).1 / 2.0;
    // Where most values tie, quantiles further out stand in.
    let ranks =
        std::iter::successors(Some((SPREAD_TAIL * last as f64) as usize), |&rank| (rank > 0).then_some(rank / 2));
    let spread =
        ranks.map(|rank| ends(rank).1 - ends(rank).0).find(|&spread| spread > 0.0).unwrap_or(1.0).min(f64::MAX);
    let skew: f64 = values.iter().map(|x| ((x - centre) / spread).clamp(-CENTRAL, CENTRAL).powi(3)).sum();
    (centre, spread.copysign(skew))
}

/// The columns that follow linearly from the others, to within rounding to their `steps`.
/// With gaps, a copy shows in the rows that have both columns, and a combination only in the complete rows.
fn redundant(data: &Blocks, steps: &[f64]) -> Vec<usize> {
    let complete = |data: &Blocks| (0..data.n()).filter(|&row| data.missing(row).is_empty()).count();
    if data.gaps().is_none() || complete(data) >= LEAST_COMPLETE.max(3 * data.p()) {
        return redundant_in_complete_rows(data, steps);
    }
    let is_copy = |pair: [usize; 2]| {
        let both = data.map_columns(&pair, |_, z| z);
        complete(&both) >= LEAST_COMPLETE && !redundant_in_complete_rows(&both, &[0.0; 2]).is_empty()
    };
    (0..data.p()).filter(|&c| (0..c).any(|earlier| is_copy([earlier, c]))).collect()
}

fn redundant_in_complete_rows(data: &Blocks, steps: &[f64]) -> Vec<usize> {
    let rows: Vec<usize> = (0..data.n()).filter(|&row| data.cells(row).all(|z| z.abs() <= CENTRAL)).collect();
    let (central, n) = (data.select(&rows), rows.len() as f64);
    let centred = |c: usize| {
        let mean = central.column(c).sum::<f64>() / n;
        central.column(c).map(|z| z - mean).collect()
    };
    let columns: Vec<Vec<f64>> = (0..data.p()).map(centred).collect();
    let variances: Vec<f64> = columns.iter().map(|column| dot(column, column) / n).collect();
    let correlation = |a: usize, b: usize| dot(&columns[a], &columns[b]) / (n * (variances[a] * variances[b]).sqrt());
    let (mut kept, mut dropped) = (Vec::new(), Vec::new());
    for c in (0..data.p()).filter(|&c| variances[c] > 0.0 && rows.len() > 2) {
        let is_copy = kept.iter().any(|&earlier| 1.0 - correlation(earlier, c).abs() < CONSTANT_VARIANCE.0);
        if is_copy { &mut dropped } else { &mut kept }.push(c);
    }
    // With few rows, any columns are nearly collinear.
    while kept.len() > 1 && rows.len() > 2 * kept.len() {
        let eigen = DMatrix::from_fn(kept.len(), kept.len(), |a, b| correlation(kept[a], kept[b])).symmetric_eigen();
        let constant = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(vector, variance)| {
            let rounding: f64 =
                vector.iter().zip(&kept).map(|(v, &c)| (v * steps[c]).powi(2) / 12.0 / variances[c]).sum();
            **variance < (ROUNDING_SLACK * rounding).clamp(CONSTANT_VARIANCE.0, CONSTANT_VARIANCE.1)
        });
        // A sum weighs more in its relation than its terms do.
        let Some(weights) = constant.map(|(vector, _)| vector.map(|v| v * v)).reduce(|a, b| a + b) else { break };
        dropped.push(kept.remove(weights.imax()));
    }
    dropped
}

/// The columns that go with no other one, in the rows that have both.
pub fn independent(data: &Blocks) -> Vec<usize> {
    // From -1/2 to 1/2, and NaN in a gap.
    let ranks = |c: usize| {
        let (mut ranks, (rows, values)): (_, (Vec<usize>, Vec<f64>)) =
            (vec![f64::NAN; data.n()], data.observed(c).unzip());
        let (levels, n) = (Levels::new(&values), values.len() as f64);
        levels.order().iter().enumerate().for_each(|(rank, &at)| ranks[rows[at]] = (rank as f64 + 0.5) / n - 0.5);
        ranks
    };
    let ranks: Vec<Vec<f64>> = (0..data.p()).map(ranks).collect();
    let bar = |(a, b): (f64, f64)| a + b * (data.p() as f64 - 1.0).ln();
    let pairs = |a: usize, b: usize| ranks[a].iter().zip(&ranks[b]).filter(|(x, y)| !(*x + *y).is_nan());
    let by_rank = |a: usize, b: usize| {
        let (n, sum) = pairs(a, b).fold((0.0, 0.0), |(n, sum), (x, y)| (n + 1.0, sum + x * y));
        f64::powi(12.0 * sum, 2) / n > bar(RANK_BAR)
    };
    let by_table = |a: usize, b: usize| {
        let (mut counts, quartile) =
            ([[0.0; QUARTILES]; QUARTILES], |rank: f64| ((rank + 0.5) * QUARTILES as f64) as usize);
        pairs(a, b).for_each(|(&x, &y)| counts[quartile(x)][quartile(y)] += 1.0);
        let expected = counts.as_flattened().iter().sum::<f64>() / (QUARTILES * QUARTILES) as f64;
        counts.as_flattened().iter().map(|count: &f64| (count - expected).powi(2) / expected).sum::<f64>()
            > bar(TABLE_BAR)
    };
    (0..data.p()).filter(|&a| !(0..data.p()).any(|b| a != b && (by_rank(a, b) || by_table(a, b)))).collect()
}
