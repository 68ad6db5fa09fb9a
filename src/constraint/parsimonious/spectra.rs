//! The best volumes and shapes, given the clusters' variances along their axes.

use super::structure::Letter;
use crate::constraint::bounds::Constraint;
use crate::constraint::estimate::{Ratios, log_product};
use crate::constraint::truncate::truncate;

/// Shapes that are bounded between the clusters are clipped and rescaled at most this often.
const MOST_CLIPPINGS: usize = 60;
/// The clipping ends sooner once a turn changes no shape by more than this share.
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
                    shapes = self.clip_both_ways(&shapes);
                    // That clipping may stop short of the best shapes, so the former shapes may be the better ones.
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

    /// The best shapes under both bounds: within each cluster, and between the clusters along each axis. `free` are the
    /// best under the first alone.
    ///
    /// Clipping for one bound undoes the other, so the two take turns, and each turn sees the variances less what the
    /// other has last clipped off. That is Dykstra's method, which tends to the best shapes under both. Clipping also
    /// changes the determinants, so each cluster has a Lagrange multiplier, which is adjusted until its determinant is
    /// 1.
    fn clip_both_ways(&self, free: &[f64]) -> Vec<f64> {
        let (k, p) = (self.sizes.len(), self.p);
        let (within, between) = (self.constraint.shape_factor, self.constraint.between_factor);
        let mut multipliers: Vec<f64> =
            (0..k).map(|j| (self.influence(j) * self.fit(j, free)).max(ROUNDING * self.sizes[j])).collect();
        let (mut shapes, mut clipped_off, mut column) = (free.to_vec(), vec![0.0; k * p], vec![0.0; k]);
        for _ in 0..MOST_CLIPPINGS {
            let former = shapes.clone();
            for (j, own) in shapes.chunks_exact_mut(p).enumerate() {
                let target = |at: usize| (self.influence(j) * self.variances[at] - clipped_off[at]) / multipliers[j];
                own.iter_mut().zip(j * p..).for_each(|(shape, at)| *shape = target(at));
                if truncate(own, &[1.0], within).is_none() {
                    own.fill(1.0);
                }
            }
            for axis in 0..p {
                let target = |j: usize| shapes[j * p + axis] + clipped_off[j * p + axis] / multipliers[j];
                column.iter_mut().zip(0..).for_each(|(value, j)| *value = target(j));
                let targets = column.clone();
                if truncate(&mut column, &multipliers, between).is_none() {
                    column.fill(1.0);
                }
                for j in 0..k {
                    shapes[j * p + axis] = column[j];
                    clipped_off[j * p + axis] = multipliers[j] * (targets[j] - column[j]);
                }
            }
            shapes
                .chunks_exact_mut(p)
                .zip(&mut multipliers)
                .for_each(|(own, multiplier)| *multiplier *= normalise(own));
            if shapes.iter().zip(former).all(|(new, old)| (new / old - 1.0).abs() <= CLIPPING_TOLERANCE) {
                break;
            }
        }
        shrink_into_bounds(&mut shapes, &multipliers, within, between);
        shapes
    }
}

/// An unfinished iteration can leave either bound exceeded. Moving each shape toward a sphere mends the one `within`,
/// and moving all toward their `weight`ed geometric mean mends the one `between`. Neither changes a determinant.
fn shrink_into_bounds(shapes: &mut [f64], weights: &[f64], within: f64, between: f64) {
    let (k, p) = (weights.len(), shapes.len() / weights.len());
    for own in shapes.chunks_exact_mut(p) {
        let ratio = ratio_of(own.iter());
        if ratio > within {
            own.iter_mut().for_each(|shape| *shape = shape.powf(within.ln() / ratio.ln()));
        }
    }
    let ratio = ratio_between(shapes, p);
    if ratio > between {
        let (power, total) = (between.ln() / ratio.ln(), weights.iter().sum::<f64>());
        for axis in 0..p {
            let centre = ((0..k).map(|j| weights[j] * shapes[j * p + axis].ln()).sum::<f64>() / total).exp();
            (0..k).for_each(|j| shapes[j * p + axis] = centre * (shapes[j * p + axis] / centre).powf(power));
        }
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
    (0..p).map(|axis| ratio_of(shapes[axis..].iter().step_by(p))).fold(1.0, f64::max)
}

/// The ratio of the largest value to the smallest.
fn ratio_of<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    let (least, most) = values.fold((f64::INFINITY, 0.0f64), |(least, most), &x| (least.min(x), most.max(x)));
    most / least
}
