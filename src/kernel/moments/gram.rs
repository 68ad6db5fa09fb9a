//! Sums of products over a chunk of rows, for each cluster.
//!
//! A cluster's sums are the packed lower triangle of `Σ w v vᵀ` with `v = (x - origin, 1)`: second
//! moments, then first moments, then the size.

use std::cell::RefCell;

use pulp::Simd;

use crate::kernel::layout::blocks::{BLOCK, Lines};
use crate::kernel::layout::label::{Label, TRIMMED, each_where};
use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::instructions::{Arithmetic, Cpu, Isa, by_width, dispatch, unroll};

/// The side of a tile of products: 9 sums hide the latency of multiply-adds in 16 registers.
const SIDE: usize = 3;

/// The most columns whose sums all fit in registers.
const MOST_MASKED: usize = 6;

/// The cost model that chooses between masking and sorting rows.
const VECTORS_A_CYCLE: f64 = 1.5;
const SORT_CYCLES_A_ROW: f64 = 10.0;
const SORT_CYCLES_A_VALUE: f64 = 1.5;
const CYCLES_A_SUM: f64 = 4.0;

/// The values in all clusters' lists. Like the next figure, it sets the order of the sums.
const LISTED_VALUES: usize = 32_768;
/// This many rows outweigh the cost of adding up a product's lanes.
const MOST_LISTED: usize = 256;

/// Whole blocks of labelled rows, and the point that each cluster's rows are measured from.
pub struct Chunk<'a> {
    pub p: usize,
    pub blocks: &'a [f64],
    pub labels: &'a [Label],
    pub weights: Option<&'a [f64]>,
    pub origins: &'a [f64],
}

#[derive(Default)]
struct Scratch {
    buffer: Lines,
    lists: Vec<List>,
}

/// Rows of a chunk.
#[derive(Clone)]
struct List {
    len: usize,
    rows: [u16; MOST_LISTED],
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

/// Rough cycles a row of [`add_members`].
pub fn cost(isa: Isa, k: usize, p: usize) -> f64 {
    masked_cost(isa, k, p).min(sorted_cost(isa, p))
}

fn masked_cost(isa: Isa, k: usize, p: usize) -> f64 {
    let operations = (k * (triangle(p + 1) + 2 * p + 2)) as f64;
    if p <= MOST_MASKED { operations / (VECTORS_A_CYCLE * isa.lanes() as f64) } else { f64::INFINITY }
}

fn sorted_cost(isa: Isa, p: usize) -> f64 {
    SORT_CYCLES_A_ROW + SORT_CYCLES_A_VALUE * p as f64 + triangle(p + 1) as f64 / isa.lanes() as f64
}

/// Adds every kept row to its cluster's sums.
pub fn add_members(cpu: Cpu, chunk: &Chunk, sums: &mut [f64]) {
    let p = chunk.p;
    let k = chunk.origins.len() / p;
    SCRATCH.with_borrow_mut(|scratch| {
        if chunk.weights.is_some() || sorted_cost(cpu.isa, p) < masked_cost(cpu.isa, k, p) {
            return add_sorted(cpu, chunk, None, scratch, sums);
        }
        let labels = scratch.buffer.first(chunk.labels.len());
        by_width!(p, P in [1 2 3 4 5 6] => dispatch!(cpu.isa, |s| add_masked::<_, P>(s, chunk, labels, sums)))
    });
}

/// Rough cycles of [`add_moved`] for so many rows. Each cluster's products have to be added up across their lanes.
pub fn cost_of_moved(isa: Isa, k: usize, p: usize, rows: usize) -> f64 {
    sorted_cost(isa, p) * (rows + k * BLOCK / 2) as f64 + CYCLES_A_SUM * (k * triangle(p + 1)) as f64
}

/// As [`add_members`], for the rows that have `other` labels elsewhere.
pub fn add_moved(cpu: Cpu, chunk: &Chunk, others: &[Label], sums: &mut [f64]) {
    SCRATCH.with_borrow_mut(|scratch| add_sorted(cpu, chunk, Some(others), scratch, sums));
}

/// Small problems: every cluster passes over all rows and masks out the others' rows.
#[inline(always)]
fn add_masked<S: Simd, const P: usize>(s: S, chunk: &Chunk, labels: &mut [f64], sums: &mut [f64]) {
    let per = BLOCK / s.lanes();
    for (wide, &label) in labels.iter_mut().zip(chunk.labels) {
        *wide = f64::from(label);
    }
    let blocks = s.vectors(chunk.blocks);
    let clusters = sums.chunks_exact_mut(triangle(P + 1)).zip(chunk.origins.chunks_exact(P));
    for (j, (sums, origin)) in clusters.enumerate() {
        let mut totals = [s.zero(); triangle(MOST_MASKED + 1)];
        for (block, labels) in blocks.chunks_exact(P * per).zip(s.vectors(labels).chunks_exact(per)) {
            for v in 0..per {
                let member = s.equal(labels[v], s.splat(j as f64));
                let mut centred = [s.zero(); P];
                unroll!(i < P, {
                    centred[i] = s.pick(member, s.sub(block[i * per + v], s.splat(origin[i])), s.zero());
                    for c in 0..i + 1 {
                        totals[triangle(i) + c] = s.fma(centred[i], centred[c], totals[triangle(i) + c]);
                    }
                    totals[triangle(P) + i] = s.add(totals[triangle(P) + i], centred[i]);
                });
                let size = &mut totals[triangle(P) + P];
                *size = s.add(*size, s.pick(member, s.splat(1.0), s.zero()));
            }
        }
        unroll!(i < P + 1, {
            for c in triangle(i)..triangle(i + 1) {
                sums[c] += s.reduce_sum_f64s(totals[c]);
            }
        });
    }
}

/// Lists each cluster's rows, and multiplies a list out when it is full. With `others`, only the rows that have
/// another label there.
fn add_sorted(cpu: Cpu, chunk: &Chunk, others: Option<&[Label]>, scratch: &mut Scratch, sums: &mut [f64]) {
    let p = chunk.p;
    let (k, width, packed) = (chunk.origins.len() / p, (p + 1).next_multiple_of(SIDE), triangle(p + 1));
    let capacity = (LISTED_VALUES / (k * width)).clamp(2 * BLOCK, MOST_LISTED) / BLOCK * BLOCK;
    let (buffer, lists) = (scratch.buffer.first(capacity * width).as_chunks_mut::<BLOCK>().0, &mut scratch.lists);
    // The trimmed rows have a list too, which spares a branch.
    lists.resize(lists.len().max(k + 1), List { len: 0, rows: [0; MOST_LISTED] });
    let lists = &mut lists[..k + 1];
    lists.iter_mut().for_each(|list| list.len = 0);

    let mut flush = |j: usize, list: &mut List| {
        let len = std::mem::take(&mut list.len);
        if j == k || len == 0 || cpu.stopped() {
            return;
        }
        let (buffer, origin) = (&mut buffer[..len.div_ceil(BLOCK) * width], &chunk.origins[j * p..][..p]);
        dispatch!(cpu.isa, |s| {
            for (index, (block, rows)) in buffer.chunks_exact_mut(width).zip(list.rows.as_chunks().0).enumerate() {
                gather(s, chunk, rows, len - index * BLOCK, origin, block);
            }
            add_products(s, buffer.as_flattened(), width, &mut sums[j * packed..][..packed]);
        });
    };
    let mut list = |row: usize, label: Label| {
        let j = usize::from(label).min(k);
        let list = &mut lists[j];
        list.rows[list.len % MOST_LISTED] = row as u16;
        list.len += 1;
        if list.len == capacity {
            flush(j, list);
        }
    };
    match others {
        None => chunk.labels.iter().enumerate().for_each(|(row, &label)| list(row, label)),
        Some(others) => each_where(chunk.labels, others, |own, other| own != other, |row| list(row, chunk.labels[row])),
    }
    lists.iter_mut().enumerate().for_each(|(j, list)| flush(j, list));
}

/// Makes a block of `root (x - origin, 1)` from the first `len` of `rows`, padded with zeros.
#[inline(always)]
fn gather<S: Simd>(s: S, chunk: &Chunk, rows: &[u16; BLOCK], len: usize, origin: &[f64], block: &mut [[f64; BLOCK]]) {
    let (p, blocks) = (origin.len(), chunk.blocks.as_chunks::<BLOCK>().0);
    let (columns, rest) = block.split_at_mut(p);
    let rows: [usize; BLOCK] = std::array::from_fn(|at| usize::from(rows[if at < len { at } else { 0 }]));
    let mut roots = chunk.weights.map_or([1.0; BLOCK], |weights| rows.map(|row| weights[row]).map(f64::sqrt));
    roots.iter_mut().enumerate().for_each(|(at, root)| *root = if at < len { *root } else { 0.0 });
    for first in (0..BLOCK).step_by(s.lanes()) {
        let mut sources = [(&blocks[..p], 0); BLOCK];
        unroll!(at < S::F64_LANES, {
            sources[at] = (&blocks[rows[first + at] / BLOCK * p..][..p], rows[first + at] % BLOCK)
        });
        let root = s.vectors(&roots[first..])[0];
        for c in 0..p {
            let mut values = [0.0; BLOCK];
            unroll!(at < S::F64_LANES, { values[at] = sources[at].0[c][sources[at].1] });
            s.vectors_mut(&mut columns[c][first..])[0] = s.mul(root, s.sub(s.vectors(&values)[0], s.splat(origin[c])));
        }
    }
    rest[0] = roots;
    rest[1..].fill([0.0; BLOCK]);
}

/// The k-means sums, which have squares in place of the triangle.
pub fn add_squares(chunk: &Chunk, sums: &mut [f64]) {
    let p = chunk.p;
    for (row, &label) in chunk.labels.iter().enumerate().filter(|(_, label)| **label != TRIMMED) {
        let (j, weight) = (usize::from(label), chunk.weights.map_or(1.0, |weights| weights[row]));
        let (squares, first) = sums[j * (2 * p + 1)..][..2 * p + 1].split_at_mut(p);
        let columns = &chunk.blocks.as_chunks::<BLOCK>().0[row / BLOCK * p..][..p];
        first[p] += weight;
        for (((square, sum), column), origin) in squares.iter_mut().zip(first).zip(columns).zip(&chunk.origins[j * p..])
        {
            let d = column[row % BLOCK] - origin;
            *sum += weight * d;
            *square += weight * d * d;
        }
    }
}

/// Adds the rows of `blocks` to one cluster's sums, each weighted by the square of its root.
pub fn add_weighted(isa: Isa, blocks: &[f64], origin: &[f64], roots: &[f64], buffer: &mut Lines, sums: &mut [f64]) {
    let (p, width) = (origin.len(), (origin.len() + 1).next_multiple_of(SIDE));
    let buffer = buffer.first(roots.len() * width).as_chunks_mut::<BLOCK>().0;
    let sources = blocks.as_chunks::<BLOCK>().0.chunks_exact(p).zip(roots.as_chunks::<BLOCK>().0);
    dispatch!(isa, |s| {
        for (block, (source, roots)) in buffer.chunks_exact_mut(width).zip(sources) {
            block[..p].copy_from_slice(source);
            centre(s, block, origin, roots);
        }
        add_products(s, buffer.as_flattened(), width, sums);
    });
}

/// Adds the rows of `blocks` to one cluster's sums with these `weights`, and leaves out the products of different columns.
pub fn add_weighted_squares(isa: Isa, blocks: &[f64], origin: &[f64], weights: &[f64], sums: &mut [f64]) {
    let p = origin.len();
    dispatch!(isa, |s| {
        let (per, blocks, weights) = (BLOCK / s.lanes(), s.vectors(blocks), s.vectors(weights));
        let total = |parts: &[_]| s.reduce_sum_f64s(parts.iter().fold(s.zero(), |sum, &part| s.add(sum, part)));
        for (c, &origin) in origin.iter().enumerate() {
            let (mut firsts, mut seconds) = ([s.zero(); BLOCK], [s.zero(); BLOCK]);
            for (block, weights) in blocks.chunks_exact(p * per).zip(weights.chunks_exact(per)) {
                let column = &block[c * per..][..per];
                for v in 0..per {
                    // The weight comes first, so that a weight of 0 keeps a remote row's square from overflowing.
                    let centred = s.sub(column[v], s.splat(origin));
                    let weighted = s.mul(weights[v], centred);
                    firsts[v] = s.add(firsts[v], weighted);
                    seconds[v] = s.fma(weighted, centred, seconds[v]);
                }
            }
            sums[triangle(c) + c] += total(&seconds[..per]);
            sums[triangle(p) + c] += total(&firsts[..per]);
        }
        sums[triangle(p) + p] += total(weights);
    });
}

/// Turns the rows `x` of a block into `root (x - origin, 1)`, padded with zero columns.
#[inline(always)]
fn centre<S: Simd>(s: S, block: &mut [[f64; BLOCK]], origin: &[f64], roots: &[f64; BLOCK]) {
    let (columns, rest) = block.split_at_mut(origin.len());
    for (column, &origin) in columns.iter_mut().zip(origin) {
        for (x, &root) in s.vectors_mut(column).iter_mut().zip(s.vectors(roots)) {
            // A product with 0 does not erase an overflow.
            *x = s.pick(s.less(s.zero(), root), s.mul(root, s.sub(*x, s.splat(origin))), s.zero());
        }
    }
    rest[0] = *roots;
    rest[1..].fill([0.0; BLOCK]);
}

/// Adds the products of all pairs of columns to the packed triangle `sums`.
#[inline(always)]
fn add_products<S: Simd>(s: S, blocks: &[f64], width: usize, sums: &mut [f64]) {
    for down in 0..width / SIDE {
        for across in 0..down {
            add_tile::<S, false>(s, blocks, width, (down * SIDE, across * SIDE), sums);
        }
        add_tile::<S, true>(s, blocks, width, (down * SIDE, down * SIDE), sums);
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn add_tile<S: Simd, const DIAGONAL: bool>(
    s: S,
    blocks: &[f64],
    width: usize,
    (row, column): (usize, usize),
    sums: &mut [f64],
) {
    let per = BLOCK / s.lanes();
    let mut totals = [[s.zero(); SIDE]; SIDE];
    let mut rest = s.vectors(blocks);
    while let Some((block, later)) = rest.split_at_checked(width * per) {
        let (left, right) = (&block[row * per..][..SIDE * per], &block[column * per..][..SIDE * per]);
        for v in 0..per {
            unroll!(a < SIDE, {
                for b in 0..if DIAGONAL { a + 1 } else { SIDE } {
                    totals[a][b] = s.fma(left[a * per + v], right[b * per + v], totals[a][b]);
                }
            });
        }
        rest = later;
    }
    unroll!(a < SIDE, {
        // Rows of padding lie past the end of the triangle.
        if let Some(sums) = sums.get_mut(triangle(row + a) + column..) {
            for b in 0..if DIAGONAL { a + 1 } else { SIDE } {
                if let Some(sum) = sums.get_mut(b) {
                    *sum += s.reduce_sum_f64s(totals[a][b]);
                }
            }
        }
    });
}
