//! Fits from a given start.

use crate::concentration::{Run, calibrate, concentrate};
use crate::constraint::Estimate;
use crate::data::Data;
use crate::error::Error;
use crate::kernel::{Clusters, Density, Label, TRIMMED};
use crate::kernel::{Lines, score};
use crate::models::scorer::Scorer;
use crate::problem::{Problem, Workspace};
use crate::runtime::{Context, Stage};
use crate::search::tidy;

/// A given start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Init {
    /// A cluster for each row, or `None` to leave it out of the first estimate. It replaces the search.
    Labels(Vec<Option<usize>>),
    /// The parameters of an earlier fit, which replace the search.
    Model(Scorer),
    /// Labels that compete with the search. The better of the two results is the fit.
    Rival(Vec<Option<usize>>),
}

impl Init {
    pub(crate) fn leaves_search(init: Option<&Self>) -> bool {
        matches!(init, None | Some(Self::Rival(_)))
    }

    /// The same start for some of the rows.
    pub(crate) fn among(&self, rows: &[usize]) -> Self {
        match self {
            Self::Rival(labels) => Self::Rival(rows.iter().map(|&row| labels.get(row).copied().flatten()).collect()),
            other => other.clone(),
        }
    }

    pub(crate) fn run(&self, problem: &Problem, data: &Data, max_steps: usize) -> Result<Run, Error> {
        problem.context.begin(Stage::Refining, 1);
        problem.with_workspace(|space| {
            let mut run = match self {
                Self::Labels(labels) | Self::Rival(labels) => from_labels(problem, data, labels)?,
                Self::Model(scorer) => from_model(problem, &scorer.clusters, space)?,
            };
            concentrate(problem, std::slice::from_mut(&mut run), max_steps, space);
            tidy(problem, run, max_steps, space)
        })
    }
}

fn from_model(problem: &Problem, clusters: &Clusters, space: &mut Workspace) -> Result<Run, Error> {
    let (k, p) = (clusters.k(), clusters.p);
    Error::expect("the columns of init", problem.data.p(), p)?;
    if k > problem.k {
        return Err(Error::InitLabel { label: k - 1, n_clusters: problem.k });
    }
    let alike = match (clusters.density, problem.density) {
        (Density::Linear, _) | (_, Density::Linear) => false,
        _ if problem.constraint.regression.is_some() => false,
        (given, own) => given.is_distance() == own.is_distance(),
    };
    let mut estimate = Estimate::new(if alike { problem.density } else { clusters.density }, problem.k, p);
    estimate.clusters.offsets[..k].copy_from_slice(&clusters.offsets);
    estimate.clusters.means[..k * p].copy_from_slice(&clusters.means);
    estimate.clusters.whitening[..clusters.whitening.len()].copy_from_slice(&clusters.whitening);
    estimate.clusters.variance = clusters.variance;
    if !alike {
        let mut labels = vec![TRIMMED; problem.data.padded()];
        problem.assign(&estimate.clusters, &mut labels, space);
        return Ok(Run::from_labels(problem, |own| own.copy_from_slice(&labels[..own.len()])));
    }
    if let Some(cellwise) = problem.cellwise {
        calibrate(problem, &mut estimate, cellwise.cutoff());
    }
    let mut run = Run::from_estimate(problem, estimate, space);
    if problem.cellwise.is_some() {
        run.settle_to(problem.tol);
    }
    // The start need not obey this fit's constraint, so its objective is no yardstick.
    run.objective = f64::NEG_INFINITY;
    Ok(run)
}

fn from_labels(problem: &Problem, data: &Data, given: &[Option<usize>]) -> Result<Run, Error> {
    Error::expect("the number of labels in init", data.given(), given.len())?;
    let label = *data.ordinary(given).flatten().max().ok_or(Error::InitEmpty)?;
    if label >= problem.k {
        return Err(Error::InitLabel { label, n_clusters: problem.k });
    }
    Ok(Run::from_labels(problem, |labels| {
        labels.iter_mut().zip(data.ordinary(given)).for_each(|(label, j)| *label = j.map_or(TRIMMED, |j| j as Label));
    }))
}

/// Each row's best cluster under an earlier fit, or `None` where that fit would trim it.
pub(crate) fn partition_by(start: &Scorer, data: &Data, context: &Context) -> Result<Vec<Option<usize>>, Error> {
    Error::expect("the columns of init", data.blocks.p(), start.clusters.p)?;
    let (mut labels, mut scores) = (vec![TRIMMED; data.blocks.padded()], Lines::zeros(data.blocks.padded()));
    score(context.cpu(), &data.blocks, &start.clusters, &mut scores, &mut labels);
    let kept = labels.iter().zip(scores.iter()).map(|(&label, &own)| (own >= start.threshold).then_some(label.into()));
    Ok(data.restore(kept, None))
}
