//! Scoring rows against the result of the automatic fit.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::scorer::MixtureScorer;
use crate::automatic::{BACKGROUNDS, Background, Evidence};
use crate::data::{blocks_of, check_values};
use crate::error::Error;
use crate::kernel::{Blocks, Clusters, Cpu, Density, Isa, Label, Lines, Students, TRIMMED, cluster, exp_of_negative};
use crate::memory::check_memory;
use crate::options::Missing;
use crate::runtime::Context;
use crate::schedule::rows_a_piece;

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
    /// Each row's log density in the columns that count, in the table's units. For a wide table it is that of the
    /// coordinates of its projection.
    pub log_densities: Array1<f64>,
}

/// Some rows in the form that all candidates of a fit score.
pub(crate) struct Prepared<'a> {
    pub x: ArrayView2<'a, f64>,
    /// `None` if the model has only categories.
    pub numbers: Option<Numbers>,
    /// Whether each row lacks a value in all the columns that count.
    pub is_void: Vec<bool>,
    /// The most tolerances by which each row misses a relation.
    pub misses: Vec<f64>,
}

pub(crate) struct Numbers {
    pub standard: Blocks,
    /// The standardised rows after the transforms.
    pub rows: Blocks,
    backgrounds: [Lines; BACKGROUNDS],
}

/// What a model makes of one row.
pub(super) struct Verdict<'a> {
    pub row: usize,
    /// Its probability of each cluster, and their sum.
    pub chances: &'a [f64],
    inside: f64,
    /// The same sum without the unusual clusters.
    pub ordinary: f64,
    /// On the scales on which the model was fitted.
    log_density: f64,
}

impl MixtureScorer {
    /// Each row's cluster, or `None` for an outlier and for a row with no value in the columns that count.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
        let mut labels = Vec::with_capacity(x.nrows());
        self.each_piece(x, |cpu, piece| labels.extend(self.label(cpu, piece).into_iter().map(cluster)))?;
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
        self.each_piece(x, |cpu, piece| {
            let outlier_probability = self.outlier_probability(cpu, piece);
            self.each_row(cpu, piece, true, |Verdict { row, inside, log_density, .. }| {
                outliers.push(outlier_probability(row, inside));
                densities.push(piece.numbers.as_ref().map_or(log_density, |Numbers { standard, rows, .. }| {
                    let absent: f64 = rows.missing(row).iter().map(|&at| self.spreads[at as usize].abs().ln()).sum();
                    log_density - log_unit + absent + encoding.log_slope(standard, row)
                }));
            });
            // Beside the background, a far row's chances in all clusters would round to 0.
            self.each_row(cpu, piece, false, |verdict| probabilities.extend_from_slice(verdict.chances));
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

    /// Checks the model and the rows, and visits those a piece at a time.
    pub(super) fn each_piece(&self, x: ArrayView2<f64>, mut visit: impl FnMut(Cpu, &Prepared)) -> Result<(), Error> {
        self.check()?;
        Error::expect("the number of columns", self.n_features, x.ncols())?;
        let (context, size) = (Context::new(Isa::chosen()?), rows_a_piece(x.ncols()));
        for (index, rows) in x.axis_chunks_iter(Axis(0), size).enumerate() {
            check_values(rows, index * size, Missing::Keep)?;
            visit(context.cpu(), &self.prepare(rows));
        }
        Ok(())
    }

    pub(crate) fn prepare<'a>(&self, x: ArrayView2<'a, f64>) -> Prepared<'a> {
        let lacks_categories = |row: usize| self.categories.iter().all(|own| x[(row, own.column)].is_nan());
        let mut is_void: Vec<bool> = (0..x.nrows()).map(lacks_categories).collect();
        if self.columns.is_empty() {
            return Prepared { x, numbers: None, is_void, misses: vec![0.0; x.nrows()] };
        }
        let piece = match &self.projection {
            Some(projection) => blocks_of(projection.apply(x, &(0..x.nrows()).collect::<Vec<_>>()).view()),
            None => blocks_of(x),
        };
        let (encoding, piece) = (self.encoding(), piece.with_missing(|_| 0.0));
        let standard = encoding.standardised(&piece);
        let (rows, misses) = (encoding.transformed(&standard), encoding.misses(&piece, &standard));
        is_void.iter_mut().enumerate().for_each(|(row, is_void)| *is_void &= rows.is_void(row));
        let background = Background { low: self.low.clone(), high: self.high.clone(), closed: self.closed_box };
        Prepared {
            x,
            numbers: Some(Numbers { backgrounds: background.densities(&rows), standard, rows }),
            is_void,
            misses,
        }
    }

    pub(crate) fn label(&self, cpu: Cpu, piece: &Prepared) -> Vec<Label> {
        let (mut labels, outlier_probability) =
            (Vec::with_capacity(piece.x.nrows()), self.outlier_probability(cpu, piece));
        // Where the score alone decides, a row is kept though beside the background its chances would round to 0.
        self.each_row(cpu, piece, !self.goes_by_score_alone(), |Verdict { row, chances, inside, .. }| {
            let has_none = outlier_probability(row, inside) > 0.5 || piece.is_void[row];
            labels.push(if has_none { TRIMMED } else { likeliest(chances.iter()) as Label });
        });
        labels
    }

    fn goes_by_score_alone(&self) -> bool {
        self.flagging.as_ref().is_some_and(|own| own.by_score_alone)
    }

    /// What gives a row's probability of being an outlier, from the mixture's probability that it is inside a cluster.
    /// It is 1 beyond any limit.
    fn outlier_probability(&self, cpu: Cpu, piece: &Prepared) -> impl Fn(usize, f64) -> f64 {
        let cutoff = self.flagging.as_ref().map_or(f64::MAX, |own| own.cutoff);
        let scores = if cutoff < f64::MAX { self.scores(cpu, piece) } else { Vec::new() };
        let (misses, most) = if self.goes_by_score_alone() {
            (Vec::new(), 0.5)
        } else {
            (self.misses(piece, &self.near_terms(cpu, piece)), 1.0)
        };
        move |row, inside| {
            let is_beyond = scores.get(row) > Some(&cutoff) || misses.get(row) > Some(&1.0);
            if is_beyond { 1.0 } else { (1.0 - inside).clamp(0.0, most) }
        }
    }

    /// The clusters' components, and `with_outlying` ones too those that hold outliers; and the number of each.
    pub(super) fn components(&self, with_outlying: bool) -> (Clusters, Vec<usize>) {
        let (offsets, means, whitening) = (self.offsets.clone(), self.means.clone(), self.whitening.clone());
        let all =
            Clusters { density: Density::Mixture, p: self.columns.len(), offsets, means, whitening, variance: 0.0 };
        let counted: Vec<usize> = (0..all.k()).filter(|&j| with_outlying || self.clusters[j].is_some()).collect();
        (all.select(&counted), counted)
    }

    /// Visits each row's verdict. Unless `with_outlying`, the background and the components that hold outliers are left
    /// out.
    pub(super) fn each_row(&self, cpu: Cpu, piece: &Prepared, with_outlying: bool, mut visit: impl FnMut(Verdict)) {
        let (components, counted) = &self.components(with_outlying);
        let log_weights = &self.background[..if with_outlying { BACKGROUNDS } else { 0 }];
        let (evidence, last) = (Evidence::new(&self.categories, self.clusters.len()), self.clusters.len());
        let (mut chances, mut logs) = (vec![0.0; self.n_clusters()], vec![0.0; last + 1]);
        let is_unusual =
            |j: usize| self.clusters[j].is_some() && self.flagging.iter().any(|own| own.unusual.contains(&j));
        let unusual: Vec<usize> = (0..counted.len()).filter(|&at| is_unusual(counted[at])).collect();
        // It gets a row's posterior probabilities of the components and the backgrounds, given its numbers alone.
        let mut judge = |row: usize, posteriors: &mut [f64], mut log_density: f64| {
            if evidence.of_row(piece.x.row(row), &mut logs) > 0 {
                let sources = counted.iter().chain(std::iter::repeat(&last));
                posteriors.iter_mut().zip(sources).for_each(|(own, &source)| *own = own.ln() + logs[source]);
                log_density += softmax(posteriors);
            }
            chances.fill(0.0);
            let mut inside = 0.0;
            for (cluster, posterior) in
                counted.iter().zip(&*posteriors).filter_map(|(&j, own)| Some((self.clusters[j]?, own)))
            {
                chances[cluster] += posterior;
                inside += posterior;
            }
            let ordinary = inside - unusual.iter().map(|&at| posteriors[at]).sum::<f64>();
            visit(Verdict { row, chances: &chances, inside, ordinary, log_density });
        };
        let mut own = vec![0.0; counted.len() + log_weights.len()];
        let Some(Numbers { rows, backgrounds, .. }) = &piece.numbers else {
            let mut weights = [&components.offsets[..], log_weights].concat();
            softmax(&mut weights);
            for row in 0..piece.x.nrows() {
                own.copy_from_slice(&weights);
                judge(row, &mut own, 0.0);
            }
            return;
        };
        let students = Students { components, degrees_of_freedom: self.freedom, log_weights, densities: backgrounds };
        students.each_tile(cpu, rows, |rows, densities, posteriors| {
            for (at, &density) in densities.iter().enumerate().take(rows.len()) {
                own.iter_mut().zip(posteriors.chunks_exact(densities.len())).for_each(|(own, run)| *own = run[at]);
                judge(rows.start + at, &mut own, density);
            }
        });
    }
}

/// Turns logs into probabilities that sum to 1, and returns the log of what they summed to.
fn softmax(logs: &mut [f64]) -> f64 {
    let most = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter_mut().for_each(|log| *log = exp_of_negative(*log - most));
    let total: f64 = logs.iter().sum();
    logs.iter_mut().for_each(|chance| *chance /= total);
    most + total.ln()
}

/// The first of the largest.
pub(crate) fn likeliest<'a>(chances: impl Iterator<Item = &'a f64>) -> usize {
    chances.enumerate().fold((0, f64::MIN), |best, (j, &chance)| if chance > best.1 { (j, chance) } else { best }).0
}
