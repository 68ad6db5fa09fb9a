//! Steps on complete rows against the algorithm as the paper states it, and the ways in which a run ends.

use super::*;
use crate::kernel::{Kept, Moments};

/// The result of one step of the paper.
struct Step {
    labels: Vec<Label>,
    /// For each row and cluster, the weight that the row has in the cluster's next estimate.
    memberships: DMatrix<f64>,
    objective: f64,
    threshold: f64,
}

fn plain_step(x: &DMatrix<f64>, memberships: &DMatrix<f64>, density: Density, trimmed: usize) -> Step {
    let (n, k) = memberships.shape();
    let clusters: Vec<_> = (0..k).map(|j| moments(x, |row| memberships[(row, j)])).collect();
    let scores = DMatrix::from_fn(n, k, |row, j| {
        let (size, mean, scatter) = &clusters[j];
        let step = x.row(row).transpose() - mean;
        match density {
            Density::Spherical => -step.norm_squared(),
            _ => (size / memberships.sum()).ln() + log_normal(&step, scatter),
        }
    });
    let best = |row: usize| scores.row(row).transpose().argmax();
    let total = |row| if density == Density::Mixture { scores.row(row).map(f64::exp).sum().ln() } else { best(row).1 };
    let mut totals: Vec<f64> = (0..n).map(total).collect();
    totals.sort_by(f64::total_cmp);
    let threshold = totals[trimmed];
    let labels: Vec<Label> =
        (0..n).map(|row| if total(row) < threshold { TRIMMED } else { best(row).0 as Label }).collect();
    let memberships = DMatrix::from_fn(n, k, |row, j| match cluster(labels[row]) {
        Some(_) if density == Density::Mixture => (scores[(row, j)] - total(row)).exp(),
        own => f64::from(own == Some(j)),
    });
    Step { labels, memberships, objective: totals[trimmed..].iter().sum(), threshold }
}

fn poor_label(row: usize) -> usize {
    (row + usize::from(row % 5 < 2)) % 3
}

#[test]
fn every_step_is_the_paper_s_and_a_run_ends_when_it_gains_no_more() {
    // The larger table has a screen.
    for (density, n) in
        [(Density::Spherical, 90), (Density::Largest, 90), (Density::Largest, 400), (Density::Mixture, 90)]
    {
        let (x, options) = (clumps(n, 4, 0), Options { tol: 1e-4, ..unrestricted(3, density) });
        with_problem(&options, &blocks(&x), 9.0, |problem| {
            assert_eq!(problem.screens, n == 400);
            let first = labelled(problem, poor_label);
            let memberships = DMatrix::from_fn(n, 3, |row, j| f64::from(poor_label(row) == j));
            let mut before = Step { labels: Vec::new(), memberships, objective: f64::NEG_INFINITY, threshold: 0.0 };
            for steps in 1.. {
                let (run, plain) = (after(problem, &first, steps), plain_step(&x, &before.memberships, density, 9));
                assert_eq!((&run.labels[..n], run.steps, run.accuracy), (&plain.labels[..], steps, Accuracy::Exact));
                assert_close(&[run.objective, run.threshold], &[plain.objective, plain.threshold], 1e-10);
                let has_ended = match density {
                    Density::Mixture => plain.objective - before.objective <= 1e-4 * (n - 9) as f64,
                    _ => plain.labels == before.labels,
                };
                assert_eq!(run.state, if has_ended { State::Converged } else { State::Active });
                if has_ended {
                    assert!(steps > 2 && after(problem, &first, 500).steps == steps);
                    break;
                }
                before = plain;
            }
        });
    }
}

#[test]
fn a_run_is_abandoned_once_six_times_its_last_gain_would_not_reach_its_rival() {
    let data = blocks(&clumps(90, 3, 1));
    // The classification likelihood is judged by forecasts, which are known from the second step on.
    for (density, first_judged) in [(Density::Mixture, 2), (Density::Largest, 3)] {
        with_problem(&unrestricted(3, density), &data, 9.0, |problem| {
            let first = labelled(problem, poor_label);
            let judged = |run: Run| if density == Density::Largest { run.estimate.likelihood() } else { run.objective };
            let [before, now] = [first_judged - 1, first_judged].map(|steps| judged(after(problem, &first, steps)));
            let against = |rival: f64, steps| after(problem, &Run { rival, ..first.clone() }, steps);
            assert_eq!(against(1e9, first_judged - 1).state, State::Active);
            assert_eq!(against(now + 5.9 * (now - before), first_judged).state, State::Active);
            let lost = against(now + 6.1 * (now - before), first_judged);
            assert_eq!((lost.state, lost.objective), (State::Abandoned, now));
            assert!(!Run { rival: f64::MIN, ..lost }.beats_its_rival(problem));
        });
    }
}

#[test]
fn the_short_cuts_tell_how_well_they_know_the_objective() {
    let data = blocks(&clumps(400, 4, 0));
    for trimmed in [0.0, 9.0] {
        with_problem(&unrestricted(3, Density::Largest), &data, trimmed, |problem| {
            let mut first = labelled(problem, poor_label);
            let [early, exact] = [2, 100].map(|steps| after(problem, &first, steps));

            let rough = after(problem, &Run { may_skip_scores: true, ..first.clone() }, 2);
            assert_eq!(rough.labels, early.labels);
            assert_near(rough.objective, early.objective, 0.1);
            let is_bounded = matches!(rough.accuracy, Accuracy::AtMost(bound) if bound >= early.objective);
            assert!(if trimmed > 0.0 { is_bounded } else { rough.accuracy == Accuracy::Exact });

            first.end_with_forecast(problem);
            let unfinished = after(problem, &first, 2);
            assert_eq!((unfinished.accuracy, unfinished.objective), (Accuracy::Exact, early.objective));
            let foreseen = after(problem, &first, 100);
            assert_eq!((foreseen.accuracy, &foreseen.labels), (Accuracy::Forecast, &exact.labels));
            assert_close(&[foreseen.objective, foreseen.threshold], &[exact.objective, exact.threshold], 1e-10);
        });
    }
}

#[test]
fn a_branch_has_to_beat_the_run_that_it_came_from() {
    for density in [Density::Largest, Density::Mixture] {
        with_problem(&unrestricted(3, density), &blocks(&clumps(90, 3, 1)), 9.0, |problem| {
            let poor = after(problem, &labelled(problem, poor_label), 1);
            let good = after(problem, &poor, 500);
            let back_to = |run: &Run, other: &Run| {
                after(problem, &run.branch(problem, |all| all.copy_from_slice(&other.labels[..90])), 500)
            };
            assert!(back_to(&poor, &good).beats_its_rival(problem));
            assert!(!back_to(&Run { objective: 0.0, ..good.clone() }, &good).beats_its_rival(problem));
        });
    }
}

#[test]
fn a_singular_start_is_rescued_and_a_singular_partition_fails() {
    // The first six rows are two points, each three times.
    let z = clumps(60, 2, 0);
    let x = DMatrix::from_fn(60, 2, |row, c| z[(if row < 6 { row / 3 } else { row }, c)]);
    for density in [Density::Largest, Density::Mixture] {
        with_problem(&Options::new(2, density), &blocks(&x), 0.0, |problem| {
            let rescued = after(problem, &start(problem, 0), 1);
            let variances = DMatrix::from_diagonal(&DVector::from_row_slice(problem.spreads())).pow(2);
            assert_close(scatter_of(&rescued.estimate.clusters, 1).as_slice(), variances.as_slice(), 1e-10);

            let sound = after(problem, &start(problem, 6), 1).estimate;
            assert_close(
                sound.scatter(0),
                &crate::testing::pack(&moments(&x, |row| f64::from((6..9).contains(&row))).2),
                1e-10,
            );
            for labels in [&[0, 0, 0, 1, 1, 1][..], &[]] {
                let failed =
                    after(problem, &Run::from_labels(problem, |all| all[..labels.len()].copy_from_slice(labels)), 5);
                assert_eq!((failed.state, failed.steps, failed.objective), (State::Failed, 1, f64::NEG_INFINITY));
            }
        });
    }
}

#[test]
fn a_refreshed_run_has_the_very_bits_that_its_partition_alone_gives() {
    with_problem(&unrestricted(3, Density::Largest), &blocks(&clumps(2000, 3, 0)), 90.0, |problem| {
        let refreshed = |run: &Run| {
            let mut run = run.clone();
            problem.with_workspace(|space| run.refresh(problem, 100, space));
            run
        };
        let [early, ended] = [4, 100].map(|steps| after(problem, &labelled(problem, poor_label), steps));
        let afresh = after(problem, &labelled(problem, |row| usize::from(ended.labels[row])), 1);
        assert_ne!(ended.estimate.clusters, afresh.estimate.clusters);
        assert_eq!(refreshed(&ended).estimate.clusters, afresh.estimate.clusters);
        assert_eq!((refreshed(&ended).steps, refreshed(&ended).state), (ended.steps, State::Converged));
        assert_eq!((refreshed(&early).labels, early.state), (early.labels, State::Active));
    });
}

#[test]
fn clusters_are_weighed_ordered_and_renumbered_by_their_rows() {
    let data = blocks(&clumps(8, 1, 0)).with_weights(&[1.0, 9.0, 2.0, 1.0, 1.0, 3.0, 1.0, 1.0]);
    with_problem(&Options::new(5, Density::Spherical), &data, 0.0, |problem| {
        let labels = [4, TRIMMED, 0, 4, 3, 3, 0, 4];
        let mut run = Run::from_labels(problem, |all| all.copy_from_slice(&labels));
        assert_eq!((run.counts(), run.masses(problem)), (vec![2, 0, 0, 2, 3], vec![3.0, 0.0, 0.0, 4.0, 3.0]));
        assert_eq!(run.order_by_weight(problem), [3, 4, 0]);

        run.estimate.clusters.means = vec![0.0, 1.0, 2.0, 3.0, 4.0];
        problem.with_workspace(|space| run.renumber(problem, space));
        assert_eq!(run.labels[..8], [0, TRIMMED, 1, 0, 2, 2, 1, 0]);
        assert_eq!(run.estimate.clusters.means, [4.0, 0.0, 3.0, 1.0, 2.0]);
        assert!(run.repeats_itself(problem));
    });
}

#[test]
fn steps_on_a_sample_estimate_the_whole_table_and_go_on_until_they_settle() {
    let (x, options) = (clumps(120, 2, 0), Options { tol: 1.0, ..unrestricted(1, Density::Mixture) });
    let (sample, others) = (blocks(&x.rows(0, 40).into_owned()), blocks(&x.rows(40, 80).into_owned()));
    with_problem(&options, &sample, 0.0, |problem| {
        let (mut rest, blank) = (Moments::new(Density::Mixture, 1, &others), problem.empty_estimate().clusters);
        rest.of_partition(problem.cpu(), Kept::whole(&others, &[0; 80]), &blank, &mut Vec::new());
        problem.rest = Some(rest);
        let (run, (_, mean, scatter)) = (after(problem, &labelled(problem, |_| 0), 9), moments(&x, |_| 1.0));
        assert_close(run.estimate.clusters.mean(0), mean.as_slice(), 1e-12);
        assert_close(scatter_of(&run.estimate.clusters, 0).as_slice(), scatter.as_slice(), 1e-12);
        assert_eq!((run.state, run.settling.shift < 1e-20), (State::Converged, true));
    });
}
