//! The columns' spreads over all blocks, for the option `scale`.
//!
//! A median cannot be summed over blocks. So the sample gives each column some *edges* around its own median, the
//! blocks count their weight up to each edge, and the median is where those counts reach half of the weight. A
//! standard deviation takes one pass, and a median absolute deviation two: for the median, and for the deviations from
//! it.

use std::f64::consts::FRAC_PI_2;

use ndarray::{ArrayView1, ArrayView2};

use super::passes::{Pass, Passes, Rows, Task, is_too_large};
use super::sums::{add_to, running_sums};
use crate::data::{NORMAL_QUARTILE, or_one};
use crate::error::Error;
use crate::options::Scale;

/// The number of edges, which reach this many standard errors to either side of the sample's median.
const EDGES: usize = 128;
const STANDARD_ERRORS: f64 = 6.0;

/// Each column's spread, as `data::spreads` defines it for rows in memory.
pub fn spreads(passes: &mut impl Passes, sample: ArrayView2<f64>, scale: Scale) -> Result<Vec<f64>, Error> {
    // Values are measured from about their median, so that a large offset costs no digits.
    let origins: Vec<f64> = sample.columns().into_iter().map(|column| edges(column.to_vec())[EDGES / 2]).collect();
    let values = count_columns(passes, sample, &origins, false)?;
    if scale == Scale::Std {
        let deviation = |[mass, first, second]: [f64; 3]| (second / mass - (first / mass).powi(2)).max(0.0).sqrt();
        return Ok(values.iter().map(|(_, counts)| or_one(deviation(counts.powers))).collect());
    }
    let medians: Vec<f64> =
        origins.iter().zip(&values).map(|(origin, (axis, own))| origin + own.median(axis)).collect();
    let spread = |(axis, own): (Axis, ColumnCounts)| match own.median(&axis) / NORMAL_QUARTILE {
        mad if mad > 0.0 => mad,
        // Where most values tie, the mean absolute deviation stands in.
        _ => own.powers[1] / own.powers[0] * FRAC_PI_2.sqrt(),
    };
    Ok(count_columns(passes, sample, &medians, true)?.into_iter().map(spread).map(or_one).collect())
}

/// Makes a pass, and adds up the blocks' counts for each column.
fn count_columns(
    passes: &mut impl Passes,
    sample: ArrayView2<f64>,
    origins: &[f64],
    is_absolute: bool,
) -> Result<Vec<(Axis, ColumnCounts)>, Error> {
    let axis = |(column, &origin): (ArrayView1<f64>, &f64)| {
        let axis = Axis { origin, is_absolute, edges: Vec::new() };
        Axis { edges: edges(column.iter().map(|&x| axis.place(x)).collect()), ..axis }
    };
    let task = CountColumns(sample.columns().into_iter().zip(origins).map(axis).collect());
    let mut blocks = passes.run(Pass::Scaling, &task)?.into_iter();
    let mut totals = blocks.next().unwrap_or_default();
    for block in blocks {
        for (total, own) in totals.iter_mut().zip(block) {
            add_to(&mut total.weights, &own.weights);
            add_to(&mut total.powers, &own.powers);
        }
    }
    Ok(task.0.into_iter().zip(totals).collect())
}

/// Evenly spaced quantiles around the median of those values that are not missing.
fn edges(mut values: Vec<f64>) -> Vec<f64> {
    values.retain(|value| !value.is_nan());
    values.sort_by(f64::total_cmp);
    let Some(last) = values.len().checked_sub(1) else { return vec![0.0; EDGES] };
    let reach = (STANDARD_ERRORS * 0.5 / (values.len() as f64).sqrt()).min(0.5);
    let (low, high) = (0.5 - reach, 0.5 + reach);
    let share = |at: usize| if at + 1 == EDGES { high } else { at as f64 * ((high - low) / (EDGES - 1) as f64) + low };
    (0..EDGES).map(|at| values[(last as f64 * share(at)).round_ties_even() as usize]).collect()
}

/// How the values of one column are counted.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
struct Axis {
    origin: f64,
    /// Whether the distances from the origin are counted, without their signs.
    is_absolute: bool,
    edges: Vec<f64>,
}

impl Axis {
    fn place(&self, x: f64) -> f64 {
        if self.is_absolute { (x - self.origin).abs() } else { x - self.origin }
    }

    /// Counts places, each with its weight.
    fn count(&self, mut cells: Vec<(f64, f64)>) -> ColumnCounts {
        let powers = [0, 1, 2].map(|power| cells.iter().map(|(place, weight)| weight * place.powi(power)).sum::<f64>());
        let below = cells.iter().filter(|cell| cell.0 < self.edges[0]).map(|cell| cell.1).sum::<f64>();
        cells.retain(|cell| (self.edges[0]..=self.edges[EDGES - 1]).contains(&cell.0));
        // Adding 0 makes -0 equal to 0.
        cells.sort_by(|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)));
        let (running, mut reached) = (running_sums(below, cells.iter().map(|cell| cell.1)), 0);
        let ends =
            |&edge: &f64| [cells.partition_point(|cell| cell.0 < edge), cells.partition_point(|cell| cell.0 <= edge)];
        // Edges can be equal, and the counts must still never fall.
        let weights = self.edges.iter().flat_map(ends).map(|end| {
            reached = end.max(reached);
            running[reached]
        });
        ColumnCounts { weights: weights.collect(), powers }
    }
}

#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct ColumnCounts {
    /// For each edge, the weight below it and then the weight up to it.
    weights: Vec<f64>,
    /// The weighted sums of the places' powers 0, 1 and 2.
    powers: [f64; 3],
}

impl ColumnCounts {
    /// Where the weight reaches its half: exactly on a value that is tied, and otherwise between two edges.
    fn median(&self, Axis { edges, .. }: &Axis) -> f64 {
        let (half, weights) = (self.powers[0] / 2.0, &self.weights);
        let Some(at) = weights.partition_point(|&weight| weight <= half).checked_sub(1) else { return edges[0] };
        let (edge, Some(next)) = (edges[at / 2], weights.get(at + 1)) else { return edges[EDGES - 1] };
        (edges[at.div_ceil(2)] - edge) / (next - weights[at]) * (half - weights[at]) + edge
    }
}

/// The task of counting a block's values in each column.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct CountColumns(Vec<Axis>);

impl Task for CountColumns {
    const NAME: &str = "count columns";
    type Answer = Vec<ColumnCounts>;

    fn answer(&self, rows: Rows) -> Result<Self::Answer, Error> {
        let (weights, is_large): (_, Vec<bool>) = (rows.all_weights(), rows.x.outer_iter().map(is_too_large).collect());
        let count = |(axis, column): (&Axis, ArrayView1<f64>)| {
            let counted = (0..column.len()).filter(|&row| !is_large[row] && !column[row].is_nan());
            axis.count(counted.map(|row| (axis.place(column[row]), weights[row])).collect())
        };
        Ok(self.0.iter().zip(rows.x.columns()).map(count).collect())
    }
}
