//! What a problem consists of.

use std::sync::{Mutex, OnceLock};

use super::workspace::{Workspace, batch};
use crate::constraint::{Constraint, Estimate};
use crate::data::{CumulativeWeights, resolutions, spreads, supporting_points, trimmed_weight};
use crate::kernel::{Blocks, Cpu, Density, Moments, Screen};
use crate::options::{Cellwise, Options, Scale};
use crate::runtime::{Context, lock};

/// What all runs of one fit share. They only read it, so the threads need no copies.
pub struct Problem<'a> {
    pub data: &'a Blocks,
    /// The number of clusters.
    pub k: usize,
    /// The weight to trim, which without weights is a number of rows.
    pub trimmed: f64,
    /// The weight of all rows.
    pub mass: f64,
    /// What the rows' weights have been divided by.
    pub unit: f64,
    pub density: Density,
    pub tol: f64,
    /// If cells are trimmed in place of rows.
    pub cellwise: Option<Cellwise>,
    pub constraint: Constraint,
    pub context: &'a Context,
    /// Whether steps may find their labels through a [`Screen`], which is faster and gives the same ones.
    pub screens: bool,
    /// If the rows are a sample of a table in blocks, what the whole table adds to their moments.
    pub rest: Option<Moments>,
    pub(super) caches: Caches,
}

/// What is worked out from the rows when it is first needed.
#[derive(Default)]
pub(super) struct Caches {
    spreads: OnceLock<Vec<f64>>,
    resolutions: OnceLock<Vec<f64>>,
    /// For each row, the sum of the log spreads of the columns that it lacks.
    pub missing_units: OnceLock<Vec<f64>>,
    pub screen: OnceLock<Screen>,
    /// A second screen, in which the rows of one cluster stand together.
    pub sorted_screen: OnceLock<Screen>,
    pub cumulative_weights: OnceLock<CumulativeWeights>,
    /// The workspaces that no thread is using.
    idle: Mutex<Vec<Workspace>>,
}

impl<'a> Problem<'a> {
    pub fn new(options: &Options, data: &'a Blocks, trimmed: f64, context: &'a Context) -> Self {
        let mut scales = options.spreads.clone().or_else(|| Some(spreads(data, options.scale?)));
        if let Some(scales) = scales.as_mut().filter(|_| options.cellwise.is_some()) {
            // A cluster that was far narrower than a column's step would take the next value for a spoilt one.
            scales.iter_mut().zip(resolutions(data)).for_each(|(scale, step)| *scale = scale.max(step));
        }
        let mut constraint = Constraint::new(options, scales);
        if options.regression.is_some() {
            constraint.set_response_spread(spreads(data, Scale::Mad)[data.p() - 1]);
        }
        Self {
            data,
            k: options.n_clusters,
            trimmed,
            mass: data.mass(),
            unit: 1.0,
            density: options.density,
            tol: options.tol,
            cellwise: options.cellwise,
            constraint,
            context,
            screens: Screen::serves(data, options.density, options.n_clusters),
            rest: None,
            caches: Caches::default(),
        }
    }

    /// The same restriction for `k` clusters of other rows, of which the weight `trimmed` is trimmed.
    pub fn with_rows<'b>(&'b self, data: &'b Blocks, k: usize, trimmed: f64) -> Problem<'b> {
        Problem {
            data,
            k,
            trimmed,
            mass: data.mass(),
            constraint: self.constraint.clone(),
            screens: self.screens && Screen::serves(data, self.density, k),
            rest: None,
            caches: Caches::default(),
            ..*self
        }
    }

    pub fn cpu(&self) -> Cpu<'a> {
        self.context.cpu()
    }

    /// The weight that is kept.
    pub fn kept(&self) -> f64 {
        self.mass - self.trimmed
    }

    /// Trims the share `alpha` from now on: of whole weights in whole units, as a fit does.
    pub fn trim_share(&mut self, alpha: f64, unit: f64) {
        let whole =
            self.data.weights().is_none_or(|weights| weights.iter().all(|weight| (weight * unit).fract() == 0.0));
        let most = if whole { self.mass * unit - 1.0 } else { f64::INFINITY };
        self.trimmed = trimmed_weight(self.mass * unit, whole, alpha).min(most) / unit;
    }

    /// The share of `rows` that is trimmed, rounded down.
    pub fn trimmed_among(&self, rows: usize) -> usize {
        ((rows as f64 * self.trimmed / self.mass) as usize).min(rows - 1)
    }

    /// If the likelihood has no maximum, the number of points that the kept rows can sit on.
    pub fn unbounded_on(&self) -> Option<usize> {
        (!self.density.is_distance()).then(|| supporting_points(self.data, self.trimmed, self.k))?
    }

    pub fn empty_estimate(&self) -> Estimate {
        let dimensions = self.constraint.dimensions.iter().copied().cycle().take(self.k).collect();
        let is_given = self.constraint.regression.is_some_and(|own| own.x_factor.is_none());
        let given = if is_given { self.data.p() - 1 } else { 0 };
        Estimate { dimensions, given, ..Estimate::new(self.density, self.k, self.data.p()) }
    }

    /// The fewest rows that determine any of the clusters.
    pub fn spanning_rows(&self) -> usize {
        1 + if self.density.is_distance() {
            self.constraint.dimensions.iter().copied().max().unwrap_or(0)
        } else {
            self.data.p()
        }
    }

    /// Whether steps have to fill in cells: missing ones, or the flagged ones of a cellwise fit.
    pub fn has_missing(&self) -> bool {
        self.data.missing_cells().is_some() || self.cellwise.is_some()
    }

    /// Whether the clusters are lines or planes, as in linear grouping and in regression.
    pub fn fits_lines(&self) -> bool {
        self.density == Density::Linear || self.constraint.regression.is_some()
    }

    /// The columns' robust spreads.
    pub fn spreads(&self) -> &[f64] {
        self.caches.spreads.get_or_init(|| spreads(self.data, Scale::Mad))
    }

    /// The least step between two of each column's values.
    pub fn resolutions(&self) -> &[f64] {
        self.caches.resolutions.get_or_init(|| resolutions(self.data))
    }

    /// The runs that step side by side.
    pub fn batch(&self) -> usize {
        batch(self.data.n(), self.k, self.data.p())
    }

    /// Lends `work` a workspace, which is made only if none is idle.
    pub fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        let idle = lock(&self.caches.idle).pop();
        let mut space = idle.unwrap_or_else(|| {
            // A response is not among the columns whose scatter matrices are decomposed.
            let order = self.data.p() - usize::from(self.constraint.regression.is_some());
            Workspace::new(
                self.cpu().isa,
                self.data,
                self.k,
                if self.density == Density::Spherical { 0 } else { order },
            )
        });
        let result = work(&mut space);
        lock(&self.caches.idle).push(space);
        result
    }
}
