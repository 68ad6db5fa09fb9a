//! Categories as coordinates, in which rows lie close together if they have many values in common.

use nalgebra::DMatrix;
use rand_distr::{Distribution, StandardNormal};

use super::association::correlation_statistic;
use super::coding::Coded;
use super::screening::is_recoded;
use crate::automatic::axes::{MOST_AXES, USUAL_AXES, leading_axes};
use crate::automatic::density::{ENOUGH_ROWS, FIXED_SEED, dot};
use crate::kernel::ChiSquare;
use crate::random::Purpose;

/// The standard deviation of the noise that each coordinate gets. Two values of a category are then 3.5 deviations
/// apart, so that one category by itself leaves no gap, as a rounded number leaves none once its ties are spread.
const BLUR: f64 = 0.4;

/// The principal components of the indicators of the values, blurred, with one column an axis. They are scaled so that
/// a category has the variance 1 on average, as a measurement in standard scores has.
///
/// Within a cluster the categories are independent. So the axes end with the last that has more variance than
/// independent categories would give it, or that goes with one of the `measurements` at this `level`. Further ones would
/// only part the values of single categories.
pub fn coordinates(categories: &[Coded], measurements: &[Vec<f64>], level: f64) -> DMatrix<f64> {
    let (n, shares): (_, Vec<Vec<f64>>) = (categories[0].codes.len(), categories.iter().map(Coded::shares).collect());
    let firsts: Vec<usize> =
        shares.iter().scan(0, |next, own| Some(std::mem::replace(next, *next + own.len()))).collect();
    // The indicators are centred, and a missing value has the mean of each.
    let mut indicators = DMatrix::zeros(n.min(ENOUGH_ROWS), shares.iter().map(Vec::len).sum());
    for ((own, shares), first) in categories.iter().zip(&shares).zip(&firsts) {
        for (row, code) in own.observed().take_while(|&(row, _)| row < ENOUGH_ROWS) {
            (0..own.count).for_each(|at| indicators[(row, first + at)] = f64::from(at == code) - shares[at]);
        }
    }
    let all = leading_axes(&indicators, MOST_AXES);
    let tells = |&at: &usize| {
        let (axis, scores) = (all.directions.column(at), &indicators * all.directions.column(at));
        let part = |(own, &first): (&Coded, &usize)| indicators.columns(first, own.count) * axis.rows(first, own.count);
        let if_independent: f64 = categories.iter().zip(&firsts).map(|own| part(own).norm_squared()).sum();
        let goes_with = |own: &Vec<f64>| {
            let pairs = scores.iter().zip(own).filter(|own| !own.1.is_nan()).map(|(&score, z)| (score, z.tanh()));
            correlation_statistic(pairs) > ChiSquare(1).above(level)
        };
        all.squares[at] > if_independent || measurements.iter().any(goes_with)
    };
    let count = (0..all.squares.len().min(USUAL_AXES)).rfind(tells).map_or(1, |last| last + 1);
    let axes = all.up_to_drop(count).directions;
    let mut stream = FIXED_SEED.stream(Purpose::Ties, 2);
    // Where all categories are copies of one, no two kinds of row are neighbours, and no gap between them needs
    // closing.
    let are_copies = categories.len() > 1 && categories.iter().all(|own| is_recoded(own, &categories[0]));
    let blur = if are_copies { BLUR / 10.0 } else { BLUR };
    let noise = |_, _| blur * Distribution::<f64>::sample(&StandardNormal, &mut stream);
    let mut scores = DMatrix::from_fn(n, axes.ncols().max(1), noise);
    for (mut scores, axis) in scores.column_iter_mut().zip(axes.column_iter()) {
        for ((own, shares), &first) in categories.iter().zip(&shares).zip(&firsts) {
            let entries = &axis.as_slice()[first..][..own.count];
            let mean = dot(entries, shares);
            own.observed().for_each(|(row, code)| scores[row] += entries[code] - mean);
        }
    }
    let variance: f64 = shares.iter().flatten().map(|share| share * (1.0 - share)).sum();
    scores * (categories.len() as f64 / variance.max(f64::EPSILON)).sqrt()
}
