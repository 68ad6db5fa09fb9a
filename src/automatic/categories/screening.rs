//! Which categories can tell anything about clusters.
//!
//! One category by itself fits any clusters equally well, so it tells something only if it goes with another column.
//! But two columns of which one is a recoded copy of the other go together without that meaning anything.

use rayon::prelude::*;

use super::association::Association;
use super::coding::Coded;

/// A category is compared with no more than this many other categories, and as many measurements.
pub const MOST_PARTNERS: usize = 200;

/// What the screening made of a category.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Screened {
    /// It goes with some other column.
    Informative,
    /// It goes with no other column.
    Unrelated,
    /// It follows from another category, and so adds nothing to it.
    Redundant,
}

/// Screens the `categories` against each other and against the quartiles of the `measurements`. Two columns go together
/// if the p-value of their independence is below `level`. Returns too whether each measurement goes with an informative
/// category.
pub fn screen(categories: &[Coded], measurements: &[Coded], level: f64) -> (Vec<Screened>, Vec<bool>) {
    let m = categories.len();
    // The partners are the nearest columns on either side, so that two columns are each other's or not at all.
    let partners = |own: usize| {
        (own.saturating_sub(MOST_PARTNERS / 2)..m.min(own + MOST_PARTNERS / 2 + 1)).filter(move |&other| other != own)
    };
    let observed = |at: usize| categories[at].observed().count();
    let compare = |own: usize| {
        let mut found = Findings::default();
        for other in partners(own) {
            let table = Association::new(&categories[own], &categories[other]);
            match (table.is_fixed_by(0), table.is_fixed_by(1)) {
                // Of two copies the one with more values stays, or else the first.
                (true, true) => found.is_copy |= (observed(other), own) > (observed(own), other),
                (false, true) => found.finer.push(other),
                (true, false) => {}
                (false, false) => found.is_related |= table.p_value() < level,
            }
        }
        let goes_with = |&at: &usize| Association::new(&categories[own], &measurements[at]).p_value() < level;
        found.measurements = (0..measurements.len())
            .step_by(measurements.len().div_ceil(MOST_PARTNERS).max(1))
            .filter(goes_with)
            .collect();
        found.is_related |= !found.measurements.is_empty();
        found
    };
    let all: Vec<Findings> = (0..m).into_par_iter().map(compare).collect();
    let verdict = |own: &Findings| {
        if own.is_copy || own.finer.iter().any(|&finer| all[finer].is_related) {
            Screened::Redundant
        } else if own.is_related {
            Screened::Informative
        } else {
            Screened::Unrelated
        }
    };
    let mut is_anchored = vec![false; measurements.len()];
    let informative = all.iter().filter(|own| verdict(own) == Screened::Informative);
    informative.flat_map(|own| &own.measurements).for_each(|&at| is_anchored[at] = true);
    (all.iter().map(verdict).collect(), is_anchored)
}

/// Whether a column of few numbers is only another coding of a category.
pub fn is_recoded(numbers: &Coded, category: &Coded) -> bool {
    let table = Association::new(numbers, category);
    table.is_fixed_by(0) && table.is_fixed_by(1)
}

/// What one category has to do with the other columns.
#[derive(Default)]
struct Findings {
    is_related: bool,
    is_copy: bool,
    /// The categories of which it is a coarser version.
    finer: Vec<usize>,
    /// The measurements that it goes with.
    measurements: Vec<usize>,
}
