//! Scoring rows against the result of the automatic fit.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::scorer::{each_piece, require};
use crate::automatic::{BACKGROUNDS, Background, Candidate, Encoding, Found, Relation, Transform, outlier_scores};
use crate::error::Error;
use crate::kernel::{Blocks, Clusters, Cpu, Density, Label, Lines, Students, TRIMMED, cluster, triangle};
use crate::memory::check_memory;
use crate::options::Missing;

/// The parameters of a `RobustMixture` fit: all that prediction needs.
///
/// A row is standardised to `(x[columns] - centres) / spreads`, and the `transforms` make that `z`. Component `j`
/// scores it as `offsets[j] - (freedom + p) / 2 log(1 + |W (z - means[j])|² / freedom)`. The fields are public so
/// that a model can be stored; every method checks that they fit together. NaN is a missing value.
///
/// A model that was stored without the fields from `closed_box` on scores as it did if they keep their defaults.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MixtureScorer {
    /// The number of columns of the table.
    pub n_features: usize,
    /// The columns that count.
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
}

/// What a model makes of some rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// Each row's most probable cluster, outlier or not.
    pub clusters: Vec<usize>,
    /// Each row's probability of each cluster, given that it is no outlier.
    pub probabilities: Array2<f64>,
    /// Each row's probability of being an outlier. It is labelled as one above a half.
    pub outlier_probabilities: Array1<f64>,
    /// Each row's log density in the columns that count, in the table's units.
    pub log_densities: Array1<f64>,
}

/// Some rows in the form that all candidates of a fit score.
pub(super) struct Prepared {
    standard: Blocks,
    /// The standardised rows after the transforms.
    pub rows: Blocks,
    backgrounds: [Lines; BACKGROUNDS],
    /// The most tolerances by which each row misses a relation.
    misses: Vec<f64>,
}

impl MixtureScorer {
    pub(super) fn of(found: &Found, Candidate { model, .. }: &Candidate) -> Self {
        let Encoding { columns, centres, spreads, transforms, relations } = found.encoding.clone();
        let Background { low, high, closed } = found.background.clone();
        let Clusters { offsets, means, whitening, .. } = model.components.clone();
        Self {
            n_features: found.roles.len(),
            columns,
            centres,
            spreads,
            clusters: model.clusters.clone(),
            offsets,
            means,
            whitening,
            freedom: model.freedom,
            background: model.log_weights.to_vec(),
            low,
            high,
            closed_box: closed,
            transforms,
            relations,
            bulk: found.bulk.iter().flat_map(|bulk| bulk.means.iter().chain(&bulk.whitening)).copied().collect(),
        }
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.clusters.iter().flatten().max().map_or(0, |last| last.saturating_add(1))
    }

    /// Checks that the fields describe a model.
    pub fn check(&self) -> Result<(), Error> {
        let (p, parts) = (self.columns.len(), self.clusters.len());
        let has = |values: &[f64], len: usize| values.len() == len && values.iter().all(|x| x.is_finite());
        require(p > 0 && self.columns.iter().all(|&column| column < self.n_features), "columns")?;
        require(has(&self.centres, p) && has(&self.spreads, p) && !self.spreads.contains(&0.0), "units")?;
        require((1..=parts).contains(&self.n_clusters()) && parts < usize::from(TRIMMED), "clusters")?;
        require(has(&self.offsets, parts) && has(&self.means, parts * p), "parts")?;
        require(has(&self.whitening, parts * triangle(p)), "whitening matrices")?;
        require((1.0..f64::INFINITY).contains(&self.freedom), "degrees of freedom")?;
        let has_box =
            has(&self.low, p) && has(&self.high, p) && self.low.iter().zip(&self.high).all(|(low, high)| low < high);
        require(has(&self.background, BACKGROUNDS) && has_box, "background")?;
        let is_transform =
            |own: &Transform| has(&[own.origin, own.width, own.gain], 3) && own.width.min(own.gain) > 0.0;
        require(
            [0, p].contains(&self.transforms.len()) && self.transforms.iter().flatten().all(is_transform),
            "transforms",
        )?;
        let is_relation = |own: &Relation| {
            own.column < self.n_features && has(&own.slopes, p) && own.intercept.is_finite() && own.tolerance > 0.0
        };
        require(self.relations.iter().all(is_relation), "relations")?;
        require(self.bulk.is_empty() || has(&self.bulk, p + triangle(p)), "bulk")
    }

    /// Each row's cluster, or `None` for an outlier and for a row with no value in the columns that count.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
        self.check()?;
        let mut labels = Vec::with_capacity(x.nrows());
        each_piece(x, self.n_features, Missing::Keep, |cpu, piece| {
            labels.extend(self.label(cpu, &self.prepare(&piece)).into_iter().take(piece.n()).map(cluster));
        })?;
        Ok(labels)
    }

    /// Each row's probabilities and log density.
    pub fn assess(&self, x: ArrayView2<f64>) -> Result<Assessment, Error> {
        self.check()?;
        let (n, k) = (x.nrows(), self.n_clusters());
        check_memory(8.0 * n as f64 * k as f64, "the table of probabilities", "pass fewer rows")?;
        let encoding = self.encoding();
        let log_unit: f64 = self.spreads.iter().map(|spread| spread.abs().ln()).sum();
        let (mut probabilities, mut outliers, mut densities) = (Vec::with_capacity(n * k), Vec::new(), Vec::new());
        each_piece(x, self.n_features, Missing::Keep, |cpu, piece| {
            let Prepared { standard, rows, backgrounds, misses } = self.prepare(&piece);
            self.each_row(cpu, &rows, &backgrounds, |row, _, inside, density| {
                let absent: f64 = rows.missing(row).iter().map(|&at| self.spreads[at as usize].abs().ln()).sum();
                outliers.push(if misses[row] > 1.0 { 1.0 } else { (1.0 - inside).clamp(0.0, 1.0) });
                densities.push(density - log_unit + absent + encoding.log_slope(&standard, row));
            });
            // Beside the background, a far row's chances in all clusters would round to 0.
            self.each_row(cpu, &rows, &[], |_, chances, _, _| probabilities.extend_from_slice(chances));
        })?;
        let probabilities = Array2::from_shape_vec((n, k), probabilities).expect("each row has a chance a cluster");
        let clusters = probabilities.map_axis(Axis(1), |chances| likeliest(chances.iter())).to_vec();
        Ok(Assessment {
            clusters,
            probabilities,
            outlier_probabilities: outliers.into(),
            log_densities: densities.into(),
        })
    }

    /// How unusual each row is; higher is more so. The rows of a small, far cluster rank high, outliers or not.
    pub fn outlier_scores(&self, x: ArrayView2<f64>) -> Result<Array1<f64>, Error> {
        self.check()?;
        let (p, mut scores) = (self.columns.len(), Vec::with_capacity(x.nrows()));
        let bulk = self.bulk.split_at_checked(p).map(|(mean, whitening)| Clusters {
            means: mean.to_vec(),
            whitening: whitening.to_vec(),
            ..Clusters::new(Density::Largest, 1, p)
        });
        let components = self.components(false).0;
        each_piece(x, self.n_features, Missing::Keep, |cpu, piece| {
            let Prepared { rows, misses, .. } = self.prepare(&piece);
            scores.extend(outlier_scores(cpu, &rows, bulk.as_ref(), &components, &misses));
        })?;
        Ok(scores.into())
    }

    pub(super) fn encoding(&self) -> Encoding {
        let Self { columns, centres, spreads, transforms, relations, .. } = self;
        Encoding {
            columns: columns.clone(),
            centres: centres.clone(),
            spreads: spreads.clone(),
            transforms: transforms.clone(),
            relations: relations.clone(),
        }
    }

    pub(super) fn prepare(&self, piece: &Blocks) -> Prepared {
        let encoding = self.encoding();
        let standard = encoding.standardised(piece);
        let rows = encoding.transformed(&standard);
        let background = Background { low: self.low.clone(), high: self.high.clone(), closed: self.closed_box };
        Prepared { backgrounds: background.densities(&rows), misses: encoding.misses(piece, &standard), standard, rows }
    }

    /// Labels prepared rows, padded to whole blocks.
    pub(super) fn label(&self, cpu: Cpu, Prepared { rows, backgrounds, misses, .. }: &Prepared) -> Vec<Label> {
        let mut labels = Vec::with_capacity(rows.padded());
        self.each_row(cpu, rows, backgrounds, |row, chances, inside, _| {
            let has_none = inside < 0.5 || misses[row] > 1.0 || rows.is_void(row);
            labels.push(if has_none { TRIMMED } else { likeliest(chances.iter()) as Label });
        });
        labels.resize(rows.padded(), TRIMMED);
        labels
    }

    /// The clusters' components, and `with_outlying` ones too those that hold outliers; and the number of each.
    fn components(&self, with_outlying: bool) -> (Clusters, Vec<usize>) {
        let (offsets, means, whitening) = (self.offsets.clone(), self.means.clone(), self.whitening.clone());
        let all =
            Clusters { density: Density::Mixture, p: self.columns.len(), offsets, means, whitening, variance: 0.0 };
        let counted: Vec<usize> = (0..all.k()).filter(|&j| with_outlying || self.clusters[j].is_some()).collect();
        (all.select(&counted), counted)
    }

    /// Visits each row with its chances in the clusters, their sum and its log density. Without
    /// `backgrounds`, the components that hold outliers are left out too.
    fn each_row(&self, cpu: Cpu, rows: &Blocks, backgrounds: &[Lines], mut visit: impl FnMut(usize, &[f64], f64, f64)) {
        let (components, counted) = &self.components(!backgrounds.is_empty());
        let log_weights = &self.background[..backgrounds.len()];
        let students = Students { components, freedom: self.freedom, log_weights, densities: backgrounds };
        let mut chances = vec![0.0; self.n_clusters()];
        students.each_tile(cpu, rows, |rows, densities, posteriors| {
            for (at, &density) in densities.iter().enumerate().take(rows.len()) {
                chances.fill(0.0);
                let mut inside = 0.0;
                for (&j, run) in counted.iter().zip(posteriors.chunks_exact(densities.len())) {
                    if let Some(cluster) = self.clusters[j] {
                        chances[cluster] += run[at];
                        inside += run[at];
                    }
                }
                visit(rows.start + at, &chances, inside, density);
            }
        });
    }
}

/// The first of the largest.
fn likeliest<'a>(chances: impl Iterator<Item = &'a f64>) -> usize {
    chances.enumerate().fold((0, f64::MIN), |best, (j, &chance)| if chance > best.1 { (j, chance) } else { best }).0
}
