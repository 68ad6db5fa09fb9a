//! The map from a table's rows to those that the mixture sees. It is stored with a model.

use crate::automatic::transform::Transform;
use crate::kernel::Blocks;

/// Standardised values are clamped here, where their squares and products are still harmless.
const FARTHEST: f64 = 1e12;

/// What a column that was left out must be: `intercept` plus `slopes` times the standardised columns that count.
///
/// A row that misses that by more than `tolerance` is an outlier. A constant column has slopes of 0.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Relation {
    /// The column that was left out.
    pub column: usize,
    /// In that column's unit.
    pub intercept: f64,
    /// One for each column that counts.
    pub slopes: Vec<f64>,
    /// In that column's unit.
    pub tolerance: f64,
    /// Whether the column is instead `intercept` times a product: of the columns that count, each over its centre and
    /// raised to its slope. Above the intercept, the tolerance then grows in proportion.
    pub is_product: bool,
}

impl Relation {
    /// What the column should be, given a row's standardised values. NaN if one that matters is missing.
    fn expected(&self, standard: &[f64], units: &Encoding) -> f64 {
        if !self.is_product {
            return self.intercept + self.terms().map(|(at, slope)| slope * standard[at]).sum::<f64>();
        }
        let factor =
            |(at, power): (usize, f64)| (1.0 + standard[at] * units.spreads[at] / units.centres[at]).powf(power);
        self.intercept * self.terms().map(factor).product::<f64>()
    }

    /// The tolerances by which the value `x` misses that. NaN if it or a term is missing.
    pub(crate) fn miss(&self, x: f64, standard: &[f64], units: &Encoding) -> f64 {
        let expected = self.expected(standard, units);
        let growth = if self.is_product { (expected / self.intercept).max(1.0) } else { 1.0 };
        (x - expected).abs() / (self.tolerance * growth)
    }

    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.slopes.iter().copied().enumerate().filter(|(_, slope)| *slope != 0.0)
    }

    /// If one term is missing and the column has the value `x`, works that term out and tells so.
    fn solve(&self, x: f64, standard: &mut [f64], units: &Encoding) -> bool {
        let mut missing = self.terms().filter(|(at, _)| standard[*at].is_nan());
        let (Some((at, slope)), None, false) = (missing.next(), missing.next(), x.is_nan()) else { return false };
        standard[at] = 0.0;
        let at_centre = self.expected(standard, units);
        let solved = match self.is_product {
            true => ((x / at_centre).powf(slope.recip()) - 1.0) * units.centres[at] / units.spreads[at],
            false => (x - at_centre) / slope,
        };
        standard[at] = solved.clamp(-FARTHEST, FARTHEST);
        !solved.is_nan()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Encoding {
    /// The columns that count.
    pub columns: Vec<usize>,
    pub centres: Vec<f64>,
    pub spreads: Vec<f64>,
    /// One for each of `columns`, or none at all.
    pub transforms: Vec<Option<Transform>>,
    pub relations: Vec<Relation>,
}

impl Encoding {
    pub fn transform(&self, at: usize) -> Option<Transform> {
        self.transforms.get(at).copied().flatten()
    }

    /// The standardised value of the column at position `at` among those that count.
    pub fn standard(&self, at: usize, x: f64) -> f64 {
        ((x - self.centres[at]) / self.spreads[at]).clamp(-FARTHEST, FARTHEST)
    }

    /// The same value after its transform.
    pub fn fitted(&self, at: usize, x: f64) -> f64 {
        let u = self.standard(at, x);
        self.transform(at).map_or(u, |transform| transform.apply(u))
    }

    /// One row's standardised values, with NaN where one is missing and no relation gives it.
    pub fn standard_row(&self, row: &[f64]) -> Vec<f64> {
        let mut standard: Vec<f64> =
            self.columns.iter().enumerate().map(|(at, &c)| self.standard(at, row[c])).collect();
        while self.relations.iter().any(|relation| relation.solve(row[relation.column], &mut standard, self)) {}
        standard
    }

    /// The same for all rows.
    pub fn standardised(&self, data: &Blocks) -> Blocks {
        if data.missing_cells().is_none() || self.relations.is_empty() {
            return data.map_columns(&self.columns, |at, x| self.standard(at, x));
        }
        let row = |row: usize| self.standard_row(&data.cells(row).collect::<Vec<_>>());
        Blocks::from_rows(data.n(), self.columns.len(), row).with_missing(|_| 0.0)
    }

    /// Standardised rows on the scales on which they are fitted.
    pub fn transformed(&self, standard: &Blocks) -> Blocks {
        let all: Vec<usize> = (0..self.columns.len()).collect();
        standard.map_columns(&all, |at, u| self.transform(at).map_or(u, |transform| transform.apply(u)))
    }

    /// What the transforms add to the log density of a standardised row.
    pub fn log_slope(&self, standard: &Blocks, row: usize) -> f64 {
        let observed = standard.cells(row).enumerate().filter(|(_, u)| !u.is_nan());
        observed.filter_map(|(at, u)| Some(self.transform(at)?.log_slope(u))).sum()
    }

    /// Whether it only standardises.
    pub fn is_plain(&self) -> bool {
        self.relations.is_empty() && self.transforms.iter().all(Option::is_none)
    }

    /// A row of the table with the transforms applied, and with the missing values that relations give. Each column
    /// keeps its centre and spread.
    pub fn on_fitted_scales(&self, row: &[f64]) -> Vec<f64> {
        let mut moved = row.to_vec();
        for (at, (&column, u)) in self.columns.iter().zip(self.standard_row(row)).enumerate() {
            if self.transform(at).is_some() || row[column].is_nan() {
                moved[column] = self.centres[at] + self.spreads[at] * self.transform(at).map_or(u, |own| own.apply(u));
            }
        }
        moved
    }

    /// Takes what is `expected` of each cell of a row from those scales back to the table's. Where a relation gives a
    /// missing value, or that of a column that was left out, that is what is expected.
    pub fn on_own_scales(&self, row: &[f64], mut expected: Vec<f64>) -> Vec<f64> {
        let mut standard = self.standard_row(row);
        for (at, &column) in self.columns.iter().enumerate() {
            let in_own_unit = |u: f64| self.centres[at] + self.spreads[at] * u;
            if row[column].is_nan() && !standard[at].is_nan() {
                expected[column] = in_own_unit(standard[at]);
            } else if let Some(transform) = self.transform(at) {
                expected[column] =
                    in_own_unit(transform.invert(self.standard(at, expected[column])).clamp(-FARTHEST, FARTHEST));
            }
            if standard[at].is_nan() {
                standard[at] = self.standard(at, expected[column]);
            }
        }
        for relation in self.relations.iter().filter(|relation| relation.terms().next().is_some()) {
            let value = relation.expected(&standard, self);
            expected[relation.column] = if value.is_finite() { value } else { expected[relation.column] };
        }
        expected
    }

    /// For each row, the most tolerances by which it misses a relation. Above 1 it is an outlier.
    pub fn misses(&self, data: &Blocks, standard: &Blocks) -> Vec<f64> {
        let (mut worst, mut cells) = (vec![0.0f64; data.n()], Vec::new());
        for relation in &self.relations {
            for (row, x) in data.observed(relation.column) {
                cells.clear();
                cells.extend(standard.cells(row));
                // `max` passes over NaN, so a row that lacks a term misses nothing.
                worst[row] = worst[row].max(relation.miss(x, &cells, self)).min(FARTHEST);
            }
        }
        worst
    }
}
