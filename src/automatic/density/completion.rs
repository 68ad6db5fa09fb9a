//! Complete rows, for the steps that cannot work on missing values.

use rand_distr::{Distribution, StandardNormal};

use super::matrices::{dot, whitened};
use super::mixture::Mixture;
use super::prior::Statistics;
use super::table::{FIXED_SEED, Table};
use crate::data::{guess_clusters, spreads};
use crate::kernel::{Blocks, Clusters, Cpu, Density, Kept, Label, Moments, completed, triangle};
use crate::options::Scale;
use crate::random::{Draw, Purpose};

/// With missing values, the statistics of labelled rows take EM steps, and at most this many.
const MOST_STEPS: usize = 50;
/// The steps end sooner once no variance changes by as much as this share.
const SETTLED: f64 = 1e-4;

/// The rows with each missing value drawn from the mixture, given the row's other cells. Conditional means would make
/// each component look tighter than it is.
pub fn completed_rows(table: &Table, mixture: &Mixture) -> Blocks {
    let (data, components) = (&table.data, &mixture.components);
    if data.missing_cells().is_none() {
        return data.clone();
    }
    let (posteriors, mut stream) = (mixture.posteriors(table), FIXED_SEED.stream(Purpose::Completion, 0));
    let labels: Vec<Label> =
        (0..data.n()).map(|row| stream.weighted(posteriors.iter().map(|all| all[row])) as Label).collect();
    // If `e` is drawn from the component about 0, then `e` plus the completion of `x - e` is such a draw.
    let (mut shifted, mut noise, mut e) = (data.clone(), Blocks::zeros(data.n(), data.p()), vec![0.0; data.p()]);
    let incomplete = || (0..data.n()).filter(|&row| !data.missing(row).is_empty());
    for row in incomplete() {
        for i in 0..e.len() {
            let (w, z): (_, f64) =
                (components.whitening_row(usize::from(labels[row]), i), StandardNormal.sample(&mut stream));
            e[i] = (z - dot(w, &e[..i])) / w[i];
        }
        noise.set_row(row, e.iter().copied());
        shifted.set_row(row, data.row(row).zip(&e).map(|(x, e)| x - e));
    }
    let mut filled = completed(table.cpu(), &shifted, components, &labels);
    for row in incomplete() {
        e.iter_mut().zip(filled.row(row).zip(noise.row(row))).for_each(|(sum, (x, e))| *sum = x + e);
        filled.set_row(row, e.iter().copied());
    }
    filled.assume_complete().with_weights_of(data)
}

/// The size, mean and sum of products of the rows with each of `k` labels. Missing values are made up for by EM, with
/// each label's rows taken for normal.
pub fn statistics_of(cpu: Cpu, data: &Blocks, labels: &[Label], k: usize) -> Vec<Statistics> {
    if data.p() == 0 {
        let size = |j: usize| {
            (0..data.n()).filter(|&row| usize::from(labels[row]) == j).fold(0.0, |sum, row| sum + data.weight(row))
        };
        return (0..k).map(|j| Statistics { size: size(j), mean: Vec::new(), products: Vec::new() }).collect();
    }
    let (p, mut moments, mut clusters) =
        (data.p(), Moments::new(Density::Largest, k, data), Clusters::new(Density::Largest, k, data.p()));
    let (mut sizes, mut scatters) = (vec![0.0; k], vec![0.0; k * triangle(p)]);
    let diagonal = || (0..k).flat_map(|j| (0..p).map(move |c| j * triangle(p) + triangle(c) + c));
    if data.missing_cells().is_some() {
        guess_clusters(data, labels, &vec![true; k], &spreads(data, Scale::Mad), &mut clusters);
    }
    let (first, mut regular) = (clusters.whitening.clone(), scatters.clone());
    for _ in 0..MOST_STEPS {
        moments.of_partition(cpu, Kept::whole(data, labels), &clusters, &mut Vec::new());
        moments.write(&mut sizes, &mut clusters.means, &mut scatters);
        if data.missing_cells().is_none() || cpu.stopped() {
            break;
        }
        // The squares of one more row keep a small or flat cluster regular.
        let before = std::mem::replace(&mut regular, scatters.clone());
        for at in diagonal() {
            let size = sizes[at / triangle(p)];
            regular[at] = if size > 0.0 { regular[at] + first[at].powi(-2) / size } else { 1.0 };
        }
        if diagonal().all(|at| (regular[at] / before[at] - 1.0).abs() < SETTLED) {
            break;
        }
        clusters.whitening = whitened(cpu, p, &regular);
    }
    let clusters = sizes.into_iter().zip(clusters.means.chunks_exact(p)).zip(scatters.chunks_exact(triangle(p)));
    clusters
        .map(|((size, mean), scatter)| {
            Statistics { size: 1.0, mean: mean.to_vec(), products: scatter.to_vec() }.scaled(size)
        })
        .collect()
}
