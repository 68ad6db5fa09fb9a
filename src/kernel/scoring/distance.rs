//! Squared distances from blocks of rows to one cluster.

use pulp::Simd;

use super::bands::add_squares;
use crate::kernel::layout::blocks::{BLOCK, Lines};
use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::instructions::{Arithmetic, Isa, by_width, dispatch, unroll};

/// One cluster, and the map from a squared distance `d` to the output `offset + slope d`.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub mean: &'a [f64],
    /// Empty for the Euclidean distance.
    pub whitening: &'a [f64],
    pub offset: f64,
    pub slope: f64,
}

/// Writes one value for each row of `blocks`.
pub fn distances(isa: Isa, blocks: &[f64], target: Target, scratch: &mut Lines, out: &mut [f64]) {
    if target.whitening.is_empty() {
        return dispatch!(isa, |s| euclidean(s, blocks, target, out));
    }
    // Any other matrix is told from a diagonal one by its first row or two.
    let is_zero = |i: usize| target.whitening[triangle(i)..][..i].iter().fold(true, |all, &w| all & (w == 0.0));
    if target.mean.len() > 2 && (1..target.mean.len()).all(is_zero) {
        return dispatch!(isa, |s| diagonal(s, blocks, target, out));
    }
    by_width!(target.mean.len(), P in [1 2 3 4 5 6 7 8 9 10 11 12] => dispatch!(isa, |s| {
        of_width::<_, P>(s, isa, blocks, target, scratch, out)
    }))
}

/// `P` is the number of columns, or 0 for any.
#[inline(always)]
fn of_width<S: Simd, const P: usize>(
    s: S,
    isa: Isa,
    blocks: &[f64],
    target: Target,
    scratch: &mut Lines,
    out: &mut [f64],
) {
    // Two vectors of rows have to fit the registers, beside two sums, a coordinate and a weight.
    if const { P > 0 && 2 * P + 4 <= S::REGISTER_COUNT } {
        narrow::<S, P>(s, blocks, target, out)
    } else {
        any_width(isa, blocks, target, scratch, out)
    }
}

#[inline(always)]
fn euclidean<S: Simd>(s: S, blocks: &[f64], target: Target, out: &mut [f64]) {
    let per = BLOCK / s.lanes();
    let blocks = s.vectors(blocks).chunks_exact(target.mean.len() * per);
    for (block, out) in blocks.zip(s.vectors_mut(out).chunks_exact_mut(per)) {
        let mut sums = [s.zero(); BLOCK];
        for (column, &mean) in block.chunks_exact(per).zip(target.mean) {
            for v in 0..per {
                let d = s.sub(column[v], s.splat(mean));
                sums[v] = s.fma(d, d, sums[v]);
            }
        }
        for v in 0..per {
            out[v] = s.fma(sums[v], s.splat(target.slope), s.splat(target.offset));
        }
    }
}

/// A cluster whose axes are the columns.
#[inline(always)]
fn diagonal<S: Simd>(s: S, blocks: &[f64], target: Target, out: &mut [f64]) {
    let per = BLOCK / s.lanes();
    let blocks = s.vectors(blocks).chunks_exact(target.mean.len() * per);
    for (block, out) in blocks.zip(s.vectors_mut(out).chunks_exact_mut(per)) {
        let (mut sums, mut entry) = ([s.zero(); BLOCK], 0);
        for (i, (column, &mean)) in block.chunks_exact(per).zip(target.mean).enumerate() {
            let factor = s.splat(target.whitening[entry]);
            entry += i + 2;
            for v in 0..per {
                let z = s.mul(s.sub(column[v], s.splat(mean)), factor);
                sums[v] = s.fma(z, z, sums[v]);
            }
        }
        for v in 0..per {
            out[v] = s.fma(sums[v], s.splat(target.slope), s.splat(target.offset));
        }
    }
}

/// Few columns: the centred rows stay in registers.
#[inline(always)]
fn narrow<S: Simd, const P: usize>(s: S, blocks: &[f64], target: Target, out: &mut [f64]) {
    let per = BLOCK / s.lanes();
    let (mean, whitening) = (&target.mean[..P], &target.whitening[..triangle(P)]);
    let blocks = s.vectors(blocks).chunks_exact(P * per);
    for (block, out) in blocks.zip(s.vectors_mut(out).chunks_exact_mut(per)) {
        for pair in 0..per / 2 {
            let mut centred = [[s.zero(); 2]; P];
            let mut sums = [s.zero(); 2];
            unroll!(i < P, {
                for v in 0..2 {
                    centred[i][v] = s.sub(block[i * per + 2 * pair + v], s.splat(mean[i]));
                    let mut z = s.mul(s.splat(whitening[triangle(i)]), centred[0][v]);
                    for c in 1..i + 1 {
                        z = s.fma(s.splat(whitening[triangle(i) + c]), centred[c][v], z);
                    }
                    sums[v] = s.fma(z, z, sums[v]);
                }
            });
            for v in 0..2 {
                out[2 * pair + v] = s.fma(sums[v], s.splat(target.slope), s.splat(target.offset));
            }
        }
    }
}

#[inline(never)]
fn any_width(isa: Isa, blocks: &[f64], target: Target, scratch: &mut Lines, out: &mut [f64]) {
    let scratch = scratch.first(2 * target.mean.len() * BLOCK);
    dispatch!(isa, |s| wide(s, blocks, target, scratch, out))
}

/// Any number of columns, four vectors of rows at a time. They are part of a block, or two blocks.
#[inline(always)]
fn wide<S: Simd>(s: S, blocks: &[f64], target: Target, scratch: &mut [f64], out: &mut [f64]) {
    let (p, per, blocks, out) = (target.mean.len(), BLOCK / s.lanes(), s.vectors(blocks), s.vectors_mut(out));
    let centred = &mut s.vectors_mut(scratch).as_chunks_mut::<4>().0[..p];
    for first in (0..out.len()).step_by(4) {
        let halves = [first, if per < 4 { (first + 2).min(out.len() - 2) } else { first + 2 }];
        let columns = |half: usize| blocks[halves[half] / per * per * p..][..per * p].chunks_exact(per);
        let [a, b] = [halves[0] % per, halves[1] % per];
        for (((d, one), other), &mean) in centred.iter_mut().zip(columns(0)).zip(columns(1)).zip(target.mean) {
            let mean = s.splat(mean);
            *d = [s.sub(one[a], mean), s.sub(one[a + 1], mean), s.sub(other[b], mean), s.sub(other[b + 1], mean)];
        }
        let sums = add_squares(s, target.whitening, |_| 0.0, centred, [s.zero(); 4], |_| false);
        unroll!(v < 4, { out[halves[v / 2] + v % 2] = s.fma(sums[v], s.splat(target.slope), s.splat(target.offset)) });
    }
}
