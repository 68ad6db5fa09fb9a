//! Finding the columns that go with no other and show no groups by themselves.

use rayon::prelude::*;

use super::columns::levels_of;
use crate::automatic::categories::{Association, CLASSES, Coded, correlation_statistic};
use crate::automatic::density::{ENOUGH_ROWS, Table, column_mixture, weighted_subset};
use crate::automatic::one_group::evidence_in_amounts;
use crate::automatic::separation::{Groups, has_gap};
use crate::automatic::transform::Transform;
use crate::kernel::{Blocks, ChiSquare, TRIMMED};

/// The noise columns of a table that has been through these `transforms`; none if that would be all of them. Without a
/// gap, an ordinal column by itself is always one group. A gap is looked for in all rows, for a rare group's sake.
pub fn noise_columns(
    table: &Table,
    transforms: &[Option<Transform>],
    is_ordinal: impl Fn(usize) -> bool + Sync,
) -> Vec<usize> {
    let (data, thresholds) = (&table.thinned(4 * ENOUGH_ROWS), &table.settings.thresholds);
    if data.p() == 1 || (data.n() as f64) < thresholds.least_screened {
        return Vec::new();
    }
    let shows_groups = |column: usize| {
        let rows: Vec<usize> = data.observed(column).map(|(row, _)| row).collect();
        let values = data.map_columns(&[column], |_, z| z).with_weights_of(data);
        let own = (rows.len() > CLASSES && !is_ordinal(column)).then(|| weighted_subset(&values, &rows))?;
        let own = Table::new(own, table.settings);
        let labels = column_mixture(&own).filter(|mixture| mixture.k() > 1)?.labels(&own);
        let inliers: Vec<usize> = (0..rows.len()).filter(|&row| labels[row] != TRIMMED).take(2 * ENOUGH_ROWS).collect();
        let (own, labels) = (weighted_subset(&own.data, &inliers), inliers.iter().map(|&row| labels[row]).collect());
        // Of many columns some show groups by chance, so each begins with odds of one to their number.
        Some(
            evidence_in_amounts(&own, &transforms[column..=column], &[labels], table.settings)?
                > (data.p() as f64).ln(),
        )
    };
    let is_noise = |&column: &usize| {
        !has_gap(table.data.observed(column).map(|(_, z)| z).collect(), data.p(), thresholds)
            && shows_groups(column) != Some(true)
    };
    let noise: Vec<usize> = independent_columns(data, thresholds.test_level).into_par_iter().filter(is_noise).collect();
    if noise.is_empty() || noise.len() == data.p() {
        return Vec::new();
    }
    // Columns can pass every test by themselves and in pairs, and still hold gaps together, as those of a ring do.
    let sample = table.thinned(ENOUGH_ROWS);
    let groups = |rows: &Blocks| Groups::of(rows, &vec![1.0; rows.n()], table.settings).cores.len();
    let others: Vec<usize> = (0..data.p()).filter(|column| !noise.contains(column)).collect();
    let with_all = groups(&sample);
    if with_all > 1 && with_all > groups(&sample.map_columns(&others, |_, z| z)) { Vec::new() } else { noise }
}

/// The columns that go with no other, by Spearman's correlation or by the contingency table of their quartiles.
///
/// Each pair is tested on the rows that have both values, with the means and margins of those rows. By Bonferroni's
/// bound, an independent column fails with a chance below `level`.
pub fn independent_columns(data: &Blocks, level: f64) -> Vec<usize> {
    let ranks: Vec<Vec<f64>> = (0..data.p()).map(|column| ranks(data, column)).collect();
    let quartiles: Vec<Coded> = ranks.iter().map(|own| Coded::quartiles(own)).collect();
    let each = level / 2.0 / (data.p() - 1) as f64;
    let bar = ChiSquare(1).above(each);
    let go_together = |a: usize, b: usize| {
        let pairs = ranks[a].iter().copied().zip(ranks[b].iter().copied()).filter(|(x, y)| !(x + y).is_nan());
        correlation_statistic(pairs) > bar || Association::new(&quartiles[a], &quartiles[b]).p_value() < each
    };
    (0..data.p()).filter(|&a| !(0..data.p()).any(|b| a != b && go_together(a, b))).collect()
}

/// Each row's rank in a column, between 0 and 1, and NaN where its value is missing.
pub(super) fn ranks(data: &Blocks, column: usize) -> Vec<f64> {
    let (rows, levels): (Vec<usize>, _) =
        (data.observed(column).map(|(row, _)| row).collect(), levels_of(data, column).1);
    let mut ranks = vec![f64::NAN; data.n()];
    levels.order().iter().enumerate().for_each(|(rank, &at)| ranks[rows[at]] = (rank as f64 + 0.5) / rows.len() as f64);
    ranks
}
