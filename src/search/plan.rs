//! How many rows each part of a search sees, and the memory that this takes.

use crate::error::Error;
use crate::kernel::{CHUNK, Density};
use crate::memory::check_memory;
use crate::options::{MOST_COLUMNS, Missing, Options, Search, Subsample};
use crate::problem::{MANY_ROWS, batch};

/// Each level of the climb from the subsample to all rows has about this many times more rows.
const GROWTH: usize = 8;
/// A level is skipped unless the data have this many times its rows.
const LEAST_GROWTH: usize = 3;

/// The subsample has this many times the rows that determine the clusters, so that uneven ones show too.
const SEARCH_MULTIPLE: usize = 16;
/// Fewer rows than this save next to no time.
const LEAST_SEARCH_ROWS: usize = 1000;
/// A mean alone needs no more rows in many columns than in this many.
const MEAN_COLUMNS: usize = 10;

/// The ensemble costs the square of its rows. As one start among the thorough search's, it gets few.
const ENSEMBLE_MULTIPLE: usize = 4;
const THOROUGH_ENSEMBLE_ROWS: (usize, usize) = (200, 2000);
const MOST_ENSEMBLE_ROWS: usize = 4000;

/// The bytes for each row beside its values: scores, labels in their forms, and a survey.
const BYTES_A_ROW: f64 = 64.0;
/// Complete rows come with a copy in single precision.
const COPIES: f64 = 1.5;
/// Rows with missing values come with a list of them, and with a completed copy.
const COPIES_WITH_MISSING: f64 = 2.5;
/// The bytes that each start's record takes.
const BYTES_A_START: f64 = 64.0;

/// The fewest rows that determine all clusters in `p` columns, counting those that will be trimmed.
pub fn determining_rows(options: &Options, p: usize) -> f64 {
    let spanning = if options.density == Density::Spherical { p.min(MEAN_COLUMNS) } else { p } + 1;
    (options.n_clusters * spanning) as f64 / (1.0 - options.alpha)
}

#[derive(Clone, Copy)]
pub struct Plan {
    n: usize,
    /// The rows of the search proper.
    pub search_rows: usize,
    /// The rows of the affinity matrix; 0 for no ensemble.
    pub ensemble_rows: usize,
}

impl Plan {
    pub fn new(options: &Options, n: usize, p: usize) -> Self {
        let least = determining_rows(options, p) as usize;
        let automatic = least.saturating_mul(SEARCH_MULTIPLE).max(LEAST_SEARCH_ROWS);
        let search_rows = match options.subsample {
            Subsample::Rows(rows) => rows.min(n),
            Subsample::Auto if options.search != Search::Multistart && n / 2 >= automatic => automatic,
            _ => n,
        };
        let ensemble_rows = match (options.search, options.subsample) {
            (Search::Multistart, _) => 0,
            (Search::Ensemble, Subsample::Auto) => search_rows.min(MOST_ENSEMBLE_ROWS.max(2 * options.n_clusters)),
            (Search::Ensemble, _) => search_rows,
            (Search::Thorough, _) if !options.ensemble => 0,
            (Search::Thorough, _) => {
                let (fewest, most) = THOROUGH_ENSEMBLE_ROWS;
                search_rows.min(least.saturating_mul(ENSEMBLE_MULTIPLE).clamp(fewest, most).max(2 * options.n_clusters))
            }
        };
        Self { n, search_rows, ensemble_rows }
    }

    /// The numbers of rows that the search climbs through, ending with all of them.
    pub fn levels(self) -> impl Iterator<Item = usize> {
        let sizes = std::iter::successors(Some(self.search_rows), |rows| rows.checked_mul(GROWTH));
        sizes
            .take_while(move |&rows| rows < self.n && (rows == self.search_rows || rows <= self.n / LEAST_GROWTH))
            .chain([self.n])
    }

    /// Refuses a fit that is beyond the limits or the free memory.
    pub fn check(self, options: &Options, searches: bool, p: usize) -> Result<(), Error> {
        let scatters = options.density != Density::Spherical;
        if scatters && p > MOST_COLUMNS {
            return Err(Error::TooManyColumns { columns: p, most: MOST_COLUMNS });
        }
        let k = options.ensemble_clusters.iter().fold(options.n_clusters, |k, &other| k.max(other));
        let (threads, starts) = if searches { (options.threads(), options.starts()) } else { (1, 0) };
        let at_once = if self.search_rows >= MANY_ROWS { 1 } else { threads * batch(self.search_rows, k, p) };
        let (n, k, p, starts) = (self.n as f64, k as f64, p as f64, starts as f64);
        let parameters = 8.0 * k * if scatters { p * (p + 1.0) / 2.0 + p } else { p };

        let rows = if searches { self.ensemble_rows as f64 } else { 0.0 };
        // Half a matrix of floats; and for each start a label and a bit a cluster.
        let ensemble = 4.0 * rows * rows + rows * starts * (2.0 + k / 8.0);
        let advice = "set subsample=\"auto\" or a smaller number of rows, or lower n_init";
        check_memory(ensemble, "the ensemble's affinity matrix", advice)?;

        // A run has clusters, scatters and moments, and two sets of labels. A step has its matrices,
        // padded to whole vectors, and partial sums for each chunk.
        let runs = (2.0 * starts.min(options.n_keep as f64) + at_once as f64 + 2.0) * (3.0 * parameters + 4.0 * n);
        let steps = at_once as f64 * parameters * (3.0 * (1.0 + 8.0 / k) + self.search_rows.div_ceil(CHUNK) as f64);
        let copies = if options.missing == Missing::Keep { COPIES_WITH_MISSING } else { COPIES };
        // The rows of the search get a second copy in single precision, which is sorted.
        let table = n * (8.0 * p * copies + BYTES_A_ROW)
            + 4.0 * p * self.search_rows as f64
            + parameters * (n / CHUNK as f64 + 4.0);
        let advice = "use fewer rows, columns, clusters, starts or threads";
        check_memory(ensemble + runs + steps + table + BYTES_A_START * starts, "the fit", advice)
    }
}
