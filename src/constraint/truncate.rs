//! The optimal clipping of values to a bounded ratio (Fritz, García-Escudero and Mayo-Iscar 2013).

/// Values below this count as 0, since a floor under them would be subnormal.
const SMALLEST: f64 = 1e-290;

/// Clips `values` to `[m, factor m]`, with the `m` that minimises `Σ weight (log e + d / e)`, where
/// `d` is a value before and `e` after. Each weight covers an equally long run of values.
///
/// Returns the ratio of the largest value to the smallest before clipping, or `None` if all are 0.
pub fn truncate(values: &mut [f64], weights: &[f64], factor: f64) -> Option<f64> {
    let (mut least, mut most) = (f64::INFINITY, 0.0);
    for value in values.iter_mut() {
        // Rounding leaves the eigenvalues of a singular matrix on either side of 0.
        *value = if *value > 0.0 { *value } else { 0.0 };
        least = if *value < least { *value } else { least };
        most = if *value > most { *value } else { most };
    }
    if !(SMALLEST..f64::INFINITY).contains(&most) {
        return None;
    }
    if most > factor * least {
        let floor = best_floor(values, weights, factor, (least, most / factor));
        values.iter_mut().for_each(|value| *value = value.max(floor).min(factor * floor));
    }
    Some(most / least)
}

/// The best `m` is the weighted mean of the `d` that it raises and the `d / factor` that it lowers.
/// The criterion has one minimum, so iterating that mean inside a bracket ends on it exactly, in a
/// few passes and without the sort that a sweep over all candidates needs.
fn best_floor(values: &[f64], weights: &[f64], factor: f64, (mut low, mut high): (f64, f64)) -> f64 {
    let mut floor = (low + high) / 2.0;
    loop {
        let (mut raised, mut lowered, mut total) = (0.0, 0.0, 0.0);
        for (run, weight) in values.chunks_exact(values.len() / weights.len()).zip(weights) {
            let (mut small, mut large, mut count) = (0.0, 0.0, 0);
            for &value in run {
                let (below, above) = (value < floor, value > factor * floor);
                small += f64::from_bits(value.to_bits() * u64::from(below));
                large += f64::from_bits(value.to_bits() * u64::from(above));
                count += u32::from(below) + u32::from(above);
            }
            raised += weight * small;
            lowered += weight * large;
            total += weight * f64::from(count);
        }
        let mean = (raised + lowered / factor) / total;
        *(if mean > floor { &mut low } else { &mut high }) = floor;
        let next = if low < mean && mean < high { mean } else { (low + high) / 2.0 };
        if mean == floor || next <= low || next >= high {
            return floor;
        }
        floor = next;
    }
}
