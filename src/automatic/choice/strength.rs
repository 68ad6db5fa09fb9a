//! Whether another sample would show a partition's clusters, or they are uncertain, or only cut through one group.

use rayon::prelude::*;

use super::offers::{Choice, Offer, proposals};
use super::proposal::Proposal;
use super::ranking::{grouping_of, index};
use crate::automatic::density::ENOUGH_ROWS;
use crate::automatic::search::Search;
use crate::automatic::view::View;
use crate::kernel::Label;

/// How far a fit's clusters can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strength {
    /// The rows are one group. If the fit has several clusters, they are a cut through it.
    None,
    /// The rows are more than one group, but the clusters overlap, and another sample might show other ones.
    Weak,
    /// Another sample would show the same clusters. Either empty space parts them all, or they hardly overlap and each
    /// half of the rows shows them too.
    Clear,
}

/// The strength of each of these `offers` of a `choice`.
///
/// The halves are searched only if the best offer may be clear. They can then vouch for it, and for coarser offers.
pub fn strengths(view: &View, choice: &Choice, offers: &[&Offer]) -> Vec<Strength> {
    let best = choice.best();
    let search = choice.search.filter(|own| best.parted() < best.k() && may_be_clear(own, &best.proposal));
    let half = |first: usize| {
        // The rows are in an order that looks random, so every second one is a random half.
        let rows = search?.rows.iter().copied().take(ENOUGH_ROWS).skip(first).step_by(2).collect();
        let own = Search::new(view, choice.groups, rows, search?.most)?;
        Some((own.inlier_rows().collect::<Vec<usize>>(), proposals(view, &own)))
    };
    let halves: Option<Vec<_>> = (0..2).into_par_iter().map(half).collect();
    let is_in_both_halves = |offer: &Offer, search: &Search| {
        let is_in = |(rows, proposals): &(Vec<usize>, Vec<Proposal>)| {
            let is_like = |own: &&Proposal| offer.k() == best.k() || own.k() + offer.unsearched.len() == offer.k();
            let Some(own) = proposals.iter().find(is_like) else { return false };
            let both = search.inlier_rows().zip(&offer.proposal.labels);
            let (whole, half): (Vec<Label>, Vec<Label>) =
                both.filter_map(|(row, &label)| Some((label, own.labels[rows.binary_search(&row).ok()?]))).unzip();
            index(&whole, &half) > view.settings.thresholds.replication
        };
        offer.k() <= best.k()
            && halves.as_ref().is_some_and(|both| both.iter().all(is_in))
            && may_be_clear(search, &offer.proposal)
    };
    let strength = |offer: &&Offer| match offer.k() {
        k if k == 1 || best.k() == 1 => Strength::None,
        k if k == offer.parted() || search.is_some_and(|own| is_in_both_halves(offer, own)) => Strength::Clear,
        _ => Strength::Weak,
    };
    offers.iter().map(strength).collect()
}

/// Whether the other models find the clusters again, and every overlap between them is small. The Jaccard index, which
/// measures the first, counts a misplaced row twice.
fn may_be_clear(search: &Search, Proposal { labels, agreement, .. }: &Proposal) -> bool {
    let (grouping, thresholds) = (grouping_of(search, labels), &search.table.settings.thresholds);
    let found_again = labels.iter().map(|&label| agreement[usize::from(label)]).sum::<f64>() / labels.len() as f64;
    let worst = || search.merging.overlaps.worst(&grouping).map_or(0.0, |(overlap, ..)| overlap);
    1.0 - found_again < 2.0 * thresholds.mismatch
        && labels.iter().all(|&label| grouping.contains(&Some(label.into())))
        && worst() < thresholds.overlap
}
