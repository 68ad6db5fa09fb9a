//! Making the clusters follow the rows whose classes the user knows.
//!
//! It starts from the fit without them. A separated group whose known rows are of one class joins that class as it is,
//! one with several classes is divided among them, and one with no known row keeps its own clusters.

use nalgebra::DMatrix;
use ndarray::ArrayView2;

use super::classes::{Class, Codes, Sample, Shrinkage};
use super::scorer::MixtureScorer;
use super::scoring::likeliest;
use crate::automatic::{Candidate, Strength, in_order_of_appearance, position};
use crate::error::Error;
use crate::kernel::{Cpu, Label, completed, log_constant};

/// Some clusters of a group are unnamed groups if the chance is below this that a class's known rows all miss them.
const MISSED_BY_CHANCE: f64 = 0.05;
/// The shrinkage of the components that the model keeps.
const KEPT: Shrinkage = Shrinkage { common: 2.0, spherical: 0.1 };
/// The classes are as clear as the clusters were if they are those clusters for this share of the rows.
const SAME: f64 = 0.9;

/// Returns the `base` candidate, which the `scorer` scores, made to follow the `known` classes of some rows of `x`.
///
/// The classes count from 0 without a hole, and become the first clusters. The first `fair` rows are a fair sample.
/// If the user has asked for more clusters than there are classes, `keeps_unnamed` keeps every one with no known row.
pub fn follow_known(
    cpu: Cpu,
    base: &Candidate,
    scorer: &MixtureScorer,
    x: ArrayView2<f64>,
    known: &[Option<usize>],
    fair: usize,
    keeps_unnamed: bool,
) -> Result<Candidate, Error> {
    let found = scorer.assess(x)?;
    let is_outlier: Vec<bool> = found.outlier_probabilities.iter().map(|&chance| chance > 0.5).collect();
    let homes = Homes::new(&base.separated, &found.clusters, &is_outlier, known, fair, keeps_unnamed);
    let mut known = homes.trusted(known);
    let outlying =
        Vec::from_iter((0..x.nrows()).filter(|&row| is_outlier[row] && (row < fair || known[row].is_some())));
    if outlying.iter().any(|&row| known[row].is_some()) {
        let inliers = Vec::from_iter((0..fair).filter(|&row| !is_outlier[row]));
        let [outside, inside] = [&outlying, &inliers].map(|rows| coordinates(cpu, scorer, x, &found.clusters, rows).0);
        let clusters = Vec::from_iter(inliers.iter().map(|&row| found.clusters[row]));
        let classes = companions(&outside, Vec::from_iter(outlying.iter().map(|&row| known[row])), &inside, &clusters);
        outlying.iter().zip(classes).for_each(|(&row, class)| known[row] = class);
    }
    // What is known may also be among the fair rows, where it is not marked.
    let is_counted = |row: usize| known[row].is_some() || (row < fair && !is_outlier[row] && homes.is_named(row));
    let rows: Vec<usize> = (0..x.nrows()).filter(|&row| is_counted(row)).collect();
    let k = homes.counts.ncols();
    let (numbers, categories) = coordinates(cpu, scorer, x, &found.clusters, &rows);
    let is_allowed = DMatrix::from_fn(rows.len(), k, |at, class| homes.counts[(homes.of_rows[rows[at]], class)] > 0);
    let mut sample = Sample { numbers, categories, known: rows.iter().map(|&row| known[row]).collect(), is_allowed };
    let votes = sample.vote();
    let voted = |at: usize| sample.known[at].unwrap_or_else(|| likeliest(votes.row(at).iter()));
    let voted: Vec<usize> = (0..rows.len()).map(voted).collect();

    // A class gets a component in each group in which it has known rows.
    let pairs = (0..homes.counts.nrows()).flat_map(|group| (0..k).map(move |class| (group, class)));
    let pieces: Vec<(usize, usize)> = pairs.filter(|&pair| homes.counts[pair] > 0).collect();
    let piece_of = |at: usize| pieces.binary_search(&(homes.of_rows[rows[at]], voted[at])).unwrap_or(0);
    sample.known.iter_mut().enumerate().for_each(|(at, own)| *own = own.map(|_| piece_of(at)));
    sample.is_allowed = DMatrix::from_fn(rows.len(), pieces.len(), |at, piece| piece_of(at) == piece);
    let classes = sample.classes(&sample.is_allowed.map(f64::from), scorer.freedom, KEPT);

    let mut candidate = homes.relabelled(base);
    let is_outlying = |group: usize| group + 1 == homes.counts.nrows();
    for (&(group, class), own) in pieces.iter().zip(&classes).filter(|(own, _)| homes.is_divided(own.0)) {
        let inside = rows.iter().filter(|&&row| homes.of_rows[row] == group && (row < fair || is_outlying(group)));
        let all: f64 = pieces.iter().zip(&classes).filter(|(own, _)| own.0 == group).map(|(_, own)| own.weight).sum();
        add_component(&mut candidate, own, class, inside.count().max(1) as f64 / fair as f64 * own.weight / all);
    }
    for class in 0..k {
        let own: Vec<f64> = (0..rows.len()).filter(|&at| voted[at] == class).map(|at| votes[(at, class)]).collect();
        candidate.agreement[class] = own.iter().sum::<f64>() / own.len() as f64;
    }
    let mut table = DMatrix::<f64>::zeros(k, base.separated.len());
    rows.iter().zip(&voted).for_each(|(&row, &class)| table[(class, found.clusters[row])] += 1.0);
    let is_same = table.row_iter().all(|own| own.max() >= SAME * own.sum())
        && table.column_iter().all(|own| own.max() >= SAME * own.sum());
    candidate.strength = match base.strength {
        _ if candidate.separated.iter().enumerate().all(|(cluster, &group)| cluster == group) => Strength::Clear,
        Strength::Clear if !is_same => Strength::Weak,
        as_before => as_before,
    };
    Ok(candidate)
}

/// The groups in which the known rows lie: the separated groups, the unnamed clusters inside those, and last the outliers.
struct Homes {
    of_clusters: Vec<usize>,
    of_rows: Vec<usize>,
    /// The trusted known rows of each group and class.
    counts: DMatrix<usize>,
}

impl Homes {
    fn new(
        separated: &[usize],
        clusters: &[usize],
        is_outlier: &[bool],
        known: &[Option<usize>],
        fair: usize,
        keeps_unnamed: bool,
    ) -> Self {
        let k = known.iter().flatten().max().map_or(0, |last| last + 1);
        let (mut sizes, mut in_clusters) = (vec![0.0; separated.len()], DMatrix::<usize>::zeros(separated.len(), k));
        for row in (0..known.len()).filter(|&row| !is_outlier[row]) {
            sizes[clusters[row]] += f64::from(row < fair);
            known[row].into_iter().for_each(|class| in_clusters[(clusters[row], class)] += 1);
        }
        let home = |cluster: usize| {
            let others = || (0..separated.len()).filter(move |&other| separated[other] == separated[cluster]);
            let is_hit = |&other: &usize| in_clusters.row(other).sum() > 0;
            let hit = others().filter(is_hit).map(|own| sizes[own]).sum::<f64>()
                / others().map(|own| sizes[own]).sum::<f64>();
            let draws = (0..k).map(|class| others().map(|own| in_clusters[(own, class)]).sum()).max().unwrap_or(0usize);
            let is_unnamed = !is_hit(&cluster) && (keeps_unnamed || hit.powi(draws as i32) < MISSED_BY_CHANCE);
            if is_unnamed { separated.len() + cluster } else { separated[cluster] }
        };
        let of_clusters = in_order_of_appearance((0..separated.len()).map(home));
        let outlying = of_clusters.iter().max().map_or(0, |last| last + 1);
        let of_rows: Vec<usize> =
            (0..known.len()).map(|row| if is_outlier[row] { outlying } else { of_clusters[clusters[row]] }).collect();
        let mut all = DMatrix::zeros(outlying + 1, k);
        known.iter().zip(&of_rows).for_each(|(class, &group)| class.iter().for_each(|&class| all[(group, class)] += 1));
        // A few rows that lie among another class's, and far from most of their own, are taken for mislabelled. Outliers
        // make a cluster only if they are most of their class.
        let is_stray = |group: usize, class: usize| {
            let (own, here, elsewhere): (usize, _, _) = (all[(group, class)], all.row(group), all.column(class));
            let is_few = own < here.max() && 3 * own <= here.sum() && 3 * own <= elsewhere.sum();
            own < elsewhere.max() && (is_few || group == outlying)
        };
        let counts = all.map_with_location(|group, class, own| if is_stray(group, class) { 0 } else { own });
        Self { of_clusters, of_rows, counts }
    }

    fn trusted(&self, known: &[Option<usize>]) -> Vec<Option<usize>> {
        known.iter().zip(&self.of_rows).map(|(own, &group)| own.filter(|&own| self.counts[(group, own)] > 0)).collect()
    }

    fn classes_in(&self, group: usize) -> Vec<usize> {
        (0..self.counts.ncols()).filter(|&class| self.counts[(group, class)] > 0).collect()
    }

    fn is_named(&self, row: usize) -> bool {
        self.counts.row(self.of_rows[row]).sum() > 0
    }

    /// Whether the group's classes need components of their own.
    fn is_divided(&self, group: usize) -> bool {
        self.classes_in(group).len() > 1 || group + 1 == self.counts.nrows()
    }

    /// The candidate with the classes for its first clusters, and without the components of the divided groups.
    fn relabelled(&self, base: &Candidate) -> Candidate {
        let k = self.counts.ncols();
        let unnamed: Vec<usize> =
            (0..self.of_clusters.len()).filter(|&own| self.classes_in(self.of_clusters[own]).is_empty()).collect();
        let renamed = |cluster: usize| match unnamed.binary_search(&cluster) {
            Ok(at) => k + at,
            Err(_) => self.classes_in(self.of_clusters[cluster])[0],
        };
        let mut model = base.model.clone();
        // A component of outliers would compete for the rows of a class that the user has found among them.
        let keeps_outliers = self.classes_in(self.counts.nrows() - 1).is_empty();
        let is_kept =
            |&j: &usize| model.clusters[j].map_or(keeps_outliers, |own| !self.is_divided(self.of_clusters[own]));
        let kept: Vec<usize> = (0..model.clusters.len()).filter(is_kept).collect();
        for category in &mut model.categories {
            let rows = kept.iter().copied().chain([model.clusters.len()]);
            category.shares = rows.flat_map(|j| category.shares_in(j).to_vec()).collect();
        }
        // A group that the user has named is no bad batch.
        let is_apart = |j: usize| model.apart.contains(&j) && model.clusters[j].is_some_and(|own| renamed(own) >= k);
        model.apart = (0..kept.len()).filter(|&at| is_apart(kept[at])).collect();
        model.components = model.components.select(&kept);
        model.clusters = kept.iter().map(|&j| model.clusters[j].map(renamed)).collect();

        // Two clusters that have rows in one separated group are not parted.
        let mut separated: Vec<usize> = (0..k + unnamed.len()).collect();
        for group in 0..base.separated.len() {
            let inside = (0..base.separated.len()).filter(|&own| base.separated[own] == group);
            let members =
                inside.flat_map(|own| self.classes_in(self.of_clusters[own]).into_iter().chain([renamed(own)]));
            let joined: Vec<usize> = members.map(|own| separated[own]).collect();
            separated.iter_mut().filter(|own| joined.contains(own)).for_each(|own| *own = joined[0]);
        }
        let agreement = vec![1.0; k].into_iter().chain(unnamed.iter().map(|&own| base.agreement[own])).collect();
        Candidate { model, agreement, separated: in_order_of_appearance(separated), ..*base }
    }
}

/// The classes of the outliers: each joins the nearest known one that is no further from it than two rows of one cluster
/// can be. Rows are columns of the matrices, and each row `inside` has its cluster.
fn companions(
    outliers: &DMatrix<f64>,
    known: Vec<Option<usize>>,
    inside: &DMatrix<f64>,
    clusters: &[usize],
) -> Vec<Option<usize>> {
    let mut last = vec![None; clusters.iter().max().map_or(0, |last| last + 1)];
    let pairs = clusters.iter().enumerate().filter_map(|(row, &own)| Some((last[own].replace(row)?, row)));
    let mut within: Vec<f64> = pairs.map(|(a, b)| inside.column(a).metric_distance(&inside.column(b))).collect();
    within.sort_unstable_by(f64::total_cmp);
    let reach = within.get(within.len() * 99 / 100).copied().unwrap_or(0.0);
    let class = |row: usize| {
        let labelled = (0..known.len()).filter(|&other| known[other].is_some());
        let distances = labelled.map(|other| (outliers.column(row).metric_distance(&outliers.column(other)), other));
        distances.filter(|own| own.0 < reach).min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|own| known[own.1])
    };
    (0..known.len()).map(|row| known[row].or_else(|| class(row))).collect()
}

/// Some `rows` as the scorer sees them. A missing number is what the first component of the row's cluster expects.
fn coordinates(
    cpu: Cpu,
    scorer: &MixtureScorer,
    x: ArrayView2<f64>,
    clusters: &[usize],
    rows: &[usize],
) -> (DMatrix<f64>, Vec<Codes>) {
    let numbers = scorer.prepare(x).numbers.map_or(DMatrix::zeros(0, rows.len()), |own| {
        let first = |&cluster: &usize| scorer.components_of(cluster).next().unwrap_or(0) as Label;
        let labels: Vec<Label> = clusters.iter().map(first).collect();
        let has_missing = own.rows.missing_cells().is_some();
        let all = if has_missing { completed(cpu, &own.rows, &scorer.components(true).0, &labels) } else { own.rows };
        DMatrix::from_iterator(all.p(), rows.len(), rows.iter().flat_map(|&row| all.row(row)))
    });
    let codes = scorer.categories.iter().map(|own| {
        let code = |&row: &usize| position(&own.values, x[(row, own.column)]).filter(|&at| at < own.values.len());
        (own.values.len(), rows.iter().map(code).collect())
    });
    (numbers, codes.collect())
}

fn add_component(Candidate { model, .. }: &mut Candidate, class: &Class, cluster: usize, weight: f64) {
    let p = class.mean.len();
    let peak = log_constant(model.degrees_of_freedom, p as f64) + class.whitening.diagonal().map(f64::ln).sum();
    model.components.offsets.push(weight.ln() + peak);
    model.components.means.extend(&class.mean);
    model.components.whitening.extend((0..p).flat_map(|i| (0..=i).map(move |c| class.whitening[(i, c)])));
    for (category, shares) in model.categories.iter_mut().zip(&class.shares) {
        // The background's shares stand last, and end with that of a value which was never seen.
        let (end, unseen) = (category.shares.len() - shares.len() - 1, category.shares[category.shares.len() - 1]);
        category.shares.splice(end..end, shares.iter().map(|share| share * (1.0 - unseen)).chain([unseen]));
    }
    model.clusters.push(Some(cluster));
}
