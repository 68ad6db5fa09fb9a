//! The relocation moves. Each edits a solution's partition, from which concentration steps go on.

use super::survey::{Choices, Survey};
use crate::concentration::Run;
use crate::kernel::{self, Clusters, Density, Label, TRIMMED};
use crate::problem::{Problem, Workspace};
use crate::random::{Draw, Stream};

/// The pair to merge is that of the most doubtful among this many random rows.
const RESPLIT_DRAWS: usize = 4;
/// Thinning keeps a share between the least and the least plus the range.
const THIN_LEAST: f64 = 0.4;
const THIN_RANGE: f64 = 0.5;
/// The chance of being dropped falls with this power of a cluster's rank by worth.
const DROP_POWER: f64 = 1.5;
/// A new seed is the worst of 1, 2, 4, ... random rows, with this many choices of that number.
const RESEED_DOUBLINGS: usize = 6;
/// How often a seed's neighbours are judged in its cluster's metric, and not the constraint's.
const OWN_METRIC_CHANCE: f64 = 0.5;
/// How often a cellwise fit judges them with their flagged cells.
const FLAGGED_CELLS_CHANCE: f64 = 0.5;
/// The most noise of an exchange, in log density. It is halved at `NOISE_ROWS`, since more rows lie
/// near each border.
const MOST_NOISE: f64 = 2.5;
const NOISE_ROWS: f64 = 2000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// Drops one cluster and splits another by a hyperplane.
    Split,
    /// Drops one cluster and seeds it on the neighbours of a row, often a badly fitted one.
    Reseed,
    /// Merges two adjacent clusters and splits them anew.
    Resplit,
    /// Estimates from a random share of the kept rows.
    Thin,
    /// Reassigns the rows by their exact gains, with some noise.
    Exchange,
    /// Drops one cluster and takes one from another solution.
    Graft,
    /// Moves the least valuable cluster to the neighbours of the worst kept row.
    Adopt,
    /// Moves the least valuable cluster to the worst kept rows, wherever they are.
    Gather,
}

impl Move {
    /// The moves that are drawn at random.
    pub const DRAWN: [Self; 6] = [Self::Split, Self::Reseed, Self::Resplit, Self::Thin, Self::Exchange, Self::Graft];

    /// The moves without chance. They find the few far rows that a random draw would not.
    pub const OPENING: [Self; 2] = [Self::Adopt, Self::Gather];

    /// Whether it leaves every cluster about where it is.
    pub fn is_local(self) -> bool {
        matches!(self, Self::Thin | Self::Exchange)
    }
}

/// One move in the making.
pub struct Mover<'a> {
    pub problem: &'a Problem<'a>,
    pub run: &'a Run,
    pub survey: &'a Survey,
    /// Another solution to take a cluster from.
    pub donor: &'a Run,
    pub stream: Stream,
    pub space: &'a mut Workspace,
}

impl Mover<'_> {
    pub fn make(mut self, kind: Move) -> Run {
        self.run.branch(self.problem, |labels| match kind {
            Move::Split => {
                let freed = self.drop_cluster(labels);
                let counts = self.survey.counts.iter().enumerate();
                let target =
                    self.stream.weighted(counts.map(|(j, &n)| if j == usize::from(freed) { 0.0 } else { n as f64 }));
                self.split(labels, target as Label, freed);
            }
            Move::Reseed => {
                let freed = self.drop_cluster(labels);
                self.reseed(labels, freed);
            }
            Move::Resplit => {
                let [kept, freed] =
                    self.survey.rows[self.best_of(RESPLIT_DRAWS, |row| row.scores[1] - row.scores[0])].labels;
                labels.iter_mut().filter(|label| **label == freed).for_each(|label| *label = kept);
                self.split(labels, kept, freed);
            }
            Move::Thin => {
                let share = THIN_LEAST + THIN_RANGE * self.stream.unit();
                labels.iter_mut().for_each(|label| *label |= Label::from(self.stream.unit() > share) * TRIMMED);
            }
            Move::Exchange => self.exchange(labels),
            Move::Graft => self.graft(labels),
            Move::Adopt | Move::Gather => {
                let rows = &self.survey.rows;
                let misfit =
                    |row: usize| if labels[row] == TRIMMED { f64::MIN } else { -f64::from(rows[row].scores[0]) };
                if kind == Move::Adopt {
                    self.nearest(
                        &[(0..labels.len()).max_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0)],
                        None,
                    );
                } else {
                    self.space.scores.fill(f64::NAN);
                    self.space.scores.iter_mut().zip(0..labels.len()).for_each(|(score, row)| *score = misfit(row));
                }
                let freed = self.empty(labels, 0);
                self.give_highest(labels, self.problem.data.p() + 1, freed);
            }
        })
    }

    /// Empties a cluster, most often one that is worth little.
    fn drop_cluster(&mut self, labels: &mut [Label]) -> Label {
        let rank = self.stream.weighted((0..self.problem.k).map(|rank| 1.0 / (1.0 + rank as f64).powf(DROP_POWER)));
        self.empty(labels, rank)
    }

    /// Returns a cluster without rows, or else empties the one of this `rank` by worth.
    fn empty(&self, labels: &mut [Label], rank: usize) -> Label {
        let Survey { worths, counts, rows, .. } = self.survey;
        let mut ranked: Vec<usize> = (0..self.problem.k).collect();
        ranked.sort_by(|&a, &b| worths[a].total_cmp(&worths[b]));
        let dropped = counts.iter().position(|&count| count == 0).unwrap_or(ranked[rank]) as Label;
        for (label, row) in labels.iter_mut().zip(rows).filter(|(label, _)| **label == dropped) {
            *label = if row.scores[1] > 0.0 { row.labels[1] } else { TRIMMED };
        }
        dropped
    }

    /// Gives `freed` the rows of `target` that are nearer to one random member than to another.
    fn split(&mut self, labels: &mut [Label], target: Label, freed: Label) {
        let members: Vec<usize> = (0..labels.len()).filter(|&row| labels[row] == target).collect();
        if members.len() < 2 {
            return;
        }
        let poles = [(); 2].map(|()| members[self.stream.below(members.len())]);
        let sides = self.nearest(&poles, None);
        members.into_iter().filter(|&row| sides[row] == 1).for_each(|row| labels[row] = freed);
    }

    fn reseed(&mut self, labels: &mut [Label], freed: Label) {
        let p = self.problem.data.p();
        // Rows just inside or beyond the threshold are where a missing cluster would lie.
        let draws = 1 << self.stream.below(RESEED_DOUBLINGS);
        let centre = self.best_of(draws, |row| -row.scores[0].max(0.0));
        let metric = (self.stream.unit() < OWN_METRIC_CHANCE).then(|| usize::from(self.survey.rows[centre].labels[0]));
        self.nearest(&[centre], metric);

        let (fewest, most) = (p as f64 + 1.0, self.problem.kept() / self.problem.k as f64);
        let count = (fewest * (most / fewest).powf(self.stream.unit())) as usize;
        self.give_highest(labels, count, freed);
    }

    /// Gives `freed` the `count` rows that are highest in the workspace's scores.
    fn give_highest(&mut self, labels: &mut [Label], count: usize, freed: Label) {
        let (n, Workspace { scores, scratch, .. }) = (labels.len(), &mut *self.space);
        let mut near = vec![0; scores.len()];
        kernel::trim(self.problem.cpu().isa, scores, &mut near, (n, n - count.clamp(1, n)), 0.0, scratch);
        labels.iter_mut().zip(near).filter(|(_, near)| *near != TRIMMED).for_each(|(label, _)| *label = freed);
    }

    fn exchange(&mut self, labels: &mut [Label]) {
        let noise = (self.stream.unit().powi(2) * MOST_NOISE / (1.0 + labels.len() as f64 / NOISE_ROWS)) as f32;
        let mut padded = vec![TRIMMED; self.problem.data.padded()];
        self.space.scores[labels.len()..].fill(f64::NAN);
        for ((score, label), row) in self.space.scores.iter_mut().zip(&mut padded).zip(&self.survey.rows) {
            let bits = rand::Rng::next_u64(&mut self.stream);
            let jitter = |shift: u32| {
                (f32::from((bits >> shift) as i16) + f32::from((bits >> (shift + 16)) as i16)) / -f32::from(i16::MIN)
            };
            let noisy = [row.scores[0] + noise * jitter(0), row.scores[1] + noise * jitter(32)];
            let choice = usize::from(noisy[1] > noisy[0]);
            (*score, *label) = (f64::from(noisy[choice]) * self.survey.unit + self.run.threshold, row.labels[choice]);
        }
        self.problem.trim(&self.run.estimate.clusters, &self.space.scores, &mut padded, &mut self.space.scratch);
        labels.copy_from_slice(&padded[..labels.len()]);
    }

    fn graft(&mut self, labels: &mut [Label]) {
        // The cluster of a row on which the two solutions disagree is likely to be new here.
        let pairs = self.donor.labels.iter().zip(&*labels);
        let [a, b] = [(); 2].map(|()| self.stream.below(labels.len()));
        let (theirs, ours) = (self.donor.labels[a], labels[a]);
        let differs = |(_, (their, our)): &(usize, (&Label, &Label))| {
            (**their == theirs) != (**our == ours) && **their != TRIMMED
        };
        let taken =
            pairs.enumerate().cycle().skip(b).take(labels.len()).find(differs).map_or(0, |(_, (their, _))| *their);
        let freed = self.drop_cluster(labels);
        labels
            .iter_mut()
            .zip(&self.donor.labels)
            .filter(|(_, their)| **their == taken)
            .for_each(|(label, _)| *label = freed);
    }

    /// The row with the highest `merit` among `draws` random ones.
    fn best_of(&mut self, draws: usize, merit: impl Fn(&Choices) -> f32) -> usize {
        let rows = &self.survey.rows;
        let drawn = (0..draws).map(|_| self.stream.below(rows.len()));
        drawn.max_by(|&a, &b| merit(&rows[a]).total_cmp(&merit(&rows[b]))).unwrap_or(0)
    }

    /// Each row's nearest pole, in a cluster's metric or the constraint's. Leaves the negated
    /// distances in the workspace's scores.
    fn nearest(&mut self, poles: &[usize], metric: Option<usize>) -> Vec<Label> {
        let (problem, p) = (self.problem, self.problem.data.p());
        // Flagged cells may be spoilt, or they may be just what sets a missed cluster apart.
        let keeps_flagged = problem.cellwise.is_some() && self.stream.unit() < FLAGGED_CELLS_CHANCE;
        let data = self.survey.completed.as_ref().filter(|_| !keeps_flagged).unwrap_or(problem.data);
        let own = metric.map(|j| self.run.estimate.clusters.whitening(j).to_vec()).filter(|w| !w.is_empty());
        let scaled = || {
            let scales = problem.constraint.inverse_scales.as_ref()?;
            Some((0..p).flat_map(|i| std::iter::repeat_n(0.0, i).chain([scales[i]])).collect())
        };
        let whitening: Vec<f64> = own.or_else(scaled).unwrap_or_default();
        let clusters = Clusters {
            density: if whitening.is_empty() { Density::Spherical } else { Density::Largest },
            p,
            offsets: vec![0.0; poles.len()],
            means: poles.iter().flat_map(|&row| data.row(row)).collect(),
            whitening: whitening.repeat(poles.len()),
            variance: 0.0,
        };
        let mut labels = vec![TRIMMED; problem.data.padded()];
        kernel::score(problem.cpu(), data, &clusters, &mut self.space.scores, &mut labels);
        labels
    }
}
