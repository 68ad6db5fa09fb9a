//! Carrying the search's mixture, which has seen some of the rows in the view's coordinates, to all rows and to the
//! table's measurements.

use super::choice::count_of;
use super::density::{Mixture, Statistics, statistics_of, weighted_subset};
use super::schema::Schema;
use super::search::Search;
use super::separation::Groups;
use super::view::View;
use crate::data::median;
use crate::kernel::{Blocks, Label, TRIMMED};

/// The EM steps that carry a mixture to more columns or rows. More would let its components wander from their clusters.
const CARRYING_STEPS: usize = 6;
/// A row is *wild* if a noise column has a value more than this many spreads from its separated group's median. That
/// is five standard deviations of a normal column.
const WILD: f64 = 2.0;

/// The search's mixture on all rows and measurements.
pub struct Carried {
    pub mixture: Mixture,
    /// The searched rows in those columns.
    sample: Blocks,
    /// Those of them that are far out in a column that the search did not see. They help to estimate no component.
    wild: Vec<usize>,
}

impl Carried {
    pub fn new(view: &View, groups: &Groups, search: &Search, schema: &Schema) -> Option<Self> {
        let (whole, informative) = (&schema.table, schema.informative_columns());
        let sample = weighted_subset(&whole.data, &search.rows);
        let mut wild = Vec::new();
        for noise in (0..sample.p()).filter(|c| !informative.contains(c)) {
            let (group, mut values) = (|row: usize| groups.labels[search.rows[row]], vec![vec![]; groups.cores.len()]);
            sample.observed(noise).for_each(|(row, z)| values[group(row)].push(z));
            let centres: Vec<f64> = values.iter_mut().map(|own| median(own)).collect();
            wild.extend(
                sample.observed(noise).filter(|&(row, z)| (z - centres[group(row)]).abs() > WILD).map(|own| own.0),
            );
        }
        wild.sort_unstable();
        wild.dedup();
        let mut mixture = search.mixture.with(search.mixture.statistics.clone(), 0.0);
        let has_other_columns = informative.len() < sample.p() || !view.codes.is_empty();
        if has_other_columns {
            let mut labels = search.mixture.labels(&search.table);
            wild.iter().for_each(|&row| labels[row] = TRIMMED);
            let statistics = statistics_of(whole.cpu(), &sample, &labels, mixture.k());
            mixture = mixture.widened(whole, statistics.clone()).with(statistics, wild.len() as f64);
        }
        let mut is_searched = vec![false; groups.cores.len()];
        search.rows.iter().for_each(|&row| is_searched[groups.labels[row]] = true);
        let rows: Vec<usize> = (0..whole.data.n()).filter(|&row| is_searched[groups.labels[row]]).collect();
        let mixture = mixture.scaled(rows.len() as f64 / sample.n() as f64);
        // Components that differ in their categories would drift if EM saw their measurements alone.
        let mixture = if view.codes.is_empty() && (has_other_columns || sample.n() < rows.len()) {
            mixture.refined(&whole.with_rows(weighted_subset(&whole.data, &rows)), CARRYING_STEPS)?
        } else {
            mixture.estimated(whole)?
        };
        Some(Self { mixture, sample, wild })
    }

    /// The pieces into which a partition cuts the components, each with its cluster. With those for components, the
    /// model keeps both the partition's borders and the mixture's detail. A piece with too few rows joins its cluster's
    /// largest, or is left out if that has plenty.
    pub fn pieces(&self, search: &Search, labels: &[Label]) -> impl Iterator<Item = (Statistics, Option<usize>)> {
        let cells =
            || labels.iter().zip(&search.inliers.components).map(|(&label, &j)| (usize::from(label), usize::from(j)));
        let mut counts = vec![vec![0usize; search.mixture.k()]; count_of(labels)];
        cells().for_each(|(cluster, j)| counts[cluster][j] += 1);
        let (mut numbers, mut pieces) = (vec![TRIMMED; self.sample.padded()], Vec::new());
        for (&row, (cluster, j)) in search.inliers.places.iter().zip(cells()) {
            let largest = || (0..search.mixture.k()).max_by_key(|&j| counts[cluster][j]).unwrap_or(j);
            let is_small = (counts[cluster][j] as f64) < search.table.least_size();
            if is_small && counts[cluster][largest()] as f64 >= 2.0 * search.table.least_size() {
                continue;
            }
            let piece = (cluster, if is_small { largest() } else { j });
            numbers[row] = pieces.iter().position(|&other| other == piece).unwrap_or_else(|| {
                pieces.push(piece);
                pieces.len() - 1
            }) as Label;
        }
        self.wild.iter().for_each(|&row| numbers[row] = TRIMMED);
        let size = |mixture: &Mixture| mixture.statistics.iter().map(|component| component.size).sum::<f64>();
        // The scatter matrix of a t distribution is smaller than its covariance.
        let (factor, narrowing) =
            (size(&self.mixture) / size(&search.mixture), (1.0 - 2.0 / self.mixture.degrees_of_freedom).max(0.5));
        let statistics = statistics_of(search.table.cpu(), &self.sample, &numbers, pieces.len());
        statistics.into_iter().zip(pieces).map(move |(mut own, (cluster, _))| {
            own.products.iter_mut().for_each(|product| *product *= narrowing);
            (own.scaled(factor), Some(cluster))
        })
    }
}
