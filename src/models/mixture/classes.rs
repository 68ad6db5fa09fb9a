//! Classifying rows from a few whose classes are known, with the help of all the others.
//!
//! A linear discriminant of the known rows starts three semi-supervised mixtures, from one with a common scatter to one
//! whose scatters are nearly free, and those vote. Each class is a t distribution, times the shares of its categories.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::automatic::smoothed;

/// The degrees of freedom of the classes that vote.
const FREEDOM: f64 = 6.0;
const STEPS: usize = 16;
/// Each known row weighs this share of a class of average size, but no less than any other row. All together weigh no
/// more than the second share of the table.
const KNOWN_SHARE: f64 = 0.03;
const MOST_KNOWN_SHARE: f64 = 0.6;
/// This share of an even weight is added to each class's, so that none dies out.
const EVEN_SHARE: f64 = 0.3;

/// How far a class's scatter is drawn toward the common one, in rows for each column, and the share of a sphere in both.
#[derive(Clone, Copy)]
pub struct Shrinkage {
    pub common: f64,
    pub spherical: f64,
}

const VOTERS: [Shrinkage; 3] = [
    Shrinkage { common: 1e9, spherical: 0.1 },
    Shrinkage { common: 3.0, spherical: 0.2 },
    Shrinkage { common: 1.0, spherical: 0.03 },
];

/// A category's number of values, and each row's.
pub type Codes = (usize, Vec<Option<usize>>);

/// Complete rows, one a column of `numbers`.
pub struct Sample {
    pub numbers: DMatrix<f64>,
    pub categories: Vec<Codes>,
    /// Each row's class, if it is known.
    pub known: Vec<Option<usize>>,
    /// Whether each row may belong to each class.
    pub is_allowed: DMatrix<bool>,
}

pub struct Class {
    pub weight: f64,
    pub mean: DVector<f64>,
    pub whitening: DMatrix<f64>,
    /// For each category, its values' shares.
    pub shares: Vec<Vec<f64>>,
}

impl Sample {
    /// Each row's probability of each class.
    pub fn vote(&self) -> DMatrix<f64> {
        let (p, k) = (self.numbers.nrows() as f64, self.is_allowed.ncols());
        let freedom = (self.known.iter().flatten().count() - k) as f64;
        let shrinkage = Shrinkage { common: 1e9, spherical: (p / (p + freedom / 2.0 + 1e-9)).clamp(0.1, 0.9) };
        let nobody = DMatrix::zeros(self.known.len(), k);
        let mut first = self.estimate(&nobody, &nobody.add_scalar(1.0), shrinkage);
        for class in &mut first {
            class.weight = 1.0;
            if freedom == 0.0 {
                // Single rows tell no scatter. A class is then about half as wide as the table.
                class.whitening = DMatrix::identity(p as usize, p as usize) * 5.0;
            }
        }
        let start = self.posteriors(&first, FREEDOM).0;
        let votes: Vec<_> = VOTERS.par_iter().map(|&own| self.refined(start.clone(), own)).collect();
        votes.into_iter().fold(nobody, |sum, own| sum + own / VOTERS.len() as f64)
    }

    /// The classes whose rows have these `shares` in them, as t distributions with so many degrees of `freedom`.
    pub fn classes(&self, shares: &DMatrix<f64>, freedom: f64, shrinkage: Shrinkage) -> Vec<Class> {
        let first = self.estimate(shares, &shares.map(|_| 1.0), shrinkage);
        self.estimate(shares, &self.posteriors(&first, freedom).1, shrinkage)
    }

    fn refined(&self, mut shares: DMatrix<f64>, shrinkage: Shrinkage) -> DMatrix<f64> {
        let mut nearness = shares.map(|_| 1.0);
        for _ in 0..STEPS {
            let before = shares;
            (shares, nearness) = self.posteriors(&self.estimate(&before, &nearness, shrinkage), FREEDOM);
            if (&shares - before).amax() < 1e-3 {
                break;
            }
        }
        shares
    }

    /// The maximisation step. Known rows count for their own classes, whatever their `shares`. A row's `nearness` to a
    /// class is the weight that a t distribution gives it.
    fn estimate(&self, shares: &DMatrix<f64>, nearness: &DMatrix<f64>, shrinkage: Shrinkage) -> Vec<Class> {
        let ((p, n), k) = (self.numbers.shape(), shares.ncols());
        let most = MOST_KNOWN_SHARE * n as f64 / self.known.iter().flatten().count() as f64;
        let heavy = (KNOWN_SHARE * n as f64 / k as f64).min(most).max(1.0);
        let weight = |row: usize, j: usize| self.known[row].map_or(shares[(row, j)], |own| heavy * f64::from(own == j));
        let sums = |j: usize| {
            let rows: Vec<usize> = (0..n).filter(|&row| weight(row, j) > 1e-4).collect();
            let near = DVector::from_iterator(rows.len(), rows.iter().map(|&row| weight(row, j) * nearness[(row, j)]));
            let mut own = self.numbers.select_columns(&rows);
            let mean = &own * &near / near.sum().max(f64::MIN_POSITIVE);
            own.column_iter_mut()
                .zip(&near)
                .for_each(|(mut x, near)| x.zip_apply(&mean, |x, m| *x = (*x - m) * near.sqrt()));
            (rows.iter().map(|&row| weight(row, j)).sum::<f64>(), mean, &own * own.transpose())
        };
        let sums: Vec<_> = (0..k).map(sums).collect();
        let total: f64 = sums.iter().map(|own| own.0).sum();
        let rounder = |scatter: &DMatrix<f64>| {
            let sphere = DMatrix::identity(p, p) * (scatter.trace() / p as f64 + 1e-6);
            scatter * (1.0 - shrinkage.spherical) + sphere * shrinkage.spherical
        };
        let common = rounder(&(sums.iter().fold(DMatrix::zeros(p, p), |sum, own| sum + &own.2) / total));
        let pull = shrinkage.common * (p + 3) as f64;
        let class = |(j, (size, mean, products)): (usize, (f64, DVector<f64>, DMatrix<f64>))| {
            // A heavy row is no more evidence of a scatter than any other.
            let rows: f64 = (0..n).map(|row| weight(row, j).min(1.0)).sum();
            let scatter = (rounder(&products) * (rows / size.max(f64::MIN_POSITIVE)) + &common * pull) / (rows + pull);
            let identity = DMatrix::identity(p, p);
            let whitening = scatter.cholesky().and_then(|root| root.l().solve_lower_triangular(&identity));
            let shares_of = |(count, codes): &Codes| {
                let (mut own, mut all) = (vec![0.0; *count], vec![1.0; *count]);
                for (row, code) in codes.iter().enumerate().filter_map(|(row, code)| Some((row, (*code)?))) {
                    // A heavy row is no more evidence of a share than any other.
                    own[code] += weight(row, j).min(1.0);
                    all[code] += 1.0;
                }
                let sum: f64 = all.iter().sum();
                smoothed(own.into_iter(), &Vec::from_iter(all.iter().map(|count| count / sum))).collect()
            };
            let shares = self.categories.iter().map(shares_of).collect();
            Class {
                weight: size / total + EVEN_SHARE / k as f64,
                mean,
                whitening: whitening.unwrap_or(identity),
                shares,
            }
        };
        sums.into_iter().enumerate().map(class).collect()
    }

    /// The expectation step: each row's probability of each class, and its nearness to it.
    fn posteriors(&self, classes: &[Class], freedom: f64) -> (DMatrix<f64>, DMatrix<f64>) {
        let (p, n) = (self.numbers.nrows() as f64, self.known.len());
        let mut logs = DMatrix::from_element(n, classes.len(), f64::MIN);
        let mut nearness = DMatrix::from_element(n, classes.len(), 1.0);
        for (j, Class { weight, mean, whitening, shares }) in classes.iter().enumerate() {
            let rows: Vec<usize> = (0..n).filter(|&row| self.is_allowed[(row, j)]).collect();
            let mut centred = self.numbers.select_columns(&rows);
            centred.column_iter_mut().for_each(|mut x| x -= mean);
            let (whitened, peak) = (whitening * centred, weight.ln() + whitening.diagonal().map(f64::ln).sum());
            for (at, &row) in rows.iter().enumerate() {
                let distance = whitened.column(at).norm_squared();
                let values =
                    self.categories.iter().zip(shares).filter_map(|(own, shares)| Some(shares[own.1[row]?].ln()));
                logs[(row, j)] = peak - (freedom + p) / 2.0 * (distance / freedom).ln_1p() + values.sum::<f64>();
                nearness[(row, j)] = (freedom + p) / (freedom + distance);
            }
        }
        for mut row in logs.row_iter_mut() {
            let most = row.max();
            row.apply(|log| *log = (*log - most).exp());
            row /= row.sum();
        }
        (logs, nearness)
    }
}
