//! From components to clusters. A skewed or curved group takes several components, which overlap and are merged.

use super::density::{Mixture, Table, completed_rows};
use super::outliers::diffuse_components;

/// Each component's cluster, or `None` if it holds outliers. Clusters are numbered from 0 without holes.
pub type Grouping = Vec<Option<usize>>;

pub fn count(grouping: &[Option<usize>]) -> usize {
    grouping.iter().flatten().max().map_or(0, |last| last + 1)
}

/// How much the components of a mixture share their rows.
pub struct Overlaps {
    /// For each pair of components, the sum over the rows of the product of their posterior probabilities.
    shared: Vec<Vec<f64>>,
    sizes: Vec<f64>,
}

impl Overlaps {
    fn new(table: &Table, mixture: &Mixture) -> Self {
        // Rows that lack an informative value are ambiguous however far apart the components lie, so they are
        // completed.
        let completed = table.data.missing_cells().map(|_| table.with_rows(completed_rows(table, mixture)));
        let posteriors = mixture.posteriors(completed.as_ref().unwrap_or(table));
        let sum = |a: &[f64], b: &[f64]| (0..a.len()).map(|row| table.data.weight(row) * a[row] * b[row]).sum();
        let shared = posteriors.iter().map(|a| posteriors.iter().map(|b| sum(a, b)).collect()).collect();
        Self { shared, sizes: mixture.statistics.iter().map(|component| component.size).collect() }
    }

    fn size(&self, grouping: &[Option<usize>], cluster: usize) -> f64 {
        members(grouping, cluster).map(|j| self.sizes[j]).sum()
    }

    /// The two clusters that overlap most, and by how much: their shared rows over the geometric mean of their sizes.
    /// For two normal clusters that hardly depends on the sizes, and is 0.05 at about 3.7 standard deviations.
    pub fn worst(&self, grouping: &[Option<usize>]) -> Option<(f64, usize, usize)> {
        let overlap = |(a, b): (usize, usize)| {
            let pairs = members(grouping, a).flat_map(|i| members(grouping, b).map(move |j| self.shared[i][j]));
            (pairs.sum::<f64>() / (self.size(grouping, a) * self.size(grouping, b)).sqrt(), a, b)
        };
        (0..count(grouping)).flat_map(|b| (0..b).map(move |a| (a, b))).map(overlap).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The groupings that follow from merging the two clusters that overlap most, again and again, each with the
    /// worst overlap that is left in it.
    fn hierarchy(&self, mut grouping: Grouping) -> Vec<(Grouping, f64)> {
        let mut levels = Vec::new();
        while let Some((overlap, a, b)) = self.worst(&grouping) {
            levels.push((grouping.clone(), overlap));
            grouping = renumbered(grouping.iter().map(|&cluster| if cluster == Some(b) { Some(a) } else { cluster }));
        }
        levels.push((grouping, 0.0));
        levels
    }
}

/// The ways to group a mixture's components, from each one by itself to all in one cluster.
pub struct Merging {
    /// Finest first. The same components hold outliers in all of them.
    pub levels: Vec<Grouping>,
    /// The first level whose clusters lie apart.
    apart: usize,
    pub overlaps: Overlaps,
}

impl Merging {
    pub fn new(table: &Table, mixture: &Mixture) -> Self {
        let (overlaps, thresholds) = (Overlaps::new(table, mixture), &table.settings.thresholds);
        let merged = |is_outlying: &[bool]| {
            // A few rows that lie close together within a large component, as repeated measurements do, belong to it.
            let is_small = |j: usize| overlaps.sizes[j] < 2.0 * table.least_size();
            let covers = |j: usize, other: usize| mixture.covers(j, mixture.components.mean(other));
            let is_host = |host: usize, j: usize| {
                is_small(j) && !is_small(host) && !is_outlying[host] && covers(host, j) && !covers(j, host)
            };
            let home = |j: usize| (0..mixture.k()).find(|&host| is_host(host, j)).unwrap_or(j);
            let each_alone = renumbered((0..mixture.k()).map(|j| (!is_outlying[j]).then(|| home(j))));
            let (levels, left): (Vec<_>, Vec<_>) = overlaps.hierarchy(each_alone).into_iter().unzip();
            (levels, left.iter().position(|&overlap| overlap < thresholds.overlap).unwrap_or(0))
        };
        let mut is_outlying = diffuse_components(table, mixture);
        let (mut levels, mut apart) = merged(&is_outlying);
        // Clusters with too few rows hold outliers too, unless such rows are too many to be exceptions.
        let first = &levels[apart];
        let size = |cluster: usize| overlaps.size(first, cluster);
        let small: Vec<usize> = (0..count(first)).filter(|&cluster| size(cluster) < table.least_size()).collect();
        let their_rows: f64 = small.iter().map(|&cluster| size(cluster)).sum();
        if (1..count(first)).contains(&small.len()) && their_rows <= thresholds.bulk_trimming * table.data.n() as f64 {
            small.iter().flat_map(|&cluster| members(first, cluster)).for_each(|j| is_outlying[j] = true);
            (levels, apart) = merged(&is_outlying);
        }
        Self { levels, apart, overlaps }
    }

    /// The finest grouping whose clusters lie apart: the density's own answer.
    pub fn apart(&self) -> &Grouping {
        &self.levels[self.apart]
    }

    /// The grouping with one cluster.
    pub fn whole(&self) -> &Grouping {
        &self.levels[self.levels.len() - 1]
    }
}

pub fn members(grouping: &[Option<usize>], cluster: usize) -> impl Iterator<Item = usize> + Clone {
    (0..grouping.len()).filter(move |&j| grouping[j] == Some(cluster))
}

/// Numbers the clusters in the order in which they first appear.
pub fn in_order_of_appearance(clusters: impl IntoIterator<Item = usize>) -> Vec<usize> {
    renumbered(clusters.into_iter().map(Some)).into_iter().flatten().collect()
}

/// The same, where some components are in no cluster.
fn renumbered(clusters: impl Iterator<Item = Option<usize>>) -> Grouping {
    let mut seen = Vec::new();
    let mut number = |cluster: usize| {
        seen.iter().position(|&other| other == cluster).unwrap_or_else(|| {
            seen.push(cluster);
            seen.len() - 1
        })
    };
    clusters.map(|cluster| cluster.map(&mut number)).collect()
}
