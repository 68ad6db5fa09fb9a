//! The restriction of linear grouping (García-Escudero, Gordaliza, San Martín, Van Aelst and Zamar 2009): a cluster
//! reaches without end along its widest axes, and has the variance 1 across them.

use super::estimate::Estimate;

/// Beside 1, a variance of this size adds nothing to a distance that rounding would not.
const ENDLESS: f64 = 1e32;

/// Replaces `values`, a run of eigenvalues for each cluster that has rows. First two clusters swap their dimensions
/// wherever that leaves less across them. `scratch` holds the sums of their smallest eigenvalues.
pub fn flatten(values: &mut [f64], estimate: &mut Estimate, scratch: &mut Vec<f64>) {
    let (p, Estimate { sizes, dimensions, .. }) = (estimate.clusters.p, estimate);
    scratch.clear();
    scratch.resize(sizes.len() * p, 0.0);
    let occupied = || (0..sizes.len()).filter(|&j| sizes[j] > 0.0);
    for (j, values) in occupied().zip(values.chunks_exact(p)) {
        let sums = &mut scratch[j * p..][..p];
        sums.copy_from_slice(values);
        sums.sort_unstable_by(f64::total_cmp);
        (1..p).for_each(|at| sums[at] += sums[at - 1]);
    }
    let across = |j: usize, dimension: usize| sizes[j] * scratch[j * p + p - 1 - dimension];
    for (a, b) in (0..sizes.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let (own, other) = (dimensions[a], dimensions[b]);
        if across(a, other) + across(b, own) < across(a, own) + across(b, other) {
            dimensions.swap(a, b);
        }
    }
    for (j, values) in occupied().zip(values.chunks_exact_mut(p)) {
        for _ in 0..dimensions[j] {
            let widest = (0..p).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
            values[widest] = f64::NEG_INFINITY;
        }
        values.iter_mut().for_each(|value| *value = if *value == f64::NEG_INFINITY { ENDLESS } else { 1.0 });
    }
}
