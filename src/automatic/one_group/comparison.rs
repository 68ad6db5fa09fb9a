//! The evidence of a mixture beside that of the best model of one group.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::sources::{BENDS, sources, straightened, whitened};
use super::unimodal::{PARAMETERS, Unimodal};
use crate::automatic::density::{Mixture, Settings, Table, completed_rows, one_component, race, statistics_of};
use crate::automatic::transform::Transform;
use crate::kernel::{Blocks, Label, TRIMMED};

/// A single group may have tails as heavy as Cauchy's, since there is no other cluster for them to swallow.
const LEAST_DEGREES_OF_FREEDOM: f64 = 1.0;
/// The penalty, in log likelihood, for each parameter that a model of one group has beyond those of a normal
/// distribution. It is about what the evidence charges the mixture for one of its own.
const PARAMETER_COST: f64 = 2.0;

/// The log Bayes factor of a mixture against one group. Above 0 the rows are several groups.
///
/// None of the `rows` is an outlier, and their columns have been through the `transforms`. The mixture is the best that
/// EM finds from some `partitions` of them.
///
/// One group is the best of three models: a t distribution, a linear mix of independent unimodal sources, and an arc.
/// `None` means that there is nothing to compare: the mixture is left with one component, or the rows are too few or
/// degenerate to be fitted.
pub fn evidence_in_amounts(
    rows: &Blocks,
    transforms: &[Option<Transform>],
    partitions: &[Vec<Label>],
    settings: Settings,
) -> Option<f64> {
    rows.n().checked_sub(3)?;
    let (data, transforms) = &standardised(rows, transforms);
    let mut inliers = Table::new(data.clone(), settings);
    let start = |labels: &Vec<Label>| {
        let (mut labels, k) = (labels.clone(), usize::from(*labels.iter().max()?) + 1);
        labels.resize(data.padded(), TRIMMED);
        let mut statistics = statistics_of(inliers.cpu(), &inliers.data, &labels, k);
        statistics.retain(|component| component.size > 0.0);
        (statistics.len() > 1).then(|| Mixture::new(&inliers, statistics, 0.0))
    };
    let groups = race(&inliers, partitions.iter().filter_map(start).collect()).filter(|own| own.k() > 1)?;

    inliers.settings.thresholds.least_degrees_of_freedom = LEAST_DEGREES_OF_FREEDOM;
    let one = one_component(&inliers)?;
    Some(groups.evidence - one.evidence - gain_of_shapes(&inliers, transforms, &one).unwrap_or(0.0).max(0.0))
}

/// The rows centred and scaled afresh, as the density needs them, and the transforms that then lead to them.
fn standardised(rows: &Blocks, transforms: &[Option<Transform>]) -> (Blocks, Vec<Option<Transform>>) {
    let unit = |column: usize| {
        let mut values: Vec<f64> = rows.observed(column).map(|(_, z)| z).collect();
        values.sort_unstable_by(f64::total_cmp);
        let [low, centre, high] = [1, 5, 9].map(|tenths| values.get(tenths * values.len() / 10).map_or(0.0, |&z| z));
        (centre, if high > low { high - low } else { 1.0 })
    };
    let units: Vec<(f64, f64)> = (0..rows.p()).map(unit).collect();
    let data = rows.map_columns(&Vec::from_iter(0..rows.p()), |c, z| (z - units[c].0) / units[c].1);
    let moved =
        transforms.iter().zip(&units).map(|(own, &(centre, spread))| own.map(|own| own.standardised(centre, spread)));
    (data.with_weights_of(rows), moved.collect())
}

/// By how much the better of two shapes beats `one`, in the columns' own scales. They are a linear
/// mix of independent sources, and an arc over the flattest of those.
pub(super) fn gain_of_shapes(table: &Table, transforms: &[Option<Transform>], one: &Mixture) -> Option<f64> {
    let table = &table.with_rows(completed_rows(table, one));
    let (data, n, p) = (&table.data, table.data.n(), table.data.p());
    if n <= 2 * p {
        return None;
    }
    let plain = data.map_columns(&Vec::from_iter(0..p), |c, z| transforms[c].map_or(z, |own| own.invert(z)));
    let (weights, densities): (Vec<f64>, _) = ((0..n).map(|row| data.weight(row)).collect(), one.log_densities(table));
    let slope =
        |at: usize| plain.row(at).zip(transforms).filter_map(|(u, own)| Some((*own)?.log_slope(u))).sum::<f64>();
    let to_beat: f64 = (0..n).map(|row| weights[row] * (densities[row] + slope(row))).sum();

    let (white, whitening) = whitened(DMatrix::from_iterator(n, p, (0..p).flat_map(|c| plain.column(c))))?;
    let likelihood = |sources: &DMatrix<f64>| {
        let of_source = |c: usize| {
            let values: Vec<(f64, f64)> = sources.column(c).iter().copied().zip(weights.iter().copied()).collect();
            best_likelihood(&values)
        };
        (0..sources.ncols()).into_par_iter().map(of_source).collect::<Vec<f64>>().iter().sum::<f64>()
    };
    // The rotation has an angle for each pair of sources, and the arc's direction one for each other column.
    let found = if p > 1 { sources(&white) } else { vec![white] };
    let of_sources = found.iter().map(|own| likelihood(own) - PARAMETER_COST * (p * (p - 1) / 2) as f64);
    let of_arcs = found.iter().filter(|_| p > 1).filter_map(straightened).map(|(along, log_density)| {
        likelihood(&along) + log_density * weights.iter().sum::<f64>() - PARAMETER_COST * (BENDS * (p - 1)) as f64
    });
    let best = of_sources.chain(of_arcs).reduce(f64::max)?;
    Some(best + whitening.determinant().ln() * weights.iter().sum::<f64>() - to_beat)
}

/// The log likelihood of weighted standard scores: under a normal density, or a unimodal one less its penalty.
pub(super) fn best_likelihood(values: &[(f64, f64)]) -> f64 {
    let under =
        |log_density: &dyn Fn(f64) -> f64| values.iter().map(|&(x, weight)| weight * log_density(x)).sum::<f64>();
    let unimodal =
        Unimodal::fit(values).map(|own| under(&|x| own.density(x).ln()) - PARAMETER_COST * (PARAMETERS - 2) as f64);
    under(&|x| -(x * x + TAU.ln()) / 2.0).max(unimodal.unwrap_or(f64::MIN))
}
