//! Joining the landmarks along their shortest tree, wherever no gap parts them.

use super::gap::{Mark, evidence_of_dip};
use super::landmarks::{Landmarks, spanning_tree};
use super::points::Points;
use crate::automatic::density::ENOUGH_ROWS;
use crate::automatic::thresholds::Thresholds;
use crate::data::median;

/// A gap is first looked for among this many landmarks on each side, and then among twice as many, and so on.
const FEWEST_COMPARED: usize = 8;

pub struct Linker<'a> {
    pub points: &'a Points,
    pub landmarks: &'a Landmarks,
    /// How many of the table's rows each point stands for.
    pub counts: &'a [f64],
    /// The number of rows in the whole table.
    pub total: f64,
    pub thresholds: &'a Thresholds,
}

impl Linker<'_> {
    /// The landmarks of each group.
    ///
    /// A set with too few rows for a cluster always joins the next. Two larger ones stay apart if there is a gap
    /// between them. That is asked again once they have grown, since two clumps within one group can seem to lie apart.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let Landmarks { cells, distances, .. } = self.landmarks;
        let mut sets: Vec<Vec<usize>> = (0..cells.len()).map(|landmark| vec![landmark]).collect();
        let mut sizes: Vec<f64> = cells.iter().map(|rows| rows.iter().map(|&row| self.counts[row]).sum()).collect();
        let (mut homes, least): (Vec<usize>, _) = ((0..cells.len()).collect(), self.thresholds.least_rows(self.total));
        let mut edges = spanning_tree(cells.len(), |a, b| distances[a][b]);
        for pass in 0.. {
            let before = edges.len();
            edges.retain(|&ends| {
                let [a, b] = ends.map(|landmark| homes[landmark]);
                let (a, b) = if sets[a].len() < sets[b].len() { (b, a) } else { (a, b) };
                let stays = sizes[a].min(sizes[b]) >= least && (pass == 0 || self.are_parted([&sets[a], &sets[b]]));
                if !stays {
                    let moved = std::mem::take(&mut sets[b]);
                    moved.iter().for_each(|&landmark| homes[landmark] = a);
                    sets[a].extend(moved);
                    sizes[a] += sizes[b];
                }
                stays
            });
            if pass > 0 && edges.len() == before {
                break;
            }
        }
        sets.retain(|set| !set.is_empty());
        sets
    }

    /// The landmarks of a set that are no stragglers, and the set's median spacing. A straggler has twice that.
    pub fn core(&self, set: &[usize]) -> (Vec<usize>, f32) {
        let spacings = &self.landmarks.spacings;
        let usual = median(&mut Vec::from_iter(set.iter().map(|&landmark| f64::from(spacings[landmark])))) as f32;
        (set.iter().copied().filter(|&landmark| spacings[landmark] <= 2.0 * usual).collect(), usual)
    }

    /// Whether there is a gap where the cores of two sets, the larger first, come closest. It is looked for in ever
    /// wider surroundings: the narrow ones follow a curved shape, and the wide ones have more rows to judge by.
    fn are_parted(&self, sets: [&[usize]; 2]) -> bool {
        let Landmarks { cells, radii, distances, .. } = self.landmarks;
        let [(first, spacing), (second, _)] = sets.map(|set| self.core(set));
        let pairs = first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b)));
        let (a, b) = pairs.min_by_key(|&(a, b)| distances[a][b].to_bits()).expect("no core is empty");
        // In many columns each row lies apart from all others. So a gap is also wider than neighbours usually lie.
        let spacing = if sets[0].len() > FEWEST_COMPARED { spacing } else { 0.0 };
        if distances[a][b] < spacing.max(radii[a]).max(radii[b]) {
            return false;
        }
        let nearest_first = sets.map(|set| {
            let mut set = set.to_vec();
            set.sort_unstable_by_key(|&own| (distances[a][own] + distances[b][own]).to_bits());
            // Those that lie between the two are always compared, or they would leave a gap where there is none.
            (set.partition_point(|&own| distances[a][own] + distances[b][own] < 1.1 * distances[a][b]), set)
        });
        let counts =
            std::iter::successors(Some(FEWEST_COMPARED), |&count| (count < sets[0].len()).then_some(2 * count));
        counts.into_iter().any(|count| {
            let rows = |(between, set): &(usize, Vec<usize>)| {
                set.iter().take(count + between.saturating_sub(1)).flat_map(|&own| &cells[own]).copied().collect()
            };
            let sides: [Vec<usize>; 2] = nearest_first.each_ref().map(rows);
            // A true gap's evidence grows with the rows beside it. The bar rises too, since a bend can deepen a chance
            // gap, and more rows have more places for one.
            let beyond = |rows: usize, usual: usize| (rows as f64 / usual as f64).ln().max(0.0);
            let rise = 3.0 * beyond(sides[0].len().min(sides[1].len()), FEWEST_COMPARED)
                + beyond(self.points.n(), ENOUGH_ROWS);
            evidence_of_dip(self.on_line(sides), self.thresholds.emptiness) > self.thresholds.gap_evidence + rise
        })
    }

    /// The places of two sets of rows on the line through their means. Each row is left out of its own set's mean, or
    /// in many columns any two sets would seem to lie apart.
    fn on_line(&self, sides: [Vec<usize>; 2]) -> [Vec<Mark>; 2] {
        let values = |row: usize| self.points.row(row).map(f64::from);
        let means = sides.each_ref().map(|rows| {
            let mut sums = vec![0.0; values(0).count()];
            rows.iter().for_each(|&row| sums.iter_mut().zip(values(row)).for_each(|(sum, z)| *sum += z));
            sums.into_iter().map(|sum| sum / rows.len() as f64).collect::<Vec<f64>>()
        });
        [0, 1].map(|side| {
            let pull = [1.0, -1.0][side] / (sides[side].len() as f64 - 1.0).max(1.0);
            let mark = |&row: &usize| {
                let term = |(c, z): (usize, f64)| {
                    let line = means[1][c] - means[0][c] + pull * (z - means[side][c]);
                    (z - (means[0][c] + means[1][c]) / 2.0) * line
                };
                // Copies of a row say nothing more about the space around it, unless they are too many to be trimmed.
                let is_common = self.thresholds.is_common(self.counts[row], self.total);
                (values(row).enumerate().map(term).sum(), if is_common { self.counts[row] } else { 1.0 })
            };
            sides[side].iter().map(mark).collect()
        })
    }
}
