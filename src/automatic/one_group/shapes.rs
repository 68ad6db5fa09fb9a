//! The shapes that one group may have beside an ellipsoid. Each is built of densities with one mode.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::ordinal::normal_quantile;
use super::sources::{inverse_root, sources, whitened};
use super::unimodal::{PARAMETERS, Unimodal};
use crate::automatic::axes::principal_components;
use crate::automatic::density::{Mixture, Table, completed_rows};
use crate::automatic::transform::Transform;
use crate::kernel::Blocks;

/// The penalty, in log likelihood, for each parameter that a model of one group has beyond those of a normal
/// distribution. It is about what the evidence charges the mixture for one of its own.
pub const PARAMETER_COST: f64 = 2.0;
/// What a unimodal density pays for the parameters that a normal one lacks.
const UNIMODAL_COST: f64 = PARAMETER_COST * (PARAMETERS - 2) as f64;
/// The polynomial of an arc has this many terms beyond the linear one, which is enough for half a circle.
const BENDS: usize = 3;
/// The log of an arc's width is a polynomial of this degree.
const SWELLINGS: usize = 2;

/// By how much the best of three shapes beats `one`. On the columns' own scales they are a linear mix of independent
/// sources, and an arc. On the fitted scales it is a Gaussian copula.
pub fn gain_of_shapes(table: &Table, transforms: &[Option<Transform>], one: &Mixture) -> Option<f64> {
    let table = &table.with_rows(completed_rows(table, one));
    let (data, n, p) = (&table.data, table.data.n(), table.data.p());
    if n <= 2 * p {
        return None;
    }
    let matrix = |rows: &Blocks| DMatrix::from_iterator(n, p, (0..p).flat_map(|c| rows.column(c)));
    let of_one: f64 = one.log_densities(table).iter().sum();
    let plain = data.map_columns(&Vec::from_iter(0..p), |c, z| transforms[c].map_or(z, |own| own.invert(z)));
    let slope =
        |at: usize| plain.row(at).zip(transforms).filter_map(|(u, own)| Some((*own)?.log_slope(u))).sum::<f64>();
    let slopes: f64 = (0..n).map(slope).sum();
    let (on_own_scales, on_fitted_scales) = rayon::join(
        || Some(of_sources_or_arc(matrix(&plain))? - slopes - of_one),
        // The scatter of `one` is shrunk and the copula's is not, which must not count for the copula.
        || Some(of_copula(matrix(data))? - of_normal(matrix(data))?.max(of_one)),
    );
    on_own_scales.into_iter().chain(on_fitted_scales).reduce(f64::max)
}

/// The maximised log likelihood of a normal distribution.
fn of_normal(rows: DMatrix<f64>) -> Option<f64> {
    let (n, p) = rows.shape();
    Some(n as f64 * (whitened(rows)?.1.determinant().ln() - p as f64 * (1.0 + TAU.ln()) / 2.0))
}

/// The penalised log likelihood of columns that each have one mode, and whose normal scores are jointly normal.
pub(super) fn of_copula(mut rows: DMatrix<f64>) -> Option<f64> {
    let (n, p) = rows.shape();
    let to_normal_scores = |column: &mut [f64]| {
        let margin = Unimodal::fit(column)?;
        let log_slope = |x: &mut f64| {
            let (log_density, score) = (margin.density(*x).ln(), normal_quantile(margin.share_below(*x)));
            *x = score;
            log_density + (score * score + TAU.ln()) / 2.0
        };
        Some(column.iter_mut().map(log_slope).sum::<f64>())
    };
    let slopes: Vec<f64> = rows.as_mut_slice().par_chunks_mut(n).map(to_normal_scores).collect::<Option<_>>()?;
    Some(of_normal(rows)? + slopes.iter().sum::<f64>() - UNIMODAL_COST * p as f64).filter(|_| p > 1)
}

/// The best penalised log likelihood of independent sources, and of an arc over the flattest of those or over the
/// first principal component.
fn of_sources_or_arc(mut rows: DMatrix<f64>) -> Option<f64> {
    let ((white, whitening), (n, p)) = (whitened(rows.clone())?, rows.shape());
    let found = if p > 1 { sources(&white) } else { vec![white.clone()] };
    // The rotation has an angle for each pair of sources.
    let of_sources = found.iter().map(|own| {
        let each: Vec<f64> = own.as_slice().par_chunks(n).map(best_likelihood).collect();
        each.iter().sum::<f64>() - PARAMETER_COST * (p * (p - 1) / 2) as f64
    });
    let flattest = |own: &DMatrix<f64>| own.column(own.map(|y| y.powi(4)).row_sum().transpose().imin()).into_owned();
    rows.column_iter_mut().for_each(|mut column| column /= column.variance().sqrt());
    let first = principal_components(rows, 1).column(0).normalize() * (n as f64).sqrt();
    let of_arcs = found.iter().map(flattest).chain([first]).filter(|_| p > 1).filter_map(|along| {
        let cost = PARAMETER_COST * (BENDS * (p - 1) + SWELLINGS) as f64;
        Some(n as f64 * across_arc(&white, &along)? + best_likelihood(along.as_slice()) - cost)
    });
    Some(of_sources.chain(of_arcs).reduce(f64::max)? + whitening.determinant().ln() * n as f64)
}

/// Takes `white` rows for an arc, `along` which they have these standard scores. Returns their mean log density across
/// it, where they are normal about a polynomial. The arc may widen, as amounts do that vary in proportion to size.
pub(super) fn across_arc(white: &DMatrix<f64>, along: &DVector<f64>) -> Option<f64> {
    let (n, p) = white.shape();
    let direction = DMatrix::from_columns(&[white.tr_mul(along)]).resize_horizontally(p, 0.0);
    let across = white * direction.qr().q().remove_column(0);
    let powers = |degree: usize| DMatrix::from_fn(n, degree + 1, |row, power| along[row].powi(power as i32));
    // Weighted least squares give the mean log density, and each row's squared distance from the arc.
    let fitted = |log_widths: &DVector<f64>| {
        let widths = log_widths.map(f64::exp);
        let narrowed = |rows: &DMatrix<f64>| rows.map_with_location(|row, _, z| z / widths[row]);
        let (basis, across) = (narrowed(&powers(BENDS + 1)).qr().q(), narrowed(&across));
        let left = &across - &basis * basis.tr_mul(&across);
        let whitening = inverse_root(left.tr_mul(&left) / n as f64)?;
        let log_density = whitening.determinant().ln() - (p - 1) as f64 * (log_widths.mean() + (1.0 + TAU.ln()) / 2.0);
        Some((log_density, (left * whitening).map(|z| z * z).column_mean()))
    };
    let (of_even_width, squares) = fitted(&DVector::zeros(n)).filter(|_| n > 2 * (p + BENDS))?;
    // A row on the arc itself would have a log distance without bound.
    let (basis, logs) = (powers(SWELLINGS).qr().q(), squares.map(|square| (square + 0.1).ln() / 2.0));
    let of_swelling = fitted(&(&basis * basis.tr_mul(&logs))).map_or(of_even_width, |own| own.0);
    Some(of_even_width.max(of_swelling)).filter(|own| own.is_finite())
}

/// The log likelihood of standard scores: under a normal density, or a unimodal one less its penalty.
pub(super) fn best_likelihood(values: &[f64]) -> f64 {
    let under = |log_density: &dyn Fn(f64) -> f64| values.iter().map(|&x| log_density(x)).sum::<f64>();
    let unimodal = Unimodal::fit(values).map(|own| under(&|x| own.density(x).ln()) - UNIMODAL_COST);
    under(&|x| -(x * x + TAU.ln()) / 2.0).max(unimodal.unwrap_or(f64::MIN))
}
