//! From parts to clusters. A skewed or flat group takes several parts, which are linked.

use super::clouds::solid;
use super::filling::drawn;
use super::line::{Bump, Line};
use super::matrices::{dot, entries, solve, whitened};
use super::mixture::{Mixture, Table};

/// Parts further apart than this many pooled deviations are never linked.
const APART: f64 = 6.0;
/// A valley counts from this many standard errors on. Between close parts that misfit it takes the
/// second many, since EM has put them on the chance bumps of one group.
const SURE_VALLEY: (f64, f64) = (3.0, 4.2);
/// Among more rows than this, chance makes no dip deep enough to count, except in a single column,
/// where parts are narrow enough to find one.
const CHANCY_ROWS: f64 = 400.0;
/// A light or a wide part is more likely a tail than a cluster. So two parts' separation is their
/// distance, less this times the logs of the ratios of their sizes and of their deviations.
const IMBALANCE: f64 = 0.6;

/// Where the parts misfit, two without a valley are linked below this distance (at which one row in
/// twenty would be misplaced) or this separation. A cluster that has several parts reaches further.
const PATCH: Reach = Reach { distance: 3.3, separation: 2.1 };
const FURTHER_PATCH: Reach = Reach { distance: 3.6, separation: 3.1 };
/// Beyond that first separation they stay apart if they beat one bump by this much, plus this much a
/// row: between skewed clusters a shoulder may be all that is left of the valley.
const SHOULDER: (f64, f64) = (5.0, 0.03);
/// Where the parts fit, they are linked only below both of these.
const NESTED: Reach = Reach { distance: 3.0, separation: 2.1 };
/// A slight misfit buys a part only in many rows. So that separation begins at 0 with this many rows,
/// and grows by one for as many more.
const ROWS_A_SEPARATION: f64 = 300.0;
/// It is at least the second if those two logs together exceed the first, as in a tail.
const TAIL: (f64, f64) = (1.3, 1.9);
/// They are also linked if one bump beats them by this log likelihood.
const FLAT: f64 = 4.0;

/// Where the parts misfit, each costs this share of what BIC charges for a weight and a mean. With
/// more than this many rows a part and column, that and the borders' entropy count less, since a valley can then be seen.
const PATCH_TOLL: (f64, f64) = (1.0, 30.0);
/// A smaller probability adds nothing to an entropy.
const NEGLIGIBLE: f64 = 1e-4;
/// A cluster has at least half the root of the number of rows, within these bounds.
const LEAST_SIZE: (f64, f64) = (3.0, 20.0);

#[derive(Clone, Copy)]
struct Reach {
    distance: f64,
    separation: f64,
}

/// One way to see a mixture's parts as clusters.
#[derive(Clone)]
pub struct Reading {
    /// Each part's cluster, or `None` for outliers.
    pub clusters: Vec<Option<usize>>,
    pub k: usize,
    pub evidence: f64,
}

struct Parts<'a> {
    table: &'a Table<'a>,
    mixture: &'a Mixture,
    misfit: bool,
    /// For each part, each row's posterior probability.
    posteriors: Vec<Vec<f64>>,
}

/// Two parts, and the direction that tells them apart best.
struct Pair {
    parts: [usize; 2],
    direction: Vec<f64>,
    /// In pooled deviations.
    distance: f64,
}

/// The reading with every link that the rows call for, and then those that undo ever more links.
///
/// A border within a cluster costs its entropy, as in the integrated completed likelihood. If the
/// parts `misfit`, so does every other border.
pub fn readings(table: &Table, mixture: &Mixture, misfit: bool) -> Vec<Reading> {
    let filled = drawn(table, mixture);
    let table = filled.as_ref().unwrap_or(table);
    let parts = Parts { table, mixture, misfit, posteriors: mixture.posteriors(table) };
    let (n, p, count) = (table.data.n() as f64, table.data.p() as f64, mixture.k() as f64);
    let least = (n.sqrt() / 2.0).clamp(LEAST_SIZE.0, LEAST_SIZE.1);
    let toll = PATCH_TOLL.0 * count * (p + 1.0) * n.ln() / 2.0;
    let doubt = (PATCH_TOLL.1 * p * count / n).min(1.0);
    let mut evidence = mixture.evidence;
    let read = |(groups, entropy): (Vec<Option<usize>>, f64)| {
        let mut reading = numbered(mixture, &groups, least, evidence);
        if misfit {
            let clusters: Vec<Vec<usize>> = (0..reading.k).map(|k| members(&reading.clusters, Some(k))).collect();
            reading.evidence -= doubt * (parts.entropy(&clusters) + toll);
        }
        evidence -= entropy;
        reading
    };
    parts.links().into_iter().rev().map(read).collect()
}

fn members(groups: &[Option<usize>], group: Option<usize>) -> Vec<usize> {
    (0..groups.len()).filter(|&j| groups[j] == group).collect()
}

/// Every part as a cluster, for a user who insists on their number.
pub fn literal(mixture: &Mixture) -> Reading {
    Reading { clusters: (0..mixture.k()).map(Some).collect(), k: mixture.k(), evidence: mixture.evidence }
}

/// Numbers the groups that have `least` rows, and the largest in any case.
fn numbered(mixture: &Mixture, groups: &[Option<usize>], least: f64, evidence: f64) -> Reading {
    let mut sizes = vec![0.0; groups.len()];
    groups.iter().zip(&mixture.samples).for_each(|(group, sample)| group.iter().for_each(|&j| sizes[j] += sample.size));
    let least = least.min(sizes.iter().copied().fold(0.0, f64::max));
    let kept: Vec<usize> = (0..sizes.len()).filter(|&j| sizes[j] >= least).collect();
    let clusters = groups.iter().map(|group| kept.iter().position(|&j| Some(j) == *group)).collect();
    Reading { clusters, k: kept.len(), evidence }
}

impl Parts<'_> {
    /// Links the closest parts first. Returns each part's group before and after each link, with the
    /// entropy of the border that the link removed.
    fn links(&self) -> Vec<(Vec<Option<usize>>, f64)> {
        let solid = solid(self.mixture, self.table.data.n());
        let mut groups: Vec<Option<usize>> =
            solid.into_iter().enumerate().map(|(j, solid)| solid.then_some(j)).collect();
        let solid: Vec<usize> = groups.iter().flatten().copied().collect();
        let pairs = solid.iter().flat_map(|&a| solid.iter().filter(move |&&b| b < a).map(move |&b| (a, b)));
        let mut pairs: Vec<Pair> = pairs.map(|(a, b)| self.pair(a, b)).filter(|pair| pair.distance < APART).collect();
        pairs.sort_by(|a, b| a.distance.total_cmp(&b.distance));

        let mut stages = vec![(groups.clone(), 0.0)];
        // A link can make its cluster take in a part that it has refused before.
        for again in [false, true] {
            for pair in &pairs {
                let [a, b] = pair.parts.map(|j| groups[j]);
                let sides = [a, b].map(|group| members(&groups, group));
                if a != b && (!again || sides[0].len() + sides[1].len() > 2) && self.belong_together(pair, &sides) {
                    groups.iter_mut().filter(|group| **group == b).for_each(|group| *group = a);
                    stages.push((groups.clone(), self.entropy(&sides)));
                }
            }
        }
        stages
    }

    fn pair(&self, a: usize, b: usize) -> Pair {
        let pooled: Vec<f64> =
            self.mixture.scatter(a).iter().zip(self.mixture.scatter(b)).map(|(a, b)| (a + b) / 2.0).collect();
        let gap = self.mixture.gap(a, b);
        let direction = solve(&whitened(self.table.cpu(), gap.len(), &pooled), &gap);
        let squared = dot(&direction, &gap).max(f64::MIN_POSITIVE.sqrt());
        Pair { parts: [a, b], direction: direction.iter().map(|x| x / squared).collect(), distance: squared.sqrt() }
    }

    /// The rows of `members` along the pair's direction.
    fn line(&self, pair: &Pair, members: &[usize]) -> Line {
        let (data, direction) = (&self.table.data, &pair.direction);
        let bumps = pair.parts.map(|j| Bump {
            mass: self.mixture.samples[j].size,
            deviation: dot(&tracer_of_direction(direction), self.mixture.scatter(j)).sqrt(),
        });
        let origin = dot(direction, self.mixture.parts.mean(pair.parts[0]));
        let rows = (0..data.n()).map(|row| {
            let place = data.row(row).zip(direction).map(|(x, w)| x * w).sum::<f64>() - origin;
            (place, members.iter().map(|&j| self.posteriors[j][row]).sum())
        });
        Line::new(bumps, rows)
    }

    /// Whether the clusters whose parts are `sides`, and which meet in `pair`, are one.
    fn belong_together(&self, pair: &Pair, sides: &[Vec<usize>; 2]) -> bool {
        let ([a, b], members) = (pair.parts, sides.concat());
        // A part that lies between the two fills what would look like a valley.
        let is_between = |j: &usize| {
            !members.contains(j)
                && [[a, b], [b, a]].iter().all(|&[from, to]| {
                    self.mixture.squared_distance(from, *j) < self.mixture.squared_distance(from, to)
                })
        };
        let seen: Vec<usize> = (0..self.mixture.k()).filter(is_between).chain(members.iter().copied()).collect();
        let line = self.line(pair, &seen);
        // A wide part may adjoin two clusters that have a valley between their cores.
        let size = |j: &usize| self.mixture.samples[*j].size;
        let [left, right] =
            [0, 1].map(|at| sides[at].iter().copied().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(a));
        let cores = self.pair(left, right);
        let is_chancy = self.misfit
            && pair.distance < FURTHER_PATCH.distance
            && (self.table.data.p() == 1 || self.mixture.samples[a].size + self.mixture.samples[b].size < CHANCY_ROWS);
        let sure = if is_chancy { SURE_VALLEY.1 } else { SURE_VALLEY.0 };
        let is_cut = |line: &Line| line.valley() > sure;
        if is_cut(&line) || (cores.parts != pair.parts && is_cut(&self.line(&cores, &seen))) {
            return false;
        }
        let own = self.line(pair, &pair.parts);
        let imbalance = (size(&a) / size(&b)).ln().abs() + own.imbalance();
        let separation = pair.distance - IMBALANCE * imbalance;
        let advantage = || own.advantage(self.mixture.freedom);
        if self.misfit {
            let reach = if members.len() > 2 { FURTHER_PATCH } else { PATCH };
            let shoulder = SHOULDER.0 + SHOULDER.1 * (size(&a) + size(&b));
            let is_near = pair.distance < reach.distance || separation < reach.separation;
            return separation < PATCH.separation || advantage() < if is_near { shoulder } else { 0.0 };
        }
        let least = if imbalance > TAIL.0 { TAIL.1 } else { 0.0 };
        let nested = (self.table.data.n() as f64 / ROWS_A_SEPARATION - 1.0).clamp(least, NESTED.separation);
        (pair.distance < NESTED.distance && separation < nested) || advantage() < -FLAT
    }

    /// How unsure the rows are between sets of parts.
    fn entropy(&self, sides: &[Vec<usize>]) -> f64 {
        let term = |x: f64| if x > NEGLIGIBLE { x * x.ln() } else { 0.0 };
        let of_row = |row: usize| {
            let chances = sides.iter().map(|side| side.iter().map(|&j| self.posteriors[j][row]).sum::<f64>());
            let (total, terms) = chances.fold((0.0, 0.0), |(total, terms), x| (total + x, terms + term(x)));
            term(total) - terms
        };
        (0..self.table.data.n()).map(of_row).sum()
    }
}

/// The packed matrix whose [`dot`] with a scatter matrix is the variance along `direction`.
fn tracer_of_direction(direction: &[f64]) -> Vec<f64> {
    entries(direction.len()).map(|(i, c)| direction[i] * direction[c] * if i == c { 1.0 } else { 2.0 }).collect()
}
