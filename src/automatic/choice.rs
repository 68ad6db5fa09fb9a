//! The whole automatic fit of a sample of rows: the best reading for each number of clusters.

use rayon::prelude::*;

use super::background::Background;
use super::columns::{ColumnRole, Frame, independent};
use super::filling::{drawn, samples_of};
use super::growth::{Ladder, members};
use super::linking::{Reading, literal, readings};
use super::misfit::is_misfit;
use super::mixture::{Mixture, Table};
use super::starts::{FEW, MANY, adoptions};
use super::ties::without_repeats;
use crate::error::Error;
use crate::kernel::{Blocks, Label, TRIMMED};
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::{Context, Stage};

/// The rows from which the parameters are estimated. More would change a mean by under a hundredth
/// of its cluster's deviation.
pub const MOST_ROWS: usize = 50_000;
/// The rows on which the number of clusters is chosen; more in a wide table.
const SEARCH_ROWS: usize = 5000;
const SEARCH_ROWS_A_COLUMN: usize = 50;
/// Skewed clusters and outliers may take this many parts more than there may be clusters.
const SPARE_PARTS: usize = 6;
/// With fewer rows, a column that matters can seem to go with no other.
const LEAST_SCREENED: usize = 120;
/// A column is judged by itself on this many rows, with this many parts.
const COLUMN_ROWS: usize = 1000;
const COLUMN_PARTS: usize = 4;
/// Fewer values than this show no groups.
const LEAST_JUDGED: usize = 10;
/// If the parts misfit and the background takes this share of the rows, the search is repeated with
/// the background's log density lowered by this much.
const MANY_STRAYS: f64 = 0.03;
const BACKGROUND_TOLL: f64 = 1.0;
/// The EM steps that carry a fit to more columns or rows. More would let its parts wander off.
const CARRYING_STEPS: usize = 6;

/// The starts' draws are fixed, so that a table has one answer. A seed only picks the rows of a large table.
const STARTS: Seed = Seed(0);

/// The number of clusters that the user asks for.
#[derive(Clone, Copy)]
pub enum Wanted {
    Exactly(usize),
    AtMost(usize),
}

pub struct Candidate {
    pub mixture: Mixture,
    pub reading: Reading,
}

pub struct Choice {
    pub frame: Frame,
    pub roles: Vec<ColumnRole>,
    pub background: Background,
    /// Best first.
    pub candidates: Vec<Candidate>,
}

pub fn choose(data: &Blocks, wanted: Wanted, seed: Seed, context: &Context) -> Result<Choice, Error> {
    let (frame, mut roles) = Frame::choose(data);
    let standard = frame.standardise(data);
    let mut rows = without_repeats(&standard);
    rows.retain(|&row| !standard.is_void(row));
    let (rows, coarse) = frame.untied(&data.select(&rows));
    let mut whole = Table::new(rows, context);
    let (n, p) = (whole.data.n(), whole.data.p());
    let sample = draw(&whole.data, SEARCH_ROWS.max(SEARCH_ROWS_A_COLUMN * p), seed);
    let (noise, all_apart) = noise_columns(&sample, &context.muted());
    noise.iter().for_each(|&at| roles[frame.columns[at]] = ColumnRole::Noise);
    let telling: Vec<usize> = (0..p).filter(|at| !noise.contains(at)).collect();
    let mut table = Table::new(sample.map_columns(&telling, |_, z| z), context);

    let (mut candidates, boxless) = search(&mut table, wanted, telling.iter().any(|&at| coarse[at]), all_apart);
    whole.toll = table.toll;
    if boxless {
        whole.drop_box();
    }
    if telling.len() < p || sample.n() < n {
        context.begin(Stage::Refining, candidates.len());
        let carry = |candidate: Candidate| {
            context.advance(1);
            carry(&table, &sample, &whole, candidate)
        };
        candidates = candidates.into_par_iter().with_max_len(1).filter_map(carry).collect();
    }
    if let (Wanted::AtMost(most), true) = (wanted, sample.n() < n) {
        while let Some(better) =
            candidates.first().filter(|best| best.reading.k < most).and_then(|best| rare_cluster(&whole, best))
        {
            // If the old best had the same parts, it was only misread.
            let tied = candidates[0].reading.evidence == better.reading.evidence;
            candidates.drain(..usize::from(tied));
            candidates.retain(|other| other.reading.k != better.reading.k);
            candidates.insert(0, better);
        }
    }
    context.cpu().check()?;
    if candidates.is_empty() {
        return Err(Error::Singular { columns: p });
    }
    Ok(Choice { frame, roles, background: whole.background, candidates })
}

fn draw(data: &Blocks, most: usize, seed: Seed) -> Blocks {
    data.select(&seed.stream(Purpose::Subsample, 1).subset(data.n(), most.min(data.n())))
}

/// The columns that go with no other and show no groups by themselves; none if that is all of them.
/// And whether no column goes with any other.
fn noise_columns(data: &Blocks, context: &Context) -> (Vec<usize>, bool) {
    if data.p() == 1 || data.n() < LEAST_SCREENED {
        return (Vec::new(), false);
    }
    let few = draw(data, COLUMN_ROWS, STARTS);
    let is_plain = |column: &usize| {
        let values: Vec<f64> = few.observed(*column).map(|(_, z)| z).collect();
        if values.len() < LEAST_JUDGED {
            return true;
        }
        let mut table = Table::new(Blocks::from_rows(values.len(), 1, |row| [values[row]]), context);
        table.drop_box();
        let mixtures = Ladder::climb(&table, (1, COLUMN_PARTS), STARTS);
        let all = mixtures.iter().flat_map(|mixture| readings(&table, mixture, true));
        all.max_by(|a, b| a.evidence.total_cmp(&b.evidence)).is_none_or(|best| best.k == 1)
    };
    let apart = independent(data);
    let all_apart = apart.len() == data.p();
    let noise: Vec<usize> = apart.into_par_iter().filter(is_plain).collect();
    (if noise.len() < data.p() { noise } else { Vec::new() }, all_apart)
}

/// The best candidate for each number of clusters, best first, and whether the uniform background had to go.
fn search(table: &mut Table, wanted: Wanted, coarse: bool, all_apart: bool) -> (Vec<Candidate>, bool) {
    let (least, most) = match wanted {
        Wanted::Exactly(k) => (k + 1, k),
        Wanted::AtMost(most) => (1, most),
    };
    let climb = |table: &Table| {
        table.context.begin(Stage::Components, most + SPARE_PARTS);
        let mut mixtures = Ladder::climb(table, (least, most + SPARE_PARTS), STARTS);
        mixtures.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        mixtures
    };
    let mut mixtures = climb(table);
    let boxless = mixtures.first().is_none_or(|best| best.is_swamped(table));
    if boxless {
        table.drop_box();
        mixtures = climb(table);
    }
    let misfit = coarse || mixtures.first().is_some_and(|best| is_misfit(table, best, all_apart));
    // The background would otherwise take the long tail of a skewed cluster.
    let strays = |best: &Mixture| best.strays.iter().sum::<f64>() / table.data.n() as f64;
    if misfit && mixtures.first().is_some_and(|best| strays(best) > MANY_STRAYS) {
        table.toll += BACKGROUND_TOLL;
        mixtures = climb(table);
    }
    let read = |(index, mixture)| readings(table, mixture, misfit).into_iter().map(move |reading| (index, reading));
    let mut all: Vec<(usize, Reading)> = mixtures.par_iter().enumerate().flat_map_iter(read).collect();
    all.retain(|(_, reading)| reading.k <= most);
    all.sort_by(|a, b| b.1.evidence.total_cmp(&a.1.evidence));
    if let Wanted::Exactly(k) = wanted {
        all.extend(mixtures.iter().map(literal).enumerate().filter(|(_, reading)| reading.k <= k));
        all = all.into_iter().min_by_key(|(_, reading)| k - reading.k).into_iter().collect();
    }
    let mut candidates: Vec<Candidate> = Vec::new();
    for (index, reading) in all {
        if candidates.iter().all(|better| better.reading.k != reading.k) {
            candidates.push(Candidate { mixture: mixtures[index].clone(), reading });
        }
    }
    (candidates, boxless)
}

/// Carries a candidate from `table` to `whole`. `sample` has the rows of the first and the columns of the second.
fn carry(
    table: &Table,
    sample: &Blocks,
    whole: &Table,
    Candidate { mixture, reading }: Candidate,
) -> Option<Candidate> {
    let mut start = mixture.clone();
    if table.data.p() < sample.p() {
        let mut labels = vec![TRIMMED; sample.padded()];
        for (j, rows) in members(table, &mixture).iter().take(mixture.k()).enumerate() {
            rows.iter().for_each(|&row| labels[row] = j as Label);
        }
        start = start.widened(samples_of(table.cpu(), sample, &labels, mixture.k()));
    }
    let mixture = start.scaled(whole.data.n() as f64 / sample.n() as f64).refined(whole, CARRYING_STEPS)?;
    let clusters = mixture.origins.iter().map(|&j| reading.clusters[j]).collect();
    Some(Candidate { mixture, reading: Reading { clusters, ..reading } })
}

/// The candidate with one more cluster, if its outliers hold one that the search's few rows could not show.
fn rare_cluster(whole: &Table, Candidate { mixture, reading }: &Candidate) -> Option<Candidate> {
    let promoted = |mixture: &Mixture, gain: f64| {
        let mut clusters = reading.clusters.clone();
        clusters.resize(mixture.k(), None);
        let unused: Vec<usize> = (0..clusters.len()).filter(|&j| clusters[j].is_none()).collect();
        let seen = (!unused.is_empty()).then(|| readings(whole, mixture, true).swap_remove(0).clusters)?;
        let stands_alone =
            |j: &usize| seen[*j].is_some() && seen.iter().filter(|&other| *other == seen[*j]).count() == 1;
        clusters[unused.into_iter().find(stands_alone)?] = Some(reading.k);
        let reading = Reading { clusters, k: reading.k + 1, evidence: reading.evidence + gain };
        Some(Candidate { mixture: mixture.clone(), reading })
    };
    let (outliers, filled) = (members(whole, mixture).pop()?, drawn(whole, mixture));
    let starts = adoptions(whole, &filled.as_ref().unwrap_or(whole).data, mixture, &outliers, [FEW, MANY], STARTS)
        .into_par_iter();
    let grown: Vec<Mixture> = starts.filter_map(|start| start.refined(whole, CARRYING_STEPS)).collect();
    let mut gains =
        grown.iter().filter(|grown| grown.k() > mixture.k()).map(|grown| (grown, grown.evidence - mixture.evidence));
    // The search may have given its few rows a part, though too light a one to be a cluster.
    promoted(mixture, 0.0).or_else(|| gains.find_map(|(grown, gain)| promoted(grown, gain).filter(|_| gain > 0.0)))
}
