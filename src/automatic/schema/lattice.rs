//! The evenly spaced points of a rating scale or a count.
//!
//! A few values between them, such as imputed means, would make the step between the points look tiny, and the space
//! around each point empty. So such values are moved to the nearest point.

use super::levels::Levels;

/// At least this share of a column's values lie on its lattice.
const LEAST_ON: f64 = 0.75;
/// A value within this share of a step from a point differs from it only by rounding error.
const ROUNDING: f64 = 1e-6;
/// More points than a scale from 0 to 10 has are round amounts, and the values between those are real.
const MOST_POINTS: usize = 11;

pub struct Lattice {
    /// The points that some rows lie on, in rising order.
    points: Vec<f64>,
    step: f64,
}

impl Lattice {
    /// The lattice of a column most of whose values lie whole steps from the commonest, on three or more points in a row.
    pub fn of(levels: &Levels) -> Option<Self> {
        let mut commonest: Vec<usize> = (0..levels.count()).collect();
        commonest.sort_by_key(|&level| std::cmp::Reverse(levels.rows_at(level).len()));
        let (&first, others) = commonest.split_first()?;
        // Imputed values can be commoner than a point of the scale, so the step is tried from the next few.
        let with_step = |&second: &usize| {
            let step = (levels.value(second) - levels.value(first)).abs();
            let place = |level: usize| (levels.value(level) - levels.value(first)) / step;
            let mut on = commonest.clone();
            on.retain(|&level| (place(level) - place(level).round()).abs() < ROUNDING);
            let rows: usize = on.iter().map(|&level| levels.rows_at(level).len()).sum();
            // Of the values that differ by rounding error, the commonest stands for the point.
            on.sort_by_key(|&level| place(level).round() as i64);
            on.dedup_by_key(|level| place(*level).round() as i64);
            let is_dense = on.windows(3).any(|three| place(three[2]) - place(three[0]) < 2.5);
            (is_dense && rows as f64 >= LEAST_ON * levels.order().len() as f64)
                .then(|| (rows, Self { points: on.into_iter().map(|level| levels.value(level)).collect(), step }))
        };
        let is_common = |level: &&usize| 20 * levels.rows_at(**level).len() >= levels.order().len();
        others.iter().take(3).filter(is_common).filter_map(with_step).max_by_key(|own| own.0).map(|own| own.1)
    }

    /// The nearest point, unless the value is no stray from it.
    pub fn nearest(&self, value: f64) -> f64 {
        let reach = self.step * (ROUNDING + if self.points.len() <= MOST_POINTS { 0.5 } else { 0.0 });
        let at = self.points.partition_point(|&point| point < value - reach);
        self.points.get(at).copied().filter(|point| (point - value).abs() <= reach).unwrap_or(value)
    }
}
