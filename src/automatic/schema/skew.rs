//! Choosing the transform of a skewed column.

use super::columns::SPREAD_TAIL;
use crate::automatic::density::{Settings, Table, column_mixture};
use crate::automatic::transform::Transform;
use crate::kernel::Blocks;

/// The widths that are tried are the column's spread, halved up to this many times.
const HALVINGS: i32 = 7;

/// The transform that makes the quantiles of these standardised values most symmetric, if any helps.
pub fn most_symmetric(values: &[f64]) -> Option<Transform> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let last = sorted.len().checked_sub(1)?;
    let at = |share: f64| sorted[(share * last as f64).round() as usize];
    let (origin, quantiles) = (at(SPREAD_TAIL.powi(2)), [SPREAD_TAIL, 0.5, 1.0 - SPREAD_TAIL].map(at));
    let asymmetry = |[low, middle, high]: [f64; 3]| ((high - middle) / (middle - low)).ln().abs();
    let with_width = |halvings: i32| {
        let plain = Transform { origin, width: 0.5f64.powi(halvings), gain: 1.0 };
        let moved = quantiles.map(|u| plain.apply(u));
        (asymmetry(moved), Transform { gain: (moved[2] - moved[0]).recip(), ..plain })
    };
    let helpful = (0..=HALVINGS).map(with_width).filter(|(left, _)| *left < asymmetry(quantiles));
    Some(helpful.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
}

/// The transform that makes these standardised values most symmetric, if it also gives them a better evidence.
///
/// Groups of unequal size skew a column too, and a transform would only bend them. The evidence tells the two apart,
/// since it is that of a small mixture on either scale.
pub fn chosen_transform(values: &[f64], settings: Settings) -> Option<Transform> {
    let transform = most_symmetric(values)?;
    let evidence = |scale: &dyn Fn(f64) -> f64| {
        let column = Blocks::from_rows(values.len(), 1, |row| [scale(values[row])]);
        Some(column_mixture(&Table::new(column, settings))?.evidence)
    };
    let slopes: f64 = values.iter().map(|&u| transform.log_slope(u)).sum();
    // The origin and the width are two more parameters, charged as in the Bayesian information criterion.
    let penalty = (values.len() as f64).ln();
    (evidence(&|u| transform.apply(u))? + slopes - penalty > evidence(&|u| u)?).then_some(transform)
}
