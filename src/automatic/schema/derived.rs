//! Finding the columns that were computed from others by a formula that is not linear.
//!
//! Such a column bends the rows onto a curved surface, or cuts them into steps, and either would pass for groups.

use super::columns::{centre_and_spread, levels_of};
use super::encoding::{Encoding, Relation};
use super::levels::Levels;
use super::relations::{LEAST_COMPLETE, least_complete, linear_relations, without_slips};
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Blocks;

/// A column that is a product of powers of others, as a ratio or the body mass index is.
pub struct Product {
    pub column: usize,
    log_factor: f64,
    /// The other columns, each with its exponent.
    powers: Vec<(usize, f64)>,
    tolerance: f64,
}

impl Product {
    /// The products among some `columns` of `data`. Their logarithms follow linearly from the others'.
    pub fn among(data: &Blocks, columns: &[usize], thresholds: &Thresholds) -> Vec<Self> {
        let slack = thresholds.relation_slack;
        let is_positive =
            |c: &usize| data.observed(*c).filter(|own| own.1 > 0.0).count() as f64 > (1.0 - slack) * data.n() as f64;
        let columns: Vec<usize> = columns.iter().copied().filter(is_positive).collect();
        if columns.len() < 2 || data.n() < least_complete(columns.len()) {
            return Vec::new();
        }
        // A row with a zero lies too far out on this scale to count.
        let logs = data.map_columns(&columns, |_, x| if x > 0.0 { x.ln() } else { f64::MIN });
        let unit = |(at, &column): (usize, &usize)| {
            let ((values, levels), (own, own_levels)) = (levels_of(&logs, at), levels_of(data, column));
            let (centre, spread) = centre_and_spread(&values, &levels);
            let squared_steps = own.iter().filter(|&&x| x > 0.0).map(|x| (own_levels.step() / x).powi(2));
            let step = (squared_steps.sum::<f64>() / own.len() as f64).sqrt() / spread.abs();
            ((centre, spread), step, slack * centre_and_spread(&own, &own_levels).1.abs())
        };
        let (units, steps, tolerances): (Vec<_>, Vec<_>, Vec<_>) = columns.iter().enumerate().map(unit).collect();
        let standard = logs.map_columns(&Vec::from_iter(0..logs.p()), |at, log| (log - units[at].0) / units[at].1);
        let found = linear_relations(&without_slips(&standard, thresholds.trimming), &steps, slack);
        let kept: Vec<usize> = (0..logs.p()).filter(|&at| found.iter().all(|own| own.column != at)).collect();
        let product = |Relation { column: at, intercept, slopes, .. }: &Relation| {
            let terms = kept.iter().zip(slopes).filter(|own| *own.1 != 0.0);
            let powers = terms.map(|(&term, slope)| (term, slope * units[*at].1 / units[term].1));
            let at_centres: f64 = powers.clone().map(|(term, power)| power * units[term].0).sum();
            Self {
                column: columns[*at],
                log_factor: units[*at].0 + units[*at].1 * intercept - at_centres,
                powers: powers.map(|(term, power)| (columns[term], power)).collect(),
                tolerance: tolerances[*at],
            }
        };
        found.iter().map(product).filter(|own| !own.powers.is_empty()).collect()
    }

    /// The product as a relation, if all its terms count in the `encoding`.
    pub fn relation(&self, encoding: &Encoding) -> Option<Relation> {
        let (mut slopes, mut log_intercept) = (vec![0.0; encoding.columns.len()], self.log_factor);
        for &(term, power) in &self.powers {
            let at = encoding.columns.iter().position(|&own| own == term)?;
            slopes[at] = power;
            log_intercept += power * encoding.centres[at].ln();
        }
        let (column, intercept, tolerance) = (self.column, log_intercept.exp(), self.tolerance);
        (intercept.is_normal() && tolerance.is_normal()).then_some(Relation {
            column,
            intercept,
            slopes,
            tolerance,
            is_product: true,
        })
    }
}

/// Those `columns` of `data` that are a rising or falling function of another, as a logarithm or an age band is.
pub fn monotone_columns(data: &Blocks, columns: &[usize]) -> Vec<usize> {
    let data = &data.map_columns(columns, |_, x| x);
    let sorted: Vec<(Vec<f64>, Levels)> = (0..data.p()).map(|c| levels_of(data, c)).collect();
    let cells: Vec<Vec<f64>> = (0..data.p()).map(|c| data.column_cells(c)).collect();
    // Of two columns that fix each other, the finer stays, or else the less skewed.
    let skew = |(values, levels): &(Vec<f64>, Levels)| {
        let (centre, spread) = centre_and_spread(values, levels);
        (values.iter().map(|x| (x - centre) / spread).sum::<f64>() / values.len() as f64).abs()
    };
    let (skews, mut order): (Vec<f64>, _) = (sorted.iter().map(skew).collect(), Vec::from_iter(0..data.p()));
    order.sort_by(|&a, &b| sorted[b].1.count().cmp(&sorted[a].1.count()).then(skews[a].total_cmp(&skews[b])));
    let (mut derived, mut free) = (Vec::new(), Vec::new());
    for at in order {
        let follows = |&other: &usize| {
            let rows: Vec<usize> = data.observed(other).map(|(row, _)| row).collect();
            let pair = |&rank: &usize| [cells[other][rows[rank]], cells[at][rows[rank]]];
            is_monotone(sorted[other].1.order().iter().map(pair), sorted[at].0.len())
        };
        if free.iter().any(follows) { derived.push(columns[at]) } else { free.push(at) }
    }
    derived
}

/// Whether the second of some `pairs`, which rise in the first, is a monotone function of it. The pairs have to include
/// nearly all of the second's `observed` values, or it would tell what the first does not.
fn is_monotone(pairs: impl Iterator<Item = [f64; 2]>, observed: usize) -> bool {
    let (mut pairs, mut count, mut directions) = (pairs.filter(|pair| !pair[1].is_nan()), 1, [false; 2]);
    let Some(mut last) = pairs.next() else { return false };
    for pair in pairs {
        directions = [directions[0] || pair[1] < last[1], directions[1] || pair[1] > last[1]];
        if directions == [true; 2] || (pair[0] == last[0] && pair[1] != last[1]) {
            return false;
        }
        (last, count) = (pair, count + 1);
    }
    count >= LEAST_COMPLETE && 10 * count >= 9 * observed
}
