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
    /// The rows with their own values only. The landmarks were chosen after the missing ones had been filled in.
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
            let marks = self.on_line(sides);
            marks.iter().all(|side| !side.is_empty())
                && evidence_of_dip(marks, self.thresholds.emptiness) > self.thresholds.gap_evidence + rise
        })
    }

    /// The places of two sets of rows on the line through their means. Each row is left out of its own set's mean, or
    /// in many columns any two sets would seem to lie apart.
    ///
    /// A value that was lent to a row is no evidence. So the line runs in the columns that most rows of both sets have,
    /// and a row is placed by its own values, and counts by their share of those columns. It is left out if they cover
    /// under half of the line.
    fn on_line(&self, sides: [Vec<usize>; 2]) -> [Vec<Mark>; 2] {
        // Copies of a row say nothing more about the space around it, unless they are too many to be trimmed.
        let weight = |row: usize| Some(self.counts[row]).filter(|&own| self.thresholds.is_common(own, self.total));
        // Rows with a single value are lent the others by stretches of that column, and such stretches lie apart.
        let least = self.points.columns.len().min(2);
        let is_placed = |&row: &usize| self.points.row(row).filter(|z| !z.is_nan()).nth(least - 1).is_some();
        let sides = sides.map(|rows| {
            Vec::from_iter(rows.into_iter().filter(is_placed).map(|row| (row, weight(row).unwrap_or(1.0))))
        });
        let sizes = sides.each_ref().map(|rows| rows.iter().map(|own| own.1).sum::<f64>());
        let ends = |column: &Vec<f32>| {
            let [first, second] = [0, 1].map(|side| {
                let values = sides[side].iter().map(|&(row, w)| (f64::from(column[row]), w));
                let observed = values.filter(|own| !own.0.is_nan());
                let (sum, count) = observed.fold((0.0, 0.0), |(sum, count), (z, w)| (sum + w * z, count + w));
                (2.0 * count > sizes[side]).then_some((sum / count, count))
            });
            Some([first?, second?])
        };
        let columns: Vec<_> = self.points.columns.iter().filter_map(|own| Some((own, ends(own)?))).collect();
        let squared_length = |[first, second]: [(f64, f64); 2]| (second.0 - first.0).powi(2);
        let whole: f64 = columns.iter().map(|own| squared_length(own.1)).sum();
        [0, 1].map(|side| {
            let mark = |&(row, weight): &(usize, f64)| {
                let (mut place, mut covered, mut observed) = (0.0, 0.0, 0.0);
                for &(column, ends) in columns.iter().filter(|own| !own.0[row].is_nan()) {
                    let (z, (mean, count)) = (f64::from(column[row]), ends[side]);
                    let line = ends[1].0 - ends[0].0 + [1.0, -1.0][side] * (z - mean) / (count - 1.0).max(1.0);
                    place += (z - (ends[0].0 + ends[1].0) / 2.0) * line;
                    covered += squared_length(ends);
                    observed += 1.0;
                }
                (2.0 * covered > whole).then(|| (place * (whole / covered), weight * observed / columns.len() as f64))
            };
            sides[side].iter().filter_map(mark).collect()
        })
    }
}
