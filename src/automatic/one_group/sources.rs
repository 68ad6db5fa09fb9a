//! Independent component analysis: the rotation of whitened rows in which their coordinates are least normal.
//!
//! Hyvärinen (1999), "Fast and robust fixed-point algorithms for independent component analysis".

use nalgebra::DMatrix;

use crate::automatic::axes::centre;

/// The fixed-point steps.
const STEPS: usize = 20;
/// The polynomial of an arc has this many terms beyond the linear one, which is enough for half a circle.
pub const BENDS: usize = 3;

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

/// Takes the rows for an arc over the flattest of their `sources`. Returns that source, and the rows' mean log density
/// in the others, where they are normal about a polynomial in it.
pub fn straightened(sources: &DMatrix<f64>) -> Option<(DMatrix<f64>, f64)> {
    let ((n, p), flattest) = (sources.shape(), sources.map(|y| y.powi(4)).row_sum().transpose().imin());
    let (along, others) = (sources.columns(flattest, 1).into_owned(), sources.clone().remove_column(flattest));
    let explained = DMatrix::from_fn(n, BENDS + 2, |row, power| along[row].powi(power as i32)).qr().q().tr_mul(&others);
    let left = DMatrix::identity(p - 1, p - 1) - explained.tr_mul(&explained) / n as f64;
    let log_density = -(left.determinant().ln() + (p - 1) as f64 * (1.0 + std::f64::consts::TAU.ln())) / 2.0;
    (n > 2 * (p + BENDS) && log_density.is_finite()).then_some((along, log_density))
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
fn inverse_root(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let mut eigen = matrix.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let is_regular = eigen.eigenvalues.min() > 1e-13 * eigen.eigenvalues.max();
    eigen.eigenvalues.apply(|value| *value = value.sqrt().recip());
    is_regular.then(|| eigen.recompose())
}
