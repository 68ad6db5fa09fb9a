//! The first half of stage 2: fitting the density to some of the rows. The later stages all build on it.

use super::density::{Mixture, Table, best_mixture, thinned_rows, weighted_subset};
use super::ensemble::View;
use super::layout::Layout;
use super::merging::Merging;
use super::model::ModelBuilder;
use super::schema::Schema;
use crate::kernel::Blocks;

/// The search for the clusters sees about this many cells, which bounds its time whatever the number of columns.
const SEARCH_CELLS: usize = 20_000;
/// It sees at least this many rows, since small clusters would not show in fewer.
const LEAST_SEARCH_ROWS: usize = 1000;
/// It sees at most this many. Clusters that are too rare for them are looked for later, among the outliers of all rows.
const MOST_SEARCH_ROWS: usize = 5000;
/// The density may have this many more components than there may be clusters, since a skewed cluster needs several and
/// outliers may take some.
const SPARE_COMPONENTS: usize = 6;

/// The rows, out of `n` with so many `columns`, in which the clusters are looked for.
pub fn search_rows(n: usize, columns: usize) -> Vec<usize> {
    thinned_rows(n, (SEARCH_CELLS / columns).clamp(LEAST_SEARCH_ROWS, MOST_SEARCH_ROWS))
}

/// The density of a table's measurements, with the rows that it was fitted to.
pub struct DensityFit<'a> {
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
    /// For a wide table, how far a new row's coordinates typically lie from those of the rows that chose the axes, in
    /// spreads.
    shifts: Vec<f64>,
}

impl<'a> DensityFit<'a> {
    /// Fits the density, with enough components for `most` clusters.
    pub fn new(schema: &'a Schema<'a>, layout: &Layout, most: usize) -> Option<Self> {
        let (informative, encoding) = (schema.informative_columns(), &schema.encoding);
        let rows = search_rows(schema.table.data.n(), informative.len() + layout.fitted.len());
        let sample = weighted_subset(&schema.table.data, &rows);
        let table = Table::new(sample.clone(), schema.table.settings).columns(&informative);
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

    /// What makes the model of any proposal, for stage 5.
    pub fn builder(&self) -> Option<ModelBuilder<'_>> {
        ModelBuilder::new(self.schema, &self.sample, (&self.table, &self.mixture), &self.merging, &self.shifts)
    }

    /// The rows as the ensemble sees them.
    pub fn view(&self) -> View {
        View::new(&self.table, &self.mixture, &self.merging, self.deviations.as_deref())
    }
}
