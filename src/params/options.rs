//! The options that every fit has, and their ranges.

use super::{Init, Linkage, Restriction, Scale, Search, Subsample};
use crate::Error;
use crate::kernel::Density;

/// Labels are 16 bits wide.
const MOST_CLUSTERS: usize = 10_000;
const MOST_COUNT: usize = 1_000_000_000;
const MOST_THREADS: usize = 1024;

#[derive(Clone, Debug)]
pub struct Options {
    pub n_clusters: usize,
    pub alpha: f64,
    pub density: Density,
    pub restriction: Restriction,
    pub restr_factor: f64,
    pub shape_factor: f64,
    pub equal_weights: bool,
    pub scale: Option<Scale>,
    pub search: Search,
    pub n_init: Option<usize>,
    pub init_steps: usize,
    pub n_keep: usize,
    pub max_iter: usize,
    pub tol: f64,
    pub n_moves: Option<usize>,
    pub ensemble_clusters: Vec<usize>,
    pub linkage: Linkage,
    pub subsample: Subsample,
    pub init: Option<Init>,
    pub n_jobs: Option<usize>,
    pub random_state: Option<u64>,
}

impl Options {
    pub fn new(n_clusters: usize, density: Density) -> Self {
        Self {
            n_clusters,
            alpha: 0.05,
            density,
            restriction: Restriction::default(),
            restr_factor: 12.0,
            shape_factor: 1e10,
            equal_weights: false,
            scale: None,
            search: Search::default(),
            n_init: None,
            init_steps: 3,
            n_keep: 5,
            max_iter: 100,
            tol: 1e-8,
            n_moves: None,
            ensemble_clusters: Vec::new(),
            linkage: Linkage::default(),
            subsample: Subsample::default(),
            init: None,
            n_jobs: None,
            random_state: None,
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        let number =
            |name, value, inside: bool, valid| inside.then_some(()).ok_or(Error::OutOfRange { name, value, valid });
        count("n_clusters", self.n_clusters, 1, MOST_CLUSTERS)?;
        number("alpha", self.alpha, (0.0..1.0).contains(&self.alpha), "at least 0 and below 1")?;
        number("restr_factor", self.restr_factor, self.restr_factor >= 1.0, "at least 1")?;
        number("shape_factor", self.shape_factor, self.shape_factor >= 1.0, "at least 1")?;
        number("tol", self.tol, (0.0..f64::INFINITY).contains(&self.tol), "finite and at least 0")?;
        count("n_init", self.n_init.unwrap_or(1), 1, MOST_COUNT)?;
        count("init_steps", self.init_steps, 1, MOST_COUNT)?;
        count("n_keep", self.n_keep, 1, MOST_COUNT)?;
        count("max_iter", self.max_iter, 1, MOST_COUNT)?;
        count("n_moves", self.n_moves.unwrap_or(0), 0, MOST_COUNT)?;
        count("n_jobs", self.n_jobs.unwrap_or(1), 1, MOST_THREADS)?;
        if let Subsample::Rows(rows) = self.subsample {
            count("subsample", rows, self.n_clusters + 1, MOST_COUNT)?;
        }
        self.ensemble_clusters.iter().try_for_each(|&k| count("ensemble_clusters", k, 1, MOST_CLUSTERS))
    }

    pub fn starts(&self) -> usize {
        self.n_init.unwrap_or(if self.search == Search::Thorough { 48 } else { 500 })
    }

    pub fn threads(&self) -> usize {
        self.n_jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn seed(&self) -> u64 {
        use std::hash::BuildHasher;
        self.random_state.unwrap_or_else(|| std::hash::RandomState::new().hash_one(()))
    }
}

fn count(name: &'static str, value: usize, least: usize, most: usize) -> Result<(), Error> {
    if (least..=most).contains(&value) { Ok(()) } else { Err(Error::CountOutOfRange { name, value, least, most }) }
}
