//! Independent component analysis: the rotation of whitened rows in which their coordinates are least normal.
//!
//! Hyvärinen (1999), "Fast and robust fixed-point algorithms for independent component analysis".

use nalgebra::DMatrix;

use crate::automatic::axes::centre;

/// The fixed-point steps.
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

/// The rows centred and whitened, and the matrix that whitens them; `None` if they are degenerate.
pub fn whitened(mut rows: DMatrix<f64>) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    centre(&mut rows);
    let whitening = inverse_root(rows.tr_mul(&rows) / rows.nrows() as f64)?;
    Some((rows * &whitening, whitening))
}

/// For each contrast, the sources of `white` rows, one a column.
pub fn sources(white: &DMatrix<f64>) -> Vec<DMatrix<f64>> {
    let (n, p) = white.shape();
    let across = white.transpose() / n as f64;
    let rotate = |contrast: Contrast| {
        let mut rotation = DMatrix::identity(p, p);
        for _ in 0..STEPS {
            let mut sources = white * &rotation;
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
        Some(white * rotation)
    };
    CONTRASTS.into_iter().filter_map(rotate).collect()
}

/// The symmetric inverse square root, unless the matrix is singular.
pub fn inverse_root(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let mut eigen = matrix.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let is_regular = eigen.eigenvalues.min() > 1e-13 * eigen.eigenvalues.max();
    eigen.eigenvalues.apply(|value| *value = value.sqrt().recip());
    is_regular.then(|| eigen.recompose())
}
