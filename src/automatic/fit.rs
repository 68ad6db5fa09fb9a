//! The automatic fit of a sample of rows, stage by stage.

use super::categories::{Coded, MISSING};
use super::density::{Background, Settings};
use super::density_fit::DensityFit;
use super::layout::{Layout, Rows};
use super::measured;
use super::mixed;
use super::offers::{Candidate, Wanted};
use super::outliers::{BULK_ROWS, bulk};
use super::schema::{ColumnRole, Encoding, OtherColumns, Schema, canonical_order};
use crate::error::Error;
use crate::kernel::{Blocks, Clusters};

/// The rows from which the parameters are estimated. More would change a mean by under a hundredth
/// of its cluster's deviation.
pub const MOST_ROWS: usize = 50_000;

#[derive(Default)]
pub struct Found {
    pub roles: Vec<ColumnRole>,
    /// Of the table's columns, or of a wide table's coordinates.
    pub encoding: Encoding,
    pub background: Background,
    pub bulk: Option<Clusters>,
    /// The share of the rows in each pile of identical ones.
    pub pile_shares: Vec<f64>,
    /// Whether the density's EM steps converged.
    pub converged: bool,
    /// Best first.
    pub candidates: Vec<Candidate>,
}

/// Takes the rows through every stage. The bulk of stage 4 needs only the schema, and is found beside the others.
pub fn fit(rows: &Rows, layout: &Layout, wanted: Wanted, settings: Settings) -> Result<Found, Error> {
    let ranked = (!rows.codes.is_empty()).then(|| by_frequency(&rows.codes));
    let in_order = |places: &[usize]| rows.codes.iter().map(|own| own.select(places)).collect::<Vec<_>>();
    let mut found = Found { roles: layout.roles.clone(), converged: true, ..Found::default() };
    if let Some(numbers) = &rows.numbers {
        let beside = OtherColumns {
            categories: ranked.as_ref(),
            anchored: &layout.anchored,
            is_projected: layout.wide.is_some(),
        };
        let schema = Schema::of(numbers, beside, settings);
        let search = || {
            let density_fit = DensityFit::new(&schema, layout, wanted.most_searched())?;
            let candidates = match ranked {
                Some(_) => mixed::candidates(layout, &in_order(&schema.places), Some(&density_fit), wanted, settings),
                None => measured::candidates(&schema, &density_fit, wanted),
            };
            Some((candidates?, density_fit.mixture.converged))
        };
        let searched;
        (searched, found.bulk) =
            rayon::join(search, || bulk(&schema.with_piles(BULK_ROWS), beside.is_projected, settings));
        (found.candidates, found.converged) = searched.unwrap_or_default();
        found.take_schema(schema, layout);
    } else if let Some(ranked) = &ranked {
        let codes = in_order(&canonical_order(&[ranked]));
        found.candidates = mixed::candidates(layout, &codes, None, wanted, settings).unwrap_or_default();
    }
    settings.context.cpu().check()?;
    if found.candidates.is_empty() { Err(Error::Singular { columns: found.encoding.columns.len() }) } else { Ok(found) }
}

impl Found {
    /// Keeps what the model needs of the schema, with its columns numbered as in the table.
    fn take_schema(&mut self, Schema { roles, mut encoding, table, piles, .. }: Schema, layout: &Layout) {
        if layout.wide.is_none() {
            layout.numbers.iter().zip(roles).for_each(|(&column, role)| self.roles[column] = role);
            let columns = encoding.columns.iter_mut().chain(encoding.relations.iter_mut().map(|own| &mut own.column));
            columns.for_each(|column| *column = layout.numbers[*column]);
        }
        (self.encoding, self.background) = (encoding, table.background);
        self.pile_shares = piles.iter().map(|pile| pile.share).collect();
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
