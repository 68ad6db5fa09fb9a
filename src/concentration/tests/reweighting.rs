//! Reweighting against the algorithm as the paper states it.

use super::*;
use crate::kernel::ChiSquare;
use crate::options::Reweighting;
use crate::testing::squared_length;

const PLAN: Reweighting = Reweighting { level: 0.02, n_steps: 3 };

type Normal = (DVector<f64>, DMatrix<f64>);

/// Each row's nearest cluster, unless it is among the `trimmed` farthest or beyond the cutoff; and the number of rows
/// within the cutoff.
fn plain_labels(x: &DMatrix<f64>, clusters: &[Normal], trimmed: usize) -> (Vec<Option<usize>>, f64) {
    let nearest = |row: usize| {
        let distances =
            clusters.iter().map(|(mean, scatter)| squared_length(&(x.row(row).transpose() - mean), scatter));
        DVector::from_iterator(clusters.len(), distances).argmin()
    };
    let mut distances: Vec<f64> = (0..x.nrows()).map(|row| nearest(row).1).collect();
    distances.sort_by(|a, b| b.total_cmp(a));
    let cutoff = ChiSquare(x.ncols()).above(PLAN.level);
    let labels = (0..x.nrows()).map(nearest).map(|(j, own)| (own <= cutoff.min(distances[trimmed])).then_some(j));
    (labels.collect(), distances.iter().filter(|&&own| own <= cutoff).count() as f64)
}

fn reweighted(x: &DMatrix<f64>, weight: f64, label: impl Fn(usize) -> usize) -> (Run, Run) {
    let data = if weight == 1.0 { blocks(x) } else { blocks(x).with_weights(&vec![weight; x.nrows()]) };
    with_problem(&Options::new(2, Density::Largest), &data, 93.0 * weight, |problem| {
        let fit = after(problem, &labelled(problem, label), 100);
        let mut run = fit.clone();
        run.reweight(problem, PLAN, weight.recip());
        (fit, run)
    })
}

#[test]
fn rows_are_taken_back_and_the_clusters_widened_as_in_the_paper() {
    // The first ten rows are outliers.
    let group = |row: usize| usize::from(row % 5 > 1);
    let x = normal(200, 3, 0)
        .map_with_location(|row, _, z| z * if row < 10 { 30.0 } else { 1.0 } + 8.0 * group(row) as f64);
    for weight in [1.0, 0.25] {
        let (fit, run) = reweighted(&x, weight, group);
        let of = |own: &Clusters, j| (DVector::from_row_slice(own.mean(j)), scatter_of(own, j));
        let mut clusters: Vec<Normal> = (0..2).map(|j| of(&fit.estimate.clusters, j)).collect();
        for step in 1..=3 {
            let trimmed = crate::trimmed_rows(200, 0.465 - f64::from(step) * (0.465 - PLAN.level) / 3.0);
            let (labels, inside) = plain_labels(&x, &clusters, trimmed);
            let share = (1.0 - PLAN.level) * labels.iter().flatten().count() as f64 / inside;
            let consistency = share / ChiSquare(5).below(ChiSquare(3).above(1.0 - share));
            let widened = |(_, mean, scatter): (f64, _, DMatrix<f64>)| (mean, scatter * consistency);
            clusters = (0..2).map(|j| widened(moments(&x, |row| f64::from(labels[row] == Some(j))))).collect();
        }
        let firsts = plain_labels(&x, &clusters, 0).0.iter().filter(|&&label| label == Some(0)).count();
        assert!(firsts < 90, "the smaller cluster came first, and has to come last");
        clusters.reverse();
        let labels = plain_labels(&x, &clusters, 0).0;
        assert_eq!(run.labels[..200].iter().map(|&label| cluster(label)).collect::<Vec<_>>(), labels);
        for (j, (_, scatter)) in clusters.iter().enumerate() {
            assert_close(scatter_of(&run.estimate.clusters, j).as_slice(), scatter.as_slice(), 1e-9);
        }
        let distance =
            |(row, j): (usize, usize)| squared_length(&step_to(&x, row, &run.estimate.clusters, j), &clusters[j].1);
        let total: f64 = (0..200).filter_map(|row| Some((row, labels[row]?))).map(distance).sum();
        assert_near(run.objective, -weight * total / 2.0, 1e-7);
    }
}

#[test]
fn a_cluster_whose_rows_lie_in_a_plane_stays_as_the_fit_left_it() {
    let group = |row: usize| usize::from(row.is_multiple_of(4));
    let x = normal(200, 3, 0).map_with_location(|row, c, z| match (group(row), c) {
        (0, _) => z,
        (_, 0) => 20.0,
        _ => z,
    });
    let (fit, run) = reweighted(&x, 1.0, group);
    assert_eq!(run.estimate.clusters.mean(1), fit.estimate.clusters.mean(1));
    assert_eq!(run.estimate.clusters.whitening(1), fit.estimate.clusters.whitening(1));
    assert!(run.counts()[0] > fit.counts()[0]);
}

#[test]
fn a_row_counts_as_much_as_copies_that_share_its_weight() {
    // No row is beyond the cutoff, so the trimming ends within a row.
    for seed in 0..4 {
        let (x, weights) = (normal(60, 2, seed).map(f64::tanh), normal(60, 1, seed + 9).map(f64::exp));
        let [once, often] = [1, 20].map(|copies| {
            let rows: Vec<usize> = (0..60 * copies).map(|row| row % 60).collect();
            let data =
                blocks(&x.select_rows(&rows)).with_weights((weights.select_rows(&rows) / copies as f64).as_slice());
            with_problem(&Options::new(1, Density::Largest), &data, 5.0, |problem| {
                let mut run = after(problem, &labelled(problem, |_| 0), 100);
                run.reweight(problem, Reweighting { n_steps: 1, ..PLAN }, 1.0);
                run.estimate.clusters.whitening
            })
        });
        assert_close(&once, &often, 1e-10);
    }
}
