//! Stage 3, the search: the density of some of the rows, and the ensemble's partitions of those that are no outliers.

use super::density::{ENOUGH_ROWS, Mixture, Table, best_mixture, completed_rows, thinned_rows, weighted_subset};
use super::ensemble::{Partitions, partitions, standard_scores};
use super::merging::{Merging, count};
use super::schema::LEAST_ROWS;
use super::separation::Groups;
use super::view::View;
use crate::kernel::{Blocks, Label, TRIMMED, cluster};

/// The search sees about this many cells, which bounds its time, but between one and five thousand rows.
const SEARCH_CELLS: usize = 20_000;
/// The ensemble can find groups that overlap too much for the density to tell apart. So it tries up to this many more
/// clusters than the density has components.
pub const FURTHER_COUNTS: usize = 3;
/// It tries every number of clusters up to this one, and beyond it only those that something speaks for.
pub const MOST_COUNT: usize = 10;

/// The search, unless it would have no rows, and the separated groups that have no part in it. Each of those will be
/// one cluster.
pub fn searched<'a>(view: &View<'a>, groups: &Groups, most: usize) -> (Option<Search<'a>>, Vec<usize>) {
    let (mut rows, mut unsearched) = search_rows(view, groups);
    while !rows.is_empty() {
        // A handful of distinct rows may leave the density with no inliers.
        let Some(search) = Search::new(view, groups, rows.clone(), most) else {
            return (None, (0..groups.cores.len()).collect());
        };
        // Only a scattered group needs the density's consent. Any other that the density cannot model is left out.
        let is_kept = |group: &usize| search.inliers.present.contains(group) || unsearched.contains(group);
        let lost = Vec::from_iter((0..groups.cores.len()).filter(|own| !groups.are_scattered[*own] && !is_kept(own)));
        if lost.is_empty() {
            return (Some(search), unsearched);
        }
        rows.retain(|&row| !lost.contains(&groups.labels[row]));
        unsearched.extend(lost);
    }
    (None, unsearched)
}

/// The rows in which to search, and the separated groups that have too few rows among them to be divided.
fn search_rows(view: &View, groups: &Groups) -> (Vec<usize>, Vec<usize>) {
    let (n, p) = (view.coordinates.n(), view.coordinates.p());
    let mut rows = thinned_rows(n, (SEARCH_CELLS / p).clamp(ENOUGH_ROWS, 5 * ENOUGH_ROWS));
    let mut sizes = vec![0; groups.cores.len()];
    rows.iter().for_each(|&row| sizes[groups.labels[row]] += 1);
    let two_clusters = (2.0 * view.settings.thresholds.least_rows(rows.len() as f64)) as usize;
    let least = two_clusters.min(sizes.iter().copied().max().unwrap_or(0)).max(LEAST_ROWS);
    let is_left_out = |group: &usize| sizes[*group] < least && !groups.are_scattered[*group];
    rows.retain(|&row| !is_left_out(&groups.labels[row]));
    (rows, (0..sizes.len()).filter(is_left_out).collect())
}

pub struct Search<'a> {
    /// The rows that were searched, and their places in the view.
    pub table: Table<'a>,
    pub rows: Vec<usize>,
    /// The most clusters that are searched for.
    pub most: usize,
    pub mixture: Mixture,
    pub merging: Merging,
    pub inliers: Inliers,
}

/// The searched rows that are no outliers. Every partition is one of these rows.
pub struct Inliers {
    /// Their standard scores. The mixture has filled in the missing values, so that no fit of the ensemble has to.
    pub scores: Blocks,
    /// The same rows in the view's coordinates.
    pub completed: Blocks,
    /// Their places among the searched rows.
    pub places: Vec<usize>,
    /// Each one's component.
    pub components: Vec<Label>,
    /// Each one's separated group, counted among those that have inliers.
    pub groups: Vec<Label>,
    /// The numbers that those groups have among all.
    pub present: Vec<usize>,
}

impl<'a> Search<'a> {
    /// Fits the density to some `rows` of the view. It has a component for each separated group, and a third as many
    /// again as the `most` clusters that are searched for.
    pub fn new(view: &View<'a>, groups: &Groups, rows: Vec<usize>, most: usize) -> Option<Self> {
        let table = Table::new(weighted_subset(&view.coordinates, &rows), view.settings);
        let in_core =
            |&row: &usize| Some(groups.labels[row]).filter(|&own| groups.cores[own].binary_search(&row).is_ok());
        let cores: Vec<Option<usize>> = rows.iter().map(in_core).collect();
        let (seeds, seeded) =
            numbered(&Vec::from_iter(cores.iter().map(|own| own.filter(|&own| !groups.are_scattered[own]))));
        // Components with fewer rows than columns would fit any noise, so there are no more than the rows can fill.
        let fillable = (rows.len() / table.data.p()).max(2).max(seeded.len());
        let mixture = best_mixture(&table, &seeds, (seeded.len() + most / 3).min(fillable))?;
        let merging = Merging::new(&table, &mixture);

        let labels = mixture.labels(&table);
        let component = |at: usize| cluster(labels[at]).filter(|&j| merging.whole()[j].is_some());
        // A separated group whose rows are mostly outliers is only a stray part of the background.
        let (mut balance, mut votes) = (vec![0; groups.cores.len()], vec![vec![0; groups.cores.len()]; mixture.k()]);
        for (at, group) in cores.iter().enumerate().filter_map(|(at, own)| Some((at, (*own)?))) {
            balance[group] += component(at).map_or(-1, |_| 1);
            component(at).into_iter().for_each(|j| votes[j][group] += 1);
        }
        let least = balance.iter().copied().max()?.min(1);
        // A component within one group knows better than a nearest neighbour where a straggler or an incomplete row
        // belongs.
        let group = |at: usize| {
            let j = component(at)?;
            let is_pure = |&own: &usize| votes[j][own] > 0 && 10 * votes[j][own] >= 9 * votes[j].iter().sum::<usize>();
            let sure = cores[at].filter(|_| table.data.missing(at).is_empty());
            Some(sure.or_else(|| (0..balance.len()).find(is_pure)).unwrap_or(groups.labels[rows[at]]))
                .filter(|&own| balance[own] >= least)
        };
        let (places, of_inliers): (Vec<usize>, Vec<_>) =
            (0..rows.len()).filter_map(|at| Some((at, Some(group(at)?)))).unzip();
        places.first()?;
        let completed = weighted_subset(&completed_rows(&table, &mixture), &places);
        let scores = standard_scores(&completed, &view.deviations);
        let ((groups, present), components) = (numbered(&of_inliers), places.iter().map(|&at| labels[at]).collect());
        Some(Self {
            table,
            rows,
            most,
            mixture,
            merging,
            inliers: Inliers { scores, completed, places, components, groups, present },
        })
    }

    /// The ensemble's partitions: into any small number of clusters, into as many as the density has, and into one more
    /// than there are separated groups. None has more than `most`.
    pub fn ensemble(&self, most: usize) -> Vec<Partitions> {
        let (Inliers { scores, present, .. }, settings) = (&self.inliers, self.table.settings);
        let (finest, apart) = (count(&self.merging.levels[0]), count(self.merging.apart()));
        let mut counts: Vec<usize> =
            (2..=MOST_COUNT.min(finest + FURTHER_COUNTS)).chain([apart, present.len() + 1]).collect();
        counts.extend((finest <= apart + FURTHER_COUNTS).then_some(finest));
        counts.retain(|&k| k > 1 && k <= most && k as f64 * self.table.least_size() <= scores.n() as f64);
        counts.sort_unstable();
        counts.dedup();
        partitions(scores, &counts, settings)
    }

    /// The inliers' places in the view.
    pub fn inlier_rows(&self) -> impl Iterator<Item = usize> {
        self.inliers.places.iter().map(|&at| self.rows[at])
    }
}

/// Some rows' groups as labels without holes, and the group that each label stands for.
fn numbered(groups: &[Option<usize>]) -> (Vec<Label>, Vec<usize>) {
    let mut present: Vec<usize> = groups.iter().flatten().copied().collect();
    present.sort_unstable();
    present.dedup();
    let label = |own: &Option<usize>| own.map_or(TRIMMED, |own| present.partition_point(|&other| other < own) as Label);
    (groups.iter().map(label).collect(), present)
}
