//! Stages 2 to 5 for a table of measurements.

use rayon::prelude::*;

use super::candidates::{MOST_COUNT, partitions};
use super::choice::{Judge, Proposal, best_proposals};
use super::groundwork::Groundwork;
use super::merging::{Merging, Overlaps, count};
use super::offers::{Candidate, Wanted, offered};
use super::one_group::evidence_of_groups;
use super::schema::Schema;

/// The ensemble tries every number of clusters up to this many more than the density has components.
const FURTHER_COUNTS: usize = 3;

/// The candidates, best first.
pub fn candidates(schema: &Schema, groundwork: &Groundwork, wanted: Wanted) -> Option<Vec<Candidate>> {
    let (Groundwork { table, mixture, merging, .. }, setting) = (groundwork, schema.table.setting);
    let transforms: Vec<_> = schema.telling_columns().iter().map(|&at| schema.encoding.transform(at)).collect();
    let (are_groups, foundation) =
        rayon::join(|| evidence_of_groups(table, &transforms, mixture, merging) > 0.0, || groundwork.foundation());
    let (foundation, view) = (foundation?, groundwork.view());

    let whole = |score: f64| Proposal::whole(view.rows.len(), merging.whole(), score);
    let proposals = if schema.only_piles {
        vec![Proposal { k: 0, agreement: Vec::new(), ..whole(1.0) }]
    } else {
        let limits = (view.rows.len(), table.least_size());
        let ensemble =
            partitions(&view, &counts_to_try(wanted, foundation.further_clusters(), merging, limits), setting);
        let several = best_proposals(&view, merging, &ensemble, table.least_size(), &setting.thresholds);
        // One cluster has the lowest score if the rows are several groups, and otherwise the highest.
        [vec![whole(if are_groups { 0.0 } else { 1.0 })], several].concat()
    };

    let judge = Judge { view: &view, overlaps: Overlaps::new(table, mixture), are_groups, setting };
    let candidate = |(evidence, (proposal, further)): (f64, (&Proposal, usize))| {
        let model = foundation.model(&view, merging, proposal, further)?;
        let agreement = [&proposal.agreement[..], &vec![1.0; further]].concat();
        Some(Candidate { model, agreement, strength: judge.strength(proposal, further), evidence })
    };
    // An answer that is coarser than the density's has no use for rare clusters.
    let is_coarse = |k: usize| k < count(merging.apart());
    let further = |k: usize| if is_coarse(k) { foundation.piles_apart() } else { foundation.further_clusters() };
    Some(offered(&proposals, wanted, further).into_par_iter().with_max_len(1).filter_map(candidate).collect())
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
