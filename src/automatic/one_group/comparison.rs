//! The evidence of a mixture beside that of the best model of one group.

use super::shapes::{PARAMETER_COST, gain_of_shapes};
use crate::automatic::density::{Mixture, Settings, Statistics, Table, one_component, race, statistics_of};
use crate::automatic::transform::Transform;
use crate::kernel::{Blocks, Label, TRIMMED};

/// A single group may have tails as heavy as Cauchy's, since there is no other cluster for them to swallow.
const LEAST_DEGREES_OF_FREEDOM: f64 = 1.0;

/// The log Bayes factor of a mixture against one group. Above 0 the rows are several groups.
///
/// None of the `rows` is an outlier, and their columns have been through the `transforms`. The mixture is the best that
/// EM finds from some `partitions` of them.
///
/// One group is a t distribution, or one of the other shapes if that is better. `None` means that there is nothing to
/// compare: the mixture is left with one component, or the rows are too few or degenerate to be fitted.
pub fn evidence_in_amounts(
    rows: &Blocks,
    transforms: &[Option<Transform>],
    partitions: &[Vec<Label>],
    settings: Settings,
) -> Option<f64> {
    rows.n().checked_sub(3)?;
    let (data, transforms) = &standardised(rows, transforms);
    let mut inliers = Table::new(data.clone(), settings);
    let start = |labels: &Vec<Label>| {
        let (mut labels, k) = (labels.clone(), usize::from(*labels.iter().max()?) + 1);
        labels.resize(data.padded(), TRIMMED);
        let mut statistics = statistics_of(inliers.cpu(), &inliers.data, &labels, k);
        statistics.retain(|component| component.size > 0.0);
        (statistics.len() > 1).then(|| Mixture::new(&inliers, statistics, 0.0))
    };
    let groups = race(&inliers, partitions.iter().filter_map(start).collect()).filter(|own| own.k() > 1)?;

    inliers.settings.thresholds.least_degrees_of_freedom = LEAST_DEGREES_OF_FREEDOM;
    let one = one_component(&inliers)?;
    let of_shapes = gain_of_shapes(&inliers, transforms, &one).unwrap_or(0.0).max(0.0);
    Some((groups.evidence - one.evidence - of_shapes).min(gain_over_own_covariance(&inliers, &groups)?))
}

/// By how much a mixture beats the single t distribution that has its mean and covariance, if each further component
/// pays for a weight, a place and a width.
///
/// A row of components can describe correlated columns with fewer parameters than a scatter matrix has. That raises the
/// mixture's marginal likelihood, but is no evidence of groups.
fn gain_over_own_covariance(table: &Table, mixture: &Mixture) -> Option<f64> {
    let as_fitted = |(j, own): (usize, &Statistics)| Statistics {
        products: mixture.scatter(j).iter().map(|entry| entry * own.size).collect(),
        ..own.clone()
    };
    let all = mixture.statistics.iter().enumerate().map(as_fitted).reduce(|a, b| a.join(&b))?;
    // With so many rows, the prior does not shrink the scatter a second time.
    let merged = mixture.with(vec![all], 0.0).scaled(1e6).estimated(table)?;
    let gain: f64 = mixture.log_densities(table).iter().zip(merged.log_densities(table)).map(|(a, b)| a - b).sum();
    Some(gain - 3.0 * PARAMETER_COST * (mixture.k() - 1) as f64)
}

/// The rows centred and scaled afresh, as the density needs them, and the transforms that then lead to them. They lose
/// their weights, which stand for copies and are no evidence.
fn standardised(rows: &Blocks, transforms: &[Option<Transform>]) -> (Blocks, Vec<Option<Transform>>) {
    let unit = |column: usize| {
        let mut values: Vec<f64> = rows.observed(column).map(|(_, z)| z).collect();
        values.sort_unstable_by(f64::total_cmp);
        let [low, centre, high] = [1, 5, 9].map(|tenths| values.get(tenths * values.len() / 10).map_or(0.0, |&z| z));
        (centre, if high > low { high - low } else { 1.0 })
    };
    let units: Vec<(f64, f64)> = (0..rows.p()).map(unit).collect();
    let data = rows.map_columns(&Vec::from_iter(0..rows.p()), |c, z| (z - units[c].0) / units[c].1);
    let moved =
        transforms.iter().zip(&units).map(|(own, &(centre, spread))| own.map(|own| own.standardised(centre, spread)));
    (data, moved.collect())
}
