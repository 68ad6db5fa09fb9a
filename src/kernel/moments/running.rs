//! Each cluster's size, mean and scatter, kept up to date as rows move.

use std::ops::Range;

use rayon::prelude::*;

use super::chunk::{Posteriors, add_partition, add_posteriors};
use super::gram::{self, Chunk};
use crate::kernel::layout::blocks::{BLOCK, Blocks, CHUNK};
use crate::kernel::layout::clusters::{Clusters, Density};
use crate::kernel::layout::kept::{Kept, Partial};
use crate::kernel::layout::label::{Label, TRIMMED, each_where};
use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::instructions::{Cpu, by_width, dispatch, unroll};

/// Running sums are rebuilt once the squares taken out of them exceed what is left by this factor,
/// which bounds their relative error near `1e-16` times it.
const MOST_CHURN: f64 = 1e3;

/// A cluster with less posterior mass than this is empty.
const LEAST_MASS: f64 = 1e-9;

/// The rough cost of following one row that moved, beside its products.
const CYCLES_A_MOVE: f64 = 60.0;
const CYCLES_A_MOVED_VALUE: f64 = 20.0;

/// Sums over each cluster's rows, measured from one of those rows so that nothing cancels.
#[derive(Clone)]
pub struct Moments {
    p: usize,
    /// The number of second moments: a triangle, or for k-means only its diagonal.
    products: usize,
    origins: Vec<f64>,
    /// For each cluster the second moments, the first moments and the size.
    sums: Vec<f64>,
    /// The squares that were subtracted from each cluster, by column.
    churn: Vec<f64>,
    /// The partition that the sums describe; empty if they describe none.
    counted: Vec<Label>,
    partial: Option<Partial>,
    rebuilt: bool,
    centred: Vec<f64>,
}

/// The ways to bring the sums up to date.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Update {
    RowByRow,
    InBulk,
    Afresh,
}

/// Rows that wait to be added, each with its cluster and weight.
#[derive(Default)]
struct Batch {
    len: usize,
    entries: [(usize, Label, f64); 32],
}

impl Moments {
    pub fn new(density: Density, k: usize, data: &Blocks) -> Self {
        Self { counted: Vec::with_capacity(data.padded()), ..Self::empty(density, k, data.p()) }
    }

    fn empty(density: Density, k: usize, p: usize) -> Self {
        let products = if density == Density::Spherical { p } else { triangle(p) };
        Self {
            p,
            products,
            origins: vec![0.0; k * p],
            sums: vec![0.0; k * (products + p + 1)],
            churn: vec![0.0; k * p],
            counted: Vec::new(),
            partial: None,
            rebuilt: false,
            centred: vec![0.0; p],
        }
    }

    /// No rows yet, measured from the clusters' means.
    pub fn about(clusters: &Clusters) -> Self {
        Self { origins: clusters.means.clone(), ..Self::empty(clusters.density, clusters.k(), clusters.p) }
    }

    /// All sums in one run. Those with the same origins add up, entry by entry.
    pub fn sums(&mut self) -> &mut [f64] {
        &mut self.sums
    }

    /// Adds other rows of the same clusters.
    pub fn add(&mut self, other: &Self) {
        let (p, products, stride) = (self.p, self.products, self.stride());
        for (j, sums) in self.sums.chunks_exact_mut(stride).enumerate() {
            let (second, first, size) = other.sums_of(j);
            if size == 0.0 {
                continue;
            }
            let shift = |c: usize| other.origins[j * p + c] - self.origins[j * p + c];
            let moved = |c: usize| first[c] + size * shift(c);
            let entries = (0..p).flat_map(|i| (if products == p { i } else { 0 }..=i).map(move |c| (i, c)));
            for ((sum, product), (i, c)) in sums.iter_mut().zip(second).zip(entries) {
                *sum += product + first[i] * shift(c) + shift(i) * moved(c);
            }
            (0..p).for_each(|c| sums[products + c] += moved(c));
            sums[products + p] += size;
        }
    }

    /// Whether these are the moments of the `kept` rows.
    pub fn describes(&self, kept: Kept) -> bool {
        self.counted == kept.labels
            && self.partial.map(|partial| partial.row) == kept.partial.map(|partial| partial.row)
    }

    /// Whether the sums were taken afresh, and so depend on the partition alone.
    pub fn is_fresh(&self) -> bool {
        self.rebuilt
    }

    /// Makes the next update start afresh.
    pub fn forget(&mut self) {
        self.counted.clear();
    }

    /// Takes the moments of equally long runs of `rows`, one a cluster.
    pub fn of_samples(&mut self, cpu: Cpu, data: &Blocks, rows: &[usize]) {
        self.forget();
        self.sums.fill(0.0);
        let mut batch = Batch::default();
        for (j, rows) in rows.chunks_exact(rows.len() / self.k()).enumerate() {
            self.set_origin(j, data.row(rows[0]));
            rows.iter().for_each(|&row| self.add_soon(cpu, data, &mut batch, (row, j as Label, 1.0)));
        }
        self.add_batch(cpu, data, &mut batch);
    }

    /// Takes the moments of a partition, from only the rows that moved where that is cheaper.
    /// `clusters` say what is expected in the missing cells.
    pub fn of_partition(&mut self, cpu: Cpu, kept: Kept, clusters: &Clusters, partials: &mut Vec<f64>) {
        let update = self.cheapest(cpu, kept);
        match update {
            Update::RowByRow => self.follow_moves(cpu, kept),
            Update::InBulk => self.exchange_moved(cpu, kept, partials),
            Update::Afresh => {}
        }
        self.rebuilt = update == Update::Afresh || !(0..self.k()).all(|j| self.is_accurate(j));
        if self.rebuilt {
            self.start_afresh(kept, clusters);
            self.sum_chunks(kept, partials, |rows, origins, sums| {
                add_partition(cpu, kept, rows, clusters, origins, sums)
            });
        }
        self.counted.clear();
        self.counted.extend_from_slice(kept.labels);
        self.partial = kept.partial;
    }

    /// Takes the moments of the kept rows, weighted by their posterior probabilities.
    pub fn of_mixture(&mut self, cpu: Cpu, kept: Kept, posteriors: Posteriors, partials: &mut Vec<f64>) {
        self.forget();
        self.rebuilt = true;
        self.origins.copy_from_slice(&posteriors.clusters.means);
        self.start_afresh(kept, posteriors.clusters);
        self.sum_chunks(kept, partials, |rows, origins, sums| {
            add_posteriors(cpu, kept, rows, posteriors, origins, sums)
        });
    }

    /// For k-means, the mean square of a cell about its cluster's mean.
    pub fn variance(&self) -> f64 {
        let filled = (0..self.k()).map(|j| self.sums_of(j)).filter(|(_, _, size)| *size > LEAST_MASS);
        let (squares, size) = filled.fold((0.0, 0.0), |(sum, total), (squares, first, size)| {
            (sum + squares.iter().zip(first).map(|(square, sum)| square - sum * sum / size).sum::<f64>(), total + size)
        });
        (squares / (size * self.p as f64)).max(0.0)
    }

    /// Writes the sizes and, for clusters that have rows, the means and packed scatter matrices.
    /// `scatters` is empty for k-means.
    pub fn write(&self, sizes: &mut [f64], means: &mut [f64], scatters: &mut [f64]) {
        let p = self.p;
        for (j, size) in sizes.iter_mut().enumerate() {
            let (second, first, total) = self.sums_of(j);
            *size = if total > LEAST_MASS { total } else { 0.0 };
            if *size == 0.0 {
                continue;
            }
            let share = total.recip();
            for ((mean, origin), sum) in means[j * p..].iter_mut().zip(&self.origins[j * p..]).zip(first) {
                *mean = origin + sum * share;
            }
            let Some(scatter) = scatters.get_mut(j * self.products..(j + 1) * self.products) else { continue };
            for i in 0..p {
                let (row, shift) = (triangle(i)..triangle(i + 1), first[i] * share);
                for ((entry, product), sum) in scatter[row.clone()].iter_mut().zip(&second[row]).zip(first) {
                    *entry = (product - shift * sum) * share;
                }
            }
        }
    }

    fn k(&self) -> usize {
        self.origins.len() / self.p
    }

    fn stride(&self) -> usize {
        self.products + self.p + 1
    }

    fn sums_of(&self, j: usize) -> (&[f64], &[f64], f64) {
        let (second, rest) = self.sums[j * self.stride()..].split_at(self.products);
        (second, &rest[..self.p], rest[self.p])
    }

    fn set_origin(&mut self, j: usize, row: impl Iterator<Item = f64>) {
        self.origins[j * self.p..].iter_mut().zip(row).for_each(|(origin, x)| *origin = x);
    }

    fn start_afresh(&mut self, Kept { data, labels, .. }: Kept, clusters: &Clusters) {
        self.sums.fill(0.0);
        self.churn.fill(0.0);
        for j in 0..self.k() {
            let blocks = labels.as_chunks::<BLOCK>().0;
            let is_member = |&label: &Label| label == j as Label;
            let block = blocks.iter().position(|block| block.iter().fold(false, |any, label| any | is_member(label)));
            if let Some(row) = block.and_then(|at| Some(at * BLOCK + blocks[at].iter().position(is_member)?)) {
                self.set_origin(j, data.row(row));
                for &column in data.missing(row) {
                    self.origins[j * self.p + column as usize] = clusters.mean(j)[column as usize];
                }
            }
        }
    }

    fn sum_chunks(
        &mut self,
        kept: Kept,
        partials: &mut Vec<f64>,
        add: impl Fn(Range<usize>, &[f64], &mut [f64]) + Sync,
    ) {
        let data = kept.data;
        if data.n() <= CHUNK {
            return add(0..data.padded(), &self.origins, &mut self.sums);
        }
        partials.clear();
        partials.resize(data.n().div_ceil(CHUNK) * self.sums.len(), 0.0);
        partials.par_chunks_mut(self.sums.len()).enumerate().for_each(|(index, sums)| {
            add(index * CHUNK..data.padded().min((index + 1) * CHUNK), &self.origins, sums);
        });
        for partial in partials.chunks_exact(self.sums.len()) {
            self.sums.iter_mut().zip(partial).for_each(|(sum, part)| *sum += part);
        }
    }

    fn cheapest(&self, cpu: Cpu, Kept { data, labels, .. }: Kept) -> Update {
        if self.counted.is_empty() || data.missing_cells().is_some() {
            return Update::Afresh;
        }
        let differ =
            |(old, new): (&[Label], &[Label])| old.iter().zip(new).map(|(a, b)| u16::from(a != b)).sum::<u16>();
        let moved: usize = self.counted.chunks(CHUNK).zip(labels.chunks(CHUNK)).map(differ).map(usize::from).sum();
        let cycles_a_move = CYCLES_A_MOVE + CYCLES_A_MOVED_VALUE * self.p as f64 + self.products as f64;
        let (k, chunks) = (self.k(), data.n().div_ceil(CHUNK));
        let (row_by_row, afresh) = (moved as f64 * cycles_a_move, labels.len() as f64 * gram::cost(cpu.isa, k, self.p));
        let in_bulk = 2.0 * chunks as f64 * gram::cost_of_moved(cpu.isa, k, self.p, moved / chunks);
        if data.weights().is_none() && self.products > self.p && in_bulk < row_by_row.min(afresh) {
            Update::InBulk
        } else if row_by_row < afresh {
            Update::RowByRow
        } else {
            Update::Afresh
        }
    }

    /// Adds the sums of the rows that have entered each cluster, and takes away those of the rows that have left it.
    fn exchange_moved(&mut self, cpu: Cpu, kept: Kept, partials: &mut Vec<f64>) {
        let (p, size, stride, data) = (self.p, self.sums.len(), self.stride(), kept.data);
        partials.clear();
        partials.resize(2 * size * data.n().div_ceil(CHUNK), 0.0);
        let of_chunk = |(index, sums): (usize, &mut [f64])| {
            let rows = index * CHUNK..data.padded().min((index + 1) * CHUNK);
            let (new, old) = (&kept.labels[rows.clone()], &self.counted[rows.clone()]);
            for (sums, (labels, others)) in sums.chunks_exact_mut(size).zip([(new, old), (old, new)]) {
                let chunk =
                    Chunk { p, blocks: data.slice(rows.clone()), labels, weights: None, origins: &self.origins };
                gram::add_moved(cpu, &chunk, others, sums);
            }
        };
        if data.n() <= CHUNK {
            of_chunk((0, partials));
        } else {
            partials.par_chunks_mut(2 * size).enumerate().for_each(of_chunk);
        }
        for (entered, left) in partials.chunks_exact(2 * size).map(|both| both.split_at(size)) {
            self.sums
                .iter_mut()
                .zip(entered.iter().zip(left))
                .for_each(|(sum, (entered, left))| *sum += entered - left);
            for (churn, left) in self.churn.chunks_exact_mut(p).zip(left.chunks_exact(stride)) {
                (0..p).for_each(|c| churn[c] += left[triangle(c) + c]);
            }
        }
    }

    /// Moves the rows whose label changed, one by one.
    fn follow_moves(&mut self, cpu: Cpu, kept: Kept) {
        let (counted, Kept { data, labels, .. }) = (std::mem::take(&mut self.counted), kept);
        let before = Kept { data, labels: &counted, partial: self.partial };
        let mut batch = Batch::default();
        let mut follow = |row: usize| {
            for (kept, sign) in [(before, -1.0), (kept, 1.0)] {
                self.add_soon(cpu, data, &mut batch, (row, kept.labels[row], sign * kept.weight(row)));
            }
        };
        each_where(&counted, labels, |old, new| old != new, &mut follow);
        // A row can keep its label and change its weight.
        let [old, new] = [before, kept].map(|kept| kept.partial.map(|partial| partial.row));
        old.into_iter().chain(new.filter(|_| new != old)).filter(|&row| counted[row] == labels[row]).for_each(follow);
        self.add_batch(cpu, data, &mut batch);
        self.counted = counted;
    }

    fn is_accurate(&self, j: usize) -> bool {
        let (second, first, size) = self.sums_of(j);
        size == 0.0
            || size > LEAST_MASS
                && (0..self.p).all(|c| {
                    let squares = second[if self.products == self.p { c } else { triangle(c) + c }];
                    squares + self.churn[j * self.p + c] <= MOST_CHURN * (squares - first[c] * first[c] / size)
                })
    }

    /// Adds a row, unless it is trimmed, when its batch is full.
    #[inline(always)]
    fn add_soon(&mut self, cpu: Cpu, data: &Blocks, batch: &mut Batch, entry: (usize, Label, f64)) {
        batch.entries[batch.len] = entry;
        batch.len += usize::from(entry.1 != TRIMMED);
        if batch.len == batch.entries.len() {
            self.add_batch(cpu, data, batch);
        }
    }

    fn add_batch(&mut self, cpu: Cpu, data: &Blocks, batch: &mut Batch) {
        let entries = &batch.entries[..std::mem::take(&mut batch.len)];
        if cpu.stopped() {
            return;
        }
        by_width!(self.p, P in [1 2 3 4 5 6 7 8 9 10 11 12] => dispatch!(cpu.isa, |_| for &(row, label, weight) in entries {
            self.add_row::<P>(data, row, usize::from(label), weight);
        }));
    }

    /// `P` is the number of columns, or 0 for any.
    #[inline(always)]
    fn add_row<const P: usize>(&mut self, data: &Blocks, row: usize, j: usize, weight: f64) {
        let (p, stride, mut own) = (if P > 0 { P } else { self.p }, self.stride(), [0.0; P]);
        let (second, first) = self.sums[j * stride..][..stride].split_at_mut(self.products);
        let (centred, first) = (if P > 0 { &mut own[..] } else { &mut self.centred[..p] }, &mut first[..p + 1]);
        let (block, origin) = (&data.block_of(row)[..p], &self.origins[j * p..][..p]);
        let churn = &mut self.churn[j * p..][..p];
        for c in 0..p {
            centred[c] = block[c][row % BLOCK] - origin[c];
        }
        add_multiple(&mut first[..p], weight, centred);
        first[p] += weight;
        for c in 0..p {
            churn[c] -= weight.min(0.0) * centred[c] * centred[c];
        }
        if self.products == p {
            return second.iter_mut().zip(&*centred).for_each(|(sum, d)| *sum += weight * d * d);
        }
        let second = &mut second[..triangle(p)];
        unroll!(i < P, { add_multiple(&mut second[triangle(i)..][..i + 1], weight * centred[i], &centred[..i + 1]) });
        for i in P..p {
            add_multiple(&mut second[triangle(i)..][..i + 1], weight * centred[i], &centred[..i + 1]);
        }
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
    let ((sums, last_sums), (values, last_values)) = (sums.as_chunks_mut::<4>(), values.as_chunks::<4>());
    for (sums, values) in sums.iter_mut().zip(values) {
        let (old, values) = (*sums, *values);
        unroll!(at < 4, { sums[at] = old[at] + factor * values[at] });
    }
    unroll!(at < 3, {
        if at < last_sums.len() {
            last_sums[at] += factor * last_values[at];
        }
    });
}
