//! The test for columns of which only the order counts: ratings, sparse counts and categories.
//!
//! Any mixture gains from their ties, so no likelihood is compared. One group here means coarse readings of jointly
//! normal quantities (a Gaussian copula). Tables are drawn from that model, with the same values in each column, and
//! the real one is several groups if it is far more split or lopsided than they are, or its categories have no order.

use nalgebra::{DMatrix, DVector};
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;

use crate::automatic::axes::principal_components;
use crate::automatic::categories::{Association, Coded, commonest_values};
use crate::automatic::density::FIXED_SEED;
use crate::kernel::ChiSquare;
use crate::random::{Draw, Purpose};

/// The number of tables that are drawn, and of the sweeps of the sampler that estimates their model.
const DRAWS: usize = 24;

/// A column's values, of which only the order counts.
pub struct Ordered {
    pub values: Vec<f64>,
    /// Whether it is a category, whose order is only a guess.
    pub is_nominal: bool,
}

/// The evidence that rows with these `columns` are several groups, perhaps `k`, on the scale of a log likelihood ratio.
/// It is above 0 if one of four one-sided tests is significant at a quarter of this `level`. NaN is a missing value.
pub fn evidence_in_ranks(columns: &[Ordered], k: usize, level: f64) -> Option<f64> {
    let ranked: Vec<Ranks> = columns.iter().map(Ranks::of).filter(Ranks::vary).collect();
    let (n, p) = (columns.first()?.values.len(), ranked.len());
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
        statistics(&ranked, n, k, in_order)
    };
    let real = statistics(&ranked, n, k, |c| ranked[c].order.clone());
    let drawn: Vec<_> = (0..DRAWS).into_par_iter().map(drawn).collect();
    let standard_score = |at: usize| {
        let own = DVector::from_iterator(DRAWS, drawn.iter().map(|all| all[at]));
        (real[at] - own.mean()) / (own.variance().max(1e-12) * (DRAWS + 1) as f64 / (DRAWS - 1) as f64).sqrt()
    };
    Some(((0..4).map(standard_score).fold(0.0, f64::max).powi(2) - ChiSquare(1).above(level / 2.0)) / 2.0)
}

/// The rows that have a value in a column, in rising order, and for each the shares of them below and up to its value.
struct Ranks {
    order: Vec<usize>,
    shares: Vec<[f64; 2]>,
    is_nominal: bool,
}

impl Ranks {
    fn of(Ordered { values, is_nominal }: &Ordered) -> Self {
        let mut order: Vec<usize> = (0..values.len()).filter(|&row| !values[row].is_nan()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut shares = Vec::new();
        for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
            let own = [shares.len(), shares.len() + tied.len()].map(|rank| rank as f64 / order.len() as f64);
            shares.extend(vec![own; tied.len()]);
        }
        Self { order, shares, is_nominal: *is_nominal }
    }

    fn vary(&self) -> bool {
        self.shares.first() != self.shares.last()
    }
}

/// Four measures of groups in a table whose columns have their ranks in the rows that `in_order` lists: the share of
/// the first principal component's variance that two groups explain, the share that `k` groups explain, Mardia's (1970)
/// skewness of the first two components, and how much of the categories' association their order leaves unexplained.
fn statistics(ranked: &[Ranks], n: usize, k: usize, in_order: impl Fn(usize) -> Vec<usize>) -> [f64; 4] {
    let mut table = DMatrix::zeros(n, ranked.len());
    for (c, mut column) in table.column_iter_mut().enumerate() {
        in_order(c).into_iter().zip(&ranked[c].shares).for_each(|(row, [from, to])| column[row] = from + to - 1.0);
        column.normalize_mut();
    }
    let coded = |c: usize| {
        let cells = table.column(c).iter().map(|&own| own + 0.0).collect::<Vec<f64>>();
        (c, Coded::new(cells.iter().copied(), &commonest_values(&cells).0))
    };
    let nominal: Vec<(usize, Coded)> = (0..ranked.len()).filter(|&c| ranked[c].is_nominal).map(coded).collect();
    let beyond_order = |((a, first), (b, second)): (&(usize, Coded), &(usize, Coded))| {
        let of_order = n as f64 * table.column(*a).dot(&table.column(*b)).powi(2);
        Association::new(first, second).statistics().0 - of_order
    };
    let pairs = nominal.iter().enumerate().flat_map(|(at, a)| nominal[..at].iter().map(move |b| (a, b)));
    let unexplained: f64 = pairs.map(beyond_order).sum();
    let mut scores = principal_components(table, 2);
    scores.column_iter_mut().for_each(|mut own| own /= own.norm());
    let (mut first, d) = (scores.as_slice()[..n].to_vec(), scores.ncols());
    first.sort_unstable_by(f64::total_cmp);
    let moment = |at: usize| scores.row_iter().map(|z| z[at % d] * z[at / d % d] * z[at / d / d]).sum::<f64>();
    // The cube root of a sum of squares is close to normal.
    let skewness: f64 = (0..d * d * d).map(|at| moment(at).powi(2)).sum();
    [explained(&first, 2), explained(&first, k), skewness.cbrt(), (1.0 + unexplained).cbrt()]
}

/// The sum of squares that the best `k` groups of `sorted` values explain (Fisher 1958), with cuts at percentiles.
fn explained(sorted: &[f64], k: usize) -> f64 {
    let mut below = vec![(0.0, 0.0)];
    for (at, piece) in sorted.chunks(sorted.len().div_ceil(100)).enumerate() {
        below.push((below[at].0 + piece.len() as f64, below[at].1 + piece.iter().sum::<f64>()));
    }
    let of_group = |from: usize, to: usize| (below[to].1 - below[from].1).powi(2) / (below[to].0 - below[from].0);
    let mut best = vec![0.0; below.len()];
    for to in (0..k).flat_map(|_| (1..below.len()).rev()) {
        best[to] = (0..to).map(|from| best[from] + of_group(from, to)).fold(0.0, f64::max);
    }
    best[below.len() - 1]
}

/// The covariance of normal scores that agree with the ranks, by the Gibbs sampler of Hoff (2007).
fn hidden_covariance(ranked: &[Ranks], n: usize) -> Option<DMatrix<f64>> {
    let (p, mut stream) = (ranked.len(), FIXED_SEED.stream(Purpose::Ties, 3));
    let mut bounds = DMatrix::from_element(n, p, [0.0, 1.0].map(normal_quantile));
    for (c, Ranks { order, shares, .. }) in ranked.iter().enumerate() {
        order.iter().zip(shares).for_each(|(&row, own)| bounds[(row, c)] = own.map(normal_quantile));
    }
    // One more row of independent values keeps the matrix regular.
    let covariance = |scores: &DMatrix<f64>| (scores.tr_mul(scores) + DMatrix::identity(p, p)) / (n + 1) as f64;
    let mut scores = bounds.map(|[low, high]| low.max(-2.0).min(high) / 2.0 + high.min(2.0).max(low) / 2.0);
    for _ in 0..DRAWS {
        let precision = covariance(&scores).try_inverse()?;
        for c in 0..p {
            let means: DVector<f64> = scores.column(c) - &scores * precision.column(c) / precision[(c, c)];
            let deviation = precision[(c, c)].powf(-0.5);
            for (row, &[low, high]) in bounds.column(c).iter().enumerate() {
                let [from, to] = [low, high].map(|own| libm::erfc((means[row] - own) / deviation / 2f64.sqrt()) / 2.0);
                let score = means[row] + deviation * normal_quantile(from + (to - from) * stream.unit());
                scores[(row, c)] = score.max(low).min(high);
            }
        }
    }
    Some(covariance(&scores))
}

/// To within 0.0005 (Abramowitz and Stegun 1964, 26.2.23).
pub fn normal_quantile(chance: f64) -> f64 {
    let t = (-2.0 * chance.min(1.0 - chance).max(f64::EPSILON).ln()).sqrt();
    let correction =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    (t - correction).copysign(chance - 0.5)
}
