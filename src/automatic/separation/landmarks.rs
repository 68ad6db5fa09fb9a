//! Some of the rows, each of which stands for the rows that are nearest to it, and the shortest tree through them.

use rayon::prelude::*;

use super::points::{NEIGHBOURS, Points};
use crate::automatic::density::ENOUGH_ROWS;
use crate::kernel::Cpu;

pub struct Landmarks {
    /// The rows that each landmark stands for.
    pub cells: Vec<Vec<usize>>,
    /// The distance from each landmark to the furthest of those rows.
    pub radii: Vec<f32>,
    /// The distance between each two landmarks.
    pub distances: Vec<Vec<f32>>,
    /// The distance from each landmark to the furthest of its neighbours among the others.
    pub spacings: Vec<f32>,
}

impl Landmarks {
    /// Three in four are the first rows, and so follow the density. Each of the others is the row furthest from all
    /// landmarks so far, which gives even the rarest far group one.
    pub fn new(points: &Points, cpu: Cpu) -> Self {
        let mut nearest = vec![f32::INFINITY; points.n()];
        let (mut owners, mut rows) = (vec![0u32; points.n()], Vec::new());
        let mut distances: Vec<Vec<f32>> = Vec::new();
        for landmark in (0..points.n().min(ENOUGH_ROWS)).take_while(|&at| at == 0 || !cpu.stopped()) {
            let furthest = || nearest.iter().fold(0, |most, own| own.to_bits().max(most));
            let row = if 4 * landmark < 3 * ENOUGH_ROWS {
                landmark
            } else {
                let furthest = furthest();
                nearest.iter().position(|own| own.to_bits() == furthest).unwrap_or(0)
            };
            if nearest[row] == 0.0 {
                continue;
            }
            let own = points.squared_distances(points.row(row));
            for ((least, owner), &distance) in nearest.iter_mut().zip(&mut owners).zip(&own) {
                *owner = if distance < *least { rows.len() as u32 } else { *owner };
                *least = if distance < *least { distance } else { *least };
            }
            rows.push(row);
            let to_earlier: Vec<f32> = rows.iter().map(|&other| own[other].sqrt()).collect();
            distances.iter_mut().zip(&to_earlier).for_each(|(earlier, &distance)| earlier.push(distance));
            distances.push(to_earlier);
        }
        let (mut cells, mut radii) = (vec![Vec::new(); rows.len()], vec![0f32; rows.len()]);
        for (row, (&owner, distance)) in owners.iter().zip(nearest).enumerate() {
            cells[owner as usize].push(row);
            radii[owner as usize] = radii[owner as usize].max(distance.sqrt());
        }
        let rank = NEIGHBOURS.min(rows.len() - 1);
        let spacing = |own: &Vec<f32>| *own.clone().select_nth_unstable_by_key(rank, |own| own.to_bits()).1;
        Self { cells, radii, spacings: distances.par_iter().map(spacing).collect(), distances }
    }
}

/// The edges of the minimum spanning tree of `n` places, shortest first (Prim's algorithm).
pub fn spanning_tree(n: usize, length: impl Fn(usize, usize) -> f32) -> Vec<[usize; 2]> {
    let mut open: Vec<(f32, [usize; 2])> = (1..n).map(|b| (length(0, b), [0, b])).collect();
    let mut edges = Vec::new();
    while let Some(at) = (0..open.len()).min_by_key(|&at| open[at].0.to_bits()) {
        let edge = open.swap_remove(at);
        for (shortest, [from, to]) in &mut open {
            let own = length(edge.1[1], *to);
            if own < *shortest {
                (*shortest, *from) = (own, edge.1[1]);
            }
        }
        edges.push(edge);
    }
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));
    edges.into_iter().map(|(_, ends)| ends).collect()
}
