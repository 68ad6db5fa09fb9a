//! The parameters of the automatic fit, in the form that is stored and that scores rows.

use crate::automatic::{
    BACKGROUNDS, Background, Candidate, Category, Encoding, Found, Projection, Relation, Transform,
};
use crate::error::Error;
use crate::kernel::{Clusters, TRIMMED, triangle};
use crate::models::scorer::require;

/// The parameters of a `RobustMixture` fit: all that prediction needs.
///
/// A row is standardised to `(x[columns] - centres) / spreads`, and the `transforms` make that `z`. Component `j`
/// scores it as `offsets[j] - (freedom + p) / 2 log(1 + |W (z - means[j])|² / freedom)`. The fields are public so
/// that a model can be stored; every method checks that they fit together. NaN is a missing value.
///
/// Each of the `categories` multiplies a component's density by its share of the row's value. With a `projection`,
/// `columns` and `relations` refer to its coordinates and not to the table.
///
/// A model that was stored without the fields from `closed_box` on scores as it did if they keep their defaults.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct MixtureScorer {
    /// The number of columns of the table.
    pub n_features: usize,
    /// The measurements that count. There may be none if there are categories.
    pub columns: Vec<usize>,
    /// One for each of `columns`.
    pub centres: Vec<f64>,
    /// One for each of `columns`; they may be negative.
    pub spreads: Vec<f64>,
    /// Each component's cluster, or `None` if its rows are outliers.
    pub clusters: Vec<Option<usize>>,
    /// Each component's score at its mean.
    pub offsets: Vec<f64>,
    /// The components' standardised means, one after another.
    pub means: Vec<f64>,
    /// The lower triangle of each component's `W`, row by row.
    pub whitening: Vec<f64>,
    /// The components' degrees of freedom.
    pub freedom: f64,
    /// The log weights of the uniform, the joint Cauchy and the columnwise Cauchy background.
    pub background: Vec<f64>,
    /// The lower corner of the uniform background, standardised.
    pub low: Vec<f64>,
    /// Its upper corner.
    pub high: Vec<f64>,
    /// Whether the uniform background is 0 outside its corners. If not, it falls off exponentially there.
    pub closed_box: bool,
    /// One for each of `columns`, with `None` for a column that is fitted as it is; or empty.
    pub transforms: Vec<Option<Transform>>,
    /// What the columns that were left out must be.
    pub relations: Vec<Relation>,
    /// The mean of the table's bulk and then the lower triangle of its `W`, from which outliers are scored; or empty.
    pub bulk: Vec<f64>,
    /// The categories that take part.
    pub categories: Vec<Category>,
    /// What reduces a wide table to a few coordinates.
    pub projection: Option<Projection>,
    /// The same as `bulk`, in the standardised columns without their transforms; or empty.
    pub plain_bulk: Vec<f64>,
    /// Which rows are outliers though the mixture gives them to a cluster.
    pub flagging: Option<Flagging>,
}

/// The limits beyond which a row is an outlier.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Flagging {
    /// The components of the clusters that are small and far from the others.
    pub unusual: Vec<usize>,
    /// What it adds to a row's outlier score to belong to one of those, or to no cluster.
    pub penalty: f64,
    /// The limit of `log(1 + d² / p)`, for a row's distance `d` from the nearest component.
    pub reach: f64,
    /// The limit of the outlier score.
    pub cutoff: f64,
    /// Whether that alone tells the outliers, as it does when their share was given.
    pub by_score_alone: bool,
}

impl MixtureScorer {
    pub(crate) fn of(found: &Found, Candidate { model, .. }: &Candidate, projection: Option<&Projection>) -> Self {
        let Encoding { columns, centres, spreads, transforms, relations } = found.encoding.clone();
        let Background { low, high, closed } = found.background.clone();
        let Clusters { offsets, means, whitening, .. } = model.components.clone();
        let [bulk, plain_bulk] = found
            .bulks
            .each_ref()
            .map(|own| own.iter().flat_map(|bulk| bulk.means.iter().chain(&bulk.whitening)).copied().collect());
        Self {
            n_features: found.roles.len(),
            columns,
            centres,
            spreads,
            clusters: model.clusters.clone(),
            offsets,
            means,
            whitening,
            freedom: model.degrees_of_freedom,
            background: model.log_weights.to_vec(),
            low,
            high,
            closed_box: closed,
            transforms,
            relations,
            bulk,
            plain_bulk,
            flagging: Some(Flagging {
                unusual: model.apart.clone(),
                reach: f64::MAX,
                cutoff: f64::MAX,
                ..Flagging::default()
            }),
            categories: model.categories.clone(),
            projection: projection.cloned(),
        }
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.clusters.iter().flatten().max().map_or(0, |last| last.saturating_add(1))
    }

    /// Checks that the fields describe a model.
    pub fn check(&self) -> Result<(), Error> {
        let (p, components) = (self.columns.len(), self.clusters.len());
        let seen = self.projection.as_ref().map_or(self.n_features, |own| own.dimension() + 1);
        require(p + self.categories.len() > 0 && self.columns.iter().all(|&column| column < seen), "columns")?;
        require(has(&self.centres, p) && has(&self.spreads, p) && !self.spreads.contains(&0.0), "units")?;
        require((1..=components).contains(&self.n_clusters()) && components < usize::from(TRIMMED), "clusters")?;
        require(has(&self.offsets, components) && has(&self.means, components * p), "components")?;
        require(has(&self.whitening, components * triangle(p)), "whitening matrices")?;
        require((1.0..f64::INFINITY).contains(&self.freedom), "degrees of freedom")?;
        let has_box =
            has(&self.low, p) && has(&self.high, p) && self.low.iter().zip(&self.high).all(|(low, high)| low < high);
        require(has(&self.background, BACKGROUNDS) && has_box, "background")?;
        require([0, p].contains(&self.transforms.len()) && are_valid(&self.transforms), "transforms")?;
        let is_relation = |own: &Relation| {
            own.column < seen && has(&own.slopes, p) && own.intercept.is_finite() && own.tolerance > 0.0
        };
        require(self.relations.iter().all(is_relation), "relations")?;
        require([&self.bulk, &self.plain_bulk].iter().all(|own| own.is_empty() || has(own, p + triangle(p))), "bulk")?;
        let has_limits = |own: &Flagging| {
            has(&[own.penalty, own.reach, own.cutoff], 3) && own.unusual.iter().all(|&j| j < components)
        };
        require(self.flagging.iter().all(has_limits), "limits")?;
        let is_category = |Category { column, values, shares }: &Category| {
            let has_shares = has(shares, (components + 1) * (values.len() + 1)) && are_positive(shares);
            *column < self.n_features && !values.is_empty() && values.is_sorted() && has_shares
        };
        require(self.categories.iter().all(is_category), "categories")?;
        let is_projection = |own: &Projection| {
            let q = own.columns.len();
            let has_units = has(&own.centres, q) && has(&own.spreads, q) && !own.spreads.contains(&0.0);
            let has_axes = has(&own.axes, q * own.dimension()) && are_positive(&own.variances);
            let has_noise = own.noise.len() == q && are_positive(&own.noise);
            let has_columns = q * own.dimension() > 0 && own.columns.iter().all(|&column| column < self.n_features);
            has_columns && has_units && has_axes && has_noise && own.transforms.len() == q && are_valid(&own.transforms)
        };
        require(self.projection.iter().all(is_projection), "projection")
    }

    pub(crate) fn components_of(&self, cluster: usize) -> impl Iterator<Item = usize> {
        (0..self.clusters.len()).filter(move |&j| self.clusters[j] == Some(cluster))
    }

    pub(crate) fn encoding(&self) -> Encoding {
        let Self { columns, centres, spreads, transforms, relations, .. } = self;
        Encoding {
            columns: columns.clone(),
            centres: centres.clone(),
            spreads: spreads.clone(),
            transforms: transforms.clone(),
            relations: relations.clone(),
        }
    }
}

/// Whether there are so many values, and all are finite.
fn has(values: &[f64], len: usize) -> bool {
    values.len() == len && values.iter().fold(true, |finite, x| finite & x.is_finite())
}

fn are_positive(values: &[f64]) -> bool {
    values.iter().all(|&x| x > 0.0 && x.is_finite())
}

fn are_valid(transforms: &[Option<Transform>]) -> bool {
    transforms.iter().flatten().all(|own| own.origin.is_finite() && are_positive(&[own.width, own.gain]))
}
