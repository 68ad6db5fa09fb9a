//! The flagging of cells against plain densities of the unflagged cells.

use super::*;
use crate::options::Cellwise;

/// More rows than one thread flags at a time.
const N: usize = 300;
const P: usize = 4;

/// Two groups that lie apart. Every tenth row has a spoilt first cell, row 5 three spoilt cells, and a few cells are
/// missing.
fn spoilt() -> DMatrix<f64> {
    let z = normal(N, P + 1, 0);
    DMatrix::from_fn(N, P, |row, c| match (row, c) {
        _ if row % 20 == 7 && c < 2 => f64::NAN,
        (5, 1..) => 90.0,
        _ if row % 10 == 0 && c == 0 => -12.0 - row as f64 / 20.0,
        _ => (z[(row, c)] + z[(row, P)]) * (1.0 + c as f64) + (row % 2 * 20) as f64,
    })
}

fn with_cellwise<T>(max_share: f64, data: &Blocks, work: impl FnOnce(&Problem, Run, Cellwise) -> T) -> T {
    let cellwise = Cellwise { level: 0.01, max_share };
    with_problem(&Options { cellwise: Some(cellwise), ..unrestricted(2, Density::Mixture) }, data, 0.0, |problem| {
        work(problem, labelled(problem, |row| row % 2), cellwise)
    })
}

/// What a flag costs in a cluster and column.
type Penalty<'a> = &'a dyn Fn(usize, usize) -> f64;

/// A row's score under these `flags`.
fn score(x: &DMatrix<f64>, row: usize, flags: &[bool], run: &Run, penalty: Penalty) -> f64 {
    let seen: Vec<usize> = (0..P).filter(|&c| !flags[c] && !x[(row, c)].is_nan()).collect();
    let cost = |j: usize| (0..P).filter(|&c| flags[c]).map(|c| penalty(j, c)).sum::<f64>();
    (0..2).map(|j| (plain_score(x, row, &seen, &run.estimate, j) - cost(j)).exp()).sum::<f64>().ln()
}

/// Minus the log density of a value with this `variance` that lies at the cutoff, widened for a cluster of `size`.
fn at_cutoff(cellwise: Cellwise, variance: f64, size: f64) -> f64 {
    let value = cellwise.cutoff() * variance.sqrt() * size / (size - P as f64);
    -log_normal(&DVector::from_element(1, value), &DMatrix::from_element(1, 1, variance))
}

fn changed(flags: &[bool], column: usize) -> Vec<bool> {
    (0..P).map(|c| flags[c] != (c == column)).collect()
}

#[test]
fn no_single_flag_could_be_better_and_the_objective_sums_the_rows_scores() {
    let (x, weights) = (spoilt(), (0..N).map(|row| 0.5 + (row % 3) as f64).collect::<Vec<_>>());
    with_cellwise(0.25, &with_missing(&x).with_weights(&weights), |problem, first, cellwise| {
        let searched = after(problem, &first, 3);
        let mut estimate = searched.estimate.clone();
        calibrate(problem, &mut estimate, cellwise.cutoff());
        let calibrated = problem.with_workspace(|space| Run::from_estimate(problem, estimate, space));

        let in_column = |_, c: usize| at_cutoff(cellwise, problem.spreads()[c].powi(2), problem.mass / 2.0);
        let precision = |j: usize| scatter_of(&searched.estimate.clusters, j).try_inverse().unwrap();
        let in_cluster = |j, c: usize| at_cutoff(cellwise, precision(j)[(c, c)].recip(), searched.estimate.sizes[j]);
        let cases: [(&Run, Penalty); 2] = [(&searched, &in_column), (&calibrated, &in_cluster)];
        for (run, penalty) in cases {
            let mut total = 0.0;
            for (row, flags) in run.flags.chunks(P).enumerate() {
                let own = score(&x, row, flags, run, penalty);
                let mut columns = (0..P).filter(|&c| !x[(row, c)].is_nan());
                assert!(columns.all(|c| score(&x, row, &changed(flags, c), run, penalty) < own + 1e-8));
                total += weights[row] * own;
            }
            assert_near(run.objective, total, 1e-6);
            assert!(!run.is_capped && (30..N).step_by(10).all(|row| run.flags[row * P]));
        }
        // Only in the end does a row with most of its cells flagged lose its cluster.
        assert_eq!([searched.labels[5] == TRIMMED, calibrated.labels[5] == TRIMMED], [false, true]);
        assert!((0..N).filter(|&row| usize::from(calibrated.labels[row]) == row % 2).count() > N - 5);
    });
}

#[test]
fn a_row_is_mostly_flagged_beyond_half_of_the_cells_that_it_has() {
    let flags = |flagged: usize| (0..6).map(|c| c < flagged).collect::<Vec<_>>();
    let verdicts =
        [(3, 0), (4, 0), (2, 2), (3, 2), (1, 3)].map(|(flagged, missing)| is_mostly_flagged(&flags(flagged), missing));
    assert_eq!(verdicts, [false, true, false, true, false]);
}

#[test]
fn the_cap_takes_back_the_flags_that_gain_least_and_no_more() {
    let (x, weights) = (spoilt(), (0..N).map(|row| 1.0 + (row % 3) as f64).collect::<Vec<_>>());
    let data = with_missing(&x).with_weights(&weights);
    let free = with_cellwise(0.25, &data, |problem, first, _| after(problem, &first, 3));
    with_cellwise(0.05, &data, |problem, _, cellwise| {
        let run = problem.with_workspace(|space| Run::from_estimate(problem, free.estimate.clone(), space));
        let penalty = |_, c: usize| at_cutoff(cellwise, problem.spreads()[c].powi(2), problem.mass / 2.0);
        let flags = |run: &Run, row: usize| run.flags[row * P..][..P].to_vec();
        let gain = |row: usize| {
            score(&x, row, &flags(&free, row), &run, &penalty)
                - score(&x, row, &changed(&flags(&free, row), 0), &run, &penalty)
        };
        let mut wanted: Vec<usize> = (0..N).filter(|&row| free.flags[row * P]).collect();
        wanted.sort_by(|&a, &b| gain(b).total_cmp(&gain(a)).then(b.cmp(&a)));
        let mut room = 0.05 * data.observed(0).map(|(row, _)| weights[row]).sum::<f64>();
        wanted.retain(|&row| {
            room -= weights[row];
            room >= 0.0
        });
        wanted.sort_unstable();
        assert!(run.is_capped);
        assert_near(
            run.objective,
            (0..N).map(|row| weights[row] * score(&x, row, &flags(&run, row), &run, &penalty)).sum::<f64>(),
            1e-6,
        );
        assert_eq!((0..N).filter(|&row| run.flags[row * P]).collect::<Vec<_>>(), wanted);
        assert!((0..N).all(|row| flags(&run, row)[1..] == flags(&free, row)[1..]));
    });
}

#[test]
fn no_step_lowers_the_objective_or_breaks_the_cap() {
    for seed in 0..12 {
        let x = clumps(60, P, seed).zip_map(&normal(60, P, seed + 50), |x, z| if z > 0.9 { x + 25.0 * z } else { x });
        with_cellwise(0.1, &blocks(&x), |problem, first, _| {
            let mut run = after(problem, &first, 1);
            for _ in 0..8 {
                let most = (0..P).map(|c| run.flags.iter().skip(c).step_by(P).filter(|&&flag| flag).count()).max();
                assert!(most <= Some(6) && (most == Some(6) || !run.is_capped));
                let before = run.objective;
                run = after(problem, &run, 1);
                assert!(run.objective >= before - 1e-9);
            }
        });
    }
}

#[test]
fn a_start_flags_the_cells_that_lie_far_from_their_cluster_s_medians() {
    let x = spoilt();
    with_cellwise(0.25, &with_missing(&x), |problem, first, cellwise| {
        let clusters = &first.estimate.clusters;
        for (row, c) in (0..N).flat_map(|row| (0..P).map(move |c| (row, c))) {
            let z = step_to(&x, row, clusters, row % 2)[c] / scatter_of(clusters, row % 2)[(c, c)].sqrt();
            assert_eq!(first.flags[row * P + c], z.abs() > cellwise.cutoff());
            assert_eq!(first.rows(problem).missing(row).contains(&(c as u32)), z.is_nan() || first.flags[row * P + c]);
        }
        assert!(first.flags[5 * P + 1]);
        let around = Run::around_rows(problem, &[2, 3], cellwise);
        assert!((0..N).filter(|&row| usize::from(around.labels[row]) == row % 2).count() > N - 15);
    });
}
