//! A mixture of Student's t parts over a background, its EM steps and its evidence.

use libm::lgamma;

use super::background::{BACKGROUNDS, Background};
use super::matrices::{dot, entries, tracer, whiten, whitened};
use super::prior::{LEAST_VARIANCE, Prior, Sample, Shrunk, log_determinant};
use crate::kernel::{Blocks, Clusters, Cpu, Density, Expectation, Lines, Students, log_constant, triangle};
use crate::runtime::Context;

/// The parts' degrees of freedom. Heavier tails would swallow the outliers, and the most is as good as normal.
const FREEDOM: (f64, f64) = (4.0, 200.0);
/// With fewer rows a column than this, the least freedom rises.
const ROWS_FOR_TAILS: f64 = 3.0;
const FIRST_FREEDOM: f64 = 20.0;
/// A part with less mass than this is gone, unless it is the largest.
const LEAST_MASS: f64 = 1.5;
/// A background keeps this mass in rows, so that it can come back, and far new rows are outliers.
const LEAST_BACKGROUND: f64 = 0.05;
/// Outliers are a minority: the background takes no more than this share.
const MOST_BACKGROUND: f64 = 0.45;
/// The prior is chosen anew after this many steps.
const STEPS_A_TUNING: usize = 8;
/// Steps have converged when one changes the log likelihood by less than this, plus this much a row.
const SETTLED: (f64, f64) = (0.02, 2e-5);
/// The weights' Dirichlet prior, which makes a part of a few rows dear.
const EVENNESS: f64 = 4.0;
/// No real group is exactly of any family, so with enough rows another part always gains. It has to gain this
/// much a row, up to this much in all.
const LEAST_GAIN: (f64, f64) = (0.004, 20.0);
/// Rows fill their box if the uniform background takes this share, and the fit's log density is
/// within this much a column of the box's.
const FILLED_BOX: (f64, f64) = (0.15, 0.3);
/// The spread of the means is measured on values clipped to this many spreads.
const CLIP: f64 = 1.5;

/// Standardised rows, and what every fit of them shares.
pub struct Table<'a> {
    pub data: Blocks,
    pub background: Background,
    pub context: &'a Context,
    /// The share of the rows that have a value in each column.
    pub observed: Vec<f64>,
    densities: [Lines; BACKGROUNDS],
    /// What the log density of every background is lowered by. It begins at about what a row loses
    /// when it has no say in its part's scatter, which in a wide table would make outliers of many.
    pub toll: f64,
    /// The log determinant of the scatter from which the parts' means are taken to be drawn.
    log_extent: f64,
    /// The whitening matrix of that scatter.
    extent: Vec<f64>,
}

impl<'a> Table<'a> {
    pub fn new(data: Blocks, context: &'a Context) -> Self {
        let (n, p, background) = (data.n() as f64, data.p(), Background::around(&data));
        let columns: Vec<Vec<f64>> = (0..p).map(|c| data.column(c).map(|z| z.clamp(-CLIP, CLIP)).collect()).collect();
        let means: Vec<f64> = columns.iter().map(|column| column.iter().sum::<f64>() / n).collect();
        let observed: Vec<f64> = (0..p).map(|c| data.observed(c).count().max(1) as f64 / n).collect();
        // As many rows as there are columns pull toward the diagonal, so that a wide table has an extent too.
        let covariance = |(i, c): (usize, usize)| {
            (dot(&columns[i], &columns[c]) - n * means[i] * means[c])
                / if i == c { n * observed[i] } else { n + p as f64 }
                + if i == c { LEAST_VARIANCE.sqrt() } else { 0.0 }
        };
        let extent = whitened(context.cpu(), p, &entries(p).map(covariance).collect::<Vec<_>>());
        Self {
            densities: background.densities(&data),
            log_extent: log_determinant(&extent, p),
            extent,
            observed,
            data,
            background,
            context,
            toll: (p as f64).powi(2) / (4.0 * n),
        }
    }

    /// The same table with other values in its cells.
    pub fn with_rows(&self, data: Blocks) -> Self {
        let (background, observed, extent) = (self.background.clone(), self.observed.clone(), self.extent.clone());
        Self { densities: background.densities(&data), data, background, observed, extent, ..*self }
    }

    /// Switches the uniform background off, for rows that themselves fill a box.
    pub fn drop_box(&mut self) {
        self.background.high.fill(f64::MAX);
        self.densities = self.background.densities(&self.data);
    }

    pub fn cpu(&self) -> Cpu<'a> {
        self.context.cpu()
    }
}

#[derive(Clone)]
pub struct Mixture {
    pub samples: Vec<Sample>,
    /// Each part's number in the start that it came from, which may have had more parts.
    pub origins: Vec<usize>,
    /// The rows of each background.
    pub strays: [f64; BACKGROUNDS],
    pub freedom: f64,
    pub shrunk: Shrunk,
    pub parts: Clusters,
    pub log_weights: [f64; BACKGROUNDS],
    /// The approximate log marginal likelihood.
    pub evidence: f64,
    prior: Prior,
}

impl Mixture {
    /// No parts yet.
    pub fn blank(p: usize) -> Self {
        Self {
            samples: Vec::new(),
            origins: Vec::new(),
            strays: [LEAST_BACKGROUND; BACKGROUNDS],
            freedom: FIRST_FREEDOM,
            shrunk: Shrunk { metric: entries(p).map(|(i, c)| f64::from(i == c)).collect(), ..Shrunk::default() },
            parts: Clusters::new(Density::Mixture, 0, p),
            log_weights: [0.0; BACKGROUNDS],
            evidence: f64::NEG_INFINITY,
            prior: Prior::default(),
        }
    }

    pub fn k(&self) -> usize {
        self.samples.len()
    }

    pub fn scatter(&self, j: usize) -> &[f64] {
        let packed = triangle(self.parts.p);
        &self.shrunk.scatters[j * packed..][..packed]
    }

    pub fn gap(&self, from: usize, to: usize) -> Vec<f64> {
        self.parts.mean(to).iter().zip(self.parts.mean(from)).map(|(b, a)| b - a).collect()
    }

    /// From one part's mean to another's, in the first one's metric.
    pub fn squared_distance(&self, from: usize, to: usize) -> f64 {
        whiten(self.parts.whitening(from), &self.gap(from, to)).map(|z| z * z).sum()
    }

    /// A start with other parts. Its background has at least `strays` rows, shared evenly.
    pub fn with(&self, samples: Vec<Sample>, strays: f64) -> Self {
        let strays = self.strays.map(|own| own.max(strays / BACKGROUNDS as f64));
        Self { origins: (0..samples.len()).collect(), samples, strays, evidence: f64::NEG_INFINITY, ..self.clone() }
    }

    /// The same parameters as a start on `factor` times as many rows.
    pub fn scaled(&self, factor: f64) -> Self {
        let samples = self.samples.iter().map(|sample| sample.clone().scaled(factor)).collect();
        Self { strays: self.strays.map(|strays| strays * factor), ..self.with(samples, 0.0) }
    }

    /// A start whose parts have more columns.
    pub fn widened(&self, samples: Vec<Sample>) -> Self {
        Self { freedom: self.freedom, strays: self.strays, ..Self::blank(samples[0].mean.len()) }.with(samples, 0.0)
    }

    pub fn students<'a>(&'a self, table: &'a Table) -> Students<'a> {
        Students {
            components: &self.parts,
            freedom: self.freedom,
            log_weights: &self.log_weights,
            densities: &table.densities,
        }
    }

    /// For each part, each row's posterior probability.
    pub fn posteriors(&self, table: &Table) -> Vec<Vec<f64>> {
        let mut posteriors = vec![Vec::with_capacity(table.data.n()); self.k()];
        self.students(table).each_tile(table.cpu(), &table.data, |rows, densities, tile| {
            let runs = tile.chunks_exact(densities.len());
            posteriors.iter_mut().zip(runs).for_each(|(all, run)| all.extend_from_slice(&run[..rows.len()]));
        });
        posteriors
    }

    /// Whether the background stands in for the bulk of the rows, and not for outliers.
    pub fn is_swamped(&self, table: &Table) -> bool {
        let n = table.data.n() as f64;
        let flat = table.densities[0].iter().sum::<f64>();
        let cells = n * table.observed.iter().sum::<f64>();
        let contrast = (self.students(table).expect(table.cpu(), &table.data).likelihood - flat) / cells;
        self.strays.iter().sum::<f64>() >= MOST_BACKGROUND * n
            || (self.strays[0] > FILLED_BOX.0 * n && contrast < FILLED_BOX.1)
    }

    /// Makes up to `steps` EM steps. `None` if they fail.
    pub fn refined(mut self, table: &Table, steps: usize) -> Option<Self> {
        let (cpu, settled) = (table.cpu(), SETTLED.0 + SETTLED.1 * table.data.n() as f64);
        let mut before = f64::NEG_INFINITY;
        for step in 1..=steps {
            let least = self.samples.iter().map(|sample| sample.size).fold(0.0, f64::max).min(LEAST_MASS);
            let mut sizes = self.samples.iter().map(|sample| sample.size);
            self.origins.retain(|_| sizes.next() >= Some(least));
            self.samples.retain(|sample| sample.size >= least);
            if self.samples.is_empty() || cpu.stopped() {
                return None;
            }
            if step % STEPS_A_TUNING == 2 {
                self.prior = self.prior.tuned(cpu, &self.samples, &self.shrunk.metric);
            }
            self.maximise(table);
            let expectation = self.students(table).expect(cpu, &table.data);
            if step == steps || (step > 2 && (expectation.likelihood - before).abs() < settled) {
                self.evidence = expectation.likelihood - self.price(table);
                break;
            }
            before = expectation.likelihood;
            self.absorb(&expectation);
        }
        self.evidence.is_finite().then_some(self)
    }

    /// How well these samples would do if every row's part were certain, up to a constant.
    pub fn hard_evidence(&self, table: &Table, samples: &[Sample]) -> f64 {
        let shrunk = self.prior.shrink(table.cpu(), samples, &self.shrunk.metric);
        shrunk.marginal + samples.iter().map(|sample| lgamma(sample.size + 1.0)).sum::<f64>()
    }

    fn maximise(&mut self, table: &Table) {
        let p = table.data.p();
        self.shrunk = self.prior.shrink(table.cpu(), &self.samples, &self.shrunk.metric);
        let inside: f64 = self.samples.iter().map(|sample| sample.size).sum();
        let outside: f64 = self.strays.iter().sum();
        let share = (outside / (inside + outside)).min(MOST_BACKGROUND);
        self.log_weights = self.strays.map(|strays| (share * strays / outside).ln() - table.toll);
        let constant = log_constant(self.freedom, p as f64);
        let offsets =
            self.samples.iter().zip(self.shrunk.whitening.chunks_exact(triangle(p))).map(|(sample, w)| {
                ((1.0 - share) * sample.size / inside).ln() + constant - log_determinant(w, p) / 2.0
            });
        self.parts.offsets = offsets.collect();
        self.parts.means = self.samples.iter().flat_map(|sample| &sample.mean).copied().collect();
        self.parts.whitening.clone_from(&self.shrunk.whitening);
    }

    fn absorb(&mut self, expectation: &Expectation) {
        let (p, k) = (self.parts.p, self.k());
        let mut total_weight = 0.0;
        for ((sample, moments), &mass) in
            self.samples.iter_mut().zip(expectation.moments.chunks_exact(triangle(p + 1))).zip(&expectation.masses)
        {
            let (second, first) = moments.split_at(triangle(p));
            let weight = first[p].max(f64::MIN_POSITIVE);
            // Dividing by the weights' sum, and not the mass, speeds EM up (Kent, Tyler and Vardi 1994).
            for ((product, sum), (i, c)) in sample.products.iter_mut().zip(second).zip(entries(p)) {
                *product = (sum - first[i] * first[c] / weight) / weight * mass;
            }
            sample.mean.iter_mut().zip(first).for_each(|(mean, sum)| *mean += sum / weight);
            (sample.size, total_weight) = (mass, total_weight + weight);
        }
        self.strays = std::array::from_fn(|b| expectation.masses[k + b].max(LEAST_BACKGROUND));
        let mass: f64 = expectation.masses[..k].iter().sum();
        let [log, square] = expectation.tails.map(|sum| sum / mass);
        // In many columns heavy tails would reward a part for the few rows that make its mean.
        let least = FREEDOM.0 * (ROWS_FOR_TAILS * p as f64 / mass).max(1.0).powi(2);
        let mut widths: Vec<(f64, f64)> =
            (0..p).rev().zip(&expectation.by_gaps).map(|(q, part)| (q as f64, part / mass)).collect();
        widths.push((p as f64, 1.0 - widths.iter().map(|(_, share)| share).sum::<f64>()));
        self.freedom = next_freedom(self.freedom, &widths, log, total_weight / mass, square).max(least).min(FREEDOM.1);
    }

    /// What the parameters cost: by how much the samples' likelihood exceeds their marginal
    /// likelihood (Cheeseman and Stutz 1996).
    fn price(&self, table: &Table) -> f64 {
        let (p, k) = (table.data.p(), self.k() as f64);
        let total: f64 = self.samples.iter().map(|sample| sample.size).sum();
        let each = self.samples.iter().zip(self.shrunk.whitening.chunks_exact(triangle(p))).map(|(sample, w)| {
            let log_volume = log_determinant(w, p);
            let fitted = -(sample.size * log_volume + dot(&tracer(w, p), &sample.products)) / 2.0;
            // The means' prior has heavy tails, so that a far cluster is dear but never out of reach.
            let remoteness: f64 = whiten(&table.extent, &sample.mean).map(|z| z * z).sum();
            let remoteness = p as f64 * (2.0 * remoteness / p as f64).ln_1p();
            let mean = (p as f64 * sample.size.ln() + table.log_extent.max(log_volume) + remoteness) / 2.0;
            fitted + mean + sample.size * (sample.size / total).ln() - lgamma(sample.size + EVENNESS) + lgamma(EVENNESS)
        });
        // The parts could be numbered in any order.
        let weights = lgamma(total + k * EVENNESS) - lgamma(k * EVENNESS) - lgamma(k + 1.0);
        each.sum::<f64>() - self.shrunk.marginal
            + weights
            + k * (LEAST_GAIN.0 * table.data.n() as f64).min(LEAST_GAIN.1)
    }
}

/// One Newton step on the log of the freedom, from the means of the [`Expectation`]'s tails and weights.
/// `widths` has each number of observed cells with its share of the rows, and ends with the complete rows.
fn next_freedom(freedom: f64, widths: &[(f64, f64)], log: f64, weight: f64, square: f64) -> f64 {
    const DELTA: f64 = 0.01;
    const LONGEST_STEP: f64 = 0.7;
    let mean = |term: &dyn Fn(f64) -> f64| widths.iter().map(|&(q, share)| share * term(q)).sum::<f64>();
    let [below, here, above] = [-DELTA, 0.0, DELTA].map(|by| mean(&|q| log_constant(freedom * by.exp(), q)));
    let power = (freedom + mean(&|q| q)) / 2.0;
    let [weight, square] = [weight, square].map(|sum| sum * ((freedom + widths[widths.len() - 1].0) / 2.0 / power));
    let slope = (above - below) / (2.0 * DELTA) - freedom / 2.0 * log + power * (1.0 - weight);
    let bend = (above - 2.0 * here + below) / DELTA.powi(2) - freedom / 2.0 * log + freedom * (1.0 - weight)
        - power * (weight - square);
    let step = if bend < 0.0 { -slope / bend } else { slope.signum() };
    freedom * step.clamp(-LONGEST_STEP, LONGEST_STEP).exp()
}
