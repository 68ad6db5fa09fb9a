//! The schema of a sample of rows, step by step.

use rayon::prelude::*;

use super::columns::{ColumnRole, centre_and_spread, first_roles, levels_of, used_columns};
use super::encoding::{Encoding, Relation};
use super::levels::Levels;
use super::noise::noise_columns;
use super::relations::{linear_relations, range_relation};
use super::repeats::{Repeats, canonical_order};
use super::skew::chosen_transform;
use super::ties::spread_ties;
use crate::automatic::density::{Settings, Table, weighted_subset};
use crate::kernel::Blocks;

/// A column's transform and its independence are judged on this many rows.
const JUDGED_ROWS: usize = 1000;
/// Fewer rows have no spread to judge by.
pub const LEAST_ROWS: usize = 3;

/// Identical rows that are too many to be rounding.
pub struct Pile {
    /// The encoded row.
    pub place: Vec<f64>,
    /// Its share of the table.
    pub share: f64,
}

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
}

pub struct Schema<'a> {
    /// One for each column of the table.
    pub roles: Vec<ColumnRole>,
    pub encoding: Encoding,
    /// The encoded rows, in their canonical order and with their ties spread out.
    pub table: Table<'a>,
    /// The place of each of those rows among the given ones.
    pub places: Vec<usize>,
    /// Largest first.
    pub piles: Vec<Pile>,
    /// Whether the table holds next to nothing but piles. Only then are they among its rows.
    pub only_piles: bool,
}

impl<'a> Schema<'a> {
    pub fn of(data: &Blocks, beside: OtherColumns, settings: Settings<'a>) -> Self {
        let slack = settings.thresholds.relation_slack;
        let levels: Vec<Levels> = (0..data.p()).into_par_iter().map(|column| levels_of(data, column).1).collect();
        let mut roles = first_roles(&levels);

        let Repeats { mut rows, mut weights, piles } = match beside.categories {
            Some(_) => Repeats { rows: (0..data.n()).collect(), weights: Vec::new(), piles: Vec::new() },
            None => Repeats::of(&data.map_columns(&used_columns(&roles), |_, x| x), &settings.thresholds),
        };
        let only_piles = !piles.is_empty() && rows.len() < LEAST_ROWS;
        if only_piles {
            rows.extend(piles.iter().map(|pile| pile.0));
            weights = vec![1.0; rows.len()];
        }
        let kept = data.select(&rows);

        let mut encoding = linear_encoding(&kept, &mut roles, slack);
        let has_few_values = |c: &usize| matches!(roles[*c], ColumnRole::Constant | ColumnRole::TwoValued);
        let ranges = (0..data.p()).filter(has_few_values).filter(|c| !encoding.columns.contains(c));
        let ranges: Vec<_> = ranges.map(|c| range_relation(c, &levels[c], encoding.columns.len(), slack)).collect();
        encoding.relations.extend(ranges);

        let mut standard = encoding.standardised(&kept);
        if weights.iter().any(|&weight| weight != weights[0]) {
            standard = standard.with_weights(&weights);
        }
        let mut order = canonical_order(&[&standard].into_iter().chain(beside.categories).collect::<Vec<_>>());
        order.retain(|&row| beside.categories.is_some() || !standard.is_void(row));
        let untied = Table::new(untied(&weighted_subset(&standard, &order), settings), settings);

        let judged = untied.thinned(JUDGED_ROWS);
        let transform =
            |at: usize| chosen_transform(&judged.observed(at).map(|(_, u)| u).collect::<Vec<_>>(), settings);
        encoding.transforms =
            (0..judged.p()).into_par_iter().map(|at| (!beside.is_projected).then(|| transform(at))?).collect();
        let table = Table::new(encoding.transformed(&untied.data).with_weights_of(&untied.data), settings);
        if !beside.is_projected {
            let noise = noise_columns(&Table::new(table.thinned(4 * JUDGED_ROWS), settings), &encoding.transforms);
            let noise = noise.into_iter().map(|at| encoding.columns[at]).filter(|c| !beside.anchored.contains(c));
            noise.for_each(|column| roles[column] = ColumnRole::Noise);
        } else if encoding.columns.len() > 1 && roles[data.p() - 1] == ColumnRole::Used {
            // The last coordinate is the distance from the subspace, which only helps to find outliers.
            roles[data.p() - 1] = ColumnRole::Noise;
        }

        let place = |row: usize| encoding.transformed(&encoding.standardised(&data.select(&[row]))).row(0).collect();
        let piles = piles.into_iter().map(|(row, share)| Pile { place: place(row), share }).collect();
        let places = order.into_iter().map(|at| rows[at]).collect();
        Self { roles, encoding, table, places, piles, only_piles }
    }

    /// At most `most` of the rows, and with them the piles in their true proportion, but as no more than half of all.
    pub fn with_piles(&self, most: usize) -> Blocks {
        let rest = self.table.thinned(most);
        let piled: f64 = self.piles.iter().map(|pile| pile.share).sum();
        let copies = |pile: &Pile| (rest.n() as f64 * pile.share / (1.0 - piled).max(piled)) as usize;
        let places: Vec<&[f64]> = self.piles.iter().flat_map(|pile| vec![&pile.place[..]; copies(pile)]).collect();
        if places.is_empty() {
            return rest;
        }
        let n = rest.n() + places.len();
        let row =
            |row: usize| row.checked_sub(rest.n()).map_or_else(|| rest.cells(row).collect(), |at| places[at].to_vec());
        let weights: Vec<f64> = (0..n).map(|row| if row < rest.n() { rest.weight(row) } else { 1.0 }).collect();
        Blocks::from_rows(n, rest.p(), row).with_missing(|_| 0.0).with_weights(&weights)
    }

    /// The positions, among the columns that count, of those that take part in finding the clusters.
    pub fn informative_columns(&self) -> Vec<usize> {
        let columns = &self.encoding.columns;
        (0..columns.len()).filter(|&at| self.roles[columns[at]] != ColumnRole::Noise).collect()
    }
}

/// The encoding without transforms. The columns that follow from others become its relations, and get their role.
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

    let in_own_unit = |Relation { column: at, intercept, slopes, tolerance }: Relation| Relation {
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

fn untied(standard: &Blocks, settings: Settings) -> Blocks {
    let untie = |c: usize| {
        let (rows, mut values): (Vec<usize>, Vec<f64>) = standard.observed(c).unzip();
        spread_ties(&mut values, settings.thresholds.pile_ratio);
        let mut column = vec![f64::NAN; standard.n()];
        rows.into_iter().zip(values).for_each(|(row, u)| column[row] = u);
        column
    };
    let columns: Vec<Vec<f64>> = (0..standard.p()).into_par_iter().map(untie).collect();
    let rows = Blocks::from_rows(standard.n(), standard.p(), |row| columns.iter().map(move |values| values[row]));
    rows.with_missing(|_| 0.0).with_weights_of(standard)
}
