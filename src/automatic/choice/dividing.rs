//! Whether a separated group has groups inside it.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::ranking::grouping_of;
use crate::automatic::density::{ENOUGH_ROWS, dot, solve, thinned_rows};
use crate::automatic::merging::{count, members};
use crate::automatic::one_group::{evidence_in_amounts, evidence_in_ranks};
use crate::automatic::search::Search;
use crate::automatic::separation::{evidence_of_dip, spanning_tree};
use crate::automatic::view::View;
use crate::kernel::Label;

/// Groups that matter show in this many rows of each. In more, any skewed group shows as several.
const ROWS_A_GROUP: usize = 200;

/// Whether each separated group has groups inside it, given the `labels` of the best partition.
///
/// The rows have to fail the test of one group, by more the more groups there are to ask this of. A valley lifts that
/// caution, and among amounts it counts as evidence. The test knows no rings, shells or letters. So where gaps have
/// shown that the table's groups are plain to see, a group of such a shape stays whole unless it has a valley.
pub fn divisible_groups(view: &View, search: &Search, labels: &[Label]) -> Vec<bool> {
    let (inliers, clusters, thresholds) = (&search.inliers, grouping_of(search, labels), &view.settings.thresholds);
    let (homes, count) = (grouping_of(search, &inliers.groups), inliers.present.len());
    let is_divisible = |group: usize| {
        let places: Vec<usize> = (0..labels.len()).filter(|&at| usize::from(inliers.groups[at]) == group).collect();
        if places.iter().all(|&at| labels[at] == labels[places[0]]) {
            return false;
        }
        let components: Vec<usize> = members(&homes, group).collect();
        let has_valley = has_valley(search, &components, &clusters);
        let bar = if has_valley {
            -thresholds.valley_evidence * f64::from(view.is_measured())
        } else {
            thresholds.caution * (count as f64).ln()
        };
        let exceeds = |rows, bar| are_several(view, search, &places[..rows], &[labels, &inliers.components], bar);
        // The test is dear, and overwhelming evidence in a few of the rows spares it on all.
        let few = Some(3 * ROWS_A_GROUP / 2).filter(|&few| few < places.len());
        let fails_test =
            || few.is_some_and(|few| exceeds(few, bar + 2.0 * thresholds.gap_evidence)) || exceeds(places.len(), bar);
        (has_valley || count == 1 || !is_shape(view, search, &components)) && fails_test()
    };
    (0..count).into_par_iter().map(is_divisible).collect()
}

/// Whether the density's components are the groups. The ensemble is apt to miss that where they overlap, or are spread
/// over several separated groups. They are taken to be if they are normal, no separated group has many of them, and
/// each set of them that overlaps fails the test of one group.
pub fn are_components_groups(view: &View, search: &Search) -> bool {
    let (inliers, finest, apart) = (&search.inliers, &search.merging.levels[0], search.merging.apart());
    let homes = grouping_of(search, &inliers.groups);
    let has_few = |group: usize| members(&homes, group).count() as f64 <= view.settings.thresholds.few_components;
    let is_as_many = |cluster: usize| {
        let own: Vec<usize> = members(apart, cluster).collect();
        let places = (0..inliers.places.len()).filter(|&at| own.contains(&inliers.components[at].into()));
        let places: Vec<usize> = places.take(ROWS_A_GROUP * own.len()).collect();
        own.iter().all(|&j| finest[j] == finest[own[0]])
            || are_several(view, search, &places, &[&inliers.components], 0.0)
    };
    (apart != finest && view.is_measured() || inliers.present.len() > 1)
        && search.mixture.is_normal()
        && (0..inliers.present.len()).all(has_few)
        && (0..count(apart)).all(is_as_many)
}

/// The test of one group: whether the evidence that the inliers at these `places` are several is above a `bar`. Some
/// `partitions` of all inliers suggest what the groups might be.
fn are_several(view: &View, search: &Search, places: &[usize], partitions: &[&[Label]], bar: f64) -> bool {
    // No model of one group is exact, and in very many rows their small faults would count as groups.
    let places = &places[..places.len().min(ENOUGH_ROWS)];
    let rows: Vec<usize> = places.iter().map(|&at| search.rows[search.inliers.places[at]]).collect();
    let partitions: Vec<Vec<Label>> = partitions.iter().map(|all| places.iter().map(|&at| all[at]).collect()).collect();
    let in_amounts =
        |(own, transforms): (_, Vec<_>)| evidence_in_amounts(&own, &transforms, &partitions, view.settings);
    // Coarse rows often are the same, and the test of ranks needs all their copies.
    let copies =
        rows.iter().flat_map(|&row| std::iter::repeat_n(row, (view.counts[row].round() as usize).min(rows.len())));
    let copies: Vec<usize> = copies.collect();
    let copies: Vec<usize> = thinned_rows(copies.len(), rows.len()).into_iter().map(|at| copies[at]).collect();
    let k = BTreeSet::from_iter(&partitions[0]).len().max(3);
    let in_ranks = || evidence_in_ranks(&view.ordered(&copies), k, view.settings.thresholds.test_level);
    // The test of ranks keeps its level, and so needs no caution beyond that for the number of groups.
    view.amounts(&rows).and_then(in_amounts) > Some(bar)
        || (!view.is_measured() && in_ranks() > Some(bar / view.settings.thresholds.caution))
}

/// Whether there is a valley between two of these `components` that are neighbours in different `clusters`.
///
/// Neighbours are those that the shortest tree through the means joins, so that no third lies between them, and a
/// curved group is nearly straight there. Their rows are compared along Fisher's discriminant.
fn has_valley(search: &Search, components: &[usize], clusters: &[Option<usize>]) -> bool {
    let (mixture, inliers, thresholds) = (&search.mixture, &search.inliers, &search.table.settings.thresholds);
    let step = |[a, b]: [usize; 2]| -> Vec<f64> {
        mixture.components.mean(b).iter().zip(mixture.components.mean(a)).map(|(b, a)| b - a).collect()
    };
    let direction = |pair| solve(&mixture.shrunk.metric, &step(pair));
    let length = |pair| dot(&direction(pair), &step(pair)) as f32;
    let tree = spanning_tree(components.len(), |a, b| length([components[a], components[b]]));
    let pairs = tree.into_iter().map(|ends| ends.map(|at| components[at]));
    pairs.filter(|&[a, b]| clusters[a] != clusters[b]).any(|pair| {
        let direction = direction(pair);
        let on_line = |j: usize| {
            let own = (0..inliers.places.len()).filter(|&at| usize::from(inliers.components[at]) == j);
            own.map(|at| (inliers.completed.row(at).zip(&direction).map(|(z, w)| z * w).sum(), 1.0)).collect()
        };
        evidence_of_dip(pair.map(on_line), thresholds.valley_depth) > thresholds.valley_evidence
    })
}

/// Whether these `components` only tile a shape in a plane or in space: they are many or stand around a hole, and are
/// about equally dense in the columns' own scales.
fn is_shape(view: &View, search: &Search, components: &[usize]) -> bool {
    let (mixture, thresholds) = (&search.mixture, &search.table.settings.thresholds);
    let all = components.iter().map(|&j| mixture.statistics[j].clone()).reduce(|a, b| a.join(&b));
    let Some(all) = all.filter(|own| components.len() > 2 && own.mean.len() <= 3 && view.is_measured()) else {
        return false;
    };
    let peak = |j: usize| mixture.components.offsets[j] + view.log_slope(mixture.components.mean(j));
    let mean = |of: &dyn Fn(f64) -> f64| {
        components.iter().map(|&j| mixture.statistics[j].size * of(peak(j))).sum::<f64>() / all.size
    };
    let (level, is_hollow) = (mean(&|peak| peak), !components.iter().any(|&j| mixture.covers(j, &all.mean)));
    (components.len() as f64 > thresholds.few_components || is_hollow)
        && mean(&|peak| (peak - level).abs()) < thresholds.evenness
}
