//! Scoring new rows against fitted clusters.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::explainer::{Explainer, Normal};
use crate::data::{blocks_of, check_values, divided};
use crate::error::Error;
use crate::kernel::{self, Blocks, CHUNK, Clusters, Cpu, Density, Isa, Lines, Measure, TRIMMED, triangle};
use crate::memory::check_memory;
use crate::options::{Likelihood, Missing};
use crate::runtime::Context;

/// The parameters of a fit in the form that scores rows, and all that prediction needs.
///
/// Cluster `j` scores `x` as `offset - |W (x - mean)|² / 2`, where the lower triangular `W` whitens
/// the cluster. For k-means and linear grouping the score is minus the squared distance. Rebuilding a scorer from its
/// parts gives the same scores, bit for bit. It works in blocks of rows, on the calling thread.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Scorer {
    pub(crate) clusters: Clusters,
    pub(crate) threshold: f64,
    pub(crate) missing: Missing,
    /// If k-means has standardised the columns, what it divides each by. The clusters are then in those units.
    pub(crate) scales: Vec<f64>,
}

impl Scorer {
    /// Rebuilds a TCLUST scorer from [`means`](Self::means), [`whitening`](Self::whitening),
    /// [`offsets`](Self::offsets) and [`threshold`](Self::threshold).
    pub fn new(
        likelihood: Likelihood,
        means: ArrayView2<f64>,
        whitening: ArrayView2<f64>,
        offsets: &[f64],
        threshold: f64,
    ) -> Result<Self, Error> {
        let mut scorer = Self::spherical(means, threshold)?;
        let (k, p) = means.dim();
        require(whitening.dim() == (k, triangle(p)) && whitening.iter().all(|w| w.is_finite()), "whitening matrices")?;
        require(offsets.len() == k && offsets.iter().all(|offset| offset.is_finite()), "offsets")?;
        scorer.clusters.density = likelihood.into();
        scorer.clusters.whitening = whitening.iter().copied().collect();
        scorer.clusters.offsets = offsets.to_vec();
        Ok(scorer)
    }

    /// Rebuilds a linear grouping's scorer, whose `WᵀW` project across the subspaces.
    pub fn linear(means: ArrayView2<f64>, whitening: ArrayView2<f64>, threshold: f64) -> Result<Self, Error> {
        let mut scorer = Self::new(Likelihood::Classification, means, whitening, &vec![0.0; means.nrows()], threshold)?;
        scorer.clusters.density = Density::Linear;
        Ok(scorer)
    }

    /// Rebuilds a k-means scorer.
    pub fn spherical(means: ArrayView2<f64>, threshold: f64) -> Result<Self, Error> {
        let (k, p) = means.dim();
        require((1..usize::from(TRIMMED)).contains(&k) && p > 0 && means.iter().all(|x| x.is_finite()), "means")?;
        require(!threshold.is_nan(), "threshold")?;
        let (offsets, means) = (vec![0.0; k], means.iter().copied().collect());
        Ok(Self {
            clusters: Clusters { density: Density::Spherical, p, offsets, means, whitening: Vec::new(), variance: 0.0 },
            threshold,
            missing: Missing::Error,
            scales: Vec::new(),
        })
    }

    /// Makes the scorer take NaN for a missing value, as after a fit with [`Missing::Keep`]. Only k-means needs its
    /// [`variance`](Self::variance).
    ///
    /// A row with missing values gets the cluster that its other cells fit best, and the score of a complete row that
    /// lies as far out in that cluster's tail. A row with no value scores minus infinity.
    pub fn with_gaps(mut self, variance: f64) -> Result<Self, Error> {
        require((0.0..f64::INFINITY).contains(&variance), "variance")?;
        require(self.clusters.density != Density::Linear, "missing values, which linear grouping cannot take")?;
        (self.missing, self.clusters.variance) = (Missing::Keep, variance);
        Ok(self)
    }

    /// Makes a k-means scorer divide each column by its scale first, as after a fit that has standardised them. Its
    /// means are those of the divided rows. No scales mean that it does not.
    pub fn with_scales(mut self, scales: &[f64]) -> Result<Self, Error> {
        let are_valid = scales.len() == self.clusters.p && scales.iter().all(|own| own.is_normal() && *own > 0.0);
        require(scales.is_empty() || (are_valid && self.clusters.density == Density::Spherical), "scales")?;
        self.scales = scales.to_vec();
        Ok(self)
    }

    /// What k-means divides the columns by. It is empty if they are taken as they are.
    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// The clusters' means in the data's units, one a row.
    pub(crate) fn centres(&self) -> Array2<f64> {
        let scale = |column: usize| self.scales.get(column).unwrap_or(&1.0);
        Array2::from_shape_fn(self.means().dim(), |(j, c)| self.clusters.mean(j)[c] * scale(c))
    }

    /// Visits the rows of `x` a chunk at a time, in the clusters' units.
    pub(crate) fn each_piece(&self, x: ArrayView2<f64>, mut visit: impl FnMut(Cpu, Blocks)) -> Result<(), Error> {
        each_piece(x, self.clusters.p, self.missing, |cpu, piece| visit(cpu, divided(piece, &self.scales)))
    }

    /// For k-means with [`Missing::Keep`], the variance of a cell about its centre; otherwise 0.
    pub fn variance(&self) -> f64 {
        self.clusters.variance
    }

    /// What says why rows are far out, and fills their missing values.
    pub fn explainer(&self) -> Explainer {
        let missing = if self.clusters.density == Density::Linear { Missing::Error } else { Missing::Keep };
        let scorer = Self { missing, ..self.clone() };
        let assign = move |x: ArrayView2<f64>| Ok(scorer.assign(x)?.0);
        if self.scales.is_empty() {
            return Explainer::of_clusters(&self.clusters, assign);
        }
        let whitening = DMatrix::from_diagonal(&DVector::from_column_slice(&self.scales).map(f64::recip));
        let normals = (0..self.clusters.k()).map(|_| Normal::new(whitening.clone(), Vec::new())).collect();
        Explainer::new(self.centres(), (0..self.clusters.p).collect(), normals, assign)
    }

    /// The clusters' means, one a row.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        rows_of(&self.clusters.means, self.clusters.k())
    }

    /// Each cluster's `W`: its lower triangle, row by row. No columns for k-means.
    pub fn whitening(&self) -> ArrayView2<'_, f64> {
        rows_of(&self.clusters.whitening, self.clusters.k())
    }

    /// Each cluster's score at its mean.
    pub fn offsets(&self) -> &[f64] {
        &self.clusters.offsets
    }

    /// The lowest score among the kept training rows.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// Each row's best cluster, or `None` where its score is below the threshold.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<Option<usize>>, Error> {
        let mut labels = Vec::with_capacity(x.nrows());
        self.each_best(x, |label, score| labels.push((score >= self.threshold).then_some(label)))?;
        Ok(labels)
    }

    /// Each row's best cluster and its score: the score there, or for a mixture its log density.
    pub fn assign(&self, x: ArrayView2<f64>) -> Result<(Vec<usize>, Array1<f64>), Error> {
        let mut both = (Vec::with_capacity(x.nrows()), Vec::with_capacity(x.nrows()));
        self.each_best(x, |label, score| both.extend([(label, score)]))?;
        Ok((both.0, both.1.into()))
    }

    /// Each row's score in each cluster, no lower than -1e300.
    pub fn cluster_scores(&self, x: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
        self.table(x, Measure::Score)
    }

    /// Each row's squared Mahalanobis distance to each cluster in the cells that it has, no higher than 1e300.
    pub fn squared_distances(&self, x: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
        self.table(x, Measure::SquaredDistance)
    }

    fn each_best(&self, x: ArrayView2<f64>, mut visit: impl FnMut(usize, f64)) -> Result<(), Error> {
        let (mut scores, mut labels) = (Lines::default(), Vec::new());
        self.each_piece(x, |cpu, piece| {
            let scores = scores.first(piece.padded());
            labels.resize(piece.padded(), TRIMMED);
            kernel::score(cpu, &piece, &self.clusters, scores, &mut labels);
            for (row, (&label, &score)) in labels.iter().zip(&*scores).take(piece.n()).enumerate() {
                visit(usize::from(label), if piece.is_void(row) { f64::NEG_INFINITY } else { score });
            }
        })
    }

    fn table(&self, x: ArrayView2<f64>, measure: Measure) -> Result<Array2<f64>, Error> {
        let k = self.clusters.k();
        check_memory(8.0 * x.nrows() as f64 * k as f64, "the table of scores", "pass fewer rows")?;
        let mut table = Array2::zeros((x.nrows(), k));
        let mut rest = table.as_slice_mut().unwrap_or_default();
        self.each_piece(x, |cpu, piece| {
            let out = rest.split_off_mut(..piece.n() * k).unwrap_or_default();
            kernel::table(cpu, &piece, 0..piece.n(), &self.clusters, measure, out);
        })?;
        Ok(table)
    }
}

/// Visits the rows of `x`, which must have `p` columns, a chunk at a time.
pub(crate) fn each_piece(
    x: ArrayView2<f64>,
    p: usize,
    missing: Missing,
    mut visit: impl FnMut(Cpu, Blocks),
) -> Result<(), Error> {
    Error::expect("the number of columns", p, x.ncols())?;
    let context = Context::new(Isa::chosen()?);
    for (index, rows) in x.axis_chunks_iter(Axis(0), CHUNK).enumerate() {
        let has_missing = check_values(rows, index * CHUNK, missing)?;
        visit(context.cpu(), if has_missing { blocks_of(rows).with_missing(|_| 0.0) } else { blocks_of(rows) });
    }
    Ok(())
}

fn rows_of(values: &[f64], rows: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((rows, values.len() / rows), values).expect("the clusters have equally many values")
}

pub(crate) fn require(valid: bool, what: &'static str) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::InvalidModel { what }) }
}
