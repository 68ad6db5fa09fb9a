//! How two coded columns go together, judged on the rows that have both.

use super::coding::{Coded, MISSING};
use crate::kernel::ChiSquare;

/// The contingency table of two columns.
pub struct Association {
    /// The cells that have rows, each with its two codes and its count.
    cells: Vec<([usize; 2], f64)>,
    margins: [Vec<f64>; 2],
    rows: f64,
}

impl Association {
    pub fn new(first: &Coded, second: &Coded) -> Self {
        let (mut counts, mut margins) =
            (vec![0u32; first.count * second.count], [first, second].map(|own| vec![0.0; own.count]));
        for (&a, &b) in first.codes.iter().zip(&second.codes).filter(|(a, b)| **a != MISSING && **b != MISSING) {
            counts[usize::from(a) * second.count + usize::from(b)] += 1;
        }
        let filled = counts.iter().enumerate().filter(|(_, count)| **count > 0);
        let cells: Vec<_> =
            filled.map(|(at, &count)| ([at / second.count, at % second.count], f64::from(count))).collect();
        for (codes, count) in &cells {
            margins.iter_mut().zip(codes).for_each(|(margin, &code)| margin[code] += count);
        }
        Self { rows: margins[0].iter().sum(), cells, margins }
    }

    /// The number of values that the first (0) or the second (1) column has in these rows.
    fn values(&self, side: usize) -> usize {
        self.margins[side].iter().filter(|&&count| count > 0.0).count()
    }

    /// Whether each value of the first (0) or the second (1) column always comes with the same value of the other.
    /// The other is then a copy of it, or a coarser version. With under two rows a value, that would be chance.
    pub fn is_fixed_by(&self, side: usize) -> bool {
        self.values(1 - side) > 1
            && self.cells.len() == self.values(side)
            && self.rows >= 2.0 * self.values(side) as f64
    }

    /// Pearson's statistic, and that of the likelihood ratio.
    pub fn statistics(&self) -> (f64, f64) {
        self.cells.iter().fold((-self.rows, 0.0), |(pearson, ratio), &([a, b], count)| {
            let lift = count * self.rows / (self.margins[0][a] * self.margins[1][b]);
            (pearson + count * lift, ratio + 2.0 * count * lift.ln())
        })
    }

    /// The chance that independent columns would go together at least this much.
    ///
    /// With rare values, Pearson's statistic and the likelihood ratio each raise too many alarms, but in different
    /// tables. So the smaller of the two counts.
    pub fn p_value(&self) -> f64 {
        let (pearson, ratio) = self.statistics();
        let degrees_of_freedom = self.values(0).saturating_sub(1) * self.values(1).saturating_sub(1);
        let statistic = pearson.min(ratio);
        if degrees_of_freedom > 0 && statistic > 0.0 {
            1.0 - ChiSquare(degrees_of_freedom).below(statistic)
        } else {
            1.0
        }
    }
}

/// The squared correlation times the rows less one.
pub fn correlation_statistic(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut sums = [0.0; 6];
    for (x, y) in pairs {
        sums.iter_mut().zip([1.0, x, y, x * x, y * y, x * y]).for_each(|(sum, term)| *sum += term);
    }
    let [n, x, y, xx, yy, xy] = sums;
    (n - 1.0) * (n * xy - x * y).powi(2) / ((n * xx - x * x) * (n * yy - y * y))
}
