//! The automatic fit of a sample of rows, stage by stage.

use super::bulk::bulks;
use super::candidates::{Candidate, Wanted, candidates};
use super::categories::{Coded, MISSING};
use super::density::{Background, Settings};
use super::layout::{Layout, Rows};
use super::model::Columns;
use super::schema::{ColumnRole, Encoding, OtherColumns, Schema, canonical_order};
use super::view::View;
use crate::error::Error;
use crate::kernel::{Blocks, Clusters};

/// The rows from which the parameters are estimated. More would change a mean by under a hundredth
/// of its cluster's deviation.
pub const MOST_ROWS: usize = 50_000;
/// Of a wide table, or one with more than [`MOST_ROWS`], only this many candidates are kept, since each has to be
/// described in all cells.
const CANDIDATES_OF_LARGE_TABLES: usize = 4;

#[derive(Default)]
pub struct Found {
    pub roles: Vec<ColumnRole>,
    /// Of the table's columns, or of a wide table's coordinates.
    pub encoding: Encoding,
    pub background: Background,
    /// On the fitted scales, and on the columns' own.
    pub bulks: [Option<Clusters>; 2],
    /// The share of the table in the copies of each row that has too many to be trimmed, largest first.
    pub pile_shares: Vec<f64>,
    /// Whether the density's EM steps converged.
    pub converged: bool,
    /// Best first.
    pub candidates: Vec<Candidate>,
}

/// Takes the rows through every stage. The bulk from which outliers are scored needs only the schema, and is found
/// beside the others.
pub fn fit(rows: &Rows, layout: &Layout, wanted: Wanted, settings: Settings) -> Result<Found, Error> {
    let (ranked, wide) = ((!rows.codes.is_empty()).then(|| by_frequency(&rows.codes)), layout.wide.as_ref());
    let clusters = if let Wanted::Exactly(k) | Wanted::AnyOr(k) = wanted { k } else { 1 };
    let beside = OtherColumns {
        categories: ranked.as_ref(),
        anchored: &layout.anchored,
        is_projected: wide.is_some(),
        clusters,
    };
    let schema = rows.numbers.as_ref().map(|numbers| Schema::of(numbers, beside, settings));
    let order = schema.as_ref().map_or_else(|| canonical_order(&Vec::from_iter(&ranked)), |own| own.places.clone());
    let codes = rows.codes.iter().map(|own| own.select(&order)).collect();
    let view = View::new(schema.as_ref(), wide.map_or(&[], |own| &own.projection.variances), codes, settings);

    let units = schema.iter().flat_map(|own| own.encoding.columns.iter().zip(&own.encoding.spreads));
    let shifts = units.map(|(&axis, spread)| wide.map_or(0.0, |own| own.shifts[axis] / spread)).collect();
    let total: f64 = view.counts.iter().sum();
    let kept =
        if wide.is_some() || total.round() as usize >= MOST_ROWS { CANDIDATES_OF_LARGE_TABLES } else { usize::MAX };
    let ((candidates, converged), bulks) = rayon::join(
        || candidates(&view, Columns { schema: schema.as_ref(), shifts, factors: &layout.fitted }, wanted, kept),
        || schema.as_ref().map_or([None, None], |own| bulks(own, beside.is_projected)),
    );
    let mut pile_shares: Vec<f64> = view.common_rows().map(|row| view.counts[row] / total).collect();
    pile_shares.sort_by(|a, b| b.total_cmp(a));
    let mut found =
        Found { roles: layout.roles.clone(), bulks, pile_shares, converged, candidates, ..Found::default() };
    if let Some(schema) = schema {
        found.take_schema(schema, layout);
    }
    settings.context.cpu().check()?;
    if found.candidates.is_empty() { Err(Error::Singular { columns: found.encoding.columns.len() }) } else { Ok(found) }
}

impl Found {
    /// Keeps what the model needs of the schema, with its columns numbered as in the table.
    fn take_schema(&mut self, Schema { roles, mut encoding, table, .. }: Schema, layout: &Layout) {
        if layout.wide.is_none() {
            layout.numbers.iter().zip(roles).for_each(|(&column, role)| self.roles[column] = role);
            let columns = encoding.columns.iter_mut().chain(encoding.relations.iter_mut().map(|own| &mut own.column));
            columns.for_each(|column| *column = layout.numbers[*column]);
        }
        (self.encoding, self.background) = (encoding, table.background);
    }
}

/// The categories with each value replaced by its rank in frequency, so that the rows can be put in an order that does
/// not depend on the values' names. Of two equally frequent values, the one with the lower code comes first.
pub(super) fn by_frequency(codes: &[Coded]) -> Blocks {
    let ranks = |own: &Coded| {
        let shares = own.shares();
        let mut order: Vec<usize> = (0..own.count).collect();
        order.sort_by(|&a, &b| shares[a].total_cmp(&shares[b]));
        let mut ranks = vec![0.0; own.count];
        order.into_iter().enumerate().for_each(|(rank, code)| ranks[code] = rank as f64);
        ranks
    };
    let ranks: Vec<Vec<f64>> = codes.iter().map(ranks).collect();
    let rank = |row: usize, c: usize| match codes[c].codes[row] {
        MISSING => -1.0,
        code => ranks[c][usize::from(code)],
    };
    Blocks::from_rows(codes[0].codes.len(), codes.len(), |row| (0..codes.len()).map(move |c| rank(row, c)))
}
