//! A batch of small symmetric matrices, interleaved so that each occupies one SIMD lane.

use super::eigen;
use super::triangular;
use crate::kernel::layout::blocks::Lines;
use crate::kernel::layout::packed::triangle;
use crate::kernel::simd::instructions::{Arithmetic, Cpu, Isa, dispatch, on_lanes};

/// Up to this order, a decomposition waits much for its roots and quotients, and two at once share that wait.
/// Beyond it, the eigenvectors of both no longer fit the first-level cache.
const MOST_DOUBLED: usize = 20;

/// Packed scatter matrices go in; eigenvalues and packed whitening matrices come out.
pub struct Matrices {
    p: usize,
    lanes: usize,
    len: usize,
    packed: Lines,
    values: Lines,
    vectors: Lines,
    scratch: Lines,
}

impl Matrices {
    /// Room for `capacity` matrices of order `p`.
    pub fn new(isa: Isa, p: usize, capacity: usize) -> Self {
        let lanes = if capacity > isa.lanes() && p <= MOST_DOUBLED { isa.doubled_lanes() } else { isa.lanes() };
        let slots = capacity.next_multiple_of(lanes);
        Self {
            p,
            lanes,
            len: 0,
            packed: Lines::zeros(slots * triangle(p)),
            values: Lines::zeros(slots * p),
            vectors: Lines::zeros(slots * p * p),
            scratch: Lines::zeros(lanes * 3 * p),
        }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn push(&mut self, matrix: &[f64]) {
        let start = self.start(self.len, matrix.len());
        if self.len.is_multiple_of(self.lanes) {
            // Idle lanes hold zeros, so that leftovers cannot prolong an iteration.
            self.packed[start..][..matrix.len() * self.lanes].fill(0.0);
        }
        scatter(matrix, &mut self.packed[start..], self.lanes);
        self.len += 1;
    }

    /// Adds a matrix that is known by its eigenvalues and, one after another, its eigenvectors.
    pub fn push_spectrum(&mut self, values: &[f64], vectors: &[f64]) {
        let start = self.start(self.len, vectors.len());
        scatter(vectors, &mut self.vectors[start..], self.lanes);
        self.set_values(self.len, values);
        self.len += 1;
    }

    /// Turns every matrix into its whitening matrix, whose last entry is NaN if it is singular.
    pub fn whiten(&mut self, cpu: Cpu) {
        let (p, groups) = (self.p, self.groups());
        on_lanes!(self.lanes, cpu.isa, |s| for matrix in
            s.vectors_mut(&mut self.packed).chunks_exact_mut(triangle(p)).take(groups)
        {
            triangular::from_scatter(s, cpu, p, matrix, s.vectors_mut(&mut self.scratch));
        });
    }

    /// Finds every matrix's eigenvalues and eigenvectors.
    pub fn decompose(&mut self, cpu: Cpu) {
        let lanes = self.lanes;
        for group in 0..self.groups() {
            let (matrix, values, vectors, scratch) = self.group(group);
            on_lanes!(lanes, cpu.isa, |s| {
                let (matrix, values) = (s.vectors_mut(matrix), s.vectors_mut(values));
                eigen::decompose(s, cpu, matrix, values, s.vectors_mut(vectors), s.vectors_mut(scratch))
            });
        }
    }

    /// After [`Self::decompose`] and [`Self::set_values`], builds the whitening matrices.
    pub fn whiten_spectra(&mut self, cpu: Cpu) {
        let lanes = self.lanes;
        for group in 0..self.groups() {
            let (matrix, values, vectors, _) = self.group(group);
            on_lanes!(lanes, cpu.isa, |s| {
                triangular::from_spectrum(s, cpu, s.vectors(values), s.vectors_mut(vectors), s.vectors_mut(matrix))
            });
        }
    }

    pub fn read_values(&self, slot: usize, out: &mut [f64]) {
        gather(&self.values[self.start(slot, self.p)..], self.lanes, out);
    }

    /// Reads the eigenvectors, one after another.
    pub fn read_vectors(&self, slot: usize, out: &mut [f64]) {
        gather(&self.vectors[self.start(slot, out.len())..], self.lanes, out);
    }

    pub fn set_values(&mut self, slot: usize, values: &[f64]) {
        let start = self.start(slot, self.p);
        scatter(values, &mut self.values[start..], self.lanes);
    }

    pub fn read_whitening(&self, slot: usize, out: &mut [f64]) {
        gather(&self.packed[self.start(slot, out.len())..], self.lanes, out);
    }

    fn groups(&self) -> usize {
        self.len.div_ceil(self.lanes)
    }

    fn group(&mut self, group: usize) -> (&mut [f64], &mut [f64], &mut [f64], &mut [f64]) {
        let span = |entries: usize| group * entries * self.lanes..(group + 1) * entries * self.lanes;
        let (matrix, values, vectors) = (span(triangle(self.p)), span(self.p), span(self.p * self.p));
        (&mut self.packed[matrix], &mut self.values[values], &mut self.vectors[vectors], &mut self.scratch)
    }

    /// Where a slot's first entry lies when each slot has `entries`.
    fn start(&self, slot: usize, entries: usize) -> usize {
        let lane = slot & (self.lanes - 1);
        (slot - lane) * entries + lane
    }
}

fn scatter(from: &[f64], to: &mut [f64], stride: usize) {
    for (index, &value) in from.iter().enumerate() {
        to[index * stride] = value;
    }
}

fn gather(from: &[f64], stride: usize, to: &mut [f64]) {
    for (index, value) in to.iter_mut().enumerate() {
        *value = from[index * stride];
    }
}
