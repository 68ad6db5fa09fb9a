//! What every kind of table needs of its measurements: the density, and the rows that the ensemble sees.

use super::candidates::View;
use super::density::{Mixture, Table, best_mixture, thinned_rows, weighted_subset};
use super::layout::Layout;
use super::merging::Merging;
use super::model::Foundation;
use super::schema::Schema;
use crate::kernel::Blocks;

/// The clusters are looked for in about this many cells, and in no fewer or more rows than the next two.
const SEARCH_CELLS: usize = 20_000;
const LEAST_SEARCH_ROWS: usize = 1000;
const MOST_SEARCH_ROWS: usize = 5000;
/// Skewed clusters and outliers may take this many components more than there may be clusters.
const SPARE_COMPONENTS: usize = 6;

/// The rows, out of `n` with so many `columns`, in which the clusters are looked for.
pub fn search_rows(n: usize, columns: usize) -> Vec<usize> {
    thinned_rows(n, (SEARCH_CELLS / columns).clamp(LEAST_SEARCH_ROWS, MOST_SEARCH_ROWS))
}

pub struct Groundwork<'a> {
    schema: &'a Schema<'a>,
    /// The places of the search's rows in the schema's table.
    pub rows: Vec<usize>,
    /// Those rows in all columns.
    sample: Blocks,
    /// Those rows in the columns that take part in finding the clusters.
    pub table: Table<'a>,
    pub mixture: Mixture,
    pub merging: Merging,
    /// For a wide table, the deviations of those columns that are principal components.
    deviations: Option<Vec<f64>>,
    /// For a wide table, the shifts of new rows on the scales of the schema's columns.
    shifts: Vec<f64>,
}

impl<'a> Groundwork<'a> {
    /// Fits the density, with enough components for `most` clusters.
    pub fn new(schema: &'a Schema<'a>, layout: &Layout, most: usize) -> Option<Self> {
        let (telling, encoding) = (schema.telling_columns(), &schema.encoding);
        let rows = search_rows(schema.table.data.n(), telling.len() + layout.fitted.len());
        let sample = weighted_subset(&schema.table.data, &rows);
        let table = Table::new(sample.clone(), schema.table.setting).columns(&telling);
        // Components with fewer rows than columns would fit any noise, so there are no more than the rows can fill.
        let fillable = (table.data.n() / table.data.p()).max(2);
        let mixture = best_mixture(&table, (most + SPARE_COMPONENTS).min(fillable))?;
        let merging = Merging::new(&table, &mixture);

        let deviations = layout.wide.as_ref().map(|wide| {
            let variances = encoding.columns.iter().filter_map(|&axis| wide.projection.variances.get(axis));
            variances.map(|variance| variance.sqrt()).collect::<Vec<f64>>()
        });
        let shifts = layout.wide.iter().flat_map(|wide| {
            encoding.columns.iter().zip(&encoding.spreads).map(|(&axis, spread)| wide.shifts[axis] / spread)
        });
        let (deviations, shifts) = (deviations.filter(|own| !own.is_empty()), shifts.collect());
        Some(Self { schema, rows, sample, table, mixture, merging, deviations, shifts })
    }

    pub fn foundation(&self) -> Option<Foundation<'_>> {
        Foundation::new(self.schema, &self.sample, (&self.table, &self.mixture), &self.merging, &self.shifts)
    }

    pub fn view(&self) -> View {
        View::new(&self.table, &self.mixture, &self.merging, self.deviations.as_deref())
    }
}
