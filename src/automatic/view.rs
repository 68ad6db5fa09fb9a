//! The end of stage 1: what each row looks like to a model. The later stages never ask where a coordinate came from.

use nalgebra::DMatrix;

use super::axes::MOST_AXES;
use super::categories::{Coded, coordinates, scaled};
use super::density::{Settings, weighted_subset};
use super::one_group::Ordered;
use super::schema::{NORMAL_SPREAD, Schema};
use super::transform::Transform;
use crate::kernel::Blocks;

/// The rows, in an order that looks random.
pub struct View<'a> {
    /// The measurements that are no noise, or a wide table's principal components, and then the coordinates of the
    /// categories. Each has a spread of about 1, and no ties.
    pub coordinates: Blocks,
    /// The standard deviation that each coordinate has for the ensemble. It is 1 for a measurement. A principal
    /// component keeps its own, since the first ones tell most.
    pub deviations: Vec<f64>,
    /// How many rows of the table each row stands for.
    pub counts: Vec<f64>,
    pub codes: Vec<Coded>,
    pub settings: Settings<'a>,
    /// For each coordinate that is not of the categories: its transform, and its own values if they are ordinal.
    transforms: Vec<Option<Transform>>,
    ordinal: Vec<Option<&'a [f64]>>,
}

impl<'a> View<'a> {
    /// There is a `schema`, or `codes`, or both in the same order. A wide table has the `variances` of its axes.
    pub fn new(schema: Option<&'a Schema>, variances: &[f64], codes: Vec<Coded>, settings: Settings<'a>) -> Self {
        let counts = schema.map_or_else(|| vec![1.0; codes[0].codes.len()], |own| own.counts.clone());
        let (mut columns, mut deviations, mut transforms, mut ordinal) =
            (Vec::<Vec<f64>>::new(), vec![], vec![], vec![]);
        for (schema, at) in schema.iter().flat_map(|own| own.informative_columns().into_iter().map(move |at| (own, at)))
        {
            columns.push(schema.table.data.column_cells(at));
            deviations.push(variances.get(schema.encoding.columns[at]).map_or(1.0, |variance| variance.sqrt()));
            transforms.push(schema.encoding.transform(at));
            ordinal.push(schema.ordinal[at].as_deref());
        }
        if !codes.is_empty() {
            for axis in coordinates(&codes, &columns, settings.thresholds.level_of_pairs()).column_iter() {
                let deviation = axis.norm() / (axis.len() as f64).sqrt();
                columns.push(axis.iter().map(|score| score / deviation / NORMAL_SPREAD).collect());
                deviations.push(deviation);
            }
        }
        let rows = Blocks::from_rows(counts.len(), columns.len(), |row| columns.iter().map(move |own| own[row]));
        let mut coordinates = rows.with_missing(|_| 0.0);
        if let Some(schema) = schema {
            coordinates = coordinates.with_weights_of(&schema.table.data);
        }
        Self { coordinates, deviations, counts, codes, settings, transforms, ordinal }
    }

    /// The coordinates in which gaps are looked for. A transform bends both ways from its origin, which thins out the
    /// rows there. So below the origin it is continued as a straight line.
    pub fn unbent(&self) -> Blocks {
        let unbent = |at: usize, z: f64| match self.transforms.get(at).copied().flatten() {
            Some(own) if z < own.apply(own.origin) => {
                own.apply(own.origin) + own.gain * ((z - own.apply(own.origin)) / own.gain).sinh().max(-1e12)
            }
            _ => z,
        };
        self.coordinates.map_columns(&Vec::from_iter(0..self.coordinates.p()), unbent)
    }

    /// What the transforms add to the log density at a `place`.
    pub fn log_slope(&self, place: &[f64]) -> f64 {
        self.transforms.iter().zip(place).filter_map(|(own, &z)| own.map(|own| own.log_slope(own.invert(z)))).sum()
    }

    /// The rows that stand for too many copies to be trimmed, and for enough to be a cluster.
    pub fn common_rows(&self) -> impl Iterator<Item = usize> {
        let total: f64 = self.counts.iter().sum();
        (0..self.counts.len()).filter(move |&row| self.settings.thresholds.is_common(self.counts[row], total))
    }

    /// Whether every coordinate is an amount, and none stands for ordinal values or categories.
    pub fn is_measured(&self) -> bool {
        self.codes.is_empty() && self.ordinal.iter().all(Option::is_none)
    }

    /// Some `rows` in the coordinates that are amounts, if there are any, with the transforms of those.
    pub fn amounts(&self, rows: &[usize]) -> Option<(Blocks, Vec<Option<Transform>>)> {
        let columns: Vec<usize> = (0..self.ordinal.len()).filter(|&at| self.ordinal[at].is_none()).collect();
        columns.first()?;
        let own = weighted_subset(&self.coordinates, rows);
        let transforms = columns.iter().map(|&at| self.transforms[at]).collect();
        Some((own.map_columns(&columns, |_, z| z).with_weights_of(&own), transforms))
    }

    /// Some `rows` in all columns, with their ties. A category's values are put in the order that suits the others best.
    pub fn ordered(&self, rows: &[usize]) -> Vec<Ordered> {
        let own = self.coordinates.select(rows);
        let numbers = self.ordinal.iter().enumerate().map(|(at, ordinal)| match ordinal {
            Some(values) => rows.iter().map(|&row| values[row]).collect(),
            None => own.column_cells(at),
        });
        let scores = (0..own.p())
            .flat_map(|c| own.column(c).map(move |z| (z * NORMAL_SPREAD).clamp(-4.0, 4.0) * self.deviations[c]));
        let codes: Vec<Coded> = self.codes.iter().take(MOST_AXES).map(|own| own.select(rows)).collect();
        let categories = scaled(&codes, DMatrix::from_iterator(own.n(), own.p(), scores), self.ordinal.len());
        let numbers = numbers.map(|values| Ordered { values, is_nominal: false });
        numbers.chain(categories.into_iter().map(|values| Ordered { values, is_nominal: true })).collect()
    }
}
