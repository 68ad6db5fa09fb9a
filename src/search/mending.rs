//! Merging some pairs of clusters and splitting others, many at a time.
//!
//! Among many clusters a random move seldom picks the right two, and on many rows each try is dear. So every cluster
//! is first tried on the rows around it alone: fitted as two, and as one with its nearest neighbour.

use rayon::prelude::*;

use super::multistart::random_start;
use super::survey::Survey;
use crate::concentration::{Run, concentrate};
use crate::kernel::{self, Blocks, Clusters, Label, Lines, TRIMMED};
use crate::problem::Problem;
use crate::random::{Draw, Purpose, Seed};
use crate::runtime::Stage;
use crate::schedule::run_all;

/// A cluster is tried on at most this many of its rows, or this many a column.
const TRIAL_ROWS: (usize, usize) = (3000, 100);
/// The random starts of a split, their steps, and the further steps of the best.
const STARTS: usize = 6;
const START_STEPS: usize = 3;
const TRIAL_STEPS: usize = 8;
/// A split trims at most this many times the share `alpha`, so that it cannot leave a whole cluster aside.
const MOST_TRIMMED: f64 = 2.0;
/// A second split keeps one in this many of the trimmed rows.
const SEVERAL: usize = 4;
/// A small cluster at the edge of another is looked for among one in this many of its rows.
const BULGE: usize = 25;
/// The log likelihood that a change must promise.
const LEAST_GAIN: f64 = 1.0;
/// If the changes fail together, this many of the most promising are tried one by one.
const SINGLE_TRIES: usize = 3;
/// Each round makes at least one change. This only guards against endless small gains.
const MOST_ROUNDS: usize = 40;

/// What a change to one cluster would add to the objective.
struct Split {
    cluster: usize,
    gain: f64,
    halves: Clusters,
}

struct Removal {
    cluster: usize,
    gain: f64,
    /// The cluster that takes all its rows. Without one, each goes to its second best.
    heir: Option<usize>,
}

/// Returns `run` or a better one.
pub fn mend(problem: &Problem, mut run: Run, max_steps: usize, seed: Seed) -> Run {
    for round in 0..MOST_ROUNDS {
        let survey = Survey::new(problem, &run);
        let mut territories = vec![Vec::new(); problem.k];
        (0..).zip(&survey.rows).for_each(|(row, choices)| territories[usize::from(choices.labels[0])].push(row));
        let map = Map { problem, run: &run, survey: &survey, territories, seed: seed.child(Purpose::Mending, round) };
        let changes = map.changes(LEAST_GAIN * survey.unit);
        let attempt = |sets: &[&[(Split, Removal)]]| {
            problem.context.begin(Stage::Relocation, sets.len());
            let begin = |index: usize, _: &mut _| run.branch(problem, |labels| map.apply(sets[index], labels));
            let better = |_, child: Run| child.beats_its_rival(problem).then_some(child);
            let children = run_all(problem, sets.len(), max_steps, begin, better).into_iter().flatten();
            children.max_by(|a, b| a.objective.total_cmp(&b.objective))
        };
        let singles: Vec<_> = changes.chunks(1).take(SINGLE_TRIES).collect();
        let together = if changes.len() > 1 { attempt(&[&changes]) } else { None };
        match together.or_else(|| attempt(&singles)) {
            Some(child) => run = child,
            None => break,
        }
    }
    run
}

/// A solution, and the rows that each of its clusters is the best for, trimmed or not.
struct Map<'a> {
    problem: &'a Problem<'a>,
    run: &'a Run,
    survey: &'a Survey,
    territories: Vec<Vec<usize>>,
    seed: Seed,
}

/// Some rows of a few clusters' territories.
struct Sample {
    rows: Vec<usize>,
    data: Blocks,
    /// The weight that one of its own stands for.
    scale: f64,
}

impl Map<'_> {
    /// Pairs of a split and a removal that gain more than `least` and share no cluster, best first.
    fn changes(&self, least: f64) -> Vec<(Split, Removal)> {
        let clusters = (0..self.problem.k).into_par_iter();
        let mut splits: Vec<Split> = clusters.clone().filter_map(|j| self.split(j)).collect();
        let mut removals: Vec<Removal> = clusters.map(|j| self.removal(j)).collect();
        splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        removals.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let (mut changes, mut taken) = (Vec::new(), vec![false; self.problem.k]);
        for split in splits {
            let is_free = |j: usize| !taken[j] && j != split.cluster;
            let free = removals.iter().position(|removal| is_free(removal.cluster) && removal.heir.is_none_or(is_free));
            if let Some(at) = free.filter(|&at| !taken[split.cluster] && split.gain + removals[at].gain > least) {
                let removal = removals.remove(at);
                [split.cluster, removal.cluster].into_iter().chain(removal.heir).for_each(|j| taken[j] = true);
                changes.push((split, removal));
            }
        }
        changes
    }

    fn apply(&self, changes: &[(Split, Removal)], labels: &mut [Label]) {
        for (split, removal) in changes {
            for &row in &self.territories[removal.cluster] {
                let choices = self.survey.rows[row];
                let second = if choices.scores[1] > 0.0 { choices.labels[1] } else { TRIMMED };
                if labels[row] != TRIMMED {
                    labels[row] = removal.heir.map_or(second, |heir| heir as Label);
                }
            }
            let rows = &self.territories[split.cluster];
            let (scores, sides) = self.scored(&self.problem.data.select(rows), &split.halves);
            for ((&row, &score), side) in rows.iter().zip(&*scores).zip(sides) {
                let half = [split.cluster, removal.cluster][usize::from(side)] as Label;
                labels[row] = if score >= self.run.threshold { half } else { TRIMMED };
            }
        }
    }

    fn split(&self, cluster: usize) -> Option<Split> {
        let sample = self.sample(&[cluster]).filter(|sample| sample.rows.len() > 2 * (sample.data.p() + 1))?;
        let (now, usual) = self.trimmed(&sample);
        // Several missed clusters can share a territory, and one is found only while the others stay trimmed.
        let sparing = Some(now - now / SEVERAL).filter(|&count| count > usual && now > SEVERAL * sample.data.p());
        let splits = [Some(usual), sparing].into_iter().filter_map(|trimmed| self.halve(cluster, &sample, trimmed?));
        splits.max_by(|a, b| a.gain.total_cmp(&b.gain))
    }

    fn halve(&self, cluster: usize, sample: &Sample, trimmed: usize) -> Option<Split> {
        let trial = self.trial(sample, 2, trimmed);
        let mut runs: Vec<Run> = (0..STARTS)
            .map(|start| random_start(&trial, &mut self.seed.stream(Purpose::Start, cluster * STARTS + start)))
            .collect();
        // A cluster that was missed lies among the trimmed rows.
        let is_trimmed = |row: &usize| Label::from(self.run.labels[*row] == TRIMMED);
        runs.push(Run::from_labels(&trial, |labels| {
            labels.iter_mut().zip(&sample.rows).for_each(|(label, row)| *label = is_trimmed(row))
        }));
        runs.push(Run::from_labels(&trial, |labels| self.mark_bulge(sample, labels)));
        let best = trial.with_workspace(|space| {
            runs.chunks_mut(trial.batch()).for_each(|runs| concentrate(&trial, runs, START_STEPS, space));
            runs.retain(|run| run.estimate.occupied().count() == 2);
            let mut best = [runs.into_iter().max_by(|a, b| a.objective.total_cmp(&b.objective))?];
            concentrate(&trial, &mut best, TRIAL_STEPS, space);
            Some(best)
        });
        let (gain, halves) = self.gain(sample, &[cluster], &trial, &best?[0])?;
        Some(Split { cluster, gain, halves })
    }

    /// Labels with 1 the rows that lie furthest toward the worst ones: a small cluster at the edge pulls those its way.
    fn mark_bulge(&self, sample: &Sample, labels: &mut [Label]) {
        let (n, data) = (sample.rows.len(), &sample.data);
        let lowest = |key: &dyn Fn(usize) -> f64| {
            let mut order: Vec<usize> = (0..n).collect();
            let count = (n / BULGE).max(data.p() + 1);
            order.select_nth_unstable_by(count, |&a, &b| key(a).total_cmp(&key(b)).then(a.cmp(&b)));
            order.truncate(count);
            order
        };
        let worst = lowest(&|at| self.survey.rows[sample.rows[at]].scores[0].into());
        let mut reach = vec![0.0; n];
        for column in 0..data.p() {
            let mut values: Vec<f64> = data.column(column).collect();
            let mean = values.iter().sum::<f64>() / n as f64;
            values.iter_mut().for_each(|value| *value -= mean);
            let squares = values.iter().map(|value| value * value).sum::<f64>().max(f64::MIN_POSITIVE);
            let pull = worst.iter().map(|&at| values[at]).sum::<f64>() / squares;
            reach.iter_mut().zip(values).for_each(|(reach, value)| *reach += pull * value);
        }
        labels.fill(0);
        lowest(&|at| -reach[at]).into_iter().for_each(|at| labels[at] = 1);
    }

    fn removal(&self, cluster: usize) -> Removal {
        let dropped = Removal { cluster, gain: -self.survey.worths[cluster] * self.survey.unit, heir: None };
        let mut votes = vec![0usize; self.problem.k];
        self.territories[cluster].iter().for_each(|&row| votes[usize::from(self.survey.rows[row].labels[1])] += 1);
        let merged = || {
            let heir = (0..votes.len()).filter(|&j| j != cluster && votes[j] > 0).max_by_key(|&j| votes[j])?;
            let sample = self.sample(&[cluster, heir])?;
            let trial = self.trial(&sample, 1, self.trimmed(&sample).1);
            let own = |row: &usize| if self.run.labels[*row] == TRIMMED { TRIMMED } else { 0 };
            let mut run = [Run::from_labels(&trial, |labels| {
                labels.iter_mut().zip(&sample.rows).for_each(|(label, row)| *label = own(row))
            })];
            trial.with_workspace(|space| concentrate(&trial, &mut run, 1, space));
            Some(Removal { cluster, gain: self.gain(&sample, &[cluster, heir], &trial, &run[0])?.0, heir: Some(heir) })
        };
        merged().filter(|merged| merged.gain > dropped.gain).unwrap_or(dropped)
    }

    fn sample(&self, clusters: &[usize]) -> Option<Sample> {
        let (all, total) = (self.problem.data, clusters.iter().map(|&j| self.territories[j].len()).sum::<usize>());
        let stride = total.div_ceil(TRIAL_ROWS.0.max(TRIAL_ROWS.1 * all.p())).max(1);
        let mut stream = self.seed.stream(Purpose::Subsample, clusters[0]);
        let runs = clusters.iter().flat_map(|&j| self.territories[j].chunks(stride));
        let rows: Vec<usize> = runs.map(|rows| rows[stream.below(rows.len())]).collect();
        let mut data = all.select(&rows);
        if let Some(weights) = all.weights() {
            data = data.with_weights(&rows.iter().map(|&row| weights[row]).collect::<Vec<_>>());
        }
        let scale = total as f64 / rows.len() as f64;
        (!rows.is_empty() && !self.problem.cpu().stopped()).then_some(Sample { rows, data, scale })
    }

    /// The rows of a sample that are trimmed now, and that a trial trims.
    fn trimmed(&self, sample: &Sample) -> (usize, usize) {
        let now = sample.rows.iter().filter(|&&row| self.run.labels[row] == TRIMMED).count();
        let most = (MOST_TRIMMED * self.problem.trimmed_among(sample.rows.len()) as f64) as usize;
        (now, now.min(most).min(sample.rows.len() / 2))
    }

    fn trial<'b>(&'b self, sample: &'b Sample, k: usize, trimmed: usize) -> Problem<'b> {
        let share = trimmed as f64 / sample.rows.len() as f64;
        let (trimmed, weighted) = (share * sample.data.mass(), sample.data.weights().is_some());
        self.problem.with_rows(&sample.data, k, if weighted { trimmed } else { trimmed.round() })
    }

    /// What the clusters of a trial's `run` would gain in place of `old`, and those clusters as part of the whole.
    /// A row that falls below the threshold makes way for one at the threshold.
    fn gain(&self, sample: &Sample, old: &[usize], trial: &Problem, run: &Run) -> Option<(f64, Clusters)> {
        let mut new = run.objective.is_finite().then(|| run.estimate.clusters.clone())?;
        let mut weight_penalty = 0.0;
        if !self.problem.density.is_distance() && !self.problem.constraint.equal_weights {
            let kept = trial.kept() * sample.scale;
            new.offsets.iter_mut().for_each(|offset| *offset += (kept / self.problem.kept()).ln());
            // The weights must still sum to 1.
            weight_penalty = kept - old.iter().map(|&j| self.run.estimate.sizes[j]).sum::<f64>();
        }
        let total = |clusters: &Clusters| {
            let scores = self.scored(&sample.data, clusters).0;
            (0..sample.rows.len())
                .map(|row| sample.data.weight(row) * (scores[row] - self.run.threshold).max(0.0))
                .sum::<f64>()
        };
        Some((sample.scale * (total(&new) - total(&self.run.estimate.clusters.select(old))) - weight_penalty, new))
    }

    fn scored(&self, data: &Blocks, clusters: &Clusters) -> (Lines, Vec<Label>) {
        let (mut scores, mut labels) = (Lines::zeros(data.padded()), vec![0; data.padded()]);
        kernel::score(self.problem.cpu(), data, clusters, &mut scores, &mut labels);
        (scores, labels)
    }
}
