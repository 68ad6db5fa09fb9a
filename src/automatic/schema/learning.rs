//! The schema of a sample of rows, step by step.

use rayon::prelude::*;

use super::columns::{ColumnRole, centre_and_spread, first_roles, levels_of, used_columns};
use super::derived::{Product, monotone_columns};
use super::encoding::{Encoding, Relation};
use super::lattice::Lattice;
use super::levels::Levels;
use super::noise::noise_columns;
use super::relations::{least_complete, linear_relations, range_relation};
use super::repeats::{Repeats, canonical_order};
use super::replicates::first_replicates;
use super::skew::chosen_transforms;
use super::ties::spread_ties;
use crate::automatic::density::{ENOUGH_ROWS, Settings, Table, thinned_rows};
use crate::automatic::thresholds::Thresholds;
use crate::kernel::Blocks;

/// Fewer rows have no spread to judge by.
pub const LEAST_ROWS: usize = 3;

/// What the schema has to know of the table beside its numbers.
#[derive(Clone, Copy, Default)]
pub struct OtherColumns<'a> {
    /// If categories take part: for each row, numbers that stand for them. Rows with the same measurements are then
    /// different rows, and a row with no measurement still counts.
    pub categories: Option<&'a Blocks>,
    /// The columns that go with a category, and so are no noise.
    pub anchored: &'a [usize],
    /// Whether the columns are the coordinates of a wide table, which have been transformed and chosen already.
    pub is_projected: bool,
    /// The number of clusters that the user asks for.
    pub clusters: usize,
}

pub struct Schema<'a> {
    /// One for each column of the table.
    pub roles: Vec<ColumnRole>,
    pub encoding: Encoding,
    /// The encoded rows, in their canonical order and with their ties spread out.
    pub table: Table<'a>,
    /// The place of each of those rows among the given ones.
    pub places: Vec<usize>,
    /// How many of the given rows each of them stands for.
    pub counts: Vec<f64>,
    /// For each column that counts, its values before they were spread out, if they are so coarse as ratings are.
    pub ordinal: Vec<Option<Vec<f64>>>,
}

impl<'a> Schema<'a> {
    pub fn of(data: &Blocks, beside: OtherColumns, settings: Settings<'a>) -> Self {
        let slack = settings.thresholds.relation_slack;
        let levels: Vec<Levels> = (0..data.p()).into_par_iter().map(|column| levels_of(data, column).1).collect();
        let mut roles = first_roles(&levels, &settings.thresholds);

        let repeats = match beside.categories {
            Some(_) => Repeats { rows: (0..data.n()).collect(), counts: vec![1.0; data.n()] },
            None => Repeats::of(&data.map_columns(&used_columns(&roles), |_, x| x), &settings.thresholds),
        };
        let kept = data.select(&repeats.rows);

        let mut encoding = match beside.is_projected {
            true => linear_encoding(&kept, &mut roles, slack),
            false => without_derived_columns(&kept, &mut roles, &settings.thresholds),
        };
        let has_few_values = |c: &usize| matches!(roles[*c], ColumnRole::Constant | ColumnRole::TwoValued);
        let ranges = (0..data.p()).filter(has_few_values).filter(|c| !encoding.columns.contains(c));
        let ranges: Vec<_> =
            ranges.map(|c| range_relation(c, &levels[c], encoding.columns.len(), &settings.thresholds)).collect();
        encoding.relations.extend(ranges);

        let standard = on_lattices(&encoding.standardised(&kept));
        let mut order = canonical_order(&[&standard].into_iter().chain(beside.categories).collect::<Vec<_>>());
        order.retain(|&row| beside.categories.is_some() || !standard.is_void(row));
        // Clumps stay as they are if they are too few to stand for the rows: they may well be the groups.
        let are_many = |firsts: &Vec<usize>| {
            firsts.iter().enumerate().filter(|(at, first)| at == *first).count()
                >= least_complete(beside.clusters.max(standard.p()))
        };
        let firsts = first_replicates(&standard.select(&order), &settings.thresholds).filter(are_many);
        let (order, repeats) = repeats.select(&order, firsts.as_deref());
        let (mut standard, weights) = (standard.select(&order), repeats.weights(settings.thresholds.heap_ratio));
        if weights.iter().any(|&weight| weight != weights[0]) {
            standard = standard.with_weights(&weights);
        }
        let values = |data: &Blocks, at: usize| data.observed(at).map(|(_, u)| u).collect::<Vec<_>>();

        let Repeats { rows: places, counts } = repeats;
        let judged = standard.select(&thinned_rows(standard.n(), ENOUGH_ROWS));
        if !beside.is_projected {
            let columns: Vec<Vec<f64>> = (0..judged.p()).map(|at| values(&judged, at)).collect();
            encoding.transforms = chosen_transforms(&columns, settings);
        }
        let table = Table::new(
            untied(&encoding.transformed(&standard), &counts, settings).with_weights_of(&standard),
            settings,
        );
        let ordinal = |at: usize| Levels::new(&values(&judged, at)).are_coarse().then(|| standard.column_cells(at));
        let ordinal: Vec<Option<Vec<f64>>> = (0..standard.p()).map(ordinal).collect();

        if !beside.is_projected {
            let noise = noise_columns(&table, &encoding.transforms, |at| ordinal[at].is_some());
            let noise = noise.into_iter().map(|at| encoding.columns[at]).filter(|c| !beside.anchored.contains(c));
            noise.for_each(|column| roles[column] = ColumnRole::Noise);
        } else if encoding.columns.len() > 1 && roles[data.p() - 1] == ColumnRole::Used {
            // The last coordinate is the distance from the subspace, which only helps to find outliers.
            roles[data.p() - 1] = ColumnRole::Noise;
        }
        Self { roles, encoding, table, places, counts, ordinal }
    }

    /// The positions, among the columns that count, of those that take part in finding the clusters.
    pub fn informative_columns(&self) -> Vec<usize> {
        let columns = &self.encoding.columns;
        (0..columns.len()).filter(|&at| self.roles[columns[at]] != ColumnRole::Noise).collect()
    }
}

/// The encoding without transforms, and without the columns that follow from others by any formula.
fn without_derived_columns(data: &Blocks, roles: &mut [ColumnRole], thresholds: &Thresholds) -> Encoding {
    let slack = thresholds.relation_slack;
    let (before, linear) = (roles.to_vec(), linear_encoding(data, roles, slack));
    let sample = &data.select(&canonical_order(&[data])[..data.n().min(ENOUGH_ROWS)]);
    let has_products = !Product::among(sample, &linear.columns, thresholds).is_empty();
    // The linear relations are found anew, since their terms may be derived. Multiples of a product are products too.
    let products = if has_products { Product::among(sample, &used_columns(&before), thresholds) } else { Vec::new() };
    let mut derived: Vec<usize> = products.iter().map(|own| own.column).collect();
    let free: Vec<usize> = linear.columns.iter().copied().filter(|column| !derived.contains(column)).collect();
    derived.extend(monotone_columns(sample, &free));
    if derived.is_empty() {
        return linear;
    }
    roles.copy_from_slice(&before);
    derived.into_iter().for_each(|column| roles[column] = ColumnRole::Redundant);
    let mut encoding = linear_encoding(data, roles, slack);
    let relations: Vec<Relation> = products.iter().filter_map(|own| own.relation(&encoding)).collect();
    encoding.relations.extend(relations);
    encoding
}

/// The encoding without transforms. The columns that follow linearly from others become its relations, and get
/// their role.
fn linear_encoding(data: &Blocks, roles: &mut [ColumnRole], slack: f64) -> Encoding {
    let columns = used_columns(roles);
    let unit = |&column: &usize| {
        let (values, levels) = levels_of(data, column);
        let (centre, spread) = centre_and_spread(&values, &levels);
        (centre, (spread, levels.step() / spread.abs()))
    };
    let (centres, (spreads, steps)): (Vec<f64>, (Vec<f64>, Vec<f64>)) = columns.par_iter().map(unit).unzip();
    let all = Encoding { columns, centres, spreads, ..Encoding::default() };
    let found = linear_relations(&all.standardised(data), &steps, slack);
    found.iter().for_each(|relation| roles[all.columns[relation.column]] = ColumnRole::Redundant);

    let in_own_unit = |Relation { column: at, intercept, slopes, tolerance, is_product }: Relation| Relation {
        is_product,
        column: all.columns[at],
        intercept: all.centres[at] + all.spreads[at] * intercept,
        slopes: slopes.iter().map(|slope| all.spreads[at] * slope).collect(),
        tolerance: (all.spreads[at].abs() * tolerance).clamp(f64::MIN_POSITIVE, f64::MAX),
    };
    let kept = (0..all.columns.len()).filter(|&at| roles[all.columns[at]] != ColumnRole::Redundant);
    Encoding {
        columns: kept.clone().map(|at| all.columns[at]).collect(),
        centres: kept.clone().map(|at| all.centres[at]).collect(),
        spreads: kept.map(|at| all.spreads[at]).collect(),
        transforms: Vec::new(),
        relations: found.into_iter().map(in_own_unit).collect(),
    }
}

/// The rows with each value on its column's lattice, if there is one.
fn on_lattices(data: &Blocks) -> Blocks {
    let lattices: Vec<_> = (0..data.p()).into_par_iter().map(|at| Lattice::of(&levels_of(data, at).1)).collect();
    data.map_columns(&Vec::from_iter(0..data.p()), |at, u| lattices[at].as_ref().map_or(u, |own| own.nearest(u)))
}

/// The rows with their ties spread out. A common row stays where it is, since all its copies have to be found there.
fn untied(standard: &Blocks, counts: &[f64], settings: Settings) -> Blocks {
    let total: f64 = counts.iter().sum();
    let may_move: Vec<bool> = counts.iter().map(|&own| !settings.thresholds.is_common(own, total)).collect();
    let untie = |c: usize| {
        let (rows, mut values): (Vec<usize>, Vec<f64>) = standard.observed(c).unzip();
        spread_ties(&mut values, settings.thresholds.heap_ratio);
        let mut column = standard.column_cells(c);
        rows.into_iter().zip(values).filter(|own| may_move[own.0]).for_each(|(row, u)| column[row] = u);
        column
    };
    let columns: Vec<Vec<f64>> = (0..standard.p()).into_par_iter().map(untie).collect();
    let rows = Blocks::from_rows(standard.n(), standard.p(), |row| columns.iter().map(move |values| values[row]));
    rows.with_missing(|_| 0.0)
}
