//! Optimal scaling: a number for each value of a category, by which it goes with the other columns as well as it can.

use nalgebra::{DMatrix, DVector};

use super::coding::Coded;
use crate::automatic::axes::{centre, leading_axes};

/// The rounds in which every category is scaled anew.
const ROUNDS: usize = 4;

/// For each category its rows' numbers, which are NaN where a value is missing. The `coordinates` of the rows begin
/// with so many `measurements`, and give the first guess.
pub fn scaled(categories: &[Coded], mut coordinates: DMatrix<f64>, measurements: usize) -> Vec<Vec<f64>> {
    centre(&mut coordinates);
    let mut columns = coordinates.clone().resize_horizontally(measurements + categories.len(), 0.0);
    let mut all = vec![Vec::new(); categories.len()];
    for (round, (at, own)) in (0..ROUNDS).flat_map(|round| categories.iter().enumerate().map(move |own| (round, own))) {
        columns.column_mut(measurements + at).fill(0.0);
        let (others, roots) =
            (if round == 0 { &coordinates } else { &columns }, Vec::from_iter(own.shares().into_iter().map(f64::sqrt)));
        let mut sums = DMatrix::zeros(own.count, others.ncols());
        for (mut sums, other) in sums.column_iter_mut().zip(others.column_iter()) {
            own.observed().for_each(|(row, code)| sums[code] += other[row] / roots[code]);
        }
        let places = (&sums * leading_axes(&sums, 1).directions).column_sum();
        let place = |code: usize| roots.get(code).map_or(f64::NAN, |root| places[code] / root);
        all[at] = own.codes.iter().map(|&code| place(code.into())).collect();
        let scores = DVector::from_iterator(all[at].len(), all[at].iter().map(|&x| if x.is_nan() { 0.0 } else { x }));
        columns.set_column(measurements + at, &(&scores / scores.variance().sqrt().max(f64::EPSILON)));
    }
    all
}
