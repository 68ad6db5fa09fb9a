//! Runs on rows with missing values: how they begin, and when they end.

use super::*;
use crate::concentration::settling::{Settling, Verdict};
use crate::testing::pack;

fn incomplete(n: usize) -> DMatrix<f64> {
    clumps(n, 3, 0).map_with_location(|row, c, x| if (row * 3 + c) % 7 == 0 { f64::NAN } else { x })
}

fn observed(x: &DMatrix<f64>, row: usize) -> Vec<usize> {
    (0..x.ncols()).filter(|&c| !x[(row, c)].is_nan()).collect()
}

#[test]
fn the_objective_is_the_likelihood_of_the_observed_cells_in_units_of_the_spreads() {
    let x = incomplete(90);
    with_problem(&unrestricted(3, Density::Largest), &with_missing(&x), 0.0, |problem| {
        let run = after(problem, &labelled(problem, |row| row % 3), 2);
        let of_row = |row: usize| {
            // A missing cell counts as the mode of a normal density that has its column's spread.
            let lacking = (0..3)
                .filter(|&c| x[(row, c)].is_nan())
                .map(|c| (problem.spreads()[c] * std::f64::consts::TAU.sqrt()).ln());
            plain_score(&x, row, &observed(&x, row), &run.estimate, usize::from(run.labels[row])) - lacking.sum::<f64>()
        };
        assert_near(run.objective, (0..90).map(of_row).sum(), 1e-8);
    });
}

#[test]
fn k_means_follows_the_variance_of_the_observed_cells() {
    let x = incomplete(90);
    with_problem(&Options { tol: 1e-12, ..Options::new(3, Density::Spherical) }, &with_missing(&x), 0.0, |problem| {
        let mut run = after(problem, &labelled(problem, |row| row % 3), 100);
        problem.with_workspace(|space| run.refresh(problem, 100, space));
        let steps = (0..90).map(|row| step_to(&x, row, &run.estimate.clusters, usize::from(run.labels[row])));
        let squares: Vec<f64> =
            steps.flat_map(|step| Vec::from(step.data)).filter(|d| !d.is_nan()).map(|d| d * d).collect();
        assert_near(run.estimate.clusters.variance, squares.iter().sum::<f64>() / squares.len() as f64, 1e-6);
    });
}

#[test]
fn no_other_fit_has_that_variance() {
    for (density, data) in
        [(Density::Spherical, blocks(&clumps(30, 3, 0))), (Density::Largest, with_missing(&incomplete(30)))]
    {
        let run =
            with_problem(&Options::new(1, density), &data, 0.0, |problem| after(problem, &labelled(problem, |_| 0), 2));
        assert_eq!(run.estimate.clusters.variance, 0.0);
    }
}

#[test]
fn a_branch_keeps_the_parameters_of_a_cluster_only_if_most_of_its_rows_were_in_it() {
    let x = incomplete(90);
    with_problem(&unrestricted(3, Density::Largest), &with_missing(&x), 0.0, |problem| {
        let mut run = after(problem, &labelled(problem, |row| row % 3), 3);
        run.labels[..90].iter_mut().enumerate().for_each(|(row, label)| *label = (row / 30) as Label);
        for (taken, is_kept) in [(29, true), (30, false), (31, false)] {
            let branch = run.branch(problem, |labels| labels[30..30 + taken].fill(0));
            assert_eq!(branch.estimate.clusters.mean(0) == run.estimate.clusters.mean(0), is_kept);
            assert_eq!(branch.estimate.clusters.mean(2), run.estimate.clusters.mean(2));
        }
    });
}

#[test]
fn the_winning_run_settles_further_if_it_has_steps_left() {
    let (data, options) = (with_missing(&incomplete(150)), Options { tol: 1e-6, ..unrestricted(3, Density::Mixture) });
    with_problem(&options, &data, 5.0, |problem| {
        let refreshed = |run: &Run, steps| {
            let mut run = run.clone();
            problem.with_workspace(|space| run.refresh(problem, steps, space));
            run
        };
        let [early, searched] = [1, 500].map(|steps| after(problem, &labelled(problem, |row| row % 3), steps));
        assert_eq!((refreshed(&early, 500).steps, early.state), (1, State::Active));
        assert!(searched.state == State::Converged && (1e-6..4e-4).contains(&searched.settling.shift));

        let settled = refreshed(&searched, 500);
        assert!(settled.state == State::Converged && (1e-10..1e-9).contains(&settled.settling.shift));
        // A run that is out of steps has converged all the same if it meets the tolerance itself.
        for (steps, state) in [(searched.steps + 1, State::Active), (settled.steps - 1, State::Converged)] {
            assert_eq!((refreshed(&searched, steps).steps, refreshed(&searched, steps).state), (steps, state));
        }
    });
}

/// Two clusters in two columns, with 30 and 10 rows.
fn two_clusters(density: Density, seed: u64) -> Estimate {
    let mut estimate = Estimate::new(density, 2, 2);
    let Estimate { sizes, scatters, clusters, .. } = &mut estimate;
    (*sizes, clusters.variance) = (vec![30.0, 10.0], 5.0);
    *scatters = (0..2).flat_map(|j| pack(&moments(&normal(9, 2, seed + j), |_| 1.0).2)).take(scatters.len()).collect();
    let parameters = [&mut clusters.means, &mut clusters.offsets, &mut clusters.whitening].into_iter().flatten();
    parameters.zip(&normal(12, 1, seed + 2)).for_each(|(own, z)| *own = *z);
    estimate
}

#[test]
fn the_shift_is_the_mean_square_of_the_changes_in_the_clusters_own_units() {
    for density in [Density::Spherical, Density::Largest] {
        let (old, new) = (two_clusters(density, 0).clusters, two_clusters(density, 5));
        let of_cluster = |j: usize| {
            let step = DVector::from_row_slice(new.clusters.mean(j)) - DVector::from_row_slice(old.mean(j));
            if density == Density::Spherical {
                return step.norm_squared() / 5.0;
            }
            let [before, now] = [&old, &new.clusters].map(|own| crate::testing::lower(own.whitening(j), 2));
            let deviations = DMatrix::from_diagonal(&DVector::from_fn(2, |c, _| new.scatter(j)[2 * c].sqrt()));
            let of_weight = (new.clusters.offsets[j] - old.offsets[j]).powi(2);
            (&now * step).norm_squared() + ((now - before) * deviations).norm_squared() + of_weight
        };
        let mut settling = Settling::from(&old);
        assert!(matches!(settling.review(&new, 0.0), Verdict::Moving));
        assert_near(settling.shift, 0.75 * of_cluster(0) + 0.25 * of_cluster(1), 1e-12);
        assert!(matches!(settling.review(&new, 0.0), Verdict::Settled));
    }
}

/// The step at which a run that goes back and forth is found to circle, and the step to which it then returns. Each
/// step gains `gain` over the one before the last, and its length is `shrinking` times the last one's.
fn circle(density: Density, gain: f64, shrinking: f64) -> Option<(usize, usize)> {
    let (mut estimate, mut settling, mut means) = (two_clusters(density, 0), Settling::new(), Vec::new());
    for step in 0..30 {
        estimate.clusters.means[0] += 10.0 * (-shrinking).powi(step as i32);
        means.push(estimate.clusters.means[0]);
        let objective = if step % 2 == 0 { -100.0 + gain * (step / 2) as f64 } else { -200.0 };
        if let Verdict::Circling(best) = settling.review(&estimate, objective) {
            return Some((step, means.iter().position(|&mean| mean == best.clusters.means[0]).unwrap()));
        }
    }
    None
}

#[test]
fn a_run_circles_after_six_steps_without_a_real_gain_or_a_shorter_step() {
    // A gain is real above the tolerance of 0.0004 for each of the 40 rows, which for k-means is in squared units.
    // Small gains add up, and three of them fall within the six steps.
    for (density, real) in [(Density::Largest, 0.016), (Density::Spherical, 0.08)] {
        assert_eq!(circle(density, real / 3.1, 1.001), Some((7, 6)));
        assert_eq!(circle(density, real / 2.9, 1.001), None);
    }
    assert_eq!(circle(Density::Largest, 0.0, 1.001), Some((7, 2)));
    assert_eq!(circle(Density::Largest, 0.0, 0.99), None);
}
