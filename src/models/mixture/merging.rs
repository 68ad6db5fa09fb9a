//! Joining clusters of a fitted model: those that the user names, and those that are too small.

use ndarray::{Array2, Array3, ArrayView2, Axis};

use super::description::{CategoryShares, Description};
use super::scorer::MixtureScorer;
use crate::error::Error;
use crate::kernel::{Label, cluster};

/// A small cluster's new home is told from about this many of its rows.
const ASKED_ROWS: usize = 200;
/// A component with this offset has no row.
const NO_WEIGHT: f64 = -1e9;

/// The least size of a cluster.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MinSize {
    /// A number of rows.
    Rows(usize),
    /// A share of the rows, or of their weight.
    Share(f64),
}

/// What the user allows of the clusters. The first few, which are `known` classes, may be of any size.
#[derive(Clone, Copy)]
pub struct Limits {
    pub min_size: Option<MinSize>,
    pub most_clusters: usize,
    pub known: usize,
}

/// Dissolves the smallest cluster for as long as there are too many or it is too small.
/// The rows of `x` have these `labels`, and the clusters and the outliers these weights. It returns the share of the
/// rows that were in such clusters.
///
/// It becomes outliers if most of its rows would be so without it. Otherwise it joins the cluster from which it
/// diverges least.
pub fn dissolve_small(
    scorer: &mut MixtureScorer,
    labels: &[Label],
    masses: Vec<f64>,
    outlying: f64,
    x: ArrayView2<f64>,
    limits: Limits,
) -> Result<f64, Error> {
    if limits.min_size.is_none() && masses.len() <= limits.most_clusters {
        return Ok(0.0);
    }
    let mut members = vec![Vec::new(); masses.len()];
    labels.iter().enumerate().for_each(|(row, &own)| cluster(own).iter().for_each(|&j| members[j].push(row)));
    let total = masses.iter().sum::<f64>() + outlying;
    let (mut sizes, least): (Vec<f64>, f64) = match limits.min_size.unwrap_or(MinSize::Share(0.0)) {
        MinSize::Rows(rows) => (members.iter().map(|own| own.len() as f64).collect(), rows as f64),
        MinSize::Share(share) => (masses, share * total * (1.0 - 1e-12)),
    };
    let (mut dissolved, mut divergences) = (0, None);
    while let Some(small) = (limits.known..sizes.len())
        .filter(|&j| sizes.len() > 1 && (sizes[j] < least || sizes.len() > limits.most_clusters))
        .min_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
    {
        let mut apart: Vec<Vec<f64>> = divergences.take().map_or_else(|| divergences_of(scorer, x, &members), Ok)?;
        let mut from_small = apart.remove(small);
        from_small.remove(small);
        apart.iter_mut().for_each(|own| _ = own.remove(small));
        let (own, size, rows) =
            (Vec::from_iter(scorer.components_of(small)), sizes.remove(small), members.remove(small));
        let later = |j: usize| (j != small).then(|| j - usize::from(j > small));
        scorer.clusters.iter_mut().for_each(|own| *own = own.and_then(later));
        scorer.flagging.iter_mut().for_each(|limits| limits.unusual.retain(|j| !own.contains(j)));
        dissolved += rows.len();

        let mut without = scorer.clone();
        own.iter().for_each(|&j| without.offsets[j] = NO_WEIGHT);
        let chances = without.assess(some_of(x, &rows).view())?.outlier_probabilities;
        if 2.0 * chances.iter().sum::<f64>() < chances.len() as f64 {
            let home = (0..sizes.len()).min_by(|&a, &b| from_small[a].total_cmp(&from_small[b])).unwrap_or(0);
            own.iter().for_each(|&j| scorer.clusters[j] = Some(home));
            for other in 0..sizes.len() {
                apart[home][other] += size / (size + sizes[home]) * (from_small[other] - apart[home][other]);
                apart[other][home] = apart[home][other];
            }
            sizes[home] += size;
            members[home].extend(rows);
        }
        divergences = Some(apart);
    }
    Ok(dissolved as f64 / x.nrows() as f64)
}

fn some_of(x: ArrayView2<f64>, rows: &[usize]) -> Array2<f64> {
    x.select(Axis(0), &Vec::from_iter(rows.iter().copied().step_by(1 + rows.len() / ASKED_ROWS)))
}

/// Jeffreys' divergence between each two clusters, as their `members` show it. It is symmetric, so that a wide cluster
/// is not the nearest to every narrow one.
fn divergences_of(scorer: &MixtureScorer, x: ArrayView2<f64>, members: &[Vec<usize>]) -> Result<Vec<Vec<f64>>, Error> {
    let mean_logs = |rows: &Vec<usize>| {
        let logs = scorer.assess(some_of(x, rows).view())?.probabilities.mapv(|p| p.max(f64::MIN_POSITIVE).ln());
        Ok(logs.sum_axis(Axis(0)) / logs.nrows().max(1) as f64)
    };
    let logs = members.iter().map(mean_logs).collect::<Result<Vec<_>, Error>>()?;
    let between = |a: usize, b: usize| logs[a][a] - logs[a][b] + logs[b][b] - logs[b][a];
    Ok((0..logs.len()).map(|a| (0..logs.len()).map(|b| between(a, b)).collect()).collect())
}

impl Description {
    /// The description of the clusters that result if each cluster, with its mass, goes to its new home.
    pub fn merged(&self, masses: &[f64], homes: &[usize]) -> Self {
        let k = homes.iter().max().map_or(0, |last| last + 1);
        // The mean of a value over a home's clusters, of those that have one.
        let pooled = |home: usize, weight: &dyn Fn(usize) -> f64, value: &dyn Fn(usize) -> f64| {
            let own: Vec<usize> = (0..homes.len()).filter(|&j| homes[j] == home && !value(j).is_nan()).collect();
            let weight = |j: usize| masses[j] * weight(j).max(1e-12);
            match own[..] {
                [only] => value(only),
                _ => {
                    own.iter().map(|&j| weight(j) * value(j)).sum::<f64>() / own.iter().map(|&j| weight(j)).sum::<f64>()
                }
            }
        };
        let shape = (k, self.means.ncols());
        let means =
            Array2::from_shape_fn(shape, |(home, c)| pooled(home, &|j| self.present[(j, c)], &|j| self.means[(j, c)]));
        let covariance = |home: usize, a: usize, b: usize| {
            let between = |j: usize| (self.means[(j, a)] - means[(home, a)]) * (self.means[(j, b)] - means[(home, b)]);
            let weight = |j: usize| self.present[(j, a)].min(self.present[(j, b)]);
            pooled(home, &weight, &|j| self.covariance(j, a, b) + between(j))
        };
        let category = |own: &CategoryShares| {
            let share = |(home, at)| pooled(home, &|j| self.present[(j, own.column)], &|j| own.shares[(j, at)]);
            CategoryShares { shares: Array2::from_shape_fn((k, own.values.len()), share), ..own.clone() }
        };
        let (columns, q) = (&self.described, self.described.len());
        Self {
            variances: Array2::from_shape_fn(shape, |(home, c)| covariance(home, c, c)),
            present: Array2::from_shape_fn(shape, |(home, c)| pooled(home, &|_| 1.0, &|j| self.present[(j, c)])),
            covariances: Array3::from_shape_fn((k, q, q), |(home, a, b)| covariance(home, columns[a], columns[b])),
            categories: self.categories.iter().map(category).collect(),
            described: columns.clone(),
            means,
        }
    }
}
