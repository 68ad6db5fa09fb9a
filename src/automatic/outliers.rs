//! Stage 4, the outliers: which components hold them, and how unusual each row is.

use super::density::{FIXED_SEED, Mixture, Settings, Table, dot, trace_form};
use super::short_fit::{Scatters, ShortFit, nearest};
use crate::kernel::{Blocks, ChiSquare, Clusters, Cpu, Density};

/// A component *covers* the ellipsoid that holds all but this share of the rows of a normal distribution with its
/// scatter.
const UNCOVERED: f64 = 0.001;
/// The bulk's scatter has the restriction that TCLUST has by default.
const BULK_SCATTER: Scatters = Scatters::Bounded(12.0);
/// A principal axis of a wide table is often there only because of a far group. The bulk is then very thin along it,
/// and needs a looser restriction.
const PROJECTED_BULK_SCATTER: Scatters = Scatters::Bounded(256.0);
/// The random starts of the search for the bulk, and the most steps of each.
const BULK_STARTS: usize = 24;
const BULK_STEPS: usize = 30;
/// The bulk is estimated from at most this many rows.
pub const BULK_ROWS: usize = 2000;
/// In the outlier score the distance from the nearest component has this weight, and that from the bulk 1.
const NEAREST_WEIGHT: f64 = 0.25;

/// Whether each component holds scattered outliers: it is far wider than is typical, and lies over a narrower one.
pub fn diffuse_components(table: &Table, mixture: &Mixture) -> Vec<bool> {
    let (p, k, thresholds) = (table.data.p(), mixture.k(), &table.settings.thresholds);
    let common = trace_form(&mixture.shrunk.metric, p);
    let variances: Vec<f64> = (0..k).map(|j| dot(&common, mixture.scatter(j))).collect();
    let mut widest_first: Vec<usize> = (0..k).collect();
    widest_first.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
    // The typical variance is the largest that is left when the share of possible outliers is set aside.
    let mut rows_left = thresholds.bulk_trimming * table.data.n() as f64;
    let typical = widest_first.into_iter().find(|&j| {
        rows_left -= mixture.statistics[j].size;
        rows_left < 0.0
    });
    let (typical, reach) = (typical.map_or(f64::INFINITY, |j| variances[j]), ChiSquare(p).above(UNCOVERED));
    let is_wide = |j: usize| variances[j] > thresholds.diffuse_ratio * typical;
    let covers_another = |j: usize| (0..k).any(|other| !is_wide(other) && mixture.squared_distance(j, other) < reach);
    (0..k).map(|j| is_wide(j) && covers_another(j)).collect()
}

/// The bulk of the table as one trimmed cluster, scaled so that the median row has the squared distance `p` from it.
///
/// A fine mixture gives a small, far group a component of its own, in which its rows look ordinary. From the bulk they
/// are still far.
pub fn bulk(data: &Blocks, is_projected: bool, settings: Settings) -> Option<Clusters> {
    let alpha = settings.thresholds.bulk_trimming;
    let (starts, steps) = (BULK_STARTS, BULK_STEPS);
    let scatters = if is_projected { PROJECTED_BULK_SCATTER } else { BULK_SCATTER };
    let attempt = ShortFit { k: 1, alpha, scatters, equal_weights: true, starts, moves: 0, steps };
    let mut bulk = attempt.run(data, &[], FIXED_SEED, settings.context)?.estimate.clusters;
    let mut distances = squared_distances(settings.context.cpu(), data, &bulk);
    let median = *distances.select_nth_unstable_by(data.n() / 2, f64::total_cmp).1;
    bulk.whitening.iter_mut().for_each(|entry| *entry *= (data.p() as f64 / median).sqrt());
    bulk.whitening.iter().all(|entry| entry.is_finite()).then_some(bulk)
}

/// How unusual each encoded row is: `log(1 + d² / p)` for its distance `d` from the `bulk` in `p` columns, plus a
/// little for its distance from the nearest of the clusters' `components`, which shows the rows that lie between
/// clusters. `misses` has for each row by how many tolerances it misses an exact relation between the columns. Above
/// one tolerance the score gets a third term, as if the row lay that many times as far out as the edge of a 99.9%
/// ellipsoid.
pub fn outlier_scores(
    cpu: Cpu,
    rows: &Blocks,
    bulk: Option<&Clusters>,
    components: &Clusters,
    misses: &[f64],
) -> Vec<f64> {
    let terms = |clusters| squared_distances(cpu, rows, clusters).into_iter().map(|d| (d / rows.p() as f64).ln_1p());
    let from_bulk = bulk.into_iter().flat_map(terms).chain(std::iter::repeat(0.0));
    let edge = ChiSquare(rows.p()).above(UNCOVERED) / rows.p() as f64;
    let broken = misses.iter().map(|&miss| if miss > 1.0 { (edge * miss * miss).ln_1p() } else { 0.0 });
    terms(components)
        .zip(from_bulk)
        .zip(broken)
        .map(|((near, far), broken)| far + NEAREST_WEIGHT * near + broken)
        .collect()
}

/// Each row's least squared Mahalanobis distance. With missing values it is that of a complete row as far in the tail.
fn squared_distances(cpu: Cpu, rows: &Blocks, clusters: &Clusters) -> Vec<f64> {
    let level = Clusters { density: Density::Largest, offsets: vec![0.0; clusters.k()], ..clusters.clone() };
    nearest(cpu, rows, &level).1[..rows.n()].iter().map(|score| (-2.0 * score).clamp(0.0, f64::MAX)).collect()
}
