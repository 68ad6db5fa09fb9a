//! Whether a partition's clusters lie apart, overlap, or only cut through one group.

use super::ranking::Proposal;
use super::valley::has_valley;
use crate::automatic::density::Settings;
use crate::automatic::ensemble::{Mixed, View};
use crate::automatic::merging::Overlaps;
use crate::kernel::Blocks;

/// How far a fit's clusters can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strength {
    /// The rows are one group. If the fit has several clusters, they are a cut through it.
    None,
    /// The rows are more than one group, but the clusters overlap.
    Weak,
    /// The clusters lie apart: every overlap is small, and the density has a valley between at least one pair of
    /// neighbours. A pile of repeated rows or a rare cluster lies apart by itself, so with one of those no valley is
    /// looked for.
    Clear,
}

/// What the strength of every partition of one table is judged by.
pub struct Judge<'a> {
    pub view: &'a View,
    pub overlaps: Overlaps,
    /// Whether the density beats every model of one group.
    pub are_groups: bool,
    pub settings: Settings<'a>,
}

impl Judge<'_> {
    /// The strength of a proposal together with `extra` clusters, which are piles or rare and always lie apart.
    pub fn strength(&self, proposal: &Proposal, extra: usize) -> Strength {
        let Proposal { k, labels, grouping, .. } = proposal;
        if k + extra == 1 || (!self.are_groups && extra == 0) {
            return Strength::None;
        }
        let lie_apart = || {
            let each_has_a_component = (0..*k).all(|cluster| grouping.contains(&Some(cluster)));
            let worst_overlap = || self.overlaps.worst(grouping).map_or(0.0, |(overlap, ..)| overlap);
            each_has_a_component
                && worst_overlap() < self.settings.thresholds.overlap
                && (extra > 0 || has_valley(&self.view.data, labels, *k, self.settings))
        };
        if *k <= 1 || (self.are_groups && lie_apart()) { Strength::Clear } else { Strength::Weak }
    }
}

/// The strength of a partition of `rows` whose categories go with other columns, which one latent class cannot explain.
///
/// The overlap is that of the partition's latent classes, and the valley is looked for in the `embedded` rows. Rows of
/// few values have valleys everywhere, so the other models must also find each cluster again. The Jaccard index by
/// which that is measured counts a misplaced row twice.
pub fn mixed_strength(proposal: &Proposal, rows: &Mixed, embedded: &Blocks, settings: Settings) -> Strength {
    let Proposal { k, labels, .. } = proposal;
    let overlaps = Overlaps::of_posteriors(&rows.of_partition(labels, *k).posteriors);
    let Some((overlap, ..)) = overlaps.worst(&(0..*k).map(Some).collect::<Vec<_>>()) else { return Strength::Weak };
    let is_agreed = proposal.agreement.iter().all(|agreement| 1.0 - agreement < 2.0 * settings.thresholds.mismatch);
    let lie_apart = is_agreed && overlap < settings.thresholds.overlap && has_valley(embedded, labels, *k, settings);
    if lie_apart { Strength::Clear } else { Strength::Weak }
}
