//! Choosing the transform of a skewed column.

use rayon::prelude::*;

use super::columns::{NORMAL_SPREAD, SPREAD_TAIL};
use super::ties::spread_ties;
use crate::automatic::density::{Settings, Table, column_mixture};
use crate::automatic::one_group::normal_quantile;
use crate::automatic::separation::gap_in;
use crate::automatic::transform::Transform;
use crate::kernel::Blocks;

/// The widths that are tried are the column's spread, halved up to this many times.
const HALVINGS: i32 = 7;

/// The transform that makes the quantiles of these values most like a normal distribution's. They may be the part of a
/// column above a floor, which has the share `floor` of its rows. The `origin` is by default near the lowest values.
pub fn most_normal(values: &[f64], floor: f64, origin: Option<f64>) -> Option<Transform> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let last = sorted.len().checked_sub(1)?;
    let at = |share: f64| sorted[(share * last as f64).round() as usize];
    let (shares, origin) = ([SPREAD_TAIL, 0.5, 1.0 - SPREAD_TAIL], origin.unwrap_or(at(SPREAD_TAIL.powi(2))));
    let in_spreads = |share: f64| normal_quantile(floor + (1.0 - floor) * share) / NORMAL_SPREAD;
    let misfit = |shares: [f64; 3], scale: &dyn Fn(f64) -> f64| {
        let ratio = |[low, middle, high]: [f64; 3]| (high - middle) / (middle - low);
        (ratio(shares.map(at).map(scale)) / ratio(shares.map(in_spreads))).ln().abs()
    };
    let with_width = |halvings: i32| {
        let plain = Transform { origin, width: 0.5f64.powi(halvings), gain: 1.0 };
        let span = |of: &dyn Fn(f64) -> f64| of(shares[2]) - of(shares[0]);
        let gain = span(&in_spreads) / span(&|share| plain.apply(at(share)));
        (misfit(shares, &|u| plain.apply(u)), Transform { gain, ..plain })
    };
    // A skewed column is short in its lower half. One that only has a second group above is not, and would be bent.
    // So that half may get a little less normal, as sampling error allows, and has to end up roughly normal.
    // A width below that of the lower tail would fling the lowest values out.
    let lower_half = [SPREAD_TAIL / 4.0, 0.25, 0.5];
    let helps = |&(left, own): &(f64, Transform)| {
        left < misfit(shares, &|u| u)
            && (origin < sorted[0] || own.width >= at(SPREAD_TAIL / 2.0) - origin)
            && misfit(lower_half, &|u| own.apply(u)) < (misfit(lower_half, &|u| u) + 0.2).min(0.6)
    };
    let tried = (0..=HALVINGS).map(with_width).filter(|own| own.1.gain.is_normal() && (floor > 0.0 || helps(own)));
    Some(tried.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
}

/// The transform that makes these standardised values most symmetric, and by how much it raises their evidence.
///
/// Groups of unequal size skew a column too, and a transform would only bend them. The evidence tells the two apart,
/// since it is that of a small mixture on either scale.
///
/// If a quarter of the values or more are the lowest one, as zeros often are, those are taken to be censored there. The
/// others are then made the upper part of a normal distribution, by a transform like `log(1 + x)` of counts.
fn offered_transform(given: &[f64], settings: Settings) -> Option<(Transform, f64)> {
    let mut values = given.to_vec();
    spread_ties(&mut values, settings.thresholds.heap_ratio);
    let floor = given.iter().copied().reduce(f64::min)?;
    let above: Vec<usize> = (0..given.len()).filter(|&row| given[row] > floor).collect();
    let share = 1.0 - above.len() as f64 / given.len() as f64;
    if share >= 0.25 && above.len() + 2 < given.len() {
        let origin = 2.0 * floor - above.iter().map(|&row| given[row]).reduce(f64::min)?;
        return most_normal(&above.iter().map(|&row| values[row]).collect::<Vec<_>>(), share, Some(origin))
            .map(|own| (own, f64::INFINITY));
    }
    // If a gap sets the lowest values apart, they are a group of their own, and the others tell the skew. A batch in too
    // small a unit is such a group, and it lies at the origin of the others' logarithm.
    let gap = gap_in(values.iter().copied().filter(|&u| u < 0.0).collect(), 1, &settings.thresholds);
    let origin = gap.map(|_| floor);
    values.retain(|&u| gap.is_none_or(|place| u >= place));
    let transform = most_normal(&values, 0.0, origin)?;
    let evidence = |scale: &dyn Fn(f64) -> f64| {
        let column = Blocks::from_rows(values.len(), 1, |row| [scale(values[row])]);
        Some(column_mixture(&Table::new(column, settings))?.evidence)
    };
    let slopes: f64 = values.iter().map(|&u| transform.log_slope(u)).sum();
    Some((transform, evidence(&|u| transform.apply(u))? + slopes - evidence(&|u| u)?))
}

/// The transform of each of these standardised `columns`.
///
/// Its origin and width are two more parameters, charged as in the Bayesian information criterion. But where two
/// columns in three gain from one, the table is of a skewed kind, and they share that charge.
pub fn chosen_transforms(columns: &[Vec<f64>], settings: Settings) -> Vec<Option<Transform>> {
    let offers: Vec<_> = columns.par_iter().map(|own| offered_transform(own, settings)).collect();
    let gaining = offers.iter().flatten().filter(|own| own.1 > 0.0).count();
    let sharing = if 3 * gaining > 2 * columns.len() { gaining } else { 1 };
    let pays = |gain: f64, values: &[f64]| gain > (values.len() as f64).ln() / sharing as f64;
    offers
        .into_iter()
        .zip(columns)
        .map(|(own, values)| own.filter(|own| pays(own.1, values)).map(|own| own.0))
        .collect()
}
