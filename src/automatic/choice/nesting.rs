//! Cutting a partition along the separated groups, so that none of them are joined.

use super::agreement::Contingency;
use super::proposal::Proposal;
use crate::automatic::search::Inliers;
use crate::kernel::Label;

/// The proposal cut along the separated groups, with no more than `most` clusters.
///
/// A *cell* is the rows of one group in one cluster. The largest cell of each group becomes a cluster. So does the
/// largest of each of the proposal's clusters, if its group `is_divisible`. The rows of any other cell join the nearest
/// cluster in their group.
pub fn nested(inliers: &Inliers, proposal: &Proposal, most: usize, is_divisible: impl Fn(usize) -> bool) -> Proposal {
    let (groups, labels) = (&inliers.groups, &proposal.labels);
    let (by_group, by_cluster) = (Contingency::new(groups, labels), Contingency::new(labels, groups));
    let mut cells: Vec<(usize, usize)> =
        (0..inliers.present.len()).filter_map(|group| Some((group, by_group.majority(group)?))).collect();
    let mut further: Vec<(usize, usize)> =
        (0..proposal.k()).filter_map(|j| Some((by_cluster.majority(j)?, j))).collect();
    further.retain(|cell| is_divisible(cell.0) && !cells.contains(cell));
    further.sort_by(|a, b| by_group.count(b.0, b.1).total_cmp(&by_group.count(a.0, a.1)));
    cells.extend(further.into_iter().take(most.saturating_sub(cells.len())));

    let cell_of = |row: usize| cells.iter().position(|&cell| cell == (groups[row].into(), labels[row].into()));
    let own: Vec<Option<usize>> = (0..labels.len()).map(cell_of).collect();
    let mut means = vec![vec![0.0; inliers.scores.p()]; cells.len()];
    for (row, at) in own.iter().enumerate().filter_map(|(row, at)| Some((row, (*at)?))) {
        let size = by_group.count(cells[at].0, cells[at].1);
        means[at].iter_mut().zip(inliers.scores.row(row)).for_each(|(mean, z)| *mean += z / size);
    }
    let in_group = |group: usize| cells.iter().enumerate().filter(move |(_, cell)| cell.0 == group).map(|(at, _)| at);
    let nearest = |row: usize| {
        let distance = |at: usize| inliers.scores.row(row).zip(&means[at]).map(|(z, mean)| (z - mean).powi(2)).sum();
        in_group(groups[row].into()).min_by(|&a, &b| f64::total_cmp(&distance(a), &distance(b)))
    };
    // Any model that respects the gaps finds a whole group again.
    let agreement =
        |&(group, j): &(usize, usize)| if in_group(group).count() == 1 { 1.0 } else { proposal.agreement[j] };
    Proposal {
        labels: (0..labels.len()).map(|row| own[row].or_else(|| nearest(row)).unwrap_or(0) as Label).collect(),
        agreement: cells.iter().map(agreement).collect(),
        score: proposal.score,
        prospects: proposal.prospects.clone(),
    }
}
