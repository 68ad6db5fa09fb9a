//! Finding the columns that follow linearly from others.

use std::collections::HashSet;

use nalgebra::{DMatrix, DVector};

use super::columns::{CENTRAL, usual_range};
use super::encoding::Relation;
use super::levels::Levels;
use crate::automatic::density::dot;
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Blocks;

/// Fewer complete rows than this may be collinear by chance.
pub const LEAST_COMPLETE: usize = 20;
/// A combination of columns of variance 1 is constant if its variance is below this, which is floating-point error.
const EXACT: f64 = 1e-11;

/// The fewest complete rows from which so many `columns` can be judged together.
pub fn least_complete(columns: usize) -> usize {
    LEAST_COMPLETE.max(3 * columns)
}

/// What a column with one or two values must be: near them, or near the usual ones if the others are slips.
pub fn range_relation(column: usize, levels: &Levels, used: usize, thresholds: &Thresholds) -> Relation {
    let whole = [levels.value(0), levels.value(levels.count() - 1)];
    let ([low, high], slack) = (usual_range(levels, thresholds).unwrap_or(whole), thresholds.relation_slack);
    let (intercept, half) = (low / 2.0 + high / 2.0, high / 2.0 - low / 2.0);
    let tolerance = if half > 0.0 { half * (1.0 + 2.0 * slack) } else { slack * intercept.abs() };
    Relation {
        column,
        intercept,
        slopes: vec![0.0; used],
        tolerance: tolerance.clamp(f64::MIN_POSITIVE, f64::MAX),
        is_product: false,
    }
}

/// The standardised columns that follow from the others to within rounding to their `steps`, each with its
/// relation in terms of the columns that stay. The relation's own column is standardised too.
///
/// With missing values, a copy shows in the rows that have both columns, and a combination only in the complete rows.
pub fn linear_relations(data: &Blocks, steps: &[f64], slack: f64) -> Vec<Relation> {
    let complete = |data: &Blocks| (0..data.n()).filter(|&row| data.missing(row).is_empty()).count();
    let is_copy = |pair: [usize; 2]| {
        let both = data.map_columns(&pair, |_, z| z);
        complete(&both) >= LEAST_COMPLETE && !redundant(&both, &[0.0; 2], slack).is_empty()
    };
    // Each column that is dropped, with the one that it copies if only that is known.
    let dropped: Vec<(usize, Option<usize>)> =
        if data.missing_cells().is_none() || complete(data) >= least_complete(data.p()) {
            redundant(data, steps, slack)
        } else {
            (0..data.p()).filter_map(|c| Some((c, Some((0..c).find(|&earlier| is_copy([earlier, c]))?)))).collect()
        };
    let kept: Vec<usize> = (0..data.p()).filter(|&c| dropped.iter().all(|(other, _)| *other != c)).collect();
    let relation = |&(column, original): &(usize, Option<usize>)| {
        let predictors = original.filter(|c| kept.contains(c)).map_or_else(|| kept.clone(), |c| vec![c]);
        let mut slopes = vec![0.0; kept.len()];
        let Some((intercept, found)) = regression(data, column, &predictors) else {
            return Relation { column, intercept: 0.0, slopes, tolerance: f64::MAX, is_product: false };
        };
        // A term too small to matter is dropped, so that a row which lacks it can still be checked.
        for (predictor, slope) in predictors.iter().zip(found).filter(|(_, slope)| slope.abs() > slack * slack) {
            slopes[kept.partition_point(|c| c < predictor)] = slope;
        }
        Relation { column, intercept, slopes, tolerance: slack, is_product: false }
    };
    dropped.iter().map(relation).collect()
}

fn central_rows(data: &Blocks) -> Vec<usize> {
    (0..data.n()).filter(|&row| data.cells(row).all(|z| z.abs() <= CENTRAL)).collect()
}

/// The columns of the complete rows that are not far out, less their means; and those means.
fn central_columns(data: &Blocks) -> (Vec<Vec<f64>>, Vec<f64>) {
    let rows = central_rows(data);
    let central = data.select(&rows);
    let centred = |c: usize| {
        let mean = central.column(c).sum::<f64>() / rows.len() as f64;
        (central.column(c).map(|z| z - mean).collect::<Vec<f64>>(), mean)
    };
    (0..data.p()).map(centred).unzip()
}

/// The complete rows that are not far out, less the `share` with the largest Mahalanobis distances. A few slips would
/// hide a relation, and they lie furthest across it.
pub fn without_slips(data: &Blocks, share: f64) -> Blocks {
    let (rows, columns) = (central_rows(data), central_columns(data).0);
    let centred = DMatrix::from_vec(rows.len(), data.p(), columns.concat());
    let scatter = centred.tr_mul(&centred) + DMatrix::identity(data.p(), data.p()) * (EXACT * rows.len() as f64);
    let Some(factor) = scatter.cholesky().filter(|_| rows.len() >= least_complete(data.p())) else {
        return data.clone();
    };
    let distances = factor.solve(&centred.transpose()).component_mul(&centred.transpose()).row_sum();
    let mut ranked: Vec<(f64, usize)> = distances.iter().copied().zip(rows).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    data.select(&Vec::from_iter(ranked[(share * ranked.len() as f64) as usize..].iter().map(|own| own.1)))
}

/// The least-squares intercept and slopes of one column on others, if the rows determine them.
fn regression(data: &Blocks, column: usize, predictors: &[usize]) -> Option<(f64, Vec<f64>)> {
    let q = predictors.len();
    let (columns, means) = central_columns(&data.map_columns(&[predictors, &[column]].concat(), |_, z| z));
    let products = DMatrix::from_fn(q, q, |a, b| dot(&columns[a], &columns[b]));
    let slopes = products.cholesky()?.solve(&DVector::from_fn(q, |a, _| dot(&columns[a], &columns[q])));
    (columns[q].len() > q).then(|| (means[q] - dot(slopes.as_slice(), &means), slopes.as_slice().to_vec()))
}

/// The number of distinct rows, counted no further than `enough`.
fn distinct_rows(columns: &[Vec<f64>], enough: usize) -> usize {
    let mut seen = HashSet::new();
    let is_new = |&row: &usize| seen.insert(Vec::from_iter(columns.iter().map(|column| column[row].to_bits())));
    (0..columns[0].len()).filter(is_new).take(enough).count()
}

/// The columns to drop, each with the column that it copies if it is a plain copy.
fn redundant(data: &Blocks, steps: &[f64], slack: f64) -> Vec<(usize, Option<usize>)> {
    let columns = central_columns(data).0;
    let (rows, n) = (distinct_rows(&columns, 2 * data.p() + 1), columns[0].len() as f64);
    let variances: Vec<f64> = columns.iter().map(|column| dot(column, column) / n).collect();
    let correlation = |a: usize, b: usize| dot(&columns[a], &columns[b]) / (n * (variances[a] * variances[b]).sqrt());
    let (mut kept, mut dropped) = (Vec::new(), Vec::new());
    for c in (0..data.p()).filter(|&c| variances[c] > 0.0 && rows > 2) {
        match kept.iter().find(|&&earlier| 1.0 - correlation(earlier, c).abs() < EXACT) {
            Some(&original) => dropped.push((c, Some(original))),
            None => kept.push(c),
        }
    }
    // Rounding may leave a relation this variance, at which no row comes near its tolerance.
    let loosest = (slack / 3.0).powi(2);
    // With few distinct rows, any columns are nearly collinear.
    while kept.len() > 1 && rows > 2 * kept.len() {
        let eigen = DMatrix::from_fn(kept.len(), kept.len(), |a, b| correlation(kept[a], kept[b])).symmetric_eigen();
        let constant = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(vector, variance)| {
            let rounding: f64 =
                vector.iter().zip(&kept).map(|(v, &c)| (v * steps[c]).powi(2) / 12.0 / variances[c]).sum();
            // Chance leaves the variance of rounding errors within twice its expectation.
            **variance < (2.0 * rounding).clamp(EXACT, loosest)
        });
        // A sum weighs more in its relation than its terms do.
        let Some(weights) = constant.map(|(vector, _)| vector.map(|v| v * v)).reduce(|a, b| a + b) else { break };
        dropped.push((kept.remove(weights.imax()), None));
    }
    dropped
}
