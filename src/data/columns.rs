//! What each column says by itself, in the rows that have a value there.

use super::medians::{Cell, weighted_median};
use crate::kernel::{Blocks, Clusters, Density, Label, cluster, triangle};
use crate::options::Scale;

/// The squares of values up to this size can be summed over any number of rows.
pub(crate) const LARGEST: f64 = 1e140;

/// The upper quartile of the standard normal distribution.
pub(crate) const NORMAL_QUARTILE: f64 = 0.674_489_750_196_081_7;
/// These turn the median and the mean absolute deviation of a normal column into its standard deviation.
const MEDIAN_TO_NORMAL: f64 = 1.0 / NORMAL_QUARTILE;
const MEAN_TO_NORMAL: f64 = 1.253_314_137_315_5;

/// Turns each NaN into a missing value that holds its column's median, or 0 if the column has no value.
pub(crate) fn with_medians(data: Blocks) -> Blocks {
    let of_column = |column| {
        let cells = data.column(column).enumerate().filter(|(_, x)| !x.is_nan());
        weighted_median(&mut cells.map(|(row, x)| (x, data.weight(row))).collect::<Vec<_>>(), data.weights().is_some())
    };
    let medians: Vec<f64> = (0..data.p()).map(of_column).collect();
    data.with_missing(|column| medians[column])
}

/// Each column's spread. Where most values tie, the mean absolute deviation stands in for the
/// median one, and a constant column gets 1.
pub(crate) fn spreads(data: &Blocks, scale: Scale) -> Vec<f64> {
    let weighted = data.weights().is_some();
    let spread = |column| {
        let mut cells: Vec<Cell> = data.observed(column).map(|(row, x)| (x, data.weight(row))).collect();
        let sum =
            |cells: &[Cell], term: &dyn Fn(f64) -> f64| cells.iter().map(|&(x, weight)| weight * term(x)).sum::<f64>();
        let (centre, mass) = (weighted_median(&mut cells, weighted), sum(&cells, &|_| 1.0));
        cells.iter_mut().for_each(|(x, _)| *x -= centre);
        if scale == Scale::Std {
            let mean = sum(&cells, &|x| x) / mass;
            return (sum(&cells, &|x| (x - mean).powi(2)) / mass).sqrt();
        }
        cells.iter_mut().for_each(|(x, _)| *x = x.abs());
        let mad = MEDIAN_TO_NORMAL * weighted_median(&mut cells, weighted);
        if mad > 0.0 { mad } else { MEAN_TO_NORMAL * sum(&cells, &|x| x) / mass }
    };
    (0..data.p()).map(spread).map(or_one).collect()
}

/// The least step between two of each column's values. It is 0 for a column that is constant but for a slip or two,
/// which is a second value in under a hundredth of the rows, and no code such as a 1 among zeros.
pub(crate) fn resolutions(data: &Blocks) -> Vec<f64> {
    let of_column = |column: usize| {
        let mut cells: Vec<Cell> = data.observed(column).map(|(row, x)| (x, data.weight(row))).collect();
        cells.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let levels: Vec<Cell> =
            cells.chunk_by(|a, b| a.0 == b.0).map(|own| (own[0].0, own.iter().map(|cell| cell.1).sum())).collect();
        let step = levels.windows(2).map(|pair| pair[1].0 - pair[0].0).reduce(f64::min).unwrap_or(0.0);
        let (all, commonest) = levels.iter().fold((0.0, 0.0f64), |(all, most), own| (all + own.1, most.max(own.1)));
        if commonest > 0.99 * all - 1.0 && step != 1.0 { 0.0 } else { step }
    };
    (0..data.p()).map(of_column).collect()
}

/// The rows with each column divided by its scale, unless there are no `scales`.
pub(crate) fn divided(data: Blocks, scales: &[f64]) -> Blocks {
    if scales.is_empty() {
        return data;
    }
    data.map_columns(&Vec::from_iter(0..data.p()), |c, x| (x / scales[c]).clamp(-LARGEST, LARGEST))
        .with_weights_of(&data)
}

/// A spread that can be divided by: 1 in place of that of a constant column.
pub(crate) fn or_one(spread: f64) -> f64 {
    if spread > 1.0 / LARGEST { spread } else { 1.0 }
}

/// Gives each `unknown` cluster that has rows its columns' means and variances, and no correlations, so that
/// something can be expected in its missing cells. Where its rows tell nothing, the stand-ins and `spreads` serve.
pub(crate) fn guess_clusters(
    data: &Blocks,
    labels: &[Label],
    unknown: &[bool],
    spreads: &[f64],
    clusters: &mut Clusters,
) {
    let p = data.p();
    // For each cluster and column: the weight, the mean and the sum of squares.
    let (mut sums, mut seen) = (vec![[0.0; 3]; clusters.k() * p], vec![false; clusters.k()]);
    for (row, j) in
        labels.iter().enumerate().filter_map(|(row, &label)| Some((row, cluster(label).filter(|&j| unknown[j])?)))
    {
        let (sums, weight) = (&mut sums[j * p..][..p], data.weight(row));
        if !std::mem::replace(&mut seen[j], true) {
            sums.iter_mut().zip(data.row(row)).for_each(|(sums, x)| sums[1] = x);
        }
        for ([mass, mean, squares], x) in sums.iter_mut().zip(data.cells(row)).filter(|(_, x)| !x.is_nan()) {
            let (before, difference) = (*mass, x - *mean);
            *mass += weight;
            let share = weight / *mass;
            (*mean, *squares) = (
                if before > 0.0 { *mean + difference * share } else { x },
                *squares + before * share * difference * difference,
            );
        }
    }
    for j in (0..clusters.k()).filter(|&j| seen[j]) {
        clusters.offsets[j] = 0.0;
        clusters.whitening_mut(j).fill(0.0);
        for (c, &[mass, mean, squares]) in sums[j * p..][..p].iter().enumerate() {
            clusters.means[j * p + c] = mean;
            if clusters.density != Density::Spherical {
                let deviation = Some((squares / mass).sqrt()).filter(|&deviation| deviation > 1.0 / LARGEST);
                clusters.whitening_mut(j)[triangle(c) + c] = deviation.unwrap_or(spreads[c]).recip();
            }
        }
    }
    if clusters.density == Density::Spherical && unknown.iter().all(|&unknown| unknown) {
        let total = |at: usize| sums.iter().map(|sums| sums[at]).sum::<f64>();
        clusters.variance = total(2) / total(0).max(f64::MIN_POSITIVE);
    }
}

/// As [`guess_clusters`], with medians and median absolute deviations, which spoilt cells do not sway. No cluster is
/// taken to be wider than the `spreads` of the whole table.
pub(crate) fn guess_from_medians(
    data: &Blocks,
    labels: &[Label],
    unknown: &[bool],
    spreads: &[f64],
    clusters: &mut Clusters,
) {
    let (p, weighted) = (data.p(), data.weights().is_some());
    for j in (0..clusters.k()).filter(|&j| unknown[j]) {
        let members: Vec<usize> = (0..data.n()).filter(|&row| cluster(labels[row]) == Some(j)).collect();
        let Some(&first) = members.first() else { continue };
        let mut columns = vec![Vec::with_capacity(members.len()); p];
        for &row in &members {
            let observed = columns.iter_mut().zip(data.cells(row)).filter(|(_, x)| !x.is_nan());
            observed.for_each(|(cells, x)| cells.push((x, data.weight(row))));
        }
        clusters.offsets[j] = 0.0;
        clusters.whitening_mut(j).fill(0.0);
        for (c, (cells, stand_in)) in columns.iter_mut().zip(data.row(first)).enumerate() {
            let centre = if cells.is_empty() { stand_in } else { weighted_median(cells, weighted) };
            cells.iter_mut().for_each(|(x, _)| *x = (*x - centre).abs());
            let mad = Some(MEDIAN_TO_NORMAL * weighted_median(cells, weighted)).filter(|&mad| mad > 1.0 / LARGEST);
            clusters.means[j * p + c] = centre;
            clusters.whitening_mut(j)[triangle(c) + c] = mad.map_or(spreads[c], |mad| mad.min(spreads[c])).recip();
        }
    }
}

/// Labels each row by the nearest of the `centres`, which are rows too. No column adds more to a squared distance than
/// one in which the rows are `cap` spreads apart.
pub(crate) fn nearest_by_capped_distance(
    data: &Blocks,
    centres: &[usize],
    spreads: &[f64],
    cap: f64,
    labels: &mut [Label],
) {
    for (row, label) in labels.iter_mut().enumerate() {
        let distance = |&centre: &usize| -> f64 {
            let differences =
                data.cells(row).zip(data.row(centre)).zip(spreads).map(|((x, y), spread)| (x - y) / spread);
            // A missing cell adds the cap for every centre alike.
            differences.map(|difference| difference.abs().min(cap).powi(2)).sum()
        };
        *label = centres.iter().map(distance).zip(0..).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, j)| j);
    }
}
