//! The answers that a fit offers, given the number of clusters that the user wants.

use super::choice::{Offer, Proposal, Strength, in_order};
use super::model::Model;

/// The most clusters that the fit chooses by default.
pub const DEFAULT_MOST_CLUSTERS: usize = 30;

/// The number of clusters that the user asks for.
#[derive(Clone, Copy)]
pub enum Wanted {
    Exactly(usize),
    AtMost(usize),
}

impl Wanted {
    pub fn most(self) -> usize {
        let (Self::Exactly(most) | Self::AtMost(most)) = self;
        most
    }

    /// The most clusters that are searched for. It is the same for any wish up to the default's, so that the wish
    /// does not change which partitions there are to choose from.
    pub fn most_searched(self) -> usize {
        self.most().max(DEFAULT_MOST_CLUSTERS)
    }
}

pub struct Candidate {
    pub model: Model,
    /// For each cluster, how well other models find it again.
    pub agreement: Vec<f64>,
    pub strength: Strength,
    /// The candidate's expected adjusted Rand index less the best one's, lowered where needed to keep the candidates in
    /// the order of choice. Unlike the density's evidence, it is no likelihood.
    pub evidence: f64,
}

/// The proposals that give a wanted number of clusters, each with its evidence and its number of extra clusters.
///
/// Extra clusters give way to the limit. So three groups and a pile, asked for three clusters, may be the three groups,
/// though the candidate with three clusters of a fit without a limit has the pile and joins two groups.
pub fn offered(
    proposals: &[Proposal],
    wanted: Wanted,
    extra: impl Fn(usize) -> usize,
) -> Vec<(f64, (&Proposal, usize))> {
    let most = wanted.most();
    let allowed = proposals.iter().filter(|proposal| proposal.k <= most).map(|proposal| {
        let extra = extra(proposal.k).min(most - proposal.k);
        Offer { k: proposal.k + extra, score: proposal.score, prospects: &proposal.prospects, item: (proposal, extra) }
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
