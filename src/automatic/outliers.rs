//! The components that hold scattered outliers.

use super::density::{Mixture, Table, dot, trace_form};

/// The largest of some `widths`, each with its number of rows, that is left when so many possible `outliers` are set
/// aside.
pub fn typical_width(mut widths: Vec<(f64, f64)>, mut outliers: f64) -> f64 {
    widths.sort_by(|a, b| b.0.total_cmp(&a.0));
    let typical = widths.into_iter().find(|(_, rows)| {
        outliers -= rows;
        outliers < 0.0
    });
    typical.map_or(f64::INFINITY, |(width, _)| width)
}

/// Whether each component holds scattered outliers: it is far wider than is typical, and lies over a narrower one.
pub fn diffuse_components(table: &Table, mixture: &Mixture) -> Vec<bool> {
    let (p, k, thresholds) = (table.data.p(), mixture.k(), &table.settings.thresholds);
    let common = trace_form(&mixture.shrunk.metric, p);
    let variances: Vec<f64> = (0..k).map(|j| dot(&common, mixture.scatter(j))).collect();
    let sized = variances.iter().zip(&mixture.statistics).map(|(&variance, own)| (variance, own.size)).collect();
    let typical = typical_width(sized, thresholds.bulk_trimming * table.data.n() as f64);
    let is_wide = |j: usize| variances[j] > thresholds.diffuse_ratio * typical;
    let covers_another =
        |j: usize| (0..k).any(|other| !is_wide(other) && mixture.covers(j, mixture.components.mean(other)));
    (0..k).map(|j| is_wide(j) && covers_another(j)).collect()
}
