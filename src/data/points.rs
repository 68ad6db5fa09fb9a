//! Whether the rows sit on a few points.

use std::collections::HashMap;

use crate::kernel::Blocks;

/// The number of points that hold all but the weight `trimmed`, if `k` or fewer do.
pub(crate) fn supporting_points(data: &Blocks, trimmed: f64, k: usize) -> Option<usize> {
    let mut masses = HashMap::<u64, f64>::new();
    // The weight of each point's first row, and the most that one of those rows has.
    let (mut firsts, mut heaviest) = (0.0, 0.0f64);
    for row in 0..data.n() {
        // Adding 0 makes -0 equal to 0.
        let mix = |hash: u64, x: f64| {
            let product = u128::from(hash ^ (x + 0.0).to_bits()) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        let weight = data.weight(row);
        *masses.entry(data.row(row).fold(0x243f_6a88_85a3_08d3, mix)).or_insert_with(|| {
            (firsts, heaviest) = (firsts + weight, heaviest.max(weight));
            0.0
        }) += weight;
        if firsts - k as f64 * heaviest > trimmed {
            return None;
        }
    }
    let mut masses: Vec<f64> = masses.into_values().collect();
    masses.sort_unstable_by(f64::total_cmp);
    let mut lost = 0.0;
    let lightest = masses.iter().take_while(|mass| {
        lost += *mass;
        lost <= trimmed
    });
    Some(masses.len() - lightest.count()).filter(|&points| points <= k)
}
