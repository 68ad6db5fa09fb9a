//! The outliers: which components hold them, and how unusual each row is.

use super::density::{ENOUGH_ROWS, FIXED_SEED, Mixture, Table, UNCOVERED, dot, trace_form};
use super::short_fit::{STEPS, Scatters, ShortFit, nearest};
use crate::data::CumulativeWeights;
use crate::kernel::{Blocks, ChiSquare, Clusters, Cpu, Density};

/// The bulk's scatter has the restriction that TCLUST has by default.
const BULK_SCATTER: Scatters = Scatters::Bounded(12.0);
/// A principal axis of a wide table is often there only because of a far group. The bulk is then very thin along it,
/// and needs a looser restriction.
const PROJECTED_BULK_SCATTER: Scatters = Scatters::Bounded(256.0);
/// The random starts of the search for the bulk.
const BULK_STARTS: usize = 24;
/// In the outlier score the distance from the nearest component has this weight, and that from the bulk 1.
const NEAREST_WEIGHT: f64 = 0.25;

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

/// The bulk of the table as one trimmed cluster, scaled so that the median row has the squared distance `p` from it.
///
/// A fine mixture gives a small, far group a component of its own, in which its rows look ordinary. From the bulk they
/// are still far.
///
/// Each row of the `table` is drawn in proportion to its count, though never more often than all the others together.
pub fn bulk(table: &Table, counts: &[f64], is_projected: bool) -> Option<Clusters> {
    let (settings, total) = (table.settings, counts.iter().sum::<f64>());
    let limited = || counts.iter().map(|count| count.min((total - count).max(1.0)));
    let (cumulative, total) = (CumulativeWeights::new(limited()), limited().sum::<f64>());
    let size = (2 * ENOUGH_ROWS).min(total as usize);
    let drawn: Vec<usize> = (0..size).map(|at| cumulative.row_at((at as f64 + 0.5) / size as f64 * total)).collect();
    let data = &table.data.select(&drawn);
    let alpha = settings.thresholds.bulk_trimming;
    let (starts, steps) = (BULK_STARTS, STEPS);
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
