//! The prior that draws the components' scatters toward a common one, and that toward a diagonal one.
//!
//! Both pulls are inverse-Wishart priors, whose marginal likelihood chooses their strength. This does
//! the job of the restriction factor, and it prices the parameters of each component.

use libm::lgamma;

use super::matrices::{dot, entries, trace_form, whitened};
use crate::constraint::{diagonal, log_product};
use crate::kernel::{Cpu, triangle};

/// A prior pulls as hard as `2^level` rows would. At the lowest level that is next to nothing, and at the highest the
/// matrices are as good as equal to their target.
const LEVELS: std::ops::RangeInclusive<i32> = -4..=16;
/// Where components may differ in volume, a component's log volume has a Cauchy prior. Near 0 that is shaped like a
/// normal one with this variance.
const VOLUME_VARIANCE: f64 = 0.5;
/// Each variance is raised by this share, so that collinear columns leave a scatter matrix regular.
const RIDGE: f64 = 1e-9;
/// Each variance also gets this much outright, which does the same for a constant column.
pub const LEAST_VARIANCE: f64 = 1e-16;

/// The sufficient statistics of the rows of one component.
#[derive(Clone)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Statistics {
    pub size: f64,
    pub mean: Vec<f64>,
    /// The packed sum of products about the mean.
    pub products: Vec<f64>,
}

impl Statistics {
    /// The rows that are left to tell the scatter once the mean is known.
    fn degrees_of_freedom(&self) -> f64 {
        (self.size - 1.0).max(self.size / 2.0)
    }

    /// The same rows, each `factor` times.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.products.iter_mut().chain([&mut self.size]).for_each(|sum| *sum *= factor);
        self
    }

    pub fn join(&self, other: &Self) -> Self {
        if self.size == 0.0 || other.size == 0.0 {
            return if self.size == 0.0 { other } else { self }.clone();
        }
        let size = self.size + other.size;
        let difference: Vec<f64> = other.mean.iter().zip(&self.mean).map(|(b, a)| b - a).collect();
        let between =
            entries(difference.len()).map(|(i, c)| difference[i] * difference[c] * self.size * other.size / size);
        Self {
            size,
            mean: self.mean.iter().zip(&difference).map(|(a, difference)| a + difference * other.size / size).collect(),
            products: between.zip(&self.products).zip(&other.products).map(|((c, a), b)| a + b + c).collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Prior {
    /// The level of the pull toward the common scatter.
    pub(super) common: i32,
    /// The level of the pull on that toward its diagonal.
    pub(super) diagonal: i32,
    pub(super) own_volumes: bool,
    /// A component with this many times the common variance likely holds outliers, and is free to take its own shape.
    pub(super) diffuse_ratio: f64,
}

/// The scatter matrices that a prior makes of the statistics.
#[derive(Clone, Default)]
pub struct Shrunk {
    /// The whitening matrix of the common scatter.
    pub metric: Vec<f64>,
    pub scatters: Vec<f64>,
    pub whitening: Vec<f64>,
    /// The statistics' log marginal likelihood given their means, up to a constant a row.
    pub marginal: f64,
}

impl Prior {
    /// Where the climb to the best prior begins.
    pub fn new(diffuse_ratio: f64) -> Self {
        Self { common: 6, diagonal: 2, own_volumes: true, diffuse_ratio }
    }

    /// Climbs to the prior with the best marginal likelihood.
    pub fn tuned(mut self, cpu: Cpu, statistics: &[Statistics], metric: &[f64]) -> Self {
        let merit = |prior: Self| prior.shrink(cpu, statistics, metric).marginal;
        let mut best = merit(self);
        let mut improves = |prior: &mut Self, other: Self| {
            let value =
                if LEVELS.contains(&other.common) && LEVELS.contains(&other.diagonal) { merit(other) } else { best };
            (value > best).then(|| (*prior, best) = (other, value)).is_some()
        };
        let changes: [fn(Self, i32) -> Self; 2] = [
            |prior, by| Self { diagonal: prior.diagonal + by, ..prior },
            |prior, by| Self { common: prior.common + by, ..prior },
        ];
        for change in &changes[..statistics.len().min(2)] {
            for by in [1, -1] {
                let before = self;
                while {
                    let other = change(self, by);
                    improves(&mut self, other)
                } {}
                if self != before {
                    break;
                }
            }
        }
        let other = Self { own_volumes: !self.own_volumes, ..self };
        improves(&mut self, other);
        self
    }

    /// `metric` whitens an earlier common scatter, against which the volumes are measured.
    pub fn shrink(self, cpu: Cpu, statistics: &[Statistics], metric: &[f64]) -> Shrunk {
        let p = statistics[0].mean.len();
        let strength = 2f64.powi(if statistics.len() == 1 { *LEVELS.end() } else { self.common });
        // What a component tells about the common scatter, in rows.
        let effective_rows = |component: &Statistics, strength: f64| {
            1.0 / (1.0 / component.degrees_of_freedom() + 1.0 / (strength + p as f64 + 1.0))
        };
        let (volumes, volume_cost) = self.volumes(statistics, metric, |component| effective_rows(component, strength));
        let strength = |volume: f64| if volume > self.diffuse_ratio { strength.min(p as f64) } else { strength };
        let rows: f64 = statistics
            .iter()
            .zip(&volumes)
            .map(|(component, &volume)| effective_rows(component, strength(volume)))
            .sum();

        let mut pooled = vec![0.0; triangle(p)];
        for (component, volume) in statistics.iter().zip(&volumes) {
            let share = effective_rows(component, strength(*volume)) / (component.degrees_of_freedom() * volume);
            pooled.iter_mut().zip(&component.products).for_each(|(sum, product)| *sum += share * product);
        }
        (0..p).for_each(|i| pooled[triangle(i) + i] = pooled[triangle(i) + i] * (1.0 + RIDGE) + rows * LEAST_VARIANCE);
        // With too few rows to span the columns well, the common scatter must not follow them.
        let spanning = 2.0 * p as f64 - statistics.iter().map(Statistics::degrees_of_freedom).sum::<f64>();
        let pull = 2f64.powi(self.diagonal).max(spanning);
        let shrunk = entries(p).zip(&pooled).map(|((i, c), sum)| sum / if i == c { rows } else { rows + pull });
        let common: Vec<f64> = shrunk.collect();

        let mut scatters = Vec::with_capacity((statistics.len() + 1) * triangle(p));
        for (component, volume) in statistics.iter().zip(&volumes) {
            let (first, strength) = (scatters.len(), strength(*volume));
            let sums = common.iter().zip(&component.products).map(|(common, own)| strength * volume * common + own);
            scatters.extend(sums.map(|sum| sum / (strength + component.degrees_of_freedom())));
            (0..p).for_each(|i| scatters[first + triangle(i) + i] *= 1.0 + RIDGE);
        }
        scatters.extend(&common);
        let mut whitening = whitened(cpu, p, &scatters);
        let metric = whitening.split_off(statistics.len() * triangle(p));
        scatters.truncate(whitening.len());

        let log_common = log_determinant(&metric, p);
        let components =
            statistics.iter().zip(&volumes).zip(whitening.chunks_exact(triangle(p))).map(|((component, volume), w)| {
                let log_target = log_common + p as f64 * volume.ln();
                wishart_marginal(
                    p,
                    component.degrees_of_freedom(),
                    strength(*volume),
                    log_target,
                    log_determinant(w, p),
                )
            });
        // The common scatter was itself fitted to the rows. Its penalty is the amount by which its maximised likelihood
        // exceeds its own marginal likelihood.
        let fitted = -(rows * log_common + dot(&trace_form(&metric, p), &pooled)) / 2.0;
        let marginal = wishart_marginal(p, rows, pull, log_product(diagonal(&common, p)), log_common);
        let variance_cost = p as f64 / 2.0 * (1.0 / rows + 1.0 / (pull + p as f64 + 1.0)).ln();
        let marginal = components.sum::<f64>() - (fitted - marginal) + variance_cost - volume_cost;
        Shrunk { metric, scatters, whitening, marginal }
    }

    /// Each component's variance beside the common one, and the cost of fitting these.
    fn volumes(
        self,
        statistics: &[Statistics],
        metric: &[f64],
        effective_rows: impl Fn(&Statistics) -> f64,
    ) -> (Vec<f64>, f64) {
        if !self.own_volumes || statistics.len() == 1 {
            return (vec![1.0; statistics.len()], 0.0);
        }
        let p = statistics[0].mean.len();
        let trace_form = trace_form(metric, p);
        let log_variance = |component: &Statistics| {
            (dot(&trace_form, &component.products) / component.degrees_of_freedom()).max(LEAST_VARIANCE).ln()
        };
        let rows: f64 = statistics.iter().map(&effective_rows).sum();
        let typical =
            statistics.iter().map(|component| effective_rows(component) * log_variance(component)).sum::<f64>() / rows;
        let mut cost = 0.0;
        let volume = |component: &Statistics| {
            // A few rows can lie close together by chance, so a small volume is shrunk toward the typical one. Chance
            // hardly makes them lie far apart, so a large volume stands as it is.
            let own = log_variance(component) - typical;
            let log = own
                * if own < 0.0 { component.degrees_of_freedom() / (component.degrees_of_freedom() + 2.0) } else { 1.0 };
            let information = effective_rows(component) * p as f64 / 2.0;
            cost += (VOLUME_VARIANCE * information).ln_1p() / 2.0 + (log * log / (2.0 * VOLUME_VARIANCE)).ln_1p();
            log.exp()
        };
        (statistics.iter().map(volume).collect(), cost)
    }
}

/// Of the matrix that `whitening` whitens.
pub fn log_determinant(whitening: &[f64], p: usize) -> f64 {
    -2.0 * log_product(diagonal(whitening, p))
}

/// The log marginal likelihood of `rows` centred normal rows under an inverse-Wishart prior of this
/// `strength`, from the log determinants of the prior's mean and the posterior's.
pub(super) fn wishart_marginal(p: usize, rows: f64, strength: f64, log_prior: f64, log_posterior: f64) -> f64 {
    let (order, before) = (p as f64, strength + p as f64 + 1.0);
    let gammas: f64 =
        (0..p).map(|i| lgamma((before + rows - i as f64) / 2.0) - lgamma((before - i as f64) / 2.0)).sum();
    let side =
        |degrees_of_freedom: f64, rows: f64, log: f64| degrees_of_freedom / 2.0 * (order * (rows / 2.0).ln() + log);
    gammas + side(before, strength, log_prior) - side(before + rows, strength + rows, log_posterior)
}
