//! The bulk of a table, from which a row's distance tells how unusual it is.

use super::density::{ENOUGH_ROWS, FIXED_SEED, UNCOVERED};
use super::schema::Schema;
use super::short_fit::{STEPS, Scatters, ShortFit, nearest};
use super::thresholds::Thresholds;
use crate::data::{CumulativeWeights, median};
use crate::kernel::{Blocks, ChiSquare, Clusters, Cpu, Density, Label};

/// The bulk's scatter has the restriction that TCLUST has by default.
const BULK_SCATTER: Scatters = Scatters::Bounded(12.0);
/// A principal axis of a wide table is often there only because of a far group. The bulk is then very thin along it,
/// and needs a looser restriction.
const PROJECTED_BULK_SCATTER: Scatters = Scatters::Bounded(256.0);
/// The random starts of the search for the bulk.
const BULK_STARTS: usize = 24;
/// The bulk is fitted again this many times, each time without only the rows that lie beyond its limit.
const REWEIGHTINGS: usize = 2;

/// The bulk of the table as one trimmed cluster, scaled so that the median row has the squared distance `p` from it: on
/// the fitted scales, and on the columns' own. A transform shows the rows that are too low, and hides some too high.
/// The first is reweighted, and so efficient. The second keeps half of the rows, and so resists the most.
///
/// A fine mixture gives a small, far group a component of its own, in which its rows look ordinary. From the bulk they
/// are still far.
///
/// Each row is drawn in proportion to its count, though never more often than all the others together.
pub fn bulks(Schema { table, counts, encoding, .. }: &Schema, is_projected: bool) -> [Option<Clusters>; 2] {
    let (settings, total) = (table.settings, counts.iter().sum::<f64>());
    let limited = || counts.iter().map(|count| count.min((total - count).max(1.0)));
    let (cumulative, total) = (CumulativeWeights::new(limited()), limited().sum::<f64>());
    let size = (2 * ENOUGH_ROWS).min(total as usize);
    let drawn: Vec<usize> = (0..size).map(|at| cumulative.row_at((at as f64 + 0.5) / size as f64 * total)).collect();
    let scatters = if is_projected { PROJECTED_BULK_SCATTER } else { BULK_SCATTER };
    let fit = |data: &Blocks, alpha: f64, given: &[&[Label]]| {
        let starts = if given.is_empty() { BULK_STARTS } else { 1 };
        let attempt = ShortFit { k: 1, alpha, scatters, equal_weights: true, starts, moves: 0, steps: STEPS };
        let run = attempt.run(data, given, FIXED_SEED, settings.context)?;
        let mut bulk = run.estimate.clusters;
        let usual = median(&mut log_distances(settings.context.cpu(), data, &bulk)).exp_m1();
        bulk.whitening.iter_mut().for_each(|entry| *entry /= usual.sqrt());
        bulk.whitening.iter().all(|entry| entry.is_finite()).then_some((bulk, run.labels))
    };
    let data = &table.data.select(&drawn);
    let Some((mut bulk, mut labels)) = fit(data, settings.thresholds.bulk_trimming, &[]) else { return [None, None] };
    for _ in 0..REWEIGHTINGS {
        let terms = log_distances(settings.context.cpu(), data, &bulk);
        let limit = robust_limit(&terms, &settings.thresholds);
        let alpha = terms.iter().filter(|&&term| term > limit).count() as f64 / size as f64;
        (bulk, labels) = fit(data, alpha, &[&labels]).unwrap_or((bulk, labels));
    }
    let invert = |c: usize, z: f64| encoding.transform(c).map_or(z, |own| own.invert(z));
    let plain = fit(&data.map_columns(&Vec::from_iter(0..data.p()), invert), 0.5, &[&labels]);
    [Some(bulk), plain.map(|own| own.0)]
}

/// The median of some `terms`, plus a few of their robust standard deviations.
fn robust_limit(terms: &[f64], thresholds: &Thresholds) -> f64 {
    let middle = |of: &dyn Fn(f64) -> f64| median(&mut Vec::from_iter(terms.iter().map(|&term| of(term))));
    let centre = middle(&|term| term);
    centre + thresholds.outlying_deviations * 1.4826 * middle(&|term| (term - centre).abs())
}

/// The highest that the term of an ordinary row for its distance from the bulk can be, given all rows' `terms` in `p`
/// columns. It is no lower than the edge of a normal group, which is less sure the fewer rows there are for a column.
pub fn ordinary_limit(terms: &[f64], p: usize, thresholds: &Thresholds) -> f64 {
    let (normal, inflation) = (ChiSquare(p.max(1)), 1.0 + 3.0 * (p + 2) as f64 / terms.len() as f64);
    let edge = normal.above(UNCOVERED) / normal.above(0.5) * inflation;
    robust_limit(terms, thresholds).max(edge.ln_1p())
}

/// For each row `log(1 + d² / p)`, where `d` is its least Mahalanobis distance in `p` columns. With missing values it
/// is that of a complete row as far in the tail.
pub fn log_distances(cpu: Cpu, rows: &Blocks, clusters: &Clusters) -> Vec<f64> {
    let level = Clusters { density: Density::Largest, offsets: vec![0.0; clusters.k()], ..clusters.clone() };
    let term = |score: &f64| ((-2.0 * score).clamp(0.0, f64::MAX) / rows.p() as f64).ln_1p();
    nearest(cpu, rows, &level).1[..rows.n()].iter().map(term).collect()
}
