//! The leading principal axes of a matrix, in time that grows with its cells and not with the square of its columns.
//!
//! Halko, Martinsson and Tropp (2011), "Finding structure with randomness", algorithm 4.4. The products, the QR
//! factorisation and the small eigendecomposition are nalgebra's.

use nalgebra::DMatrix;
use rand_distr::{Distribution, StandardNormal};

use super::density::FIXED_SEED;
use crate::random::Purpose;

/// The iteration carries this many more directions than are wanted, which makes the wanted ones converge sooner.
const SPARE: usize = 10;
/// It multiplies them this often by the matrix and its transpose.
const ROUNDS: usize = 4;
/// An axis whose sum of squares is below this share of the first one's is rounding error.
const NEGLIGIBLE: f64 = 1e-12;
/// An axis with this many times the next one's sum of squares is no noise, whose axes differ by a few percent.
const DROP: f64 = 1.4;
/// The ensemble sees no more axes than this, and categories usually get as many.
pub const USUAL_AXES: usize = 20;
/// No table gets more axes than this, since the later stages estimate scatter matrices in all of them.
pub const MOST_AXES: usize = 30;

pub struct Axes {
    /// One orthonormal axis in each column.
    pub directions: DMatrix<f64>,
    /// The rows' sum of squares along each axis, largest first.
    pub squares: Vec<f64>,
}

impl Axes {
    /// The first `count` axes, and any further ones up to a sharp drop after which five axes are level. Many plain
    /// groups show so: each adds little variance, and only noise comes after them.
    pub fn up_to_drop(mut self, count: usize) -> Self {
        let falls = |from: usize, to: usize| self.squares[from] > DROP * self.squares[to];
        let last_drop = (1..self.squares.len().saturating_sub(4)).rfind(|&at| falls(at - 1, at) && !falls(at, at + 4));
        self.squares.truncate(count.max(last_drop.unwrap_or(0)));
        Self { directions: self.directions.columns(0, self.squares.len()).into_owned(), ..self }
    }
}

/// Up to `count` leading axes of centred `rows`. The order and the signs of the columns change nothing.
pub fn leading_axes(rows: &DMatrix<f64>, count: usize) -> Axes {
    let (width, mut stream) =
        ((count + SPARE).min(rows.nrows()).min(rows.ncols()), FIXED_SEED.stream(Purpose::Start, 0));
    let mut basis = DMatrix::from_fn(rows.nrows(), width, |_, _| StandardNormal.sample(&mut stream));
    for _ in 0..ROUNDS {
        basis = (rows * (basis.transpose() * rows).transpose()).qr().q();
    }
    let reduced = basis.transpose() * rows;
    let across = reduced.transpose();
    let eigen = (reduced * &across).symmetric_eigen();
    let least = NEGLIGIBLE * eigen.eigenvalues.max();
    let mut order: Vec<usize> = (0..width).filter(|&at| eigen.eigenvalues[at] > least).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.truncate(count);
    let mut directions = across * eigen.eigenvectors.select_columns(&order);
    directions.column_iter_mut().for_each(|mut axis| axis /= axis.norm());
    Axes { directions, squares: order.iter().map(|&at| eigen.eigenvalues[at]).collect() }
}

/// The principal components of some rows, largest first, and no more than `count`. Without any they are left as they
/// are.
pub fn principal_components(mut rows: DMatrix<f64>, count: usize) -> DMatrix<f64> {
    centre(&mut rows);
    let axes = leading_axes(&rows, count).directions;
    if axes.is_empty() { rows } else { rows * axes }
}

/// Subtracts from each column its mean.
pub fn centre(rows: &mut DMatrix<f64>) {
    rows.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
}
