//! What the tests of the step share.

mod cells;
mod invariants;
mod missing;
mod reweighting;
mod steps;

use nalgebra::{DMatrix, DVector};

use super::*;
use crate::constraint::Estimate;
use crate::kernel::{Blocks, Clusters, Density, Isa, Label, TRIMMED, cluster};
use crate::options::Options;
use crate::runtime::Context;
use crate::testing::{assert_close, assert_near, blocks, log_normal, moments, normal, scatter_of, with_missing};

/// Three overlapping groups with unlike variances. Row `i` is in group `i % 3`.
fn clumps(n: usize, p: usize, seed: u64) -> DMatrix<f64> {
    let noise = normal(n, p, seed);
    DMatrix::from_fn(n, p, |row, c| noise[(row, c)] * (1 + (row + c) % 3 * 2) as f64 + (row % 3 * 4) as f64)
}

/// A random start, from the rows that follow the first `shift`.
fn start(problem: &Problem, shift: usize) -> Run {
    let rows: Vec<usize> = (shift..shift + problem.k * (problem.data.p() + 1)).collect();
    Run::from_samples(problem, &rows, &mut || 1.0)
}

/// A start that gives each row this cluster.
fn labelled(problem: &Problem, label: impl Fn(usize) -> usize) -> Run {
    Run::from_labels(problem, |labels| labels.iter_mut().enumerate().for_each(|(row, own)| *own = label(row) as Label))
}

/// Options under which the restriction changes nothing, so that a plain step need not know it.
fn unrestricted(k: usize, density: Density) -> Options {
    Options { restr_factor: 1e12, ..Options::new(k, density) }
}

fn with_problem<T>(options: &Options, data: &Blocks, trimmed: f64, work: impl FnOnce(&mut Problem) -> T) -> T {
    work(&mut Problem::new(options, data, trimmed, &Context::new(Isa::chosen().unwrap())))
}

/// The run after up to so many more `steps`.
fn after(problem: &Problem, run: &Run, steps: usize) -> Run {
    let mut run = run.clone();
    problem.with_workspace(|space| concentrate(problem, std::slice::from_mut(&mut run), steps, space));
    run
}

/// The step from a cluster's mean to a row.
fn step_to(x: &DMatrix<f64>, row: usize, clusters: &Clusters, j: usize) -> DVector<f64> {
    x.row(row).transpose() - DVector::from_row_slice(clusters.mean(j))
}

/// The log of a cluster's weight times the density of a row's cells in these `columns`.
fn plain_score(x: &DMatrix<f64>, row: usize, columns: &[usize], estimate: &Estimate, j: usize) -> f64 {
    let scatter = scatter_of(&estimate.clusters, j).select_rows(columns).select_columns(columns);
    let weight = (estimate.sizes[j] / estimate.sizes.iter().sum::<f64>()).ln();
    let step = step_to(x, row, &estimate.clusters, j).select_rows(columns);
    if columns.is_empty() { weight } else { weight + log_normal(&step, &scatter) }
}
