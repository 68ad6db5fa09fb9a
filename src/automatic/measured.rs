//! Stages 2 to 5 for a table of measurements.

use rayon::prelude::*;

use super::choice::{Judge, Proposal, best_proposals};
use super::density_fit::DensityFit;
use super::ensemble::{MOST_COUNT, partitions};
use super::merging::{Merging, Overlaps, count};
use super::offers::{Candidate, Wanted, offered};
use super::one_group::evidence_of_groups;
use super::schema::Schema;

/// The ensemble can find groups that overlap too much for the density to tell apart. So it tries up to this many more
/// clusters than the density has components.
const FURTHER_COUNTS: usize = 3;

/// The candidates, best first.
pub fn candidates(schema: &Schema, density_fit: &DensityFit, wanted: Wanted) -> Option<Vec<Candidate>> {
    let (DensityFit { table, mixture, merging, .. }, settings) = (density_fit, schema.table.settings);
    // Stage 3 will ask whether the rows are more than one group, and stage 5 needs the density on all rows. Both depend
    // only on the density, so they are worked out side by side.
    let transforms: Vec<_> = schema.informative_columns().iter().map(|&at| schema.encoding.transform(at)).collect();
    let (are_groups, builder) =
        rayon::join(|| evidence_of_groups(table, &transforms, mixture, merging) > 0.0, || density_fit.builder());
    let (builder, view) = (builder?, density_fit.view());

    // Stages 2 and 3: fit the ensemble, and keep the best partition for each number of clusters. A table that is
    // nothing but piles has one proposal without any cluster, to which the piles are added.
    let whole = |score: f64| Proposal::whole(view.rows.len(), merging.whole(), score);
    let proposals = if schema.only_piles {
        vec![Proposal { k: 0, agreement: Vec::new(), ..whole(1.0) }]
    } else {
        let limits = (view.rows.len(), table.least_size());
        let ensemble = partitions(&view, &counts_to_try(wanted, builder.extra_clusters(), merging, limits), settings);
        let several = best_proposals(&view, merging, &ensemble, table.least_size(), &settings.thresholds);
        // One cluster has the lowest score if the rows are several groups, and otherwise the highest.
        [vec![whole(if are_groups { 0.0 } else { 1.0 })], several].concat()
    };

    // Stages 4 and 5: give each proposal that is offered its model, which also tells the outliers.
    let judge = Judge { view: &view, overlaps: Overlaps::new(table, mixture), are_groups, settings };
    let candidate = |(evidence, (proposal, extra)): (f64, (&Proposal, usize))| {
        let model = builder.model(&view, merging, proposal, extra)?;
        let agreement = [&proposal.agreement[..], &vec![1.0; extra]].concat();
        Some(Candidate { model, agreement, strength: judge.strength(proposal, extra), evidence })
    };
    // An answer that joins even the density's clusters should not list the rare ones beside them. It keeps only the
    // piles.
    let is_coarse = |k: usize| k < count(merging.apart());
    let extra = |k: usize| if is_coarse(k) { builder.piles_apart() } else { builder.extra_clusters() };
    Some(offered(&proposals, wanted, extra).into_par_iter().with_max_len(1).filter_map(candidate).collect())
}

/// The numbers of clusters, from 2 on, that the ensemble fits to `rows` rows, beside up to `extra` other clusters.
///
/// Whatever is wanted, they include those of a fit with no options. So the partition of each candidate of that fit
/// is found again when its number of clusters is asked for.
pub(super) fn counts_to_try(
    wanted: Wanted,
    extra: usize,
    merging: &Merging,
    (rows, least_size): (usize, f64),
) -> Vec<usize> {
    let (components, apart) = (count(&merging.levels[0]), count(merging.apart()));
    let usual = (2..=(components + FURTHER_COUNTS).min(MOST_COUNT)).chain(apart - 1..=apart + 1);
    let asked = match wanted {
        Wanted::Exactly(k) => k.saturating_sub(extra).min(rows)..=k.min(rows),
        Wanted::AtMost(most) => most.min(apart)..=most.min(apart),
    };
    let mut counts: Vec<usize> =
        usual.filter(|&k| k as f64 * least_size <= rows as f64).chain(asked).filter(|&k| k > 1).collect();
    counts.sort_unstable();
    counts.dedup();
    counts
}
