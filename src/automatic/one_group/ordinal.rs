//! The test for columns of which only the order counts: ratings, sparse counts and categories.
//!
//! Any mixture gains from their ties, so no likelihood is compared. One group here means coarse readings of jointly
//! normal quantities (a Gaussian copula). Tables are drawn from that model, with the same values in each column, and
//! the real one is several groups if its leading principal components are far more split or lopsided than theirs.

use nalgebra::{DMatrix, DVector};
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;

use crate::automatic::axes::principal_components;
use crate::automatic::density::FIXED_SEED;
use crate::kernel::ChiSquare;
use crate::random::{Draw, Purpose};

/// The number of tables that are drawn, and of the sweeps of the sampler that estimates their model.
const DRAWS: usize = 24;

/// The evidence that rows with these `columns` are several groups, on the scale of a log likelihood ratio. It is above
/// 0 if one of two one-sided tests is significant at half of this `level`. NaN is a missing value.
pub fn evidence_in_ranks(columns: &[Vec<f64>], level: f64) -> Option<f64> {
    let ranked: Vec<Ranks> = columns.iter().map(|own| Ranks::of(own)).filter(Ranks::vary).collect();
    let (n, p) = (columns.first()?.len(), ranked.len());
    ranked.get(1)?;
    let root = hidden_covariance(&ranked, n)?.cholesky()?.l().transpose();
    let drawn = |draw: usize| {
        let mut stream = FIXED_SEED.stream(Purpose::Replicate, draw);
        let hidden = DMatrix::<f64>::from_fn(n, p, |_, _| StandardNormal.sample(&mut stream)) * &root;
        let in_order = |c: usize| {
            let mut rows = ranked[c].order.clone();
            rows.sort_unstable_by(|&a, &b| hidden[(a, c)].total_cmp(&hidden[(b, c)]));
            rows
        };
        statistics(&ranked, n, in_order)
    };
    let (real, drawn): (_, Vec<_>) =
        (statistics(&ranked, n, |c| ranked[c].order.clone()), (0..DRAWS).into_par_iter().map(drawn).collect());
    let standard_score = |at: usize| {
        let own = DVector::from_iterator(DRAWS, drawn.iter().map(|both| both[at]));
        (real[at] - own.mean()) / (own.variance() * (DRAWS + 1) as f64 / (DRAWS - 1) as f64).sqrt()
    };
    Some((standard_score(0).max(standard_score(1)).max(0.0).powi(2) - ChiSquare(1).above(level)) / 2.0)
}

/// The rows that have a value in a column, in rising order, and for each the shares of them below and up to its value.
struct Ranks {
    order: Vec<usize>,
    shares: Vec<[f64; 2]>,
}

impl Ranks {
    fn of(values: &[f64]) -> Self {
        let mut order: Vec<usize> = (0..values.len()).filter(|&row| !values[row].is_nan()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut shares = Vec::new();
        for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
            let own = [shares.len(), shares.len() + tied.len()].map(|rank| rank as f64 / order.len() as f64);
            shares.extend(vec![own; tied.len()]);
        }
        Self { order, shares }
    }

    fn vary(&self) -> bool {
        self.shares.first() != self.shares.last()
    }
}

/// Two measures of groups in a table whose columns have their ranks in the rows that `in_order` lists: the share of the
/// first principal component's variance that the best cut explains, and Mardia's (1970) skewness of the first two.
fn statistics(ranked: &[Ranks], n: usize, in_order: impl Fn(usize) -> Vec<usize>) -> [f64; 2] {
    let mut table = DMatrix::zeros(n, ranked.len());
    for (c, mut column) in table.column_iter_mut().enumerate() {
        in_order(c).into_iter().zip(&ranked[c].shares).for_each(|(row, [from, to])| column[row] = from + to - 1.0);
        column.normalize_mut();
    }
    let mut scores = principal_components(table, 2);
    scores.column_iter_mut().for_each(|mut own| own /= own.norm());
    let (mut first, mut sum, d) = (scores.as_slice()[..n].to_vec(), 0.0, scores.ncols());
    first.sort_unstable_by(f64::total_cmp);
    let explained = (1..n).map(|below| {
        sum += first[below - 1];
        sum * sum * n as f64 / (below * (n - below)) as f64
    });
    let moment = |at: usize| scores.row_iter().map(|z| z[at % d] * z[at / d % d] * z[at / d / d]).sum::<f64>();
    // The cube root of a sum of squares is close to normal.
    [explained.fold(0.0, f64::max), (0..d * d * d).map(|at| moment(at).powi(2)).sum::<f64>().cbrt()]
}

/// The covariance of normal scores that agree with the ranks, by the Gibbs sampler of Hoff (2007).
fn hidden_covariance(ranked: &[Ranks], n: usize) -> Option<DMatrix<f64>> {
    let (p, mut stream) = (ranked.len(), FIXED_SEED.stream(Purpose::Ties, 3));
    let mut bounds = DMatrix::from_element(n, p, [0.0, 1.0].map(normal_quantile));
    for (c, Ranks { order, shares }) in ranked.iter().enumerate() {
        order.iter().zip(shares).for_each(|(&row, own)| bounds[(row, c)] = own.map(normal_quantile));
    }
    let (mut scores, mut covariance) = (DMatrix::zeros(n, p), DMatrix::<f64>::identity(p, p));
    for _ in 0..DRAWS {
        let precision = covariance.try_inverse()?;
        for c in 0..p {
            let means: DVector<f64> = scores.column(c) - &scores * precision.column(c) / precision[(c, c)];
            let deviation = precision[(c, c)].powf(-0.5);
            for (row, &[low, high]) in bounds.column(c).iter().enumerate() {
                let [from, to] = [low, high].map(|own| libm::erfc((means[row] - own) / deviation / 2f64.sqrt()) / 2.0);
                let score = means[row] + deviation * normal_quantile(from + (to - from) * stream.unit());
                scores[(row, c)] = score.max(low).min(high);
            }
        }
        // One more row of independent values keeps the matrix regular.
        covariance = (scores.tr_mul(&scores) + DMatrix::identity(p, p)) / (n + 1) as f64;
    }
    Some(covariance)
}

/// To within 0.0005 (Abramowitz and Stegun 1964, 26.2.23).
pub fn normal_quantile(chance: f64) -> f64 {
    let t = (-2.0 * chance.min(1.0 - chance).max(f64::EPSILON).ln()).sqrt();
    let correction =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    (t - correction).copysign(chance - 0.5)
}
