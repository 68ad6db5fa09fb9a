//! What the automatic fit leaves behind.

use std::sync::OnceLock;

use ndarray::{Array3, ArrayView2, ArrayView3, Axis};

use super::description::{CategoryShares, Description};
use super::labelling::Partition;
use super::scorer::{Flagging, MixtureScorer};
use crate::automatic::{Candidate, ColumnRole, Statistics, Strength, in_order_of_appearance};
use crate::error::Error;
use crate::kernel::{Label, TRIMMED, cluster};
use crate::models::explainer::Explainer;
use crate::models::profile::Profile;
use crate::options::check_count;

/// The result of [`RobustMixture::fit`](crate::RobustMixture::fit).
#[derive(Clone, Debug, PartialEq)]
pub struct MixtureFit {
    pub(crate) candidates: Vec<MixtureModel>,
    pub(crate) roles: Vec<ColumnRole>,
    pub(crate) pile_shares: Vec<f64>,
    pub(crate) converged: bool,
    pub(crate) mislabelled: Vec<usize>,
}

impl MixtureFit {
    /// The best model.
    pub fn best(&self) -> &MixtureModel {
        &self.candidates[0]
    }

    /// The best model for each number of clusters that was tried, best first. The best coarser and the best finer one
    /// follow it at once. If the rows are one group, the second is the best cut through it.
    pub fn candidates(&self) -> &[MixtureModel] {
        &self.candidates
    }

    /// What was made of each column.
    pub fn column_roles(&self) -> &[ColumnRole] {
        &self.roles
    }

    /// The share of the table in each large set of identical rows, largest first.
    pub fn pile_shares(&self) -> &[f64] {
        &self.pile_shares
    }

    /// The known rows that look mislabelled, the most doubtful first. They keep the clusters of their labels.
    pub fn mislabelled(&self) -> &[usize] {
        &self.mislabelled
    }

    /// Whether the EM steps of the mixture behind all candidates converged.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

/// One model of the automatic fit. Clusters are ordered by decreasing size, and none is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct MixtureModel {
    scorer: MixtureScorer,
    pub(crate) labels: Vec<Label>,
    pub(crate) sizes: Vec<usize>,
    pub(crate) masses: Vec<f64>,
    pub(crate) alpha: f64,
    pub(crate) n_unused: usize,
    pub(crate) description: Description,
    covariances: Cache,
    agreement: Vec<f64>,
    separated_groups: Vec<usize>,
    strength: Strength,
    pub(crate) evidence: f64,
}

/// The covariances among all columns, once they have been asked for. They play no part in comparing models.
#[derive(Clone, Debug, Default)]
struct Cache(OnceLock<Array3<f64>>);

impl PartialEq for Cache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl MixtureModel {
    /// No cluster of `partition` is empty. Its weights have been divided by `unit`. `describe` gets the labels and the
    /// clusters' rows once they are in their final order.
    pub(crate) fn new(
        mut scorer: MixtureScorer,
        partition: Partition,
        unit: f64,
        candidate: &Candidate,
        describe: impl FnOnce(&[Label], &[Statistics]) -> Description,
    ) -> Self {
        let Partition { mut labels, clusters, outlying, n_unused, .. } = partition;
        let k = clusters.len();
        let mut order: Vec<usize> = (0..k).collect();
        // Equal clusters keep the order that the fit gave them, which does not depend on that of the rows.
        order.sort_by(|&a, &b| clusters[b].size.total_cmp(&clusters[a].size));
        let (mut names, mut sizes) = (vec![0; k], vec![0; k]);
        order.iter().enumerate().for_each(|(name, &j)| names[j] = name);
        for label in labels.iter_mut().filter(|label| **label != TRIMMED) {
            *label = names[usize::from(*label)] as Label;
            sizes[usize::from(*label)] += 1;
        }
        scorer.clusters.iter_mut().flatten().for_each(|j| *j = names[*j]);
        // Clusters have been dropped and reordered, and components have not.
        let (mut agreement, mut firsts, mut joined) = (vec![1.0; k], vec![None; k], candidate.separated.clone());
        for (now, before) in scorer.clusters.iter().zip(&candidate.model.clusters) {
            if let Some((now, before)) = now.zip(*before) {
                agreement[now] = candidate.agreement[before].min(agreement[now]);
                // A cluster that has taken in another joins their separated groups.
                let (one, other) = (*firsts[now].get_or_insert(before), before);
                let (kept, gone) = (joined[one], joined[other]);
                joined.iter_mut().filter(|own| **own == gone).for_each(|own| *own = kept);
            }
        }
        let in_order: Vec<Statistics> = order.iter().map(|&j| clusters[j].clone()).collect();
        let total = clusters.iter().map(|cluster| cluster.size).sum::<f64>() + outlying;
        Self {
            masses: in_order.iter().map(|cluster| cluster.size * unit).collect(),
            alpha: outlying / total,
            description: describe(&labels, &in_order),
            covariances: Cache::default(),
            sizes,
            n_unused,
            scorer,
            labels,
            agreement,
            separated_groups: in_order_of_appearance(firsts.iter().map(|own| joined[own.unwrap_or(0)])),
            strength: if k > 1 { candidate.strength } else { Strength::None },
            evidence: candidate.evidence,
        }
    }

    /// Puts the clusters in order again after their masses have been counted in other rows, and drops the labels.
    pub(crate) fn order_by_mass(&mut self) {
        let mut order: Vec<usize> = (0..self.n_clusters()).collect();
        order.sort_by(|&a, &b| self.masses[b].total_cmp(&self.masses[a]));
        self.labels.clear();
        self.sizes = order.iter().map(|&j| self.sizes[j]).collect();
        self.separated_groups = in_order_of_appearance(order.iter().map(|&j| self.separated_groups[j]));
        for values in [&mut self.masses, &mut self.agreement] {
            *values = order.iter().map(|&j| values[j]).collect();
        }
        let Description { means, variances, present, covariances, categories, .. } = &mut self.description;
        *covariances = covariances.select(Axis(0), &order);
        for table in [means, variances, present].into_iter().chain(categories.iter_mut().map(|own| &mut own.shares)) {
            *table = table.select(Axis(0), &order);
        }
        self.scorer.clusters.iter_mut().for_each(|own| *own = order.iter().position(|&j| Some(j) == *own));
    }

    /// The model in which these clusters are one. All are numbered anew by their sizes.
    pub fn merge(&self, clusters: &[usize]) -> Result<Self, Error> {
        let k = self.n_clusters();
        clusters.iter().try_for_each(|&cluster| check_count("cluster", cluster, 0, k - 1))?;
        let joined = in_order_of_appearance((0..k).map(|j| if clusters.contains(&j) { clusters[0] } else { j }));
        let sum =
            |home: usize, value: &dyn Fn(usize) -> f64| (0..k).filter(|&j| joined[j] == home).map(value).sum::<f64>();
        let mut order = Vec::from_iter(0..=joined.iter().copied().max().unwrap_or(0));
        order.sort_by(|&a, &b| sum(b, &|j| self.masses[j]).total_cmp(&sum(a, &|j| self.masses[j])));
        let homes: Vec<usize> =
            joined.iter().map(|own| order.iter().take_while(|&other| other != own).count()).collect();
        let sums = |value: &dyn Fn(usize) -> f64| order.iter().map(|&home| sum(home, value)).collect::<Vec<f64>>();
        let masses = sums(&|j| self.masses[j]);

        let mut scorer = self.scorer.clone();
        let is_merged = |j: &usize| scorer.clusters[*j].is_some_and(|own| clusters.contains(&own));
        let unusual = scorer.flagging.iter().flat_map(|own| &own.unusual).copied().filter(|j| !is_merged(j)).collect();
        scorer.flagging = scorer.flagging.map(|own| Flagging { unusual, ..own });
        scorer.clusters.iter_mut().flatten().for_each(|own| *own = homes[*own]);
        let touched: Vec<usize> = clusters.iter().map(|&j| self.separated_groups[j]).collect();
        let mut separated = vec![0; order.len()];
        for (&home, group) in homes.iter().zip(&self.separated_groups) {
            separated[home] = if touched.contains(group) { touched[0] } else { *group };
        }
        Ok(Self {
            scorer,
            labels: self.labels.iter().map(|&own| cluster(own).map_or(TRIMMED, |j| homes[j] as Label)).collect(),
            sizes: sums(&|j| self.sizes[j] as f64).into_iter().map(|size| size as usize).collect(),
            description: self.description.merged(&self.masses, &homes),
            covariances: Cache::default(),
            agreement: sums(&|j| self.masses[j] * self.agreement[j]).iter().zip(&masses).map(|(a, b)| a / b).collect(),
            separated_groups: in_order_of_appearance(separated),
            strength: if order.len() > 1 { self.strength } else { Strength::None },
            masses,
            ..*self
        })
    }

    /// Each row's cluster, or `None` for an outlier. They are stored compactly, so this makes a copy.
    pub fn labels(&self) -> Vec<Option<usize>> {
        self.labels.iter().copied().map(cluster).collect()
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.sizes.len()
    }

    /// The rows in each cluster.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The share of the rows, or of their weight, that are outliers.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The weight of each cluster; without weights, its rows.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }

    /// The rows with no weight, or no value in the columns that count. They have no cluster, and count for nothing.
    pub fn n_unused(&self) -> usize {
        self.n_unused
    }

    /// What sets each cluster apart.
    pub fn profile(&self) -> Profile {
        Profile::new(self.means(), self.variances(), &self.masses)
    }

    /// What says why rows are far out, and fills their missing values.
    pub fn explainer(&self) -> Result<Explainer, Error> {
        self.scorer.explainer_of(&self.sizes, &self.description)
    }

    /// The mean of each cluster's rows, one a row. A column with no value, of codes, or that is excluded has NaN.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        self.description.means.view()
    }

    /// The variance of each cluster's rows in each column.
    pub fn variances(&self) -> ArrayView2<'_, f64> {
        self.description.variances.view()
    }

    /// The covariance of each cluster's rows, clusters first.
    ///
    /// It is made when it is first asked for, and grows with the square of the columns. For a wide table the
    /// correlations are those that its projection implies.
    pub fn covariances(&self) -> ArrayView3<'_, f64> {
        let all = || self.scorer.covariances(&self.description).expect("a fit's scorer goes with its description");
        self.covariances.0.get_or_init(all).view()
    }

    /// For each category, whether it takes part or not, how often each cluster has each of its values.
    pub fn category_shares(&self) -> &[CategoryShares] {
        &self.description.categories
    }

    /// Whether another sample would show the clusters, they are uncertain, or they are no more than one group.
    pub fn strength(&self) -> Strength {
        self.strength
    }

    /// For each cluster, its separated group. Empty space parts two clusters just if they differ in this.
    pub fn separated_groups(&self) -> &[usize] {
        &self.separated_groups
    }

    /// For each cluster, whether it is small and far from the others, as a bad batch is.
    pub fn unusual(&self) -> Vec<bool> {
        self.scorer.unusual()
    }

    /// For each cluster, from 0 to 1, how well other models find it again.
    pub fn agreement(&self) -> &[f64] {
        &self.agreement
    }

    /// The score by which the candidates are ranked: 0 for the best, and negative for the others. It is no probability.
    pub fn evidence(&self) -> f64 {
        self.evidence
    }

    /// The parameters in the form that scores new rows.
    pub fn scorer(&self) -> &MixtureScorer {
        &self.scorer
    }

    /// Each row's cluster, or `None` for an outlier.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
        self.scorer.predict(x)
    }
}
