//! Whether there is a valley between clusters, tested on rows that had no part in choosing where to look.

use crate::automatic::density::{FIXED_SEED, Settings, dot, solve, statistics_of, weighted_subset};
use crate::automatic::short_fit::{Scatters, ShortFit};
use crate::kernel::{Blocks, ChiSquare, Label, TRIMMED};

/// The random starts, and the most steps, of the fits that choose the direction in which to look.
const STARTS: usize = 8;
const STEPS: usize = 20;
/// More rows than this add time and no power that is needed.
const MOST_ROWS: usize = 2000;

/// Whether some two neighbouring clusters of a partition have a significant valley between them. Neighbours are those
/// that the shortest tree through the clusters' means joins, so that no third cluster lies between them.
pub fn has_valley(data: &Blocks, labels: &[Label], k: usize, settings: Settings) -> bool {
    let mut padded = labels.to_vec();
    padded.resize(data.padded(), TRIMMED);
    let means: Vec<Vec<f64>> =
        statistics_of(settings.context.cpu(), data, &padded, k).into_iter().map(|component| component.mean).collect();
    // The test is one-sided, and its level is shared among the pairs.
    let critical = ChiSquare(1).above(2.0 * settings.thresholds.test_level / (k - 1) as f64).sqrt();
    spanning_tree(&means).into_iter().any(|pair| {
        let rows = (0..labels.len()).filter(|&row| pair.contains(&usize::from(labels[row])));
        depth(data, &rows.take(MOST_ROWS).collect::<Vec<_>>(), settings) > critical
    })
}

/// The edges of the minimum spanning tree, longest first (Prim's algorithm).
pub(super) fn spanning_tree(places: &[Vec<f64>]) -> Vec<[usize; 2]> {
    let length = |&[a, b]: &[usize; 2]| places[a].iter().zip(&places[b]).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let (mut open, mut edges): (Vec<[usize; 2]>, _) = ((1..places.len()).map(|b| [0, b]).collect(), Vec::new());
    while let Some(at) = (0..open.len()).min_by(|&a, &b| length(&open[a]).total_cmp(&length(&open[b]))) {
        let edge = open.swap_remove(at);
        open.iter_mut()
            .filter(|other| length(&[edge[1], other[1]]) < length(other))
            .for_each(|other| other[0] = edge[1]);
        edges.push(edge);
    }
    edges.sort_by(|a, b| length(b).total_cmp(&length(a)));
    edges
}

/// By how many standard errors fewer of the `rows` lie midway between two clusters than at the lighter one.
///
/// Each half of the rows is split in two afresh, and the other half is counted in three equally wide windows: at the
/// two means and between them. With one mode, the middle window expects at least as many as one of the others.
pub(super) fn depth(data: &Blocks, rows: &[usize], settings: Settings) -> f64 {
    let halves =
        [0, 1].map(|half| weighted_subset(data, &rows.iter().copied().skip(half).step_by(2).collect::<Vec<_>>()));
    let (mut peak, mut middle) = (0.0, 0.0);
    for (chooser, counted) in [(&halves[0], &halves[1]), (&halves[1], &halves[0])] {
        let Some(line) = best_line(chooser, settings) else { return 0.0 };
        let [first, between, second] = line.counts(counted);
        (peak, middle) = (peak + first.min(second), middle + between);
    }
    standard_errors(peak, middle)
}

fn standard_errors(peak: f64, middle: f64) -> f64 {
    (peak - middle) / (peak + middle).max(1.0).sqrt()
}

/// A linear function that is 0 at one cluster's mean and 1 at another's.
struct Line {
    direction: Vec<f64>,
    origin: f64,
}

impl Line {
    /// The rows in the windows around 0, 1/2 and 1.
    fn counts(&self, data: &Blocks) -> [f64; 3] {
        let mut counts = [0.0; 3];
        for row in 0..data.n() {
            let place = data.row(row).zip(&self.direction).map(|(x, w)| x * w).sum::<f64>() - self.origin;
            if (-0.25..1.25).contains(&place) {
                counts[(2.0 * place).round().clamp(0.0, 2.0) as usize] += 1.0;
            }
        }
        counts
    }
}

/// Of the splits by k-means and with a common scatter, the discriminant with the deeper valley in these rows.
fn best_line(data: &Blocks, settings: Settings) -> Option<Line> {
    let fit = |scatters: Scatters, given: &[&[Label]]| {
        let attempt =
            ShortFit { k: 2, alpha: 0.0, scatters, equal_weights: false, starts: STARTS, moves: 0, steps: STEPS };
        attempt.run(data, given, FIXED_SEED, settings.context).filter(|run| run.estimate.clusters.k() == 2)
    };
    let k_means = fit(Scatters::Spherical, &[])?;
    let common = fit(Scatters::Common, &[&k_means.labels]);
    let lines = [(Some(k_means), false), (common, true)].into_iter().filter_map(|(run, has_scatter)| {
        let clusters = run?.estimate.clusters;
        let step: Vec<f64> = clusters.mean(1).iter().zip(clusters.mean(0)).map(|(b, a)| b - a).collect();
        let mut direction = if has_scatter { solve(clusters.whitening(0), &step) } else { step.clone() };
        let length = dot(&direction, &step);
        direction.iter_mut().for_each(|entry| *entry /= length);
        let line = Line { origin: dot(&direction, clusters.mean(0)), direction };
        let [first, between, second] = line.counts(data);
        Some((standard_errors(first.min(second), between), line))
    });
    Some(lines.max_by(|a, b| a.0.total_cmp(&b.0))?.1)
}
