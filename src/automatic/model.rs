//! Stage 5, the model: from a chosen partition to one normalised density of all rows and columns.
//!
//! A partition that groups whole components of the search's mixture only names their clusters. One that cuts through
//! components gets a new component for each piece. Last, rows that no component describes get a plain one.

use super::carrying::Carried;
use super::categories::{Category, Coded, smoothed};
use super::choice::{Offer, grouping_of};
use super::density::{BACKGROUNDS, Mixture, Statistics, log_determinant, whitened};
use super::layout::{Factor, Known};
use super::merging::Grouping;
use super::schema::Schema;
use super::search::Search;
use super::separation::Groups;
use super::view::View;
use crate::kernel::{Clusters, Density, Label, log_constant, triangle};

/// A plain component has at least this standard deviation in each column, in spreads, though its rows be identical.
const LEAST_WIDTH: f64 = 1e-3;

/// Student's t components, each in a cluster or holding outliers, over the background. All weights sum to 1.
#[derive(Clone)]
pub struct Model {
    pub components: Clusters,
    pub degrees_of_freedom: f64,
    pub log_weights: [f64; BACKGROUNDS],
    pub clusters: Grouping,
    /// The categories that take part. Without measurements the components have no columns, and only their weights
    /// count.
    pub categories: Vec<Category>,
    /// The components that a gap sets apart from the table's only main group.
    pub apart: Vec<usize>,
}

/// The columns that a model has.
pub struct Columns<'a> {
    /// The measurements, if there are any.
    pub schema: Option<&'a Schema<'a>>,
    /// For each of those, how far a new row's value typically lies from where a fitted row's would, in spreads. It is 0
    /// unless the fitted rows chose the axes on which they are measured.
    pub shifts: Vec<f64>,
    /// The categories of which the view has the codes.
    pub factors: &'a [Factor],
}

/// What the models of all candidates share.
pub struct ModelBuilder<'a> {
    view: &'a View<'a>,
    groups: &'a Groups,
    search: Option<&'a Search<'a>>,
    columns: Columns<'a>,
    /// `None` if there was no search, or there are no measurements.
    carried: Option<Carried>,
}

impl<'a> ModelBuilder<'a> {
    pub fn new(view: &'a View<'a>, groups: &'a Groups, search: Option<&'a Search<'a>>, columns: Columns<'a>) -> Self {
        let carried =
            search.zip(columns.schema).and_then(|(search, schema)| Carried::new(view, groups, search, schema));
        Self { view, groups, search, columns, carried }
    }

    /// One cluster is the table's main population, and the minor groups are then outliers.
    pub fn model(&self, offer: &Offer) -> Option<Model> {
        let (labels, is_minor) = (&offer.proposal.labels, |group: usize| self.groups.are_minor[group]);
        let groups = self.search.map(|own| &own.inliers).into_iter();
        let groups = groups.flat_map(|own| own.groups.iter().map(|&at| own.present[usize::from(at)]));
        if offer.k() == 1 && self.groups.are_minor.contains(&true) {
            let labels: Vec<Label> = groups.map(|group| is_minor(group).into()).collect();
            let unsearched = Vec::from_iter(offer.unsearched.iter().map(|own| (own.0, is_minor(own.0).into())));
            let mut model = self.of_partition(&labels, &unsearched, 2);
            model.clusters.iter_mut().for_each(|own| *own = own.filter(|&cluster| cluster == 0));
            return Some(model).filter(|own| own.clusters.contains(&Some(0)));
        }
        let mut model = self.of_partition(labels, &offer.unsearched, offer.k());
        let mut is_apart = vec![self.groups.are_minor.iter().filter(|&&own| !own).count() == 1; offer.k()];
        let homes = groups.zip(labels.iter().map(|&label| label.into())).chain(offer.unsearched.iter().copied());
        homes.for_each(|(group, cluster)| is_apart[cluster] &= is_minor(group));
        model.apart =
            (0..model.clusters.len()).filter(|&j| model.clusters[j].is_some_and(|own| is_apart[own])).collect();
        Some(model)
    }

    /// The model of `k` clusters, given the inliers' `labels` and the cluster of each group that was `unsearched`.
    fn of_partition(&self, labels: &[Label], unsearched: &[(usize, usize)], k: usize) -> Model {
        let total: f64 = self.view.counts.iter().sum();
        let share_of = |rows: &[usize]| rows.iter().map(|&row| self.view.counts[row]).sum::<f64>() / total;
        let common: Vec<usize> = self.view.common_rows().collect();
        // Each part is some rows of the view, with their cluster and their share of the table.
        let whole_group = |&(group, cluster): &(usize, usize)| {
            let share =
                self.groups.cores[group].iter().filter(|row| !common.contains(row)).map(|&row| share_of(&[row]));
            (self.groups.cores[group].clone(), cluster, share.sum())
        };
        let mut parts: Vec<(Vec<usize>, usize, f64)> = unsearched.iter().map(whole_group).collect();
        parts.retain(|part| part.2 > 0.0);
        // A row with too many copies to be an exception has weighed little in the search. It joins its nearest inlier.
        for &row in &common {
            let distance = |other: usize| {
                let pairs = self.view.coordinates.row(row).zip(self.view.coordinates.row(other));
                pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>()
            };
            let in_cores = unsearched.iter().flat_map(|own| self.groups.cores[own.0].iter().map(|&row| (row, own.1)));
            let inliers =
                self.search.iter().flat_map(|own| own.inlier_rows()).zip(labels.iter().map(|&own| own.into()));
            let remoteness =
                |other: usize| (self.groups.labels[other] != self.groups.labels[row], distance(other).to_bits());
            let nearest = inliers.chain(in_cores).min_by_key(|own| remoteness(own.0));
            parts.extend(nearest.map(|(_, cluster)| (vec![row], cluster, share_of(&[row]))));
        }
        let searched = (1.0 - parts.iter().map(|part| part.2).sum::<f64>()).max(0.0);
        let mut members = vec![Vec::new(); k];
        let labelled = self.search.iter().flat_map(|own| own.inlier_rows()).zip(labels);
        labelled.for_each(|(row, &label)| members[usize::from(label)].push(row));

        let carried = self.search.zip(self.carried.as_ref());
        let mut model = match carried.and_then(|(search, carried)| self.of_components(search, carried, labels)) {
            Some(model) => model,
            None => {
                let share = |rows: &[usize]| searched * rows.len() as f64 / labels.len() as f64;
                let filled = members.iter().enumerate().filter(|(_, rows)| !rows.is_empty());
                parts.extend(filled.map(|(cluster, rows)| (rows.clone(), cluster, share(rows))));
                self.background_alone()
            }
        };
        // Tied rows can lie at the very centre, where the joint Cauchy background has a peak that grows with the
        // columns.
        let typical = model
            .components
            .offsets
            .iter()
            .copied()
            .reduce(f64::max)
            .map(|peak| peak - self.columns.shifts.len() as f64 / 2.0);
        if let Some((typical, schema)) = typical.zip(self.columns.schema).filter(|_| !self.view.is_measured()) {
            model.log_weights = schema.table.background.held_below(model.log_weights, typical);
        }
        // What is there keeps at least the weight of one row, so that a new row which suits no cluster is an outlier.
        let added: f64 = parts.iter().map(|part| part.2).sum();
        let rest = (1.0 - added).max(1.0 / (total + 1.0));
        model.components.offsets.iter_mut().chain(&mut model.log_weights).for_each(|weight| *weight += rest.ln());
        for (rows, cluster, share) in parts {
            self.add_plain_component(&mut model, &rows, cluster, share / added * (1.0 - rest));
        }
        unsearched.iter().for_each(|&(group, cluster)| members[cluster].extend(&self.groups.cores[group]));
        let each = self.columns.factors.iter().zip(&self.view.codes);
        model.categories =
            each.flat_map(|(factor, coded)| categories(factor, coded, &members, &model.clusters)).collect();
        model
    }

    fn background_alone(&self) -> Model {
        Model {
            components: Clusters::new(Density::Mixture, 0, self.columns.shifts.len()),
            degrees_of_freedom: self.view.settings.thresholds.least_degrees_of_freedom,
            log_weights: [-(BACKGROUNDS as f64).ln(); BACKGROUNDS],
            clusters: Vec::new(),
            categories: Vec::new(),
            apart: Vec::new(),
        }
    }

    /// The carried mixture, with its components in the clusters that these `labels` give the inliers.
    fn of_components(&self, search: &Search, carried: &Carried, labels: &[Label]) -> Option<Model> {
        let (grouping, table, mut mixture) =
            (grouping_of(search, labels), &self.columns.schema?.table, carried.mixture.clone());
        let mut clusters: Grouping = mixture.origins.iter().map(|&j| grouping[j]).collect();
        let follows = |(&j, &label): (&Label, &Label)| grouping[usize::from(j)] == Some(label.into());
        let has_all = grouping.iter().flatten().all(|&cluster| clusters.contains(&Some(cluster)));
        if !(has_all && search.inliers.components.iter().zip(labels).all(follows)) {
            let outlying =
                (0..mixture.k()).filter(|&j| clusters[j].is_none()).map(|j| (mixture.statistics[j].clone(), None));
            let (statistics, own): (Vec<Statistics>, Grouping) = carried.pieces(search, labels).chain(outlying).unzip();
            mixture = mixture.with(statistics, 0.0).estimated(table)?;
            clusters = mixture.origins.iter().map(|&j| own[j]).collect();
        }
        let Mixture { mut components, mut shrunk, degrees_of_freedom, log_weights, .. } = mixture;
        let p = components.p;
        for (scatter, cluster) in shrunk.scatters.chunks_exact_mut(triangle(p)).zip(&clusters) {
            // A component of outliers that has collapsed on a row must not outbid that row's own.
            let least = if cluster.is_none() { LEAST_WIDTH } else { 0.0 };
            let shifts = self.columns.shifts.iter().map(|shift| shift.abs().max(least));
            shifts.enumerate().for_each(|(c, shift)| scatter[triangle(c) + c] += shift * shift);
        }
        components.whitening = whitened(table.cpu(), p, &shrunk.scatters);
        for (j, before) in shrunk.whitening.chunks_exact(triangle(p)).enumerate() {
            components.offsets[j] -= (log_determinant(components.whitening(j), p) - log_determinant(before, p)) / 2.0;
        }
        Some(Model { components, degrees_of_freedom, log_weights, clusters, categories: Vec::new(), apart: Vec::new() })
    }

    /// Adds a component with independent columns, which any number of `rows` is enough to estimate.
    fn add_plain_component(&self, model: &mut Model, rows: &[usize], cluster: usize, weight: f64) {
        let (p, data) = (self.columns.shifts.len(), self.columns.schema.map(|own| own.table.data.select(rows)));
        let mut offset = weight.ln() + log_constant(model.degrees_of_freedom, p as f64);
        for (c, shift) in self.columns.shifts.iter().enumerate() {
            let values: Vec<f64> = data.iter().flat_map(|own| own.observed(c)).map(|(_, z)| z).collect();
            let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
            let squares: f64 = values.iter().map(|z| (z - mean).powi(2)).sum();
            // A few rows often lie closer together than the next ones will.
            let count = values.len() as f64;
            let variance = if values.is_empty() { 1.0 } else { squares / count * (1.0 + 10.0 / count) };
            let deviation = (variance + shift * shift).sqrt().max(LEAST_WIDTH);
            model.components.means.push(mean);
            model.components.whitening.extend(vec![0.0; c].into_iter().chain([deviation.recip()]));
            offset -= deviation.ln();
        }
        model.components.offsets.push(offset);
        model.clusters.push(Some(cluster));
    }
}

/// The model's categories for the columns of one factor. Each component has the shares among its cluster's `members`,
/// and outliers have those of all rows. A value that was never seen has the probability of half a row everywhere, and
/// so favours no cluster.
fn categories(factor: &Factor, coded: &Coded, members: &[Vec<usize>], clusters: &Grouping) -> Vec<Category> {
    let (overall, unseen) = (coded.shares(), 0.5 / coded.codes.len() as f64);
    let shares_in = |cluster: &Option<usize>| {
        let Some(cluster) = cluster else { return overall.clone() };
        let mut counts = vec![0.0; coded.count];
        coded.select(&members[*cluster]).observed().for_each(|(_, code)| counts[code] += 1.0);
        smoothed(counts.into_iter(), &overall).collect::<Vec<f64>>()
    };
    let all: Vec<Vec<f64>> = clusters.iter().chain([&None]).map(shares_in).collect();
    let of_column = |(at, known): (usize, &Known)| {
        let own =
            |shares: &Vec<f64>| if factor.0.len() == 1 { shares.clone() } else { vec![1.0 - shares[at], shares[at]] };
        let shares =
            all.iter().flat_map(|shares| own(shares).into_iter().map(|share| share * (1.0 - unseen)).chain([unseen]));
        Category { column: known.column, values: known.values.clone(), shares: shares.collect() }
    };
    factor.0.iter().enumerate().map(of_column).collect()
}
