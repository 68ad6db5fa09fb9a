//! The order in which the answers are offered.

/// Users sort candidates by their evidence, so each one's lies at least this far below that of the one before it.
const LEAST_STEP: f64 = 1e-3;

/// An answer with `k` clusters. Its `score` and its `prospects` are those of its proposal.
pub struct Offer<'a, T> {
    pub k: usize,
    pub score: f64,
    pub prospects: &'a [f64],
    pub item: T,
}

/// Puts the offers in order, and turns their scores into evidence: 0 for the best, and falling.
///
/// A user who is not content with the best answer wants a different one, and not nearly the same again. So the second
/// and the third are those that add most to the index that the best of the three can expect. One of them is coarser
/// than the first and one finer, if there are such; a single cluster does not count as a coarser answer. The others
/// follow by their scores. Where one scores higher than an offer before it, its evidence is lowered to just below that
/// one's.
pub fn in_order<T>(mut offers: Vec<Offer<T>>) -> Vec<(f64, T)> {
    offers.sort_by(|a, b| b.score.total_cmp(&a.score));
    let Some(&Offer { k, score: best, .. }) = offers.first() else { return Vec::new() };
    for place in 1..offers.len().min(3) {
        let (shown, rest) = offers.split_at(place);
        let merit = |offer: &Offer<T>| {
            let is_new_kind = shown[1..].iter().all(|other| (other.k < k) != (offer.k < k));
            (offer.k > 1, is_new_kind, gain(offer, shown))
        };
        let merits = rest.iter().map(merit).enumerate().rev();
        let next = merits.max_by(|(_, a), (_, b)| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        offers[place..=place + next.map_or(0, |(at, _)| at)].rotate_right(1);
    }
    let mut ceiling = 0.0;
    let evidence = |offer: Offer<T>| {
        let evidence = (offer.score - best).min(ceiling);
        ceiling = evidence - LEAST_STEP;
        (evidence, offer.item)
    };
    offers.into_iter().map(evidence).collect()
}

/// By how much an offer raises the index that the best of it and those `shown` can expect.
fn gain<T>(offer: &Offer<T>, shown: &[Offer<T>]) -> f64 {
    let so_far = |truth: usize| shown.iter().filter_map(|other| other.prospects.get(truth)).fold(0.0, |a, &b| b.max(a));
    offer.prospects.iter().enumerate().map(|(truth, own)| (own - so_far(truth)).max(0.0)).sum()
}
