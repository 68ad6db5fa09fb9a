//! Scoring rows against the result of the automatic fit.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ArrayView2, ArrayView3, Axis};

use super::explainer::{Explainer, Normal, lower_triangle};
use super::scorer::{each_piece, require};
use crate::automatic::{BACKGROUNDS, Background, Candidate, Choice, Frame};
use crate::error::Error;
use crate::kernel::{Blocks, Clusters, Cpu, Density, Label, Lines, Students, TRIMMED, cluster, triangle};
use crate::memory::check_memory;
use crate::options::Missing;

/// In explanations, a cluster with fewer rows a column than this is made up to that many by its part's scatter.
const ROWS_A_COLUMN: f64 = 3.0;
/// It also gets a row of that scatter if, given the other columns, one has less than this share of its deviation.
const FLATTEST: f64 = 1e-3;

/// The parameters of a `RobustMixture` fit: all that prediction needs.
///
/// A row is standardised to `z = (x[columns] - centres) / spreads`. Part `j` scores it as
/// `offsets[j] - (freedom + p) / 2 log(1 + |W (z - means[j])|² / freedom)`. The fields are public so
/// that a model can be stored; every method checks that they fit together. NaN is a gap.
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
    /// Each part's cluster, or `None` if its rows are outliers.
    pub clusters: Vec<Option<usize>>,
    /// Each part's score at its mean.
    pub offsets: Vec<f64>,
    /// The parts' standardised means, one after another.
    pub means: Vec<f64>,
    /// The lower triangle of each part's `W`, row by row.
    pub whitening: Vec<f64>,
    /// The parts' degrees of freedom.
    pub freedom: f64,
    /// The log weights of the uniform, the joint Cauchy and the columnwise Cauchy background.
    pub background: Vec<f64>,
    /// The lower corner of the uniform background, standardised.
    pub low: Vec<f64>,
    /// Its upper corner.
    pub high: Vec<f64>,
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

impl MixtureScorer {
    pub(super) fn of(choice: &Choice, Candidate { mixture, reading }: &Candidate) -> Self {
        let (Frame { columns, centres, spreads }, Background { low, high }) =
            (choice.frame.clone(), choice.background.clone());
        let Clusters { offsets, means, whitening, .. } = mixture.parts.clone();
        let (clusters, freedom, background) = (reading.clusters.clone(), mixture.freedom, mixture.log_weights.to_vec());
        let n_features = choice.roles.len();
        Self {
            n_features,
            columns,
            centres,
            spreads,
            clusters,
            offsets,
            means,
            whitening,
            freedom,
            background,
            low,
            high,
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
        require(has(&self.background, BACKGROUNDS) && has_box, "background")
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
        let log_unit: f64 = self.spreads.iter().map(|spread| spread.abs().ln()).sum();
        let (mut probabilities, mut outliers, mut densities) = (Vec::with_capacity(n * k), Vec::new(), Vec::new());
        each_piece(x, self.n_features, Missing::Keep, |cpu, piece| {
            let (rows, backgrounds) = self.prepare(&piece);
            self.each_row(cpu, &rows, &backgrounds, |row, _, inside, density| {
                let absent: f64 = rows.missing(row).iter().map(|&at| self.spreads[at as usize].abs().ln()).sum();
                outliers.push((1.0 - inside).clamp(0.0, 1.0));
                densities.push(density - log_unit + absent);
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

    /// What explains rows and fills their gaps, given the model's `sizes`, `means` and `covariances`.
    pub fn explainer(
        &self,
        sizes: &[usize],
        means: ArrayView2<f64>,
        covariances: ArrayView3<f64>,
    ) -> Result<Explainer, Error> {
        self.check()?;
        let (k, p) = (self.n_clusters(), self.n_features);
        require(sizes.len() == k && means.dim() == (k, p) && covariances.dim() == (k, p, p), "cluster means")?;
        let normals = (0..k).map(|j| self.normal(j, sizes[j] as f64, covariances.index_axis(Axis(0), j)));
        let normals = normals.collect::<Option<_>>().ok_or(Error::InvalidModel { what: "covariances" })?;
        let scorer = self.clone();
        Ok(Explainer::new(means.to_owned(), self.columns.clone(), normals, move |x| Ok(scorer.assess(x)?.clusters)))
    }

    /// Cluster `j` as a normal distribution. Where its own covariance is poor, its densest part helps out.
    fn normal(&self, j: usize, size: f64, covariance: ArrayView2<f64>) -> Option<Normal> {
        let (q, columns, spreads) = (self.columns.len(), &self.columns, &self.spreads);
        let parts = (0..self.clusters.len()).filter(|&part| self.clusters[part] == Some(j));
        let part = parts.max_by(|&a, &b| self.offsets[a].total_cmp(&self.offsets[b]))?;
        let inverse = |lower: DMatrix<f64>| lower.solve_lower_triangular(&DMatrix::identity(q, q));
        let root = inverse(lower_triangle(&self.whitening[part * triangle(q)..], q))?;
        let own = DMatrix::from_fn(q, q, |a, b| covariance[(columns[a], columns[b])] / spreads[a] / spreads[b]);
        let lacking = (ROWS_A_COLUMN * q as f64 - size).max(0.0);
        let (share, mut whitening) = [lacking, lacking + 1.0, f64::MAX].into_iter().find_map(|rows| {
            let share = size / (size + rows);
            let factor = (&own * share + &root * root.transpose() * (1.0 - share)).cholesky()?.unpack();
            (0..q).all(|at| factor[(at, at)] > FLATTEST * root[(at, at)].abs()).then_some((share, inverse(factor)?))
        })?;
        whitening.column_iter_mut().zip(spreads).for_each(|(mut column, spread)| column /= *spread);
        let link = |c: usize| (c, DVector::from_fn(q, |at, _| share * covariance[(c, columns[at])]));
        Some(Normal::new(whitening, (0..self.n_features).filter(|c| !columns.contains(c)).map(link).collect()))
    }

    /// The standardised rows and their background densities, which all candidates of a fit share.
    pub(super) fn prepare(&self, piece: &Blocks) -> (Blocks, [Lines; BACKGROUNDS]) {
        let frame =
            Frame { columns: self.columns.clone(), centres: self.centres.clone(), spreads: self.spreads.clone() };
        let rows = frame.standardise(piece);
        let densities = Background { low: self.low.clone(), high: self.high.clone() }.densities(&rows);
        (rows, densities)
    }

    /// Labels prepared rows, padded to whole blocks.
    pub(super) fn label(&self, cpu: Cpu, (rows, backgrounds): &(Blocks, [Lines; BACKGROUNDS])) -> Vec<Label> {
        let mut labels = Vec::with_capacity(rows.padded());
        self.each_row(cpu, rows, backgrounds, |row, chances, inside, _| {
            labels.push(if inside < 0.5 || rows.is_void(row) { TRIMMED } else { likeliest(chances.iter()) as Label });
        });
        labels.resize(rows.padded(), TRIMMED);
        labels
    }

    /// Visits each row with its chances in the clusters, their sum and its log density. Without
    /// `backgrounds`, the parts that hold outliers are left out too.
    fn each_row(&self, cpu: Cpu, rows: &Blocks, backgrounds: &[Lines], mut visit: impl FnMut(usize, &[f64], f64, f64)) {
        let (offsets, means, whitening) = (self.offsets.clone(), self.means.clone(), self.whitening.clone());
        let all = Clusters { density: Density::Mixture, p: rows.p(), offsets, means, whitening, variance: 0.0 };
        let counted: Vec<usize> =
            (0..all.k()).filter(|&j| !backgrounds.is_empty() || self.clusters[j].is_some()).collect();
        let (components, log_weights) = (&all.select(&counted), &self.background[..backgrounds.len()]);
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
