//! Squared distances from blocks of rows to one cluster.

use pulp::Simd;

use super::blocks::{BLOCK, Lines};
use super::packed::triangle;
use super::simd::{Arithmetic, Isa, dispatch, unroll};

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
    macro_rules! by_width {
        ($($p:literal)*) => {
            match target.mean.len() {
                $($p => dispatch!(isa, |s| narrow::<_, $p>(s, blocks, target, out)),)*
                p => dispatch!(isa, |s| wide(s, blocks, target, scratch.first(p * BLOCK), out)),
            }
        };
    }
    by_width!(1 2 3 4 5 6 7 8 9 10 11 12)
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

/// The registers that [`narrow`] needs beside the centred rows: two sums, two coordinates and a weight.
const WORKING_REGISTERS: usize = 5;

/// Few columns: the centred rows stay in registers.
#[inline(always)]
fn narrow<S: Simd, const P: usize>(s: S, blocks: &[f64], target: Target, out: &mut [f64]) {
    let per = BLOCK / s.lanes();
    let together = if 2 * P + WORKING_REGISTERS <= S::REGISTER_COUNT { 2 } else { 1 };
    let (mean, whitening) = (&target.mean[..P], &target.whitening[..triangle(P)]);
    let blocks = s.vectors(blocks).chunks_exact(P * per);
    for (block, out) in blocks.zip(s.vectors_mut(out).chunks_exact_mut(per)) {
        for group in 0..per / together {
            let first = group * together;
            let mut centred = [[s.zero(); 2]; P];
            let mut sums = [s.zero(); 2];
            unroll!(i < P, {
                for v in 0..together {
                    centred[i][v] = s.sub(block[i * per + first + v], s.splat(mean[i]));
                    let mut z = s.mul(s.splat(whitening[triangle(i)]), centred[0][v]);
                    for c in 1..i + 1 {
                        z = s.fma(s.splat(whitening[triangle(i) + c]), centred[c][v], z);
                    }
                    sums[v] = s.fma(z, z, sums[v]);
                }
            });
            for v in 0..together {
                out[first + v] = s.fma(sums[v], s.splat(target.slope), s.splat(target.offset));
            }
        }
    }
}

/// The rows of the whitening matrix that [`wide`] takes at once: 12 sums fit 16 registers.
const BAND: usize = 6;

/// Any number of columns: two vectors of rows meet the matrix one band at a time.
#[inline(always)]
fn wide<S: Simd>(s: S, blocks: &[f64], target: Target, scratch: &mut [f64], out: &mut [f64]) {
    let (p, per) = (target.mean.len(), BLOCK / s.lanes());
    let centred = &mut s.vectors_mut(scratch).as_chunks_mut::<2>().0[..p];
    let blocks = s.vectors(blocks).chunks_exact(p * per);
    for (block, out) in blocks.zip(s.vectors_mut(out).chunks_exact_mut(per)) {
        for pair in 0..per / 2 {
            for ((d, column), &mean) in centred.iter_mut().zip(block.chunks_exact(per)).zip(target.mean) {
                *d = [s.sub(column[2 * pair], s.splat(mean)), s.sub(column[2 * pair + 1], s.splat(mean))];
            }
            let mut sums = [s.zero(); 2];
            for row in 0..p % BAND {
                add_band::<S, 1>(s, target.whitening, row, centred, &mut sums);
            }
            for band in 0..p / BAND {
                add_band::<S, BAND>(s, target.whitening, p % BAND + band * BAND, centred, &mut sums);
            }
            for v in 0..2 {
                out[2 * pair + v] = s.fma(sums[v], s.splat(target.slope), s.splat(target.offset));
            }
        }
    }
}

/// Adds the squares of whitened coordinates `first..first + R` to `sums`.
#[inline(always)]
fn add_band<S: Simd, const R: usize>(
    s: S,
    whitening: &[f64],
    first: usize,
    centred: &[[S::f64s; 2]],
    sums: &mut [S::f64s; 2],
) {
    let (left, corner) = centred.split_at(first);
    let corner = &corner[..R];
    let mut rows = [(whitening, whitening); R];
    unroll!(r < R, { rows[r] = whitening[triangle(first + r)..][..first + r + 1].split_at(left.len()) });
    let mut z = [[s.zero(); 2]; R];
    for (c, d) in left.iter().enumerate() {
        unroll!(r < R, {
            let w = s.splat(rows[r].0[c]);
            z[r] = [s.fma(w, d[0], z[r][0]), s.fma(w, d[1], z[r][1])];
        });
    }
    unroll!(r < R, {
        for (&w, d) in rows[r].1[..r + 1].iter().zip(corner) {
            z[r] = [s.fma(s.splat(w), d[0], z[r][0]), s.fma(s.splat(w), d[1], z[r][1])];
        }
        *sums = [s.fma(z[r][0], z[r][0], sums[0]), s.fma(z[r][1], z[r][1], sums[1])];
    });
}
