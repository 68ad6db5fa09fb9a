//! The first pass: check and count all rows, and draw the sample on which the search runs.

use ndarray::Array2;
use rand::RngExt;

use super::passes::{Pass, Passes, Rows, Task, is_too_large};
use super::sums::running_sums;
use crate::data::NEGLIGIBLE_WEIGHT;
use crate::error::Error;
use crate::memory::check_memory;
use crate::random::{Purpose, Seed};

/// The sample has at most this many values and this many rows. More would only slow the search down.
const MOST_VALUES: usize = 4_000_000;
const MOST_ROWS: usize = 400_000;
/// Where memory is short, the sample is halved until it fits or has no more than this many rows.
const FEWEST_ROWS: usize = 20_000;
/// The bytes that a fit takes for each value and each row of its sample.
const BYTES_A_VALUE: usize = 28;
const BYTES_A_ROW: usize = 128;
/// Beyond this total, a float no longer counts whole units exactly.
const MOST_WHOLE_WEIGHT: f64 = (1u64 << 53) as f64;

/// Rows that stand for the table.
pub struct Sample {
    pub x: Array2<f64>,
    /// Where they stand among all rows.
    pub places: Vec<usize>,
    /// `None` if the rows were drawn in proportion to their weights, and so all count alike.
    pub weights: Option<Vec<f64>>,
    pub table: Totals,
}

/// What is known of all rows of a block, or of the table.
#[derive(Clone, Copy, Default)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Totals {
    pub n_rows: usize,
    /// The rows with no value or no weight.
    pub n_unused: usize,
    /// The weight of the rows that can be scored.
    pub mass: f64,
    /// The weight of the rows that are too large to square.
    pub lost: f64,
    pub has_whole_weights: bool,
    pub has_missing: bool,
}

/// How a sample is to be drawn.
pub struct Design {
    pub size: usize,
    pub seed: u64,
    pub allows_missing: bool,
    /// Whether only whole weights make a row more likely to be drawn. Rows with other weights then bring them along.
    pub only_whole_weights_count: bool,
}

/// The rows of a sample of a table with so many columns, unless the fit needs more.
pub fn usual_size(columns: usize) -> usize {
    let fits = |rows: usize| check_memory((rows * (BYTES_A_VALUE * columns + BYTES_A_ROW)) as f64, "", "").is_ok();
    let mut rows = (MOST_VALUES / columns).min(MOST_ROWS);
    while rows > FEWEST_ROWS && !fits(rows) {
        rows /= 2;
    }
    rows
}

/// Draws about `design.size` rows, evenly from all blocks. `None` if the table has no more rows than that.
///
/// The sample is *stratified*: a block lays its rows end to end, each as long as its weight, cuts that line into strata
/// of equal length, and draws one row from each.
pub fn draw(passes: &mut impl Passes, design: Design) -> Result<Option<Sample>, Error> {
    let Design { size, seed, allows_missing, only_whole_weights_count } = design;
    if passes.n_rows().is_some_and(|rows| rows <= size) {
        return Ok(None);
    }
    // Nothing is known of the blocks yet, so each draws equally many rows.
    let quota = size.div_ceil(passes.n_blocks().max(1));
    let mut survey = Survey { seed, allows_missing, strata: Strata::Count(quota), least_weight: None };
    let mut blocks = survey.run(passes)?;
    let table = totals(&blocks);
    if table.n_rows <= size {
        return Ok(None);
    }
    if !(table.mass > 0.0 && table.mass.is_finite()) {
        return Err(if table.mass == 0.0 { Error::NoRowCounts } else { Error::TotalWeight { total: table.mass } });
    }
    if only_whole_weights_count && !table.has_whole_weights {
        survey.least_weight = Some(NEGLIGIBLE_WEIGHT * table.mass / (table.n_rows - table.n_unused) as f64);
        blocks = survey.run(passes)?;
    }

    // The heaviest block has the longest strata, and the other blocks' rows are thinned out to match. If that would
    // leave less than half of the sample, all blocks draw again with strata of one length.
    let mut longest = blocks.iter().map(|block| block.stratum).fold(0.0, f64::max);
    let wanted = blocks.iter().map(|block| block.length).sum::<f64>() / size as f64;
    let wanted = if table.has_whole_weights || survey.least_weight.is_some() { wanted.ceil() } else { wanted };
    if longest > 2.0 * wanted {
        (survey.strata, longest) = (Strata::Length(wanted), wanted);
        blocks = survey.run(passes)?;
    }
    let (p, mut chances, mut first_row) =
        (passes.n_columns(), Seed(seed).stream(Purpose::Level, 0).random_iter::<f64>(), 0);
    let (mut values, mut places, mut weights) = (Vec::new(), Vec::new(), Vec::new());
    for block in &blocks {
        for (at, _) in (0..block.places.len()).zip(&mut chances).filter(|(_, chance)| chance * longest < block.stratum)
        {
            values.extend_from_slice(&block.values[at * p..][..p]);
            places.push(first_row + block.places[at]);
            weights.push(block.weights[at]);
        }
        first_row += block.totals.n_rows;
    }
    let x = Array2::from_shape_vec((places.len(), p), values).expect("each row has every column");
    Ok(Some(Sample { x, places, weights: survey.least_weight.map(|_| weights), table }))
}

fn totals(blocks: &[Drawn]) -> Totals {
    let each = || blocks.iter().map(|block| block.totals);
    let mass = each().map(|own| own.mass).sum();
    Totals {
        n_rows: each().map(|own| own.n_rows).sum(),
        n_unused: each().map(|own| own.n_unused).sum(),
        mass,
        lost: each().map(|own| own.lost).sum(),
        has_whole_weights: each().all(|own| own.has_whole_weights) && mass < MOST_WHOLE_WEIGHT,
        has_missing: each().any(|own| own.has_missing),
    }
}

/// How a block is cut into strata: into so many, or into ones of this length.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
enum Strata {
    Count(usize),
    Length(f64),
}

/// The task of checking a block and drawing from it.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Survey {
    seed: u64,
    allows_missing: bool,
    strata: Strata,
    /// If it is set, the rows above this weight all have the length 1, and the others are never drawn.
    least_weight: Option<f64>,
}

/// The rows that a block has drawn.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Drawn {
    totals: Totals,
    /// Their values, one row after another.
    values: Vec<f64>,
    places: Vec<usize>,
    weights: Vec<f64>,
    /// The length of a stratum, and that of all the block's rows.
    stratum: f64,
    length: f64,
}

/// A block's first value that cannot be used. Only the caller knows how many rows come before the block.
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Fault {
    row: usize,
    /// `None` for a weight.
    column: Option<usize>,
    value: f64,
}

impl Survey {
    /// Makes the pass, and names the first fault by its place among all rows.
    fn run(&self, passes: &mut impl Passes) -> Result<Vec<Drawn>, Error> {
        let mut first_row = 0;
        let check = |answer: Result<Drawn, Fault>| match answer {
            Ok(block) => {
                first_row += block.totals.n_rows;
                Ok(block)
            }
            Err(Fault { row, column: None, value }) => Err(Error::InvalidWeight { row: first_row + row, value }),
            Err(Fault { row, column: Some(column), value }) => {
                Err(Error::NotFinite { row: first_row + row, column, value })
            }
        };
        passes.run(Pass::Sampling, self)?.into_iter().map(check).collect()
    }

    /// Returns the block's totals, and the weight of each row that can be scored; 0 for the others.
    fn check(&self, rows: Rows) -> Result<(Totals, Vec<f64>), Fault> {
        let (mut weights, mut lost) = (rows.all_weights(), Vec::new());
        if let Some(row) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
            return Err(Fault { row, column: None, value: weights[row] });
        }
        let mut totals = Totals { n_rows: weights.len(), has_whole_weights: true, ..Totals::default() };
        for (row, (values, weight)) in rows.x.outer_iter().zip(&mut weights).enumerate() {
            if !values.fold(true, |finite, value| finite & value.is_finite()) {
                let is_refused = |value: &f64| value.is_infinite() || (value.is_nan() && !self.allows_missing);
                if let Some(column) = values.iter().position(is_refused).filter(|_| *weight > 0.0) {
                    return Err(Fault { row, column: Some(column), value: values[column] });
                }
                totals.has_missing = self.allows_missing;
                *weight = if values.iter().all(|value| value.is_nan()) { 0.0 } else { *weight };
            }
            totals.n_unused += usize::from(*weight == 0.0);
            totals.has_whole_weights &= weight.fract() == 0.0;
            if is_too_large(values) {
                lost.push(std::mem::take(weight));
            }
        }
        Ok((Totals { mass: weights.iter().sum::<f64>(), lost: lost.iter().sum::<f64>(), ..totals }, weights))
    }

    fn draw_from(&self, rows: Rows, totals: Totals, weights: &[f64]) -> Drawn {
        let length_of = |&weight: &f64| self.least_weight.map_or(weight, |least| f64::from(weight > least));
        let starts = running_sums(0.0, weights.iter().map(length_of));
        let length = starts[weights.len()];
        let stratum = match self.strata {
            Strata::Length(stratum) => stratum,
            // Strata of a whole length never draw the same unit of weight twice.
            Strata::Count(count) if totals.has_whole_weights || self.least_weight.is_some() => {
                (length / count as f64).ceil()
            }
            Strata::Count(count) => length / count as f64,
        };
        let count = if length > 0.0 { (length / stratum).ceil() as usize } else { 0 };
        let mut stream = Seed(self.seed).stream(Purpose::Subsample, rows.index);
        let points = (0..count).map(|at| (at as f64 + stream.random::<f64>()) * stratum);
        let row_at = |point: f64| starts[1..].partition_point(|&end| end <= point);
        let places: Vec<usize> = points.filter(|&point| point < length).map(row_at).collect();
        let values = places.iter().flat_map(|&row| rows.x.row(row)).copied().collect();
        Drawn { totals, values, weights: places.iter().map(|&row| weights[row]).collect(), places, stratum, length }
    }
}

impl Task for Survey {
    const NAME: &str = "survey";
    type Answer = Result<Drawn, Fault>;

    fn answer(&self, rows: Rows) -> Result<Self::Answer, Error> {
        Ok(self.check(rows).map(|(totals, weights)| self.draw_from(rows, totals, &weights)))
    }
}
