//! The automatic fit of a sample of rows, stage by stage.

use rayon::prelude::*;

use super::candidates::{MOST_COUNT, View, partitions};
use super::choice::{Judge, Offer, Proposal, Strength, best_proposals, in_order};
use super::density::{Background, Setting, Table, best_mixture};
use super::merging::{Merging, Overlaps, count};
use super::model::{Foundation, Model};
use super::one_group::evidence_of_groups;
use super::outliers::{BULK_ROWS, bulk};
use super::schema::{ColumnRole, Encoding, Schema};
use crate::error::Error;
use crate::kernel::{Blocks, Clusters};

/// The rows from which the parameters are estimated. More would change a mean by under a hundredth
/// of its cluster's deviation.
pub const MOST_ROWS: usize = 50_000;
/// The clusters are looked for in about this many cells, and in no fewer or more rows than the next two.
const SEARCH_CELLS: usize = 20_000;
const LEAST_SEARCH_ROWS: usize = 1000;
const MOST_SEARCH_ROWS: usize = 5000;
/// Skewed clusters and outliers may take this many components more than there may be clusters.
const SPARE_COMPONENTS: usize = 6;
/// The most clusters that the fit chooses by default.
pub const DEFAULT_MOST_CLUSTERS: usize = 30;
/// The ensemble tries every number of clusters up to this many more than the density has components.
const FURTHER_COUNTS: usize = 3;

/// The number of clusters that the user asks for.
#[derive(Clone, Copy)]
pub enum Wanted {
    Exactly(usize),
    AtMost(usize),
}

pub struct Candidate {
    pub model: Model,
    /// For each cluster, how well other models find it again.
    pub agreement: Vec<f64>,
    pub strength: Strength,
    pub evidence: f64,
}

pub struct Found {
    pub roles: Vec<ColumnRole>,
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
pub fn fit(data: &Blocks, wanted: Wanted, setting: Setting) -> Result<Found, Error> {
    let schema = Schema::of(data, setting);
    let (found, bulk) = rayon::join(|| candidates(&schema, wanted), || bulk(&schema.with_piles(BULK_ROWS), setting));
    setting.context.cpu().check()?;
    let singular = Error::Singular { columns: schema.table.data.p() };
    let (candidates, converged) = found.filter(|found| !found.0.is_empty()).ok_or(singular)?;
    let Schema { roles, encoding, table, piles, .. } = schema;
    let pile_shares = piles.iter().map(|pile| pile.share).collect();
    Ok(Found { roles, encoding, background: table.background, bulk, pile_shares, converged, candidates })
}

/// The candidates, best first, and whether the density converged.
fn candidates(schema: &Schema, wanted: Wanted) -> Option<(Vec<Candidate>, bool)> {
    let (setting, telling) = (schema.table.setting, schema.telling_columns());
    let sample = schema.table.thinned((SEARCH_CELLS / telling.len()).clamp(LEAST_SEARCH_ROWS, MOST_SEARCH_ROWS));
    let table = Table::new(sample.clone(), setting).columns(&telling);

    // The density is the same for any number of clusters up to the default's, so that asking for a candidate's
    // number gives that candidate.
    let (Wanted::Exactly(most) | Wanted::AtMost(most)) = wanted;
    // Components with fewer rows than columns would fit any noise, so there are no more than the rows can fill.
    let fillable = (table.data.n() / table.data.p()).max(2);
    let mixture = best_mixture(&table, (most.max(DEFAULT_MOST_CLUSTERS) + SPARE_COMPONENTS).min(fillable))?;
    let merging = Merging::new(&table, &mixture);
    let transforms: Vec<_> = telling.iter().map(|&at| schema.encoding.transform(at)).collect();
    let (are_groups, foundation) = rayon::join(
        || evidence_of_groups(&table, &transforms, &mixture, &merging) > 0.0,
        || Foundation::new(schema, &sample, (&table, &mixture), &merging),
    );
    let (foundation, view) = (foundation?, View::new(&table, &mixture, &merging));

    let proposals = if schema.only_piles {
        vec![Proposal { k: 0, agreement: Vec::new(), ..Proposal::whole(&view, &merging, 1.0) }]
    } else {
        let limits = (view.rows.len(), table.least_size());
        let ensemble =
            partitions(&view, &counts_to_try(wanted, foundation.further_clusters(), &merging, limits), setting);
        // One cluster has the lowest score if the rows are several groups, and otherwise the highest.
        let whole = Proposal::whole(&view, &merging, if are_groups { 0.0 } else { 1.0 });
        [vec![whole], best_proposals(&view, &merging, &ensemble, table.least_size(), &setting.thresholds)].concat()
    };

    let judge = Judge { view: &view, overlaps: Overlaps::new(&table, &mixture), are_groups, setting };
    let candidate = |(evidence, (proposal, further)): (f64, (&Proposal, usize))| {
        let model = foundation.model(&view, &merging, proposal, further)?;
        let agreement = [&proposal.agreement[..], &vec![1.0; further]].concat();
        Some(Candidate { model, agreement, strength: judge.strength(proposal, further), evidence })
    };
    // An answer that is coarser than the density's has no use for rare clusters.
    let is_coarse = |k: usize| k < count(merging.apart());
    let further = |k: usize| if is_coarse(k) { foundation.piles_apart() } else { foundation.further_clusters() };
    let offered = offered(&proposals, wanted, further);
    Some((offered.into_par_iter().with_max_len(1).filter_map(candidate).collect(), mixture.converged))
}

/// The numbers of clusters, from 2 on, that the ensemble fits to `rows` rows, beside up to `further` other clusters.
///
/// Whatever is wanted, they include those of a fit with no options. So asking for a candidate's number of clusters
/// gives that very candidate.
fn counts_to_try(wanted: Wanted, further: usize, merging: &Merging, (rows, least_size): (usize, f64)) -> Vec<usize> {
    let (components, apart) = (count(&merging.levels[0]), count(merging.apart()));
    let usual = (2..=(components + FURTHER_COUNTS).min(MOST_COUNT)).chain(apart - 1..=apart + 1);
    let asked = match wanted {
        Wanted::Exactly(k) => k.saturating_sub(further).min(rows)..=k.min(rows),
        Wanted::AtMost(most) => most.min(apart)..=most.min(apart),
    };
    let mut counts: Vec<usize> =
        usual.filter(|&k| k as f64 * least_size <= rows as f64).chain(asked).filter(|&k| k > 1).collect();
    counts.sort_unstable();
    counts.dedup();
    counts
}

/// The proposals that give a wanted number of clusters, each with its evidence and its number of further clusters.
fn offered(proposals: &[Proposal], wanted: Wanted, further: impl Fn(usize) -> usize) -> Vec<(f64, (&Proposal, usize))> {
    let (Wanted::Exactly(most) | Wanted::AtMost(most)) = wanted;
    let allowed = proposals.iter().filter(|proposal| proposal.k <= most).map(|proposal| {
        let further = further(proposal.k).min(most - proposal.k);
        Offer {
            k: proposal.k + further,
            score: proposal.score,
            prospects: &proposal.prospects,
            item: (proposal, further),
        }
    });
    let mut allowed: Vec<_> = allowed.collect();
    allowed.sort_by(|a, b| b.k.cmp(&a.k).then(b.score.total_cmp(&a.score)));
    allowed.dedup_by_key(|offer| offer.k);
    if matches!(wanted, Wanted::Exactly(_)) {
        allowed.truncate(1);
    }
    allowed.reverse();
    in_order(allowed)
}
