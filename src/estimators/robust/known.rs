//! The rows whose classes the user knows.

use ndarray::{Array2, ArrayView2, Axis, concatenate};

use crate::error::Error;
use crate::models::mixture::scorer::MixtureScorer;
use crate::options::check_count;

/// The classes are learnt from about this many fair rows and as many known ones, but from at least so many of each class.
const MOST_ROWS: usize = 2000;
const LEAST_OF_A_CLASS: usize = 30;
const MOST_CLASSES: usize = 200;
/// A known row looks mislabelled if the model gives its class a lower probability than this.
const DOUBTFUL: f64 = 0.1;

#[derive(Default)]
pub struct Known {
    /// Each row's class, counted from 0 without a hole, or nothing at all. A row that counts for nothing has none.
    pub classes: Vec<Option<usize>>,
    pub count: usize,
}

impl Known {
    pub fn new(
        given: &[Option<usize>],
        x: ArrayView2<f64>,
        weights: Option<&[f64]>,
        scorer: &MixtureScorer,
    ) -> Result<Self, Error> {
        if given.is_empty() {
            return Ok(Self::default());
        }
        Error::expect("the length of known", x.nrows(), given.len())?;
        let rows: Vec<usize> = (0..given.len()).filter(|&row| given[row].is_some()).collect();
        let mut classes = vec![None; given.len()];
        for rows in rows.chunks(MOST_ROWS) {
            for (&row, is_void) in rows.iter().zip(scorer.prepare(x.select(Axis(0), rows).view()).is_void) {
                classes[row] = given[row].filter(|_| !is_void && weights.is_none_or(|all| all[row] > 0.0));
            }
        }
        let mut distinct: Vec<usize> = classes.iter().flatten().copied().collect();
        distinct.sort_unstable();
        distinct.dedup();
        check_count("the number of known classes", distinct.len(), 0, MOST_CLASSES)?;
        classes.iter_mut().flatten().for_each(|own| *own = distinct.partition_point(|other| other < own));
        Ok(Self { classes, count: distinct.len() })
    }

    /// Some rows of a fair `sample` and then some known rows of `x`; their classes; and how many are of the sample.
    pub fn beside(&self, x: ArrayView2<f64>, sample: &Array2<f64>) -> (Array2<f64>, Vec<Option<usize>>, usize) {
        let fair: Vec<usize> = (0..sample.nrows()).step_by(sample.nrows().div_ceil(MOST_ROWS)).collect();
        let mut members = vec![Vec::new(); self.count];
        self.classes.iter().enumerate().for_each(|(row, own)| own.iter().for_each(|&class| members[class].push(row)));
        let most = (MOST_ROWS / self.count).max(LEAST_OF_A_CLASS);
        let rows = Vec::from_iter(members.iter().flat_map(|own| own.iter().copied().step_by(own.len().div_ceil(most))));
        let both = concatenate![Axis(0), sample.select(Axis(0), &fair), x.select(Axis(0), &rows)];
        (both, fair.iter().map(|_| None).chain(rows.iter().map(|&row| self.classes[row])).collect(), fair.len())
    }

    /// The known rows that the `scorer` puts into other clusters than their classes', the most doubtful first.
    pub fn mislabelled(&self, x: ArrayView2<f64>, scorer: &MixtureScorer) -> Result<Vec<usize>, Error> {
        let rows: Vec<usize> = (0..self.classes.len()).filter(|&row| self.classes[row].is_some()).collect();
        let mut doubts = Vec::new();
        for rows in rows.chunks(MOST_ROWS) {
            let chances = scorer.assess(x.select(Axis(0), rows).view())?.probabilities;
            let own = rows.iter().enumerate().filter_map(|(at, &row)| Some((chances[(at, self.classes[row]?)], row)));
            doubts.extend(own.filter(|(chance, _)| *chance < DOUBTFUL));
        }
        doubts.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(doubts.into_iter().map(|(_, row)| row).collect())
    }
}
