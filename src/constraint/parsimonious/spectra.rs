//! The best volumes and shapes, given the clusters' variances along their axes.

use super::structure::Letter;
use crate::constraint::bounds::Constraint;
use crate::constraint::estimate::{Ratios, log_product};
use crate::constraint::truncate::truncate;

/// Shapes that are bounded between the clusters are clipped and rescaled at most this often.
const MOST_CLIPPINGS: usize = 30;
/// The clipping ends sooner once it leaves each shape's geometric mean this close to 1.
const CLIPPING_TOLERANCE: f64 = 1e-9;
/// Shapes that exceed a bound by less than this share meet it, up to rounding.
const ROUNDING: f64 = 1e-12;

/// The clusters that have rows. `variances` and `shapes` hold `p` values for one cluster after another.
pub struct Spectra<'a> {
    pub constraint: &'a Constraint,
    pub p: usize,
    pub sizes: Vec<f64>,
    /// The variances of each cluster's rows along its axes.
    pub variances: Vec<f64>,
    pub shapes: Vec<f64>,
    pub volumes: Vec<f64>,
    /// The ratios that the latest volumes and shapes had before they were clipped.
    pub ratios: Ratios,
}

impl Spectra<'_> {
    /// How much cluster `j` counts in what the clusters share: a tight cluster counts for more than a wide one.
    pub fn influence(&self, j: usize) -> f64 {
        self.sizes[j] / self.volumes[j]
    }

    /// The cost a row and column.
    pub fn cost(&self) -> f64 {
        let of_cluster =
            |j: usize| self.sizes[j] * self.volumes[j].ln() + self.influence(j) * self.fit(j, &self.shapes);
        (0..self.sizes.len()).map(of_cluster).sum::<f64>() / self.sizes.iter().sum::<f64>()
    }

    /// Takes the best volumes for the present shapes. `None` if no cluster has any spread.
    pub fn update_volumes(&mut self, letter: Letter) -> Option<()> {
        for j in 0..self.sizes.len() {
            self.volumes[j] = self.fit(j, &self.shapes);
        }
        if letter == Letter::Variable {
            self.ratios.between = self.constraint.restrict_volumes(&mut self.volumes, &self.sizes, self.p)?;
            return Some(());
        }
        let total: f64 = self.volumes.iter().zip(&self.sizes).map(|(volume, size)| volume * size).sum();
        self.volumes.fill(total / self.sizes.iter().sum::<f64>());
        truncate(&mut self.volumes[..1], &[1.0], 1.0).map(|_| ())
    }

    /// Takes the best shapes for the present volumes.
    pub fn update_shapes(&mut self, letter: Letter) {
        let (p, factor) = (self.p, self.constraint.shape_factor);
        match letter {
            Letter::Identity => {}
            Letter::Equal => {
                let pooled =
                    |axis| (0..self.sizes.len()).map(|j| self.influence(j) * self.variances[j * p + axis]).sum();
                let mut shape: Vec<f64> = (0..p).map(pooled).collect();
                self.ratios.within = clip_within(&mut shape, factor);
                self.shapes.chunks_exact_mut(p).for_each(|own| own.copy_from_slice(&shape));
            }
            Letter::Variable => {
                let mut shapes = self.variances.clone();
                self.ratios.within = shapes.chunks_exact_mut(p).map(|own| clip_within(own, factor)).fold(1.0, f64::max);
                self.ratios.shapes = ratio_between(&shapes, p);
                if self.ratios.shapes > self.constraint.between_factor {
                    shapes = self.clip_between(&shapes);
                    // That clipping is not exact when both bounds bind, so the former shapes may be the better ones.
                    let misfit =
                        |shapes| (0..self.sizes.len()).map(|j| self.influence(j) * self.fit(j, shapes)).sum::<f64>();
                    if misfit(&shapes) > misfit(&self.shapes) {
                        return;
                    }
                }
                self.shapes = shapes;
            }
        }
    }

    /// Whether the shapes meet the bound between the clusters.
    pub fn are_shapes_alike(&self) -> bool {
        ratio_between(&self.shapes, self.p) <= self.constraint.between_factor * (1.0 + ROUNDING)
    }

    /// The volume that suits cluster `j` best under these `shapes`.
    fn fit(&self, j: usize, shapes: &[f64]) -> f64 {
        let own = j * self.p..(j + 1) * self.p;
        let quotients = self.variances[own.clone()].iter().zip(&shapes[own]).map(|(d, shape)| d.max(0.0) / shape);
        quotients.sum::<f64>() / self.p as f64
    }

    /// Bounds the ratio of the clusters' `wanted` shapes along each axis.
    ///
    /// Clipping an axis changes the determinants. So each cluster's shape gets a scale, which is adjusted until the
    /// clipped shape has the determinant 1. A cluster's weight over its scale is the Lagrange multiplier of that
    /// condition. All axes are clipped with the same weights, which preserves the bound within each cluster.
    fn clip_between(&self, wanted: &[f64]) -> Vec<f64> {
        let (k, p, factor) = (self.sizes.len(), self.p, self.constraint.between_factor);
        let (mut shapes, mut scales, mut column) = (wanted.to_vec(), vec![1.0; k], vec![0.0; k]);
        let mut weights: Vec<f64> =
            (0..k).map(|j| (self.influence(j) * self.fit(j, wanted)).max(ROUNDING * self.sizes[j])).collect();
        for _ in 0..MOST_CLIPPINGS {
            for axis in 0..p {
                (0..k).for_each(|j| column[j] = wanted[j * p + axis] * scales[j]);
                truncate(&mut column, &weights, factor);
                (0..k).for_each(|j| shapes[j * p + axis] = column[j]);
            }
            let mut miss = 0.0f64;
            for ((shape, scale), weight) in shapes.chunks_exact_mut(p).zip(&mut scales).zip(&mut weights) {
                let mean = normalise(shape);
                (*scale, *weight, miss) = (*scale / mean, *weight * mean, miss.max((mean - 1.0).abs()));
            }
            if miss <= CLIPPING_TOLERANCE {
                break;
            }
        }
        // The last rescaling can leave the bound exceeded. Moving all shapes toward their geometric mean mends that,
        // and keeps both the determinants and the bound within the clusters.
        let ratio = ratio_between(&shapes, p);
        if ratio > factor {
            let (power, total) = (factor.ln() / ratio.ln(), weights.iter().sum::<f64>());
            for axis in 0..p {
                let centre = ((0..k).map(|j| weights[j] * shapes[j * p + axis].ln()).sum::<f64>() / total).exp();
                (0..k).for_each(|j| shapes[j * p + axis] = centre * (shapes[j * p + axis] / centre).powf(power));
            }
        }
        shapes
    }
}

/// Turns variances into the best shape whose ratio is at most `factor`. Returns their former ratio.
fn clip_within(shape: &mut [f64], factor: f64) -> f64 {
    let ratio = truncate(shape, &[1.0], factor);
    if ratio.is_none() {
        shape.fill(1.0);
    }
    normalise(shape);
    ratio.unwrap_or(1.0)
}

/// Divides the values by their geometric mean, and returns that.
fn normalise(shape: &mut [f64]) -> f64 {
    let mean = (log_product(shape.iter().copied()) / shape.len() as f64).exp();
    shape.iter_mut().for_each(|value| *value /= mean);
    mean
}

/// The largest ratio of two clusters' shapes along one axis.
fn ratio_between(shapes: &[f64], p: usize) -> f64 {
    let along = |axis: usize| {
        let values = shapes[axis..].iter().step_by(p);
        let (least, most) = values.fold((f64::INFINITY, 0.0f64), |(least, most), &x| (least.min(x), most.max(x)));
        most / least
    };
    (0..p).map(along).fold(1.0, f64::max)
}
