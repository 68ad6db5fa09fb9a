//! One cluster's density of a row without some of its cells, and how that density changes with any one cell.
//!
//! All work is in units in which the precision matrix `P` has a diagonal of 1. With `U` for the cells that are left
//! out and `O` for the others, the precision matrix of `O` is `P[O,O] - P[O,U] P[U,U]⁻¹ P[U,O]`, and the covariance of
//! `U` given `O` is `P[U,U]⁻¹`. One Cholesky factorisation of the small matrix `P[U,U]` gives both.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use crate::kernel::layout::clusters::Clusters;
use crate::kernel::simd::elementary::ln_of_large;

/// Standardised values are clamped here, so that their products stay finite.
const FARTHEST: f64 = 1e100;
/// Given other cells, a cell's precision keeps at least this share, which is rounding noise.
const LEAST_PIVOT: f64 = 1e-15;

pub struct PartialNormal {
    offset: f64,
    /// No flags give a complete row a higher score.
    highest: f64,
    mean: Vec<f64>,
    /// The reciprocal of each cell's standard deviation given all other cells.
    scales: Vec<f64>,
    precision: Vec<f64>,
    /// The reciprocal of each cell's own standard deviation, in those units.
    narrowness: Vec<f64>,
    /// The highest log density of each cell given all others.
    peaks: Vec<f64>,
    penalties: Vec<f64>,
}

/// What one cluster makes of one row under some flags.
pub struct RowTerms {
    /// The log of the weight times the density of the unflagged cells.
    pub density: f64,
    /// That, less the penalties.
    pub score: f64,
    /// For each column, the score with its flag changed; minus infinity if its cell is missing.
    pub after_change: Vec<f64>,
    /// No flags give the row a higher score.
    highest: f64,
    /// The centred row, with 0 in the missing cells.
    centred: Vec<f64>,
    /// For each cell, its distance from its mean given the other unflagged cells, and its variance given them.
    misses: Vec<f64>,
    variances: Vec<f64>,
    left_out: Vec<usize>,
    /// For each cell that is left out, a row of `L⁻¹ [P[U,·] | I]`, where `L Lᵀ = P[U,U]`.
    factor: Vec<f64>,
    /// For each column of `factor`, its sum of squares, and its product with `L⁻¹ P[U,O] x[O]`.
    squares: Vec<f64>,
    shifts: Vec<f64>,
}

/// The log of each column's variance given all other columns, in cluster `j`.
pub fn log_conditional_variances(clusters: &Clusters, j: usize) -> impl Iterator<Item = f64> {
    let precision =
        move |column: usize| (column..clusters.p).map(|i| clusters.whitening_row(j, i)[column].powi(2)).sum();
    (0..clusters.p).map(move |column| -f64::ln(precision(column)))
}

impl PartialNormal {
    pub fn new(clusters: &Clusters, j: usize, penalties: &[f64]) -> Self {
        let p = clusters.p;
        let mut whitening = DMatrix::from_fn(p, p, |i, c| clusters.whitening_row(j, i).get(c).copied().unwrap_or(0.0));
        let scales: Vec<f64> = whitening.column_iter_mut().map(|mut column| column.normalize_mut()).collect();
        let mut root = DMatrix::identity(p, p);
        whitening.solve_lower_triangular_unchecked_mut(&mut root);
        let peaks: Vec<f64> = scales.iter().map(|scale| scale.ln() - TAU.ln() / 2.0).collect();
        let log_weight =
            clusters.offsets[j] - (0..p).map(|i| clusters.whitening_row(j, i)[i].ln() - TAU.ln() / 2.0).sum::<f64>();
        Self {
            offset: clusters.offsets[j],
            highest: log_weight + peaks.iter().zip(penalties).map(|(peak, penalty)| peak.max(-penalty)).sum::<f64>(),
            mean: clusters.mean(j).to_vec(),
            precision: whitening.tr_mul(&whitening).data.into(),
            narrowness: root.row_iter().map(|row| row.norm().recip()).collect(),
            peaks,
            scales,
            penalties: penalties.to_vec(),
        }
    }

    pub fn terms(&self) -> RowTerms {
        let [after_change, centred, misses, variances] = [(); 4].map(|()| vec![0.0; self.mean.len()]);
        let (density, score, highest, left_out, factor, squares, shifts) = Default::default();
        RowTerms {
            density,
            score,
            after_change,
            highest,
            centred,
            misses,
            variances,
            left_out,
            factor,
            squares,
            shifts,
        }
    }

    /// Takes a new row, which has NaN where a value is missing.
    pub fn load(&self, cells: &[f64], terms: &mut RowTerms) {
        for (((centred, x), mean), scale) in terms.centred.iter_mut().zip(cells).zip(&self.mean).zip(&self.scales) {
            *centred = if x.is_nan() { 0.0 } else { ((x - mean) * scale).clamp(-FARTHEST, FARTHEST) };
        }
        terms.highest = self.highest;
        for column in (0..cells.len()).filter(|&column| cells[column].is_nan()) {
            terms.highest -= self.peaks[column].max(-self.penalties[column]);
        }
    }

    /// Whether each cell by itself lies more than `cutoff` standard deviations from the mean.
    pub fn far_cells(&self, terms: &RowTerms, cutoff: f64) -> Vec<bool> {
        terms.centred.iter().zip(&self.narrowness).map(|(x, factor)| x.abs() * factor > cutoff).collect()
    }

    /// A score that the loaded row cannot exceed under these `flags`, nor after any one change of them.
    ///
    /// No cell has a higher density than its peak, and a distance is at least that of any one cell by itself. A change may
    /// flag the furthest cell, so the second furthest counts.
    #[inline(always)]
    pub fn ceiling(&self, flags: &[bool], terms: &RowTerms) -> f64 {
        let (mut first, mut second) = (0.0f64, 0.0f64);
        for ((x, factor), &is_flagged) in terms.centred.iter().zip(&self.narrowness).zip(flags) {
            let score = if is_flagged { 0.0 } else { x.abs() * factor };
            (first, second) = (first.max(score), second.max(first.min(score)));
        }
        terms.highest - second * second / 2.0
    }

    /// How far the loaded row lies, if no cell counts for more than `cutoff` standard deviations.
    pub fn capped_distance(&self, terms: &RowTerms, cutoff: f64) -> f64 {
        terms.centred.iter().zip(&self.narrowness).map(|(x, factor)| (x.abs() * factor).min(cutoff).powi(2)).sum()
    }

    /// Fills in the `terms` of the loaded row under these `flags`.
    #[inline(always)]
    pub fn evaluate(&self, cells: &[f64], flags: &[bool], terms: &mut RowTerms) {
        let p = self.mean.len();
        // For now, `misses` holds `P[·,O] x[O]`.
        terms.left_out.clear();
        terms.misses.fill(0.0);
        for (column, row) in self.precision.chunks_exact(p).enumerate() {
            if flags[column] || cells[column].is_nan() {
                terms.left_out.push(column);
            } else {
                add_scaled(&mut terms.misses, terms.centred[column], row);
            }
        }
        let log_determinant = self.factorise(terms);

        // A kept cell's pull on the distance, over its precision, is by how much it misses its conditional mean.
        let mut distance = 0.0;
        for (column, &is_flagged) in flags.iter().enumerate() {
            let pull = terms.misses[column] - terms.shifts[column];
            terms.variances[column] = (1.0 - terms.squares[column]).max(LEAST_PIVOT).recip();
            terms.misses[column] = pull * terms.variances[column];
            distance += if is_flagged { 0.0 } else { pull * terms.centred[column] };
        }
        let (mut peaks, mut penalties) = (0.0, 0.0);
        for (at, &column) in terms.left_out.iter().enumerate() {
            terms.misses[column] = terms.centred[column] + terms.shifts[p + at];
            terms.variances[column] = terms.squares[p + at].max(1.0);
            peaks += self.peaks[column];
            penalties += if flags[column] { self.penalties[column] } else { 0.0 };
        }
        terms.density = self.offset - (distance.max(0.0) + log_determinant) / 2.0 - peaks;
        terms.score = terms.density - penalties;

        // A flag replaces the cell's conditional log density by minus its penalty.
        let (misses, variances, out) = (&terms.misses[..p], &terms.variances[..p], &mut terms.after_change[..p]);
        let (peaks, penalties, cells, flags) = (&self.peaks[..p], &self.penalties[..p], &cells[..p], &flags[..p]);
        for c in 0..p {
            let conditional = peaks[c] - (misses[c] * misses[c] / variances[c] + ln_of_large(variances[c])) / 2.0;
            let gain = if flags[c] { conditional + penalties[c] } else { -conditional - penalties[c] };
            out[c] = if cells[c].is_nan() { f64::NEG_INFINITY } else { terms.score + gain };
        }
    }

    /// Fills in `factor`, `squares` and `shifts`, and returns the log determinant of `P[U,U]`.
    #[inline(always)]
    fn factorise(&self, terms: &mut RowTerms) -> f64 {
        let RowTerms { misses, left_out, factor, squares, shifts, .. } = terms;
        let (p, width) = (self.mean.len(), self.mean.len() + left_out.len());
        for (values, len) in [(&mut *factor, width * left_out.len()), (&mut *squares, width), (&mut *shifts, width)] {
            values.clear();
            values.resize(len, 0.0);
        }
        let mut log_determinant = 0.0;
        for (at, &column) in left_out.iter().enumerate() {
            let (earlier, own) = factor[..(at + 1) * width].split_at_mut(at * width);
            own[..p].copy_from_slice(&self.precision[column * p..][..p]);
            own[p + at] = 1.0;
            earlier.chunks_exact(width).for_each(|other| add_scaled(own, -other[column], other));
            let pivot = own[column].max(LEAST_PIVOT);
            let (scale, pull) = (pivot.sqrt().recip(), misses[column] - shifts[column]);
            for ((entry, square), shift) in own.iter_mut().zip(&mut *squares).zip(&mut *shifts) {
                *entry *= scale;
                *square += *entry * *entry;
                *shift += *entry * pull * scale;
            }
            log_determinant += pivot.ln();
        }
        log_determinant
    }

    /// Each cell's conditional mean in the data's units, and its standardised residual.
    pub fn residuals(&self, cells: &[f64], flags: &[bool], terms: &RowTerms) -> Vec<(f64, f64)> {
        let (p, mut left_out) = (cells.len(), 0);
        let of_cell = |column: usize| {
            // The mean of a cell that is left out does not come from its own value, which may be wild.
            let expected = if flags[column] || cells[column].is_nan() {
                left_out += 1;
                -terms.shifts[p + left_out - 1]
            } else {
                terms.centred[column] - terms.misses[column]
            };
            let residual = terms.misses[column] / terms.variances[column].sqrt();
            (
                self.mean[column] + expected / self.scales[column],
                if cells[column].is_nan() { f64::NAN } else { residual },
            )
        };
        (0..p).map(of_cell).collect()
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
