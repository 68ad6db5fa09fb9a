//! Telling the parts that hold outliers from those that belong to clusters.

use super::matrices::{dot, tracer};
use super::mixture::Mixture;

/// A part is a cloud of outliers if it has the first many times the typical variance and covers a
/// cluster, or the second many and meets another cloud.
const DIFFUSE: (f64, f64) = (9.0, 5.0);
/// The typical variance is that of the part above which the wider ones hold this share of the rows.
const MOST_CLOUD: f64 = 0.25;
/// A part covers what lies within `p + COVER sqrt(2 p)` in squared distance: nearly all of its rows.
const COVER: f64 = 4.0;

/// Whether each part belongs to a cluster, and is not a cloud of outliers.
pub fn solid(mixture: &Mixture, rows: usize) -> Vec<bool> {
    let p = mixture.parts.p as f64;
    let covers = |a: usize, b: usize| mixture.squared_distance(a, b) < p + COVER * (2.0 * p).sqrt();
    let (size, n) = (|j: usize| mixture.samples[j].size, rows as f64);
    let common = tracer(&mixture.shrunk.metric, mixture.parts.p);
    let widths: Vec<f64> = (0..mixture.k()).map(|j| dot(&common, mixture.scatter(j))).collect();
    let mut order: Vec<usize> = (0..mixture.k()).collect();
    order.sort_by(|&a, &b| widths[b].total_cmp(&widths[a]));
    let mut wider = 0.0;
    let typical = order.iter().find(|&&j| {
        wider += size(j);
        wider > MOST_CLOUD * n
    });
    let typical = typical.map_or(f64::INFINITY, |&j| widths[j]);
    let mut solid = vec![true; mixture.k()];
    // Twice, since a part may meet a cloud that comes after it.
    for &j in order.iter().chain(&order) {
        let covers_cluster = || order.iter().any(|&other| widths[other] <= typical && covers(j, other));
        let joins_cloud = || order.iter().any(|&other| !solid[other] && (covers(other, j) || covers(j, other)));
        let ratio = widths[j] / typical;
        solid[j] = !((ratio > DIFFUSE.0 && covers_cluster()) || (ratio > DIFFUSE.1 && joins_cloud()));
    }
    solid
}
