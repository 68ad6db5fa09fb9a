//! A mixture of Student's t components over a background: its EM steps and its evidence.

use libm::lgamma;

use super::background::BACKGROUNDS;
use super::matrices::{dot, entries, trace_form, whiten};
use super::prior::{Prior, Shrunk, Statistics, log_determinant};
use super::table::Table;
use crate::kernel::{ChiSquare, Clusters, Density, Expectation, Label, Students, TRIMMED, log_constant, triangle};

/// A component *covers* the ellipsoid that holds all but this share of the rows of a normal distribution with its
/// scatter.
pub const UNCOVERED: f64 = 0.001;
/// EM begins with these degrees of freedom, which give slightly heavy tails.
const FIRST_DEGREES_OF_FREEDOM: f64 = 20.0;
/// They grow no further than this, where a t distribution is as good as normal.
const MOST_DEGREES_OF_FREEDOM: f64 = 200.0;
/// A component with fewer rows than this is nearer to one row than to two, and so has no scatter. It is dropped
/// unless it is the largest.
const LEAST_MASS: f64 = 1.5;
/// An expectation step leaves each background at least this fraction of one row. With a weight of 0 it could never take
/// rows again, and no new row could be an outlier however far out it lay. Only the cap on the uniform one goes lower.
const LEAST_BACKGROUND: f64 = 0.05;
/// The backgrounds together have at most this weight, since outliers are a minority.
const MOST_BACKGROUND: f64 = 0.5;
/// The parameter of the symmetric Dirichlet prior of the components' weights. Above 1, it makes a component of a few
/// rows unlikely.
const EVENNESS: f64 = 4.0;

/// The strength of the scatter matrices' prior is chosen anew once in this many EM steps, since that is costly.
const STEPS_A_TUNING: usize = 8;
/// EM has converged when a step changes the log likelihood by less than a tolerance. This is its fixed part.
const TOLERANCE: f64 = 0.02;
/// The tolerance grows by this much for each row.
const TOLERANCE_A_ROW: f64 = 1e-4;
/// The most EM steps of a mixture that is to converge.
pub const STEPS_TO_CONVERGE: usize = 100;

#[derive(Clone)]
pub struct Mixture {
    /// The size, mean and sum of products of each component's rows, as the last expectation step shared them out.
    pub statistics: Vec<Statistics>,
    /// Each component's number in the start that it came from, which may have had more components.
    pub origins: Vec<usize>,
    /// The expected number of rows in each background.
    pub background_rows: [f64; BACKGROUNDS],
    /// The components' degrees of freedom.
    pub degrees_of_freedom: f64,
    pub shrunk: Shrunk,
    pub components: Clusters,
    /// The backgrounds' log weights. With the components' weights they sum to 1.
    pub log_weights: [f64; BACKGROUNDS],
    /// The approximate log marginal likelihood.
    pub evidence: f64,
    /// Whether EM ended because its steps no longer gained, and not because it had none left.
    pub converged: bool,
    prior: Prior,
}

impl Mixture {
    /// A start for EM from these components, with `background_rows` in the background.
    pub fn new(table: &Table, statistics: Vec<Statistics>, background_rows: f64) -> Self {
        let p = table.data.p();
        let blank = Self {
            statistics: Vec::new(),
            origins: Vec::new(),
            background_rows: [LEAST_BACKGROUND; BACKGROUNDS],
            degrees_of_freedom: FIRST_DEGREES_OF_FREEDOM,
            shrunk: Shrunk { metric: entries(p).map(|(i, c)| f64::from(i == c)).collect(), ..Shrunk::default() },
            components: Clusters::new(Density::Mixture, 0, p),
            log_weights: [0.0; BACKGROUNDS],
            evidence: f64::NEG_INFINITY,
            converged: false,
            prior: Prior::new(table.settings.thresholds.diffuse_ratio),
        };
        blank.with(statistics, background_rows)
    }

    pub fn k(&self) -> usize {
        self.statistics.len()
    }

    /// Whether the components' tails are as good as normal.
    pub fn is_normal(&self) -> bool {
        self.degrees_of_freedom > MOST_DEGREES_OF_FREEDOM / 4.0
    }

    /// Whether a `place` lies within the ellipsoid that holds nearly all rows of a component.
    pub fn covers(&self, j: usize, place: &[f64]) -> bool {
        self.squared_distance(j, place) < ChiSquare(self.components.p).above(UNCOVERED)
    }

    pub fn scatter(&self, j: usize) -> &[f64] {
        let packed = triangle(self.components.p);
        &self.shrunk.scatters[j * packed..][..packed]
    }

    /// From a component's mean to a place, in that component's metric.
    pub fn squared_distance(&self, from: usize, to: &[f64]) -> f64 {
        let means = to.iter().zip(self.components.mean(from));
        whiten(self.components.whitening(from), &means.map(|(b, a)| b - a).collect::<Vec<_>>()).map(|z| z * z).sum()
    }

    /// A start with other components. Its background has at least `background_rows`, shared evenly.
    pub fn with(&self, statistics: Vec<Statistics>, background_rows: f64) -> Self {
        let background_rows = self.background_rows.map(|own| own.max(background_rows / BACKGROUNDS as f64));
        Self {
            origins: (0..statistics.len()).collect(),
            statistics,
            background_rows,
            evidence: f64::NEG_INFINITY,
            ..self.clone()
        }
    }

    /// The same parameters as a start on `factor` times as many rows.
    pub fn scaled(&self, factor: f64) -> Self {
        let statistics = self.statistics.iter().map(|component| component.clone().scaled(factor)).collect();
        Self {
            background_rows: self.background_rows.map(|background_rows| background_rows * factor),
            ..self.with(statistics, 0.0)
        }
    }

    /// A start with this mixture's tails and background, whose components have the columns of `table`.
    pub fn widened(&self, table: &Table, statistics: Vec<Statistics>) -> Self {
        Self {
            degrees_of_freedom: self.degrees_of_freedom,
            background_rows: self.background_rows,
            ..Self::new(table, statistics, 0.0)
        }
    }

    fn students<'a>(&'a self, table: &'a Table) -> Students<'a> {
        Students {
            components: &self.components,
            degrees_of_freedom: self.degrees_of_freedom,
            log_weights: &self.log_weights,
            densities: &table.densities,
        }
    }

    /// For each component, each row's posterior probability.
    pub fn posteriors(&self, table: &Table) -> Vec<Vec<f64>> {
        let mut posteriors = vec![Vec::with_capacity(table.data.n()); self.k()];
        self.students(table).each_tile(table.cpu(), &table.data, |rows, densities, tile| {
            let runs = tile.chunks_exact(densities.len());
            posteriors.iter_mut().zip(runs).for_each(|(all, run)| all.extend_from_slice(&run[..rows.len()]));
        });
        posteriors
    }

    /// Each row's log density.
    pub fn log_densities(&self, table: &Table) -> Vec<f64> {
        let mut all = Vec::with_capacity(table.data.n());
        self.students(table).each_tile(table.cpu(), &table.data, |rows, own, _| all.extend(&own[..rows.len()]));
        all
    }

    /// Each row's likeliest component, or [`TRIMMED`] if the background is likelier than all of them together.
    /// The labels are padded to whole blocks.
    pub fn labels(&self, table: &Table) -> Vec<Label> {
        let mut labels = vec![TRIMMED; table.data.padded()];
        self.students(table).each_tile(table.cpu(), &table.data, |rows, densities, posteriors| {
            for (at, row) in rows.enumerate() {
                let chance = |j: usize| posteriors[j * densities.len() + at];
                let best = (0..self.k()).max_by(|&a, &b| chance(a).total_cmp(&chance(b)));
                let is_inside = (0..self.k()).map(chance).sum::<f64>() >= 0.5;
                labels[row] = best.filter(|_| is_inside).map_or(TRIMMED, |j| j as Label);
            }
        });
        labels
    }

    /// Makes up to `steps` EM steps. `None` if they fail.
    pub fn refined(mut self, table: &Table, steps: usize) -> Option<Self> {
        let (cpu, tolerance) = (table.cpu(), TOLERANCE + TOLERANCE_A_ROW * table.data.n() as f64);
        let mut before = f64::NEG_INFINITY;
        for step in 1..=steps {
            self.drop_empty_components();
            if self.statistics.is_empty() || cpu.stopped() {
                return None;
            }
            if step % STEPS_A_TUNING == 2 {
                self.prior = self.prior.tuned(cpu, &self.statistics, &self.shrunk.metric);
            }
            self.maximise(table);
            let expectation = self.students(table).expect(cpu, &table.data);
            self.converged = step > 2 && (expectation.likelihood - before).abs() < tolerance;
            if step == steps || self.converged {
                self.evidence = expectation.likelihood - self.penalty(table);
                break;
            }
            before = expectation.likelihood;
            self.absorb(&expectation, table.settings.thresholds.least_degrees_of_freedom);
        }
        self.evidence.is_finite().then_some(self)
    }

    /// Estimates the parameters from the statistics as they stand, so that no row changes its component.
    pub fn estimated(mut self, table: &Table) -> Option<Self> {
        self.drop_empty_components();
        self.statistics.first()?;
        self.maximise(table);
        self.prior = self.prior.tuned(table.cpu(), &self.statistics, &self.shrunk.metric);
        self.maximise(table);
        self.components.offsets.iter().all(|offset| offset.is_finite()).then_some(self)
    }

    /// The evidence of these statistics if every row's component were certain, up to a constant.
    pub(super) fn hard_evidence(&self, table: &Table, statistics: &[Statistics]) -> f64 {
        let shrunk = self.prior.shrink(table.cpu(), statistics, &self.shrunk.metric);
        shrunk.marginal + statistics.iter().map(|component| lgamma(component.size + 1.0)).sum::<f64>()
    }

    fn drop_empty_components(&mut self) {
        let least =
            self.statistics.iter().map(|component| component.size).fold(f64::MIN_POSITIVE, f64::max).min(LEAST_MASS);
        let mut sizes = self.statistics.iter().map(|component| component.size);
        self.origins.retain(|_| sizes.next() >= Some(least));
        self.statistics.retain(|component| component.size >= least);
    }

    /// The maximisation step: parameters from the statistics.
    fn maximise(&mut self, table: &Table) {
        let (order, p) = (table.data.p(), table.data.p() as f64);
        self.shrunk = self.prior.shrink(table.cpu(), &self.statistics, &self.shrunk.metric);
        let inside: f64 = self.statistics.iter().map(|component| component.size).sum();
        let constant = log_constant(self.degrees_of_freedom, p);
        let each = self.statistics.iter().zip(self.shrunk.whitening.chunks_exact(triangle(order)));
        let peaks: Vec<f64> = each
            .map(|(component, w)| (component.size / inside).ln() + constant - log_determinant(w, order) / 2.0)
            .collect();

        // If the rows filled their box evenly, the uniform background would take them all. So its weight is capped. The
        // ceiling is the density of a typical component at the edge of its tail: its log density at the typical squared
        // distance p, less what a normal log density loses from there to the tail's distance.
        let peak =
            peaks.iter().zip(&self.statistics).map(|(peak, component)| peak * component.size).sum::<f64>() / inside;
        let typical = peak - (self.degrees_of_freedom + p) / 2.0 * (p / self.degrees_of_freedom).ln_1p();
        let ceiling = typical - (table.tail_distance - p) / 2.0;
        let most = inside * (ceiling - table.background.log_uniform()).exp();
        self.background_rows[0] = self.background_rows[0].min(most.max(f64::MIN_POSITIVE.sqrt()));

        let outside: f64 = self.background_rows.iter().sum();
        let share = (outside / (inside + outside)).min(MOST_BACKGROUND);
        self.log_weights = self.background_rows.map(|background_rows| (share * background_rows / outside).ln());
        self.components.offsets = peaks.iter().map(|peak| peak + (-share).ln_1p()).collect();
        self.components.means = self.statistics.iter().flat_map(|component| &component.mean).copied().collect();
        self.components.whitening.clone_from(&self.shrunk.whitening);
    }

    /// Takes the statistics, the backgrounds' rows and the degrees of freedom from an expectation step.
    fn absorb(&mut self, expectation: &Expectation, least_degrees_of_freedom: f64) {
        let (p, k) = (self.components.p, self.k());
        let mut total_weight = 0.0;
        for ((component, moments), &mass) in
            self.statistics.iter_mut().zip(expectation.moments.chunks_exact(triangle(p + 1))).zip(&expectation.masses)
        {
            let (second, first) = moments.split_at(triangle(p));
            let weight = first[p].max(f64::MIN_POSITIVE);
            // Dividing by the weights' sum, and not the mass, speeds EM up (Kent, Tyler and Vardi 1994).
            for ((product, sum), (i, c)) in component.products.iter_mut().zip(second).zip(entries(p)) {
                *product = (sum - first[i] * first[c] / weight) / weight * mass;
            }
            component.mean.iter_mut().zip(first).for_each(|(mean, sum)| *mean += sum / weight);
            (component.size, total_weight) = (mass, total_weight + weight);
        }
        self.background_rows = std::array::from_fn(|b| expectation.masses[k + b].max(LEAST_BACKGROUND));
        let mass: f64 = expectation.masses[..k].iter().sum();
        let [log, square] = expectation.tails.map(|sum| sum / mass);
        // With fewer rows than a scatter matrix has entries, heavy tails would reward a component for shrinking onto a
        // few.
        let least = least_degrees_of_freedom * (triangle(p) as f64 / mass).max(1.0);
        let mut widths: Vec<(f64, f64)> =
            (0..p).rev().zip(&expectation.by_missing).map(|(q, own)| (q as f64, own / mass)).collect();
        widths.push((p as f64, 1.0 - widths.iter().map(|(_, share)| share).sum::<f64>()));
        self.degrees_of_freedom =
            next_degrees_of_freedom(self.degrees_of_freedom, &widths, log, total_weight / mass, square)
                .max(least)
                .min(MOST_DEGREES_OF_FREEDOM);
    }

    /// What the parameters cost: by how much the statistics' likelihood exceeds their marginal
    /// likelihood (Cheeseman and Stutz 1996).
    fn penalty(&self, table: &Table) -> f64 {
        let (p, k) = (table.data.p(), self.k() as f64);
        let total: f64 = self.statistics.iter().map(|component| component.size).sum();
        let each = self.statistics.iter().zip(self.shrunk.whitening.chunks_exact(triangle(p))).map(|(component, w)| {
            let log_volume = log_determinant(w, p);
            let fitted = -(component.size * log_volume + dot(&trace_form(w, p), &component.products)) / 2.0;
            // The means' prior has heavy tails, so that a far cluster is dear but never out of reach.
            let remoteness: f64 = whiten(&table.extent, &component.mean).map(|z| z * z).sum();
            let remoteness = p as f64 * (2.0 * remoteness / p as f64).ln_1p();
            let mean = (p as f64 * component.size.ln() + table.log_extent.max(log_volume) + remoteness) / 2.0;
            fitted + mean + component.size * (component.size / total).ln() - lgamma(component.size + EVENNESS)
                + lgamma(EVENNESS)
        });
        // The components could be numbered in any order.
        let weights = lgamma(total + k * EVENNESS) - lgamma(k * EVENNESS) - lgamma(k + 1.0);
        each.sum::<f64>() - self.shrunk.marginal + weights
    }
}

/// One Newton step on the log of the degrees of freedom, from the means of the [`Expectation`]'s tails and weights.
/// `widths` has each number of observed cells with its share of the rows, and ends with the complete rows.
fn next_degrees_of_freedom(degrees_of_freedom: f64, widths: &[(f64, f64)], log: f64, weight: f64, square: f64) -> f64 {
    const DELTA: f64 = 0.01;
    const LONGEST_STEP: f64 = 0.7;
    let mean = |term: &dyn Fn(f64) -> f64| widths.iter().map(|&(q, share)| share * term(q)).sum::<f64>();
    let [below, here, above] = [-DELTA, 0.0, DELTA].map(|by| mean(&|q| log_constant(degrees_of_freedom * by.exp(), q)));
    let power = (degrees_of_freedom + mean(&|q| q)) / 2.0;
    let [weight, square] =
        [weight, square].map(|sum| sum * ((degrees_of_freedom + widths[widths.len() - 1].0) / 2.0 / power));
    let slope = (above - below) / (2.0 * DELTA) - degrees_of_freedom / 2.0 * log + power * (1.0 - weight);
    let bend = (above - 2.0 * here + below) / DELTA.powi(2) - degrees_of_freedom / 2.0 * log
        + degrees_of_freedom * (1.0 - weight)
        - power * (weight - square);
    let step = if bend < 0.0 { -slope / bend } else { slope.signum() };
    degrees_of_freedom * step.clamp(-LONGEST_STEP, LONGEST_STEP).exp()
}
