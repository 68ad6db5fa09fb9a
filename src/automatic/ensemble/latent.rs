//! The latent class model: within a class all columns are independent, numbers are normal, and each category has shares
//! of its own. It is fitted by EM.

use crate::automatic::categories::{Coded, MISSING, smoothed};
use crate::kernel::{Blocks, Label, exp_of_negative};

/// Standard scores are clipped here, so that no class is spent on a few far rows.
pub const CLIP: f64 = 4.0;
/// A class's variances are drawn toward the pooled ones, as if it had this many more rows with those.
const PRIOR_ROWS: f64 = 5.0;
/// This much is added to each variance, so that no class can collapse on tied values.
const LEAST_VARIANCE: f64 = 1e-4;
/// EM makes at most this many steps.
const MOST_STEPS: usize = 40;
/// It ends sooner once a step gains less than this much log likelihood for each row.
const TOLERANCE: f64 = 1e-4;

/// Whether the classes have variances of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum Variances {
    Own,
    Common,
}

/// Rows in the form that EM works on.
///
/// Each row adds to some *statistics* of its class: 1 to the count of each of its values, and its numbers and their
/// squares to their sums. A class's log density is linear in the same terms, which makes both steps of EM alike.
pub struct Mixed {
    /// For each row, its numbers and then their squares.
    terms: Vec<Vec<f64>>,
    /// For each row, the places of its values among all categories' values.
    places: Vec<Vec<usize>>,
    /// For each category, the shares of its values in the whole table.
    overall: Vec<Vec<f64>>,
}

pub struct Classes {
    pub labels: Vec<Label>,
    /// For each class, each row's posterior probability.
    pub posteriors: Vec<Vec<f64>>,
    pub likelihood: f64,
}

impl Mixed {
    /// `numbers` are complete standard scores.
    pub fn new(numbers: Option<&Blocks>, categories: &[Coded]) -> Self {
        let n = categories[0].codes.len();
        let terms = |row: usize| {
            let clipped = numbers.into_iter().flat_map(move |own| own.row(row)).map(|z| z.clamp(-CLIP, CLIP));
            clipped.clone().chain(clipped.map(|z| z * z)).collect()
        };
        let places = |row: usize| {
            let firsts = categories.iter().scan(0, |next, own| Some(std::mem::replace(next, *next + own.count)));
            let codes = firsts.zip(categories.iter().map(|own| own.codes[row])).filter(|(_, code)| *code != MISSING);
            codes.map(|(first, code)| first + usize::from(code)).collect()
        };
        let overall = categories.iter().map(Coded::shares).collect();
        Self { terms: (0..n).map(terms).collect(), places: (0..n).map(places).collect(), overall }
    }

    pub fn n(&self) -> usize {
        self.terms.len()
    }

    fn numbers(&self) -> usize {
        self.terms.first().map_or(0, |terms| terms.len() / 2)
    }

    /// Schwarz's criterion of some classes with their own variances, on the scale of the log likelihood.
    pub fn criterion(&self, classes: &Classes) -> f64 {
        let parameters = 1 + 2 * self.numbers() + self.overall.iter().map(|shares| shares.len() - 1).sum::<usize>();
        classes.likelihood - (classes.posteriors.len() * parameters) as f64 * (self.n() as f64).ln() / 2.0
    }

    /// Runs EM on some `rows` from each of the `starts`, which give those rows one of `k` classes, and lets the best
    /// result share out all rows.
    pub fn fit(&self, rows: &[usize], starts: &[Vec<Label>], k: usize, variances: Variances) -> Option<Classes> {
        let run = |labels: &Vec<Label>| {
            let (mut posteriors, mut before) = (certain(labels, k), f64::NEG_INFINITY);
            for step in 1.. {
                let coefficients = self.maximise(rows, &posteriors, k, variances);
                let likelihood = self.expect(rows, &coefficients, k, &mut posteriors);
                if step == MOST_STEPS || likelihood - before < TOLERANCE * rows.len() as f64 {
                    return (likelihood, coefficients);
                }
                before = likelihood;
            }
            unreachable!("the steps are limited")
        };
        let best = starts.iter().map(run).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(self.classes(&best.1, k))
    }

    /// The classes that have the parameters of a partition of all rows.
    pub fn of_partition(&self, labels: &[Label], k: usize) -> Classes {
        let rows: Vec<usize> = (0..self.n()).collect();
        self.classes(&self.maximise(&rows, &certain(labels, k), k, Variances::Own), k)
    }

    fn classes(&self, coefficients: &[f64], k: usize) -> Classes {
        let mut posteriors = vec![0.0; self.n() * k];
        let likelihood = self.expect(&(0..self.n()).collect::<Vec<_>>(), coefficients, k, &mut posteriors);
        let likeliest = |own: &[f64]| (0..k).max_by(|&a, &b| own[a].total_cmp(&own[b])).unwrap_or(0) as Label;
        Classes {
            labels: posteriors.chunks_exact(k).map(likeliest).collect(),
            posteriors: (0..k).map(|j| posteriors.iter().copied().skip(j).step_by(k).collect()).collect(),
            likelihood,
        }
    }

    /// The coefficients of the classes' log densities, `k` for each term: the constant, the numbers, their squares and
    /// the values.
    fn maximise(&self, rows: &[usize], posteriors: &[f64], k: usize, variances: Variances) -> Vec<f64> {
        let (q, values) = (self.numbers(), self.overall.iter().map(Vec::len).sum::<usize>());
        let mut sums = vec![0.0; (1 + 2 * q + values) * k];
        let (sizes, rest) = sums.split_at_mut(k);
        let (moments, counts) = rest.split_at_mut(2 * q * k);
        for (&row, own) in rows.iter().zip(posteriors.chunks_exact(k)) {
            add(sizes, 1.0, own);
            moments.chunks_exact_mut(k).zip(&self.terms[row]).for_each(|(sums, &term)| add(sums, term, own));
            self.places[row].iter().for_each(|&place| add(&mut counts[place * k..][..k], 1.0, own));
        }

        let n = rows.len() as f64;
        let masses: Vec<f64> = sizes.iter().map(|size| size.max(f64::EPSILON)).collect();
        sizes.iter_mut().zip(&masses).for_each(|(constant, mass)| *constant = (mass / n).ln());
        let (firsts, seconds) = moments.split_at_mut(q * k);
        for (firsts, seconds) in firsts.chunks_exact_mut(k).zip(seconds.chunks_exact_mut(k)) {
            let squares: Vec<f64> = (0..k).map(|j| (seconds[j] - firsts[j].powi(2) / masses[j]).max(0.0)).collect();
            let pooled = squares.iter().sum::<f64>() / n;
            for j in 0..k {
                let own = (squares[j] + PRIOR_ROWS * pooled) / (masses[j] + PRIOR_ROWS);
                let variance = LEAST_VARIANCE + if variances == Variances::Own { own } else { pooled };
                let mean = firsts[j] / masses[j];
                sizes[j] -= (mean * mean / variance + variance.ln()) / 2.0;
                (firsts[j], seconds[j]) = (mean / variance, -0.5 / variance);
            }
        }
        let mut first = 0;
        for overall in &self.overall {
            let own = &mut counts[first * k..][..overall.len() * k];
            for j in 0..k {
                let shares: Vec<f64> = smoothed(own.iter().copied().skip(j).step_by(k), overall).collect();
                own.iter_mut().skip(j).step_by(k).zip(shares).for_each(|(log, share)| *log = share.ln());
            }
            first += overall.len();
        }
        sums
    }

    /// Writes the `k` posterior probabilities of each of the `rows`, and returns their log likelihood.
    fn expect(&self, rows: &[usize], coefficients: &[f64], k: usize, posteriors: &mut [f64]) -> f64 {
        let (constants, rest) = coefficients.split_at(k);
        let (of_terms, of_values) = rest.split_at(2 * self.numbers() * k);
        let share_out = |(&row, own): (&usize, &mut [f64])| {
            own.copy_from_slice(constants);
            of_terms.chunks_exact(k).zip(&self.terms[row]).for_each(|(slopes, &term)| add(own, term, slopes));
            self.places[row].iter().for_each(|&place| add(own, 1.0, &of_values[place * k..][..k]));
            softmax(own)
        };
        rows.iter().zip(posteriors.chunks_exact_mut(k)).map(share_out).sum()
    }
}

/// Turns logs into probabilities that sum to 1, and returns the log of what they summed to.
pub fn softmax(logs: &mut [f64]) -> f64 {
    let most = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter_mut().for_each(|log| *log = exp_of_negative(*log - most));
    let total: f64 = logs.iter().sum();
    logs.iter_mut().for_each(|chance| *chance /= total);
    most + total.ln()
}

/// The posterior probabilities of rows whose classes are known.
fn certain(labels: &[Label], k: usize) -> Vec<f64> {
    labels.iter().flat_map(|&label| (0..k).map(move |j| f64::from(j == usize::from(label)))).collect()
}

#[inline(always)]
fn add(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
