//! What each cluster expects in a row's missing cells, given the row's other cells.
//!
//! The row so completed has the distance of its observed cells, so the kernels for complete rows do the rest.
//! Rows differ in their missing cells, so here the SIMD lanes hold clusters.

use std::ops::Range;

use super::one_row::Group;
use crate::kernel::layout::blocks::{BLOCK, Blocks, Lines};
use crate::kernel::layout::clusters::{Clusters, Density};
use crate::kernel::layout::label::{Label, TRIMMED};
use crate::kernel::layout::missing_cells::MissingCells;
use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::elementary::ln_of_large;
use crate::kernel::simd::instructions::{Arithmetic, Cpu, Isa, dispatch, on_lanes};

/// Rows with up to this many missing values get code of their own, without loops over the missing values.
const FEW: usize = 6;

/// The conditional distributions in one tile of rows. Each value stands in a run with one slot a cluster.
#[derive(Default)]
pub struct Conditional {
    p: usize,
    lanes: usize,
    /// The vectors that hold all clusters.
    groups: usize,
    /// The variance of spheres, whose missing values are independent of the other cells.
    spherical: Option<f64>,
    /// By group and column.
    means: Lines,
    /// By group: each row of `P`, followed by the log of its diagonal entry.
    precisions: Lines,
    scratch: Lines,
    /// The tile's rows by their number of missing values, which spares the processor a wrong guess at each row. The
    /// last list has those with more than a few. All that follows is in this order, from the rows with one missing
    /// value on.
    lists: [Vec<u16>; FEW + 2],
    /// By missing value: its place among the tile's values, and its conditional mean.
    places: Vec<u32>,
    fills: Lines,
    /// By row: `log det P[u,u]`, and a factor of which it still has to lose the log.
    logs: Lines,
    growths: Lines,
    /// By row, then by group: the packed `-C`.
    covariances: Lines,
}

impl Conditional {
    /// If rows will be conditioned on `every` cluster, two vectors act as one, and share the work of finding the cells.
    pub fn load(&mut self, isa: Isa, clusters: &Clusters, every: bool) {
        let pairs_up = every && clusters.k().div_ceil(isa.lanes()).is_multiple_of(2);
        let (p, lanes) = (clusters.p, if pairs_up { isa.doubled_lanes() } else { isa.lanes() });
        (self.p, self.lanes, self.groups) = (p, lanes, clusters.k().div_ceil(lanes));
        self.spherical = (clusters.density == Density::Spherical).then_some(clusters.variance);
        let means = self.means.first(self.groups * p * lanes);
        means.fill(0.0);
        for j in (0..clusters.k()).filter(|&j| !clusters.is_empty(j)) {
            let slots = means[j / lanes * p * lanes + j % lanes..].iter_mut().step_by(lanes);
            slots.zip(clusters.mean(j)).for_each(|(slot, &mean)| *slot = mean);
        }
        if self.spherical.is_some() {
            return;
        }
        let precisions = self.precisions.first(self.groups * p * (p + 1) * lanes);
        let row = self.scratch.first(3 * p * lanes);
        precisions.fill(0.0);
        for (group, precision) in precisions.chunks_exact_mut(p * (p + 1) * lanes).enumerate() {
            for i in 0..p {
                for (lane, j) in (group * lanes..(group + 1) * lanes).enumerate() {
                    // Idle lanes get the identity.
                    let own = (j < clusters.k() && !clusters.is_empty(j)).then(|| clusters.whitening_row(j, i));
                    (0..=i).for_each(|c| row[c * lanes + lane] = own.map_or(f64::from(c == i), |own| own[c]));
                }
                on_lanes!(lanes, isa, |s| {
                    let row = &s.vectors(row)[..i + 1];
                    for (sums, &entry) in s.vectors_mut(precision).chunks_exact_mut(p + 1).zip(row) {
                        s.add_scaled(sums, entry, row);
                    }
                });
            }
            for (c, row) in precision.chunks_exact_mut((p + 1) * lanes).enumerate() {
                (0..lanes).for_each(|lane| row[p * lanes + lane] = row[c * lanes + lane].ln());
            }
        }
    }

    /// Conditions `rows` on every cluster. With `labels`, one for each of these rows, it conditions the kept ones on
    /// their own, and takes no determinants.
    pub fn solve(
        &mut self,
        cpu: Cpu,
        data: &Blocks,
        missing_cells: &MissingCells,
        rows: Range<usize>,
        labels: Option<&[Label]>,
    ) {
        let (p, groups, width, first) = (self.p, self.groups, self.groups * self.lanes, rows.start);
        self.lists.iter_mut().for_each(Vec::clear);
        for at in 0..rows.len().min(data.n() - first) {
            let is_wanted = labels.is_none_or(|labels| labels[at] != TRIMMED);
            self.lists[missing_cells.of(first + at).len().min(FEW + 1) * usize::from(is_wanted)].push(at as u16);
        }
        self.places.clear();
        let mut entries = 0;
        for at in self.lists[1..].iter().flatten().map(|&at| usize::from(at)) {
            let (missing, start) = (missing_cells.of(first + at), at / BLOCK * p * BLOCK + at % BLOCK);
            self.places.extend(missing.iter().map(|&column| (start + column as usize * BLOCK) as u32));
            entries += triangle(missing.len());
        }
        if self.spherical.is_some() {
            return;
        }
        let slots = ((rows.len().min(data.n() - first) - self.lists[0].len()) * width).next_multiple_of(BLOCK);
        let (fills, covariances) =
            (self.fills.first(self.places.len() * width), self.covariances.first(entries * width));
        let (logs, growths, blocks) =
            (self.logs.first(slots), self.growths.first(slots), data.slice(rows).as_chunks().0);
        on_lanes!(self.lanes, cpu.isa, |s| {
            let (means, precisions) = (s.vectors(&self.means), s.vectors(&self.precisions));
            let (centred, spare) = s.vectors_mut(&mut self.scratch).split_at_mut(p);
            let (fills, covariances) = (s.vectors_mut(fills), s.vectors_mut(covariances));
            let (log_slots, growth_slots) = (s.vectors_mut(logs), s.vectors_mut(growths));
            let (mut index, mut cell, mut entry, mut earlier) = (0, 0, 0, (&[][..], 0..0));
            macro_rules! condition {
                ($list:expr, |$missing:ident| $m:expr, $scratch:expr) => {
                    for at in self.lists[$list].iter().map(|&at| usize::from(at)) {
                        let $missing = missing_cells.of(first + at);
                        let (m, missing, scratch) = ($m, &$missing[..$m], &mut $scratch[..]);
                        let own = labels.map(|labels| usize::from(labels[at]) / s.lanes());
                        let wanted = own.map_or(0..groups, |own| own..own + 1);
                        if $list > FEW && cpu.stopped() {
                            return;
                        }
                        for g in wanted.clone() {
                            let group = Group { mean: &means[g * p..][..p], precision: &precisions[g * p * (p + 1)..] };
                            let (start, slot) = (entry + g * triangle(m), index + g);
                            // Many missing values often repeat from row to row.
                            [log_slots[slot], growth_slots[slot]] =
                                if $list > FEW && earlier.0 == missing && earlier.1.contains(&g) {
                                    let before = start - groups * triangle(m);
                                    covariances.copy_within(before..before + triangle(m), start);
                                    [log_slots[slot - groups], growth_slots[slot - groups]]
                                } else {
                                    group.invert(s, missing, &mut covariances[start..][..triangle(m)], scratch)
                                };
                            let (inverse, pulls) = (&covariances[start..][..triangle(m)], &mut scratch[..m]);
                            group.pull(s, (&blocks[at / BLOCK * p..], at), missing, centred, pulls);
                            for a in 0..m {
                                fills[cell + a * groups + g] = group.fill(s, missing, inverse, pulls, a);
                            }
                        }
                        (index, cell, entry) = (index + groups, cell + m * groups, entry + triangle(m) * groups);
                        if $list > FEW {
                            earlier = (missing, wanted);
                        }
                    }
                };
            }
            condition!(1, |missing| 1, [s.zero(); 2]);
            condition!(2, |missing| 2, [s.zero(); 4]);
            condition!(3, |missing| 3, [s.zero(); 6]);
            condition!(4, |missing| 4, [s.zero(); 8]);
            condition!(5, |missing| 5, [s.zero(); 10]);
            condition!(FEW, |missing| FEW, [s.zero(); 2 * FEW]);
            condition!(FEW + 1, |missing| missing.len(), spare);
            if labels.is_none() {
                for (log, growth) in logs.iter_mut().zip(&*growths) {
                    *log -= ln_of_large(*growth);
                }
            }
        });
    }

    /// The solved rows that have no missing values, counted from the first solved row.
    pub fn complete_rows(&self) -> impl Iterator<Item = usize> {
        self.lists[0].iter().map(|&at| usize::from(at))
    }

    /// Those that have missing values.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.lists[1..].iter().flatten().map(|&at| usize::from(at))
    }

    /// Writes into the missing cells of `values`, a copy of the solved rows, what each row's `cluster` expects there.
    #[inline(always)]
    pub fn complete(&self, values: &mut [f64], cluster: impl Fn(usize) -> usize) {
        let (p, lanes, width) = (self.p, self.lanes, self.groups * self.lanes);
        let cluster = |place: usize| cluster((place as u32 / (p * BLOCK) as u32) as usize * BLOCK + place % BLOCK);
        let places = self.places.iter().map(|&place| place as usize);
        if self.spherical.is_some() {
            let mean = |j: usize, column: usize| self.means[(j / lanes * p + column) * lanes + j % lanes];
            places.for_each(|place| values[place] = mean(cluster(place), place / BLOCK % p));
        } else {
            places.zip(self.fills.chunks_exact(width)).for_each(|(place, fills)| values[place] = fills[cluster(place)]);
        }
    }

    /// By how much the log determinant of each cluster's scatter matrix changes without the missing values of the
    /// `index`-th of [`Self::rows`]. Spheres have none.
    #[inline(always)]
    pub fn log_volumes(&self, index: usize) -> &[f64] {
        let width = self.groups * self.lanes;
        &self.logs[index * width..][..width]
    }

    /// Adds the covariances of the solved `rows`' missing values to the clusters' `sums`, which begin with the second
    /// moments. `shares` yields a row's clusters, each with its weight.
    #[inline(always)]
    pub fn add_covariances<I: Iterator<Item = (usize, f64)>>(
        &self,
        missing_cells: &MissingCells,
        rows: Range<usize>,
        (sums, stride): (&mut [f64], usize),
        shares: impl Fn(usize) -> I,
    ) {
        let (lanes, mut entry) = (self.lanes, 0);
        let covariances = &*self.covariances;
        for (at, missing) in self.rows().map(|at| (at, missing_cells.of(rows.start + at))) {
            for (j, share) in shares(at).filter(|&(_, share)| share > 0.0) {
                let sums = &mut sums[j * stride..][..stride];
                if let Some(variance) = self.spherical {
                    missing.iter().for_each(|&column| sums[column as usize] += share * variance);
                    continue;
                }
                let lane = j & (lanes - 1);
                let mut slot = entry * lanes + (j - lane) * triangle(missing.len()) + lane;
                for (a, &row) in missing.iter().enumerate() {
                    for &column in &missing[..=a] {
                        sums[triangle(row as usize) + column as usize] -= share * covariances[slot];
                        slot += lanes;
                    }
                }
            }
            entry += triangle(missing.len()) * self.groups;
        }
    }
}

/// The rows with each missing value set to what the row's cluster expects there. A trimmed row keeps its stand-ins.
pub fn completed(cpu: Cpu, data: &Blocks, clusters: &Clusters, labels: &[Label]) -> Blocks {
    let (mut copy, mut conditional) = (data.clone().assume_complete(), Conditional::default());
    let Some(missing_cells) = data.missing_cells() else { return copy };
    conditional.load(cpu.isa, clusters, false);
    for rows in data.tiles(0..data.padded()) {
        let labels = &labels[rows.start..];
        conditional.solve(cpu, data, missing_cells, rows.clone(), Some(labels));
        conditional.complete(copy.slice_mut(rows), |at| usize::from(labels[at]));
    }
    copy
}
