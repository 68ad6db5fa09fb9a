//! Independent component analysis: the rotation of whitened rows in which their coordinates are least normal.
//!
//! Hyvärinen (1999), "Fast and robust fixed-point algorithms for independent component analysis".

use nalgebra::DMatrix;

const STEPS: usize = 20;

/// The derivative of a contrast function and its own derivative, at a value.
pub(super) type Contrast = fn(f64) -> (f64, f64);

/// One contrast that finds skewed sources, and one that finds flat or heavy-tailed ones.
pub(super) const CONTRASTS: [Contrast; 2] = [
    |y| (y.abs().min(4.0).powi(2), if y.abs() < 4.0 { 2.0 * y } else { 0.0 }),
    |y| {
        let root = (1.0 + y * y).sqrt().recip();
        (y * root, root.powi(3))
    },
];

/// For each contrast, the sources of these rows, one a column; and the log determinant of the map that gives them.
pub fn sources(mut rows: DMatrix<f64>) -> Option<(Vec<DMatrix<f64>>, f64)> {
    let (n, p) = rows.shape();
    rows.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
    let whitening = inverse_root(rows.transpose() * &rows / n as f64)?;
    let white = rows * &whitening;
    let across = white.transpose() / n as f64;
    let rotate = |contrast: Contrast| {
        let mut rotation = DMatrix::identity(p, p);
        for _ in 0..STEPS {
            let mut sources = &white * &rotation;
            for (mut source, mut axis) in sources.column_iter_mut().zip(rotation.column_iter_mut()) {
                let mut bend = 0.0;
                for y in source.iter_mut() {
                    let (slope, own_bend) = contrast(*y);
                    (*y, bend) = (slope, bend + own_bend);
                }
                axis *= bend / n as f64;
            }
            let moved = &across * sources - rotation;
            rotation = &moved * inverse_root(moved.transpose() * &moved)?;
        }
        Some(&white * rotation)
    };
    Some((CONTRASTS.into_iter().filter_map(rotate).collect(), whitening.determinant().ln()))
}

/// The symmetric inverse square root, unless the matrix is singular.
fn inverse_root(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let mut eigen = matrix.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let is_regular = eigen.eigenvalues.min() > 1e-13 * eigen.eigenvalues.max();
    eigen.eigenvalues.apply(|value| *value = value.sqrt().recip());
    is_regular.then(|| eigen.recompose())
}
