//! Stages 2 to 5: from the view of a table to its candidates, given the number of clusters that the user wants.

use rayon::prelude::*;

use super::choice::{Choice, Offer, Strength, in_order, strengths};
use super::model::{Columns, Model, ModelBuilder};
use super::search::{FURTHER_COUNTS, searched};
use super::separation::Groups;
use super::view::View;

/// The most clusters that the fit chooses by default.
pub const DEFAULT_MOST_CLUSTERS: usize = 100;

/// The number of clusters that the user asks for.
#[derive(Clone, Copy)]
pub enum Wanted {
    Exactly(usize),
    AtMost(usize),
    /// Any number, and last this one. Small clusters are yet to be dissolved, so any candidate may end up with it.
    AnyOr(usize),
}

impl Wanted {
    /// The most clusters that are searched for. It is the same for any wish up to the default's, so that the wish
    /// does not change which partitions there are to choose from.
    pub fn most_searched(self) -> usize {
        let (Self::Exactly(most) | Self::AtMost(most) | Self::AnyOr(most)) = self;
        most.max(DEFAULT_MOST_CLUSTERS)
    }
}

pub struct Candidate {
    pub model: Model,
    /// For each cluster, how well other models find it again.
    pub agreement: Vec<f64>,
    /// For each cluster, a number that it shares with just those clusters from which no gap parts it.
    pub separated: Vec<usize>,
    pub strength: Strength,
    /// The candidate's expected adjusted Rand index less the best one's, lowered where needed to keep the candidates in
    /// the order of choice. Unlike the density's evidence, it is no likelihood.
    pub evidence: f64,
}

/// The candidates, best first, and whether the density's EM steps converged. There are no more than `kept`.
///
/// A cluster can turn out to be empty once all rows are labelled. So where a number of clusters is asked for, the best
/// answer comes first if it has a few more, in case that it is left with that number.
pub fn candidates(view: &View, columns: Columns, wanted: Wanted, kept: usize) -> (Vec<Candidate>, bool) {
    let groups = &Groups::of(&view.unbent(), &view.counts, view.settings);
    let (search, unsearched) = searched(view, groups, wanted.most_searched());
    let search = search.as_ref();
    let (choice, builder) = rayon::join(
        || Choice::new(view, groups, unsearched, search),
        || ModelBuilder::new(view, groups, search, columns),
    );
    let mut offers = match wanted {
        Wanted::AtMost(most) => in_order(choice.at_most(most)),
        Wanted::AnyOr(k) => {
            let any = in_order(choice.at_most(wanted.most_searched())).into_iter().take(kept - 1);
            any.chain([(-1.0, choice.exactly(k))]).collect()
        }
        Wanted::Exactly(k) => {
            let best = Some(choice.best()).filter(|best| (k + 1..=k + FURTHER_COUNTS).contains(&best.k()));
            best.into_iter().chain([choice.exactly(k)]).map(|offer| (0.0, offer)).collect()
        }
    };
    offers.truncate(kept);
    let shown: Vec<&Offer> = offers.iter().map(|(_, offer)| offer).collect();
    let (strengths, models): (_, Vec<_>) = rayon::join(
        || strengths(view, &choice, &shown),
        || shown.par_iter().with_max_len(1).map(|offer| builder.model(offer)).collect(),
    );
    let all = offers.into_iter().zip(strengths).zip(models).filter_map(|(((evidence, offer), strength), model)| {
        let Offer { proposal, separated, .. } = offer;
        Some(Candidate { model: model?, agreement: proposal.agreement, separated, strength, evidence })
    });
    (all.collect(), search.is_none_or(|own| own.mixture.converged))
}
