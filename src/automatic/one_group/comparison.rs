//! The evidence of a mixture beside that of the best model of one group.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::sources::sources;
use super::unimodal::{PARAMETERS, Unimodal};
use crate::automatic::density::{Mixture, Table, one_component, statistics_of, weighted_subset};
use crate::automatic::merging::{Merging, members};
use crate::automatic::transform::Transform;
use crate::kernel::{Blocks, cluster};

/// A single group may have tails as heavy as Cauchy's, since there is no other cluster for them to swallow.
const LEAST_DEGREES_OF_FREEDOM: f64 = 1.0;
/// The EM steps in which the mixture settles on other rows or scales.
const STEPS: usize = 10;
/// No model of one group is exact, and in more rows than this their small faults would count as groups.
const MOST_ROWS: usize = 2000;
/// The penalty, in log likelihood, for each parameter that a model of one group has beyond those of a normal
/// distribution. It is about what the evidence charges the mixture for one of its own.
const PARAMETER_COST: f64 = 2.0;

/// The log Bayes factor of the mixture against one group, on the rows that it does not take for outliers.
/// Above 0 the rows are several groups. `transforms` are those that the table's columns have been through.
///
/// One group is the best of three models: a t distribution; the same with any unimodal distribution in each column (a
/// copula); and a linear mix of independent unimodal sources. To be fair to the mixture, it is fitted on the copula's
/// scales too, and has the better of its two evidences.
///
/// The result is minus infinity if there is nothing to compare: if the mixture is left with one component, or the rows
/// are too few or degenerate to be fitted.
pub fn evidence_of_groups(
    table: &Table,
    transforms: &[Option<Transform>],
    mixture: &Mixture,
    merging: &Merging,
) -> f64 {
    let compare = || {
        let statistics: Vec<_> = members(merging.whole(), 0).map(|j| mixture.statistics[j].clone()).collect();
        statistics.get(1)?;
        let labels = mixture.labels(table);
        let is_inlier = |row: &usize| cluster(labels[*row]).is_some_and(|j| merging.whole()[j].is_some());
        let rows: Vec<usize> = (0..table.data.n()).filter(is_inlier).collect();
        // The rows are in an order that looks random, so the first ones are a fair sample.
        let factor = (MOST_ROWS as f64 / rows.len() as f64).min(1.0);
        let rows = &rows[..(factor * rows.len() as f64) as usize];
        rows.get(2)?;
        let mut inliers = Table::new(weighted_subset(&table.data, rows), table.settings);
        let groups = mixture.with(statistics, 0.0).scaled(factor).refined(&inliers, STEPS).filter(|own| own.k() > 1)?;

        inliers.settings.thresholds.least_degrees_of_freedom = LEAST_DEGREES_OF_FREEDOM;
        let one = one_component(&inliers)?;
        let (copula, gain) = rayon::join(
            || copula_evidence(&inliers, transforms, &groups),
            || gain_of_sources(&inliers, transforms, &one),
        );
        let of_groups = copula.map_or(groups.evidence, |(_, several)| several.max(groups.evidence));
        let others = [copula.map(|(single, _)| single), gain.map(|gain| one.evidence + gain)];
        Some(of_groups - others.into_iter().flatten().fold(one.evidence, f64::max))
    };
    compare().unwrap_or(f64::NEG_INFINITY)
}

/// The evidence of one component, and that of the components of `groups`, after each column that is clearly not normal
/// has been made so.
pub(super) fn copula_evidence(table: &Table, transforms: &[Option<Transform>], groups: &Mixture) -> Option<(f64, f64)> {
    let data = &table.data;
    let normalised = |column: usize| {
        let values: Vec<(f64, f64)> = data.observed(column).map(|(row, z)| (z, data.weight(row))).collect();
        let (margin, undone, likelihood) = best_margin(&values, transforms[column])?;
        let deviation = variance(&values).sqrt();
        let score = move |z: f64| deviation * normal_quantile(margin.below(undone.map_or(z, |own| own.invert(z))));
        // The normal density of a score, times the map's slope, is the margin's density.
        let slopes = likelihood - values.iter().map(|&(z, w)| w * log_normal(score(z), deviation)).sum::<f64>();
        Some((score, slopes))
    };
    let margins: Vec<_> = (0..data.p()).into_par_iter().map(normalised).collect();
    let slopes = margins.iter().flatten().map(|margin| margin.1).reduce(|a, b| a + b)?;
    let all: Vec<usize> = (0..data.p()).collect();
    let scores = data.map_columns(&all, |c, z| margins[c].as_ref().map_or(z, |margin| margin.0(z)));
    let scores = Table::new(scores.with_weights_of(data), table.settings);
    let statistics = statistics_of(table.cpu(), &scores.data, &groups.labels(table), groups.k());
    let several = groups.widened(&scores, statistics).refined(&scores, STEPS).filter(|own| own.k() > 1);
    Some((one_component(&scores)?.evidence + slopes, several.map_or(f64::NEG_INFINITY, |own| own.evidence + slopes)))
}

/// The unimodal density of a column that has been through `transform`, if it beats the normal distribution. It is
/// fitted to the values as they are or with that transform undone, which is then returned too. The penalised log
/// likelihood is that of the values as they are.
pub(super) fn best_margin(
    values: &[(f64, f64)],
    transform: Option<Transform>,
) -> Option<(Unimodal, Option<Transform>, f64)> {
    let as_they_are = better_than_normal(values).map(|(margin, likelihood)| (margin, None, likelihood));
    let undone = transform.and_then(|own| {
        let plain: Vec<(f64, f64)> = values.iter().map(|&(z, weight)| (own.invert(z), weight)).collect();
        let (margin, likelihood) = better_than_normal(&plain)?;
        let likelihood = likelihood - plain.iter().map(|&(u, weight)| weight * own.log_slope(u)).sum::<f64>();
        (likelihood > normal_likelihood(values)).then_some((margin, transform, likelihood))
    });
    as_they_are.into_iter().chain(undone).max_by(|a, b| a.2.total_cmp(&b.2))
}

/// By how much a linear mix of independent sources beats `one` on the complete rows, in the columns' own scales.
pub(super) fn gain_of_sources(table: &Table, transforms: &[Option<Transform>], one: &Mixture) -> Option<f64> {
    let (data, p) = (&table.data, table.data.p());
    let rows: Vec<usize> = (0..data.n()).filter(|&row| data.missing(row).is_empty()).collect();
    if p == 1 || rows.len() <= 2 * p {
        return None;
    }
    let all: Vec<usize> = (0..p).collect();
    let plain: Blocks = data.select(&rows).map_columns(&all, |c, z| transforms[c].map_or(z, |own| own.invert(z)));
    let (weights, densities): (Vec<f64>, _) =
        (rows.iter().map(|&row| data.weight(row)).collect(), one.log_densities(table));
    let slope =
        |at: usize| plain.row(at).zip(transforms).filter_map(|(u, own)| Some((*own)?.log_slope(u))).sum::<f64>();
    let to_beat: f64 = rows.iter().enumerate().map(|(at, &row)| weights[at] * (densities[row] + slope(at))).sum();

    let (found, log_volume) = sources(DMatrix::from_iterator(rows.len(), p, (0..p).flat_map(|c| plain.column(c))))?;
    let likelihood = |sources: &DMatrix<f64>| {
        let of_source = |c: usize| {
            let values: Vec<(f64, f64)> = sources.column(c).iter().copied().zip(weights.iter().copied()).collect();
            better_than_normal(&values).map_or_else(|| normal_likelihood(&values), |(_, likelihood)| likelihood)
        };
        (0..p).into_par_iter().map(of_source).collect::<Vec<f64>>().iter().sum::<f64>()
    };
    let best = found.iter().map(likelihood).reduce(f64::max)? + log_volume * weights.iter().sum::<f64>();
    // The rotation has an angle for each pair of sources.
    Some(best - to_beat - PARAMETER_COST * (p * (p - 1) / 2) as f64)
}

/// The unimodal density of weighted values and its penalised log likelihood, if that beats the normal distribution's.
pub(super) fn better_than_normal(values: &[(f64, f64)]) -> Option<(Unimodal, f64)> {
    let fitted = Unimodal::fit(values)?;
    let likelihood: f64 = values.iter().map(|&(x, weight)| weight * fitted.density(x).ln()).sum();
    let likelihood = likelihood - PARAMETER_COST * (PARAMETERS - 2) as f64;
    (likelihood > normal_likelihood(values)).then_some((fitted, likelihood))
}

fn variance(values: &[(f64, f64)]) -> f64 {
    let mass: f64 = values.iter().map(|(_, weight)| weight).sum();
    let mean = values.iter().map(|(x, weight)| weight * x).sum::<f64>() / mass;
    values.iter().map(|(x, weight)| weight * (x - mean).powi(2)).sum::<f64>() / mass
}

fn normal_likelihood(values: &[(f64, f64)]) -> f64 {
    let deviation = variance(values).sqrt();
    log_normal(deviation, deviation) * values.iter().map(|(_, weight)| weight).sum::<f64>()
}

fn log_normal(x: f64, deviation: f64) -> f64 {
    -((x / deviation).powi(2) + (2.0 * PI).ln()) / 2.0 - deviation.ln()
}

/// To within 0.0005 (Abramowitz and Stegun 1964, 26.2.23).
pub(super) fn normal_quantile(chance: f64) -> f64 {
    let t = (-2.0 * chance.min(1.0 - chance).max(f64::EPSILON).ln()).sqrt();
    let correction =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    (t - correction).copysign(chance - 0.5)
}
