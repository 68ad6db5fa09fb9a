use nalgebra::DMatrix;
use ndarray::Array2;

use super::{Learnt, learn};
use crate::automatic::thresholds::Thresholds;
use crate::testing::normal;

/// Rows with three common factors in 120 columns.
fn factors(n: usize, seed: u64) -> DMatrix<f64> {
    normal(n, 3, seed) * normal(3, 120, 99) + normal(n, 120, seed + 50)
}

fn learnt(x: &DMatrix<f64>) -> Learnt {
    learn(x, &(0..x.ncols()).collect::<Vec<_>>(), &Thresholds::default())
}

fn coordinates(Learnt { projection, .. }: &Learnt, x: &DMatrix<f64>) -> Array2<f64> {
    projection.apply(Array2::from_shape_fn(x.shape(), |at| x[at]).view(), &(0..x.nrows()).collect::<Vec<_>>())
}

#[test]
fn a_twentieth_of_wild_rows_do_not_turn_the_axes() {
    let leading = |x: &DMatrix<f64>| {
        let projection = learnt(x).projection;
        DMatrix::from_fn(120, 3, |column, axis| projection.loadings(column)[axis] * projection.spreads[column].signum())
    };
    let (clean, direction) = (factors(400, 0), normal(1, 120, 7));
    for distance in [3.0, 30.0, 1e6] {
        let mut spoilt = clean.clone();
        spoilt.rows_mut(0, 20).row_iter_mut().for_each(|mut row| row += &direction * distance);
        // The least cosine of the angles between the two subspaces.
        let cosine = (leading(&clean).transpose() * leading(&spoilt)).singular_values().min();
        assert!(cosine > 0.98, "{cosine} at the distance {distance}");
    }
}

#[test]
fn a_row_keeps_its_coordinates_when_a_third_of_its_cells_are_missing() {
    let x = factors(300, 0);
    let holed = DMatrix::from_fn(300, 120, |row, c| if (row + c) % 3 == 0 { f64::NAN } else { x[(row, c)] });
    let own = learnt(&x);
    let errors = (coordinates(&own, &holed) - coordinates(&own, &x)).mapv(|error| error * error);
    for axis in 0..3 {
        assert!(errors.column(axis).mean().unwrap() < 0.02 * own.projection.variances[axis]);
    }
    assert!(errors.column(own.projection.dimension()).mean().unwrap() < 0.01);
}

#[test]
fn the_shift_foretells_how_much_further_new_rows_lie_from_the_subspace() {
    let (seen, new) = (normal(60, 3000, 0), normal(60, 3000, 1));
    let own = learnt(&seen);
    let residual = |x: &DMatrix<f64>| coordinates(&own, x).column(own.projection.dimension()).mean().unwrap();
    let ratio = (residual(&new) - residual(&seen)) / own.shifts[own.projection.dimension()];
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}
