//! The order in which the answers are offered.

use super::offers::Offer;

/// Users sort candidates by their evidence, so each one's lies at least this far below that of the one before it.
const LEAST_STEP: f64 = 1e-3;

/// Puts the offers after the first in order, and turns their scores into evidence: 0 for the first, and falling.
///
/// A user who is not content with the best answer wants a different one, and not nearly the same again. So of the
/// second and the third, one is coarser than the first and one finer, if there are such; a single cluster does not
/// count as a coarser answer. The coarser one is the separated groups, if the first divides them. Otherwise the two are
/// those that add most to the index that the best of the three can expect. The others follow by their scores. Where one
/// scores higher than an offer before it, its evidence is lowered to just below that one's.
pub fn in_order(mut offers: Vec<Offer>) -> Vec<(f64, Offer)> {
    let (k, parted, best) = (offers[0].k(), offers[0].parted(), offers[0].proposal.score);
    offers[1..].sort_by(|a, b| b.proposal.score.total_cmp(&a.proposal.score));
    for place in 1..offers.len().min(3) {
        let (shown, rest) = offers.split_at(place);
        let merit = |offer: &Offer| {
            let is_new_kind = shown[1..].iter().all(|other| (other.k() < k) != (offer.k() < k));
            ((offer.k() > 1, is_new_kind, offer.k() == parted), gain(offer, shown))
        };
        let merits = rest.iter().map(merit).enumerate().rev();
        let next = merits.max_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        offers[place..=place + next.map_or(0, |(at, _)| at)].rotate_right(1);
    }
    let mut ceiling = 0.0;
    let evidence = |offer: Offer| {
        let evidence = (offer.proposal.score - best).min(ceiling);
        ceiling = evidence - LEAST_STEP;
        (evidence, offer)
    };
    offers.into_iter().map(evidence).collect()
}

/// By how much an offer raises the index that the best of it and those `shown` can expect.
fn gain(offer: &Offer, shown: &[Offer]) -> f64 {
    let so_far =
        |truth: usize| shown.iter().filter_map(|other| other.proposal.prospects.get(truth)).fold(0.0, |a, &b| b.max(a));
    offer.proposal.prospects.iter().enumerate().map(|(truth, own)| (own - so_far(truth)).max(0.0)).sum()
}
