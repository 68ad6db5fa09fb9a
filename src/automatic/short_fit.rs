//! Short TCLUST fits, from which every stage of the automatic fit takes its partitions.

use crate::concentration::Run;
use crate::kernel::{Blocks, Clusters, Cpu, Density, Label, Lines, TRIMMED, score};
use crate::options::{Options, Restriction, Search};
use crate::problem::Problem;
use crate::random::Seed;
use crate::runtime::Context;
use crate::search::{quick_search, tidy};

/// Few runs need more concentration steps than this to converge.
pub const STEPS: usize = 30;

/// What a fit assumes of its clusters' scatter matrices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scatters {
    /// Equal spheres, as in trimmed k-means.
    Spherical,
    /// One matrix for all clusters.
    Common,
    /// Eigenvalues that differ by no more than this factor.
    Bounded(f64),
}

/// A fit to make, and how hard to search for it.
#[derive(Clone, Copy)]
pub struct ShortFit {
    pub k: usize,
    pub alpha: f64,
    pub scatters: Scatters,
    pub equal_weights: bool,
    pub starts: usize,
    pub moves: usize,
    pub steps: usize,
}

impl ShortFit {
    /// The best fit from random starts and from the `given` partitions. `None` if the rows are too few or degenerate.
    pub fn run(self, data: &Blocks, given: &[&[Label]], seed: Seed, context: &Context) -> Option<Run> {
        let (density, restriction, restr_factor) = match self.scatters {
            Scatters::Spherical => (Density::Spherical, Restriction::Eigen, 1.0),
            Scatters::Common => (Density::Largest, Restriction::Sigma, 1.0),
            Scatters::Bounded(factor) => (Density::Largest, Restriction::Eigen, factor),
        };
        let options = Options {
            alpha: self.alpha,
            restriction,
            restr_factor,
            equal_weights: self.equal_weights,
            search: Search::Thorough,
            n_init: Some(self.starts),
            n_keep: 1,
            n_moves: Some(self.moves),
            max_iter: self.steps,
            ..Options::new(self.k, density)
        };
        let (trimmed, context) = ((self.alpha * data.mass()).floor(), context.muted());
        if data.n() as f64 - trimmed < self.k as f64 {
            return None;
        }
        let problem = Problem::new(&options, data, trimmed, &context);
        let best = quick_search(&problem, &options, given, seed).ok()?;
        problem.with_workspace(|space| tidy(&problem, best, self.steps, space)).ok()
    }
}

/// Each row's best cluster, with none trimmed, and its score there. Both are padded to whole blocks.
pub fn nearest(cpu: Cpu, data: &Blocks, clusters: &Clusters) -> (Vec<Label>, Lines) {
    let (mut labels, mut scores) = (vec![TRIMMED; data.padded()], Lines::zeros(data.padded()));
    score(cpu, data, clusters, &mut scores, &mut labels);
    (labels, scores)
}
