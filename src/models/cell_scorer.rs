//! Flagging the cells of new rows.

use ndarray::{Array1, Array2, ArrayView2, CowArray, Ix2};

use super::scorer::{Scorer, each_piece, require};
use crate::concentration::is_mostly_flagged;
use crate::data::LARGEST;
use crate::error::Error;
use crate::kernel::{Density, Flagger, Isa};
use crate::memory::check_memory;
use crate::options::{Cellwise, Missing};

/// What a cellwise fit makes of some rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellAssessment {
    /// The cluster that each row's unflagged cells fit best.
    pub clusters: Vec<usize>,
    /// The same, or `None` for a row that has no value, or more than half of its values flagged.
    pub labels: Vec<Option<usize>>,
    /// Each row's term in the objective: the log density of its unflagged cells, less the penalties of the others.
    pub scores: Array1<f64>,
    /// Whether each cell is flagged. A missing one is not.
    pub flagged: Array2<bool>,
    /// Each cell's mean given the row's other unflagged cells, in the row's best cluster.
    pub expected: Array2<f64>,
    /// By how many conditional standard deviations each cell exceeds that mean; NaN for a missing cell.
    pub residuals: Array2<f64>,
}

/// The parameters of a cellwise fit in the form that flags cells. It works on the calling thread.
#[derive(Clone, Debug, PartialEq)]
pub struct CellScorer {
    mixture: Scorer,
    penalties: Array2<f64>,
    cutoff: f64,
}

impl CellScorer {
    /// Rebuilds it from its [`mixture`](Self::mixture), its [`penalties`](Self::penalties) and the fit's `level`.
    pub fn new(mixture: Scorer, penalties: ArrayView2<f64>, level: f64) -> Result<Self, Error> {
        require(mixture.clusters.density == Density::Mixture, "likelihood")?;
        require(penalties.dim() == mixture.means().dim() && penalties.iter().all(|x| x.is_finite()), "penalties")?;
        require(level > 0.0 && level < 1.0, "level")?;
        let cutoff = Cellwise { level, max_share: 1.0 }.cutoff();
        Ok(Self { mixture, penalties: penalties.to_owned(), cutoff })
    }

    /// The mixture that the unflagged cells follow.
    pub fn mixture(&self) -> &Scorer {
        &self.mixture
    }

    /// What a flag costs, for each cluster and column.
    pub fn penalties(&self) -> ArrayView2<'_, f64> {
        self.penalties.view()
    }

    /// Flags the cells of each row by itself, with no limit to the share of a column. NaN is a missing value.
    pub fn assess(&self, x: ArrayView2<f64>) -> Result<CellAssessment, Error> {
        let (clusters, p) = (&self.mixture.clusters, self.mixture.clusters.p);
        check_memory(17.0 * x.len() as f64, "the flags", "pass fewer rows")?;
        let flagger = Flagger::new(Isa::chosen()?, clusters, &self.penalties.iter().copied().collect::<Vec<_>>());
        let mut all = CellAssessment {
            clusters: Vec::with_capacity(x.nrows()),
            labels: Vec::with_capacity(x.nrows()),
            scores: Array1::zeros(x.nrows()),
            flagged: Array2::from_elem(x.dim(), false),
            expected: Array2::zeros(x.dim()),
            residuals: Array2::zeros(x.dim()),
        };
        let (mut row, mut flags) = (flagger.row(), vec![false; p]);
        each_piece(within_limits(x).view(), p, Missing::Keep, |_, piece| {
            for own in 0..piece.n() {
                row.load(&piece, own);
                let (at, verdict) = (all.labels.len(), row.flag_afresh(&mut flags, self.cutoff));
                let is_outlier = piece.is_void(own) || is_mostly_flagged(&flags, piece.missing(own).len());
                all.clusters.push(verdict.label.into());
                all.labels.push((!is_outlier).then_some(verdict.label.into()));
                all.scores[at] = if piece.is_void(own) { f64::NEG_INFINITY } else { verdict.score };
                for (column, (expected, residual)) in row.residuals(&flags).into_iter().enumerate() {
                    let cell = (at, column);
                    (all.flagged[cell], all.expected[cell], all.residuals[cell]) = (flags[column], expected, residual);
                }
            }
        })?;
        Ok(all)
    }

    /// A copy in which each flagged or missing cell has its expected value.
    pub fn impute(&self, x: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
        let CellAssessment { flagged, mut expected, .. } = self.assess(x)?;
        for ((filled, &value), _) in
            expected.iter_mut().zip(&x).zip(&flagged).filter(|((_, x), flag)| !**flag && !x.is_nan())
        {
            *filled = value;
        }
        Ok(expected)
    }
}

/// Clamps the values that are too large to square, which would cost their whole rows. They are flagged just the same.
pub(crate) fn within_limits(x: ArrayView2<'_, f64>) -> CowArray<'_, f64, Ix2> {
    let is_too_large = |value: f64| value.is_finite() && value.abs() > LARGEST;
    if !x.iter().copied().any(is_too_large) {
        return x.into();
    }
    x.mapv(|value| if is_too_large(value) { LARGEST.copysign(value) } else { value }).into()
}
