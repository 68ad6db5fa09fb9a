//! The answers that a table offers: one for each number of clusters.

use super::dividing::{are_components_groups, divisible_groups};
use super::joining::joined_groups;
use super::nesting::nested;
use super::proposal::Proposal;
use super::ranking::{best_proposals, index};
use crate::automatic::ensemble::partitions;
use crate::automatic::search::{MOST_COUNT, Search};
use crate::automatic::separation::Groups;
use crate::automatic::view::View;
use crate::kernel::Label;

/// A partition of the search's inliers and of the separated groups that were not searched.
pub struct Offer {
    /// It has an agreement for each cluster, also for one without inliers.
    pub proposal: Proposal,
    /// Each group that was not searched, with its cluster.
    pub unsearched: Vec<(usize, usize)>,
    /// For each cluster, a number that it shares with just those clusters from which no gap parts it.
    pub separated: Vec<usize>,
}

impl Offer {
    pub fn k(&self) -> usize {
        self.proposal.k()
    }

    /// The number of sets of clusters that gaps part.
    pub fn parted(&self) -> usize {
        self.separated.iter().max().map_or(0, |last| last + 1)
    }
}

pub struct Choice<'a> {
    pub groups: &'a Groups,
    /// `None` if no separated group has enough rows to be searched.
    pub search: Option<&'a Search<'a>>,
    unsearched: Vec<usize>,
    /// For each number of clusters from 1 on, each separated group's cluster. The searched groups come first.
    joined: Vec<Vec<usize>>,
    /// The best partition, and then the best for each other number of clusters. None joins separated groups.
    proposals: Vec<Proposal>,
}

impl<'a> Choice<'a> {
    pub fn new(view: &View, groups: &'a Groups, unsearched: Vec<usize>, search: Option<&'a Search<'a>>) -> Self {
        let all = [search.map_or(&[][..], |own| &own.inliers.present), &unsearched].concat();
        let proposals = search.map_or_else(|| vec![Proposal::of_groups(&[], 0)], |own| proposals(view, own));
        Self { groups, search, unsearched, joined: joined_groups(view, groups, &all), proposals }
    }

    pub fn best(&self) -> Offer {
        self.completed(self.proposals[0].clone())
    }

    /// The offers with no more than `most` clusters, the best first.
    pub fn at_most(&self, most: usize) -> Vec<Offer> {
        let finer = self.proposals.iter().map(|own| self.completed(own.clone())).filter(|own| own.k() <= most);
        let finest = most.min(self.joined.len() - 1);
        finer.chain((1..=finest).rev().filter(|&k| k == finest || k < MOST_COUNT).map(|k| self.coarser(k))).collect()
    }

    /// The offer with `k` clusters, or else with as many as the rows can fill.
    pub fn exactly(&self, k: usize) -> Offer {
        if k < self.joined.len() {
            return self.coarser(k);
        }
        let k = k - self.unsearched.len();
        let finest = self.proposals.iter().filter(|own| own.k() <= k).max_by_key(|own| own.k());
        let finest = finest.expect("the separated groups are among the proposals");
        let fitted = self.search.and_then(|search| {
            let (scores, settings) = (&search.inliers.scores, search.table.settings);
            let best_with = |count| best_proposals(search, &partitions(scores, &[count], settings), None, k).pop();
            (finest.k() + 1..=k.min(scores.n())).rev().take(MOST_COUNT).find_map(best_with)
        });
        self.completed(fitted.unwrap_or_else(|| finest.clone()))
    }

    fn groups_of_inliers(&self) -> &[Label] {
        self.search.map_or(&[], |own| &own.inliers.groups)
    }

    /// A proposal with one more cluster for each group that was not searched.
    fn completed(&self, mut proposal: Proposal) -> Offer {
        let (mut separated, k) = (vec![0; proposal.k()], proposal.k());
        let pairs = proposal.labels.iter().zip(self.groups_of_inliers());
        pairs.for_each(|(&label, &group)| separated[usize::from(label)] = group.into());
        separated.extend(self.joined.len() - self.unsearched.len()..self.joined.len());
        proposal.agreement.resize(separated.len(), 1.0);
        Offer { proposal, unsearched: self.unsearched.iter().copied().zip(k..).collect(), separated }
    }

    /// The separated groups, joined into `k` clusters. The more are joined, the lower is the score.
    fn coarser(&self, k: usize) -> Offer {
        let (homes, searched) = (&self.joined[k - 1], self.joined.len() - self.unsearched.len());
        let labels: Vec<Label> = self.groups_of_inliers().iter().map(|&own| homes[usize::from(own)] as Label).collect();
        let of_all = self.proposals.iter().find(|own| own.k() == searched).map_or(0.0, |own| own.score);
        let proposal =
            Proposal { score: of_all * (k - 1) as f64 / (homes.len() - 1) as f64, ..Proposal::of_groups(&labels, k) };
        let unsearched = self.unsearched.iter().copied().zip(homes[searched..].iter().copied()).collect();
        Offer { proposal, unsearched, separated: (0..k).collect() }
    }
}

/// The best partition of a search's inliers, and then the best for each other number of clusters.
pub(super) fn proposals(view: &View, search: &Search) -> Vec<Proposal> {
    let (ensemble, are_groups) = rayon::join(|| search.ensemble(usize::MAX), || are_components_groups(view, search));
    let mut all = best_proposals(search, &ensemble, are_groups.then(|| &search.merging.levels[0]), usize::MAX);
    let mut groups = Proposal::of_groups(&search.inliers.groups, search.inliers.present.len());
    let best = all.first().map_or(groups.clone(), |winner| {
        let is_divisible = divisible_groups(view, search, &winner.labels);
        let supported = nested(&search.inliers, winner, usize::MAX, |group| is_divisible[group]);
        // What the tests have ruled out scores below what is left.
        if supported.k() < winner.k() { Proposal { score: 1.0, ..supported } } else { supported }
    });
    groups.score = best.score * index(&groups.labels, &best.labels).max(0.0);
    all.retain(|own| own.k() != best.k() && own.k() != groups.k());
    all.extend(Some(groups).filter(|own| own.k() != best.k()));
    [vec![best], all].concat()
}
