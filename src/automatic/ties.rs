//! Undoing ties, on which a part could collapse: repeated rows, rounded values and piles at a limit.

use std::collections::HashMap;

use crate::kernel::Blocks;
use crate::random::{Draw, Purpose, Seed};

/// Rounded rows may repeat this many times as often as independent columns would make them.
const DEPENDENCE: f64 = 30.0;
/// A value is a pile if it has this many times the rows of its neighbours, and a few more.
const PILE: (usize, usize) = (4, 8);
/// The density beside a pile is measured on this part of as many rows as the pile has.
const NEIGHBOURS_A_PILE: usize = 3;
/// No pile is spread further than this many of its column's spreads.
const WIDEST_PILE: f64 = 2.0;

/// A column is coarse if a pile holds the first share of its rows, or any one value the second.
const COARSE: (f64, f64) = (0.05, 0.25);

/// A column's distinct values in order, each with its rows.
pub struct Levels {
    rows: Vec<usize>,
    /// A value, and where its rows begin; the last entry only ends them.
    starts: Vec<(f64, usize)>,
}

impl Levels {
    pub fn new(values: &[f64]) -> Self {
        let mut rows: Vec<usize> = (0..values.len()).collect();
        // Adding 0 makes -0 equal to 0.
        rows.sort_by(|&a, &b| (values[a] + 0.0).total_cmp(&(values[b] + 0.0)));
        let firsts = (0..rows.len()).filter(|&at| at == 0 || values[rows[at]] != values[rows[at - 1]]);
        let starts = firsts.map(|at| (values[rows[at]], at)).chain([(f64::INFINITY, rows.len())]).collect();
        Self { rows, starts }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows by rising value.
    pub fn order(&self) -> &[usize] {
        &self.rows
    }

    fn rows_at(&self, level: usize) -> &[usize] {
        &self.rows[self.starts[level].1..self.starts[level + 1].1]
    }

    /// The gap to the nearer neighbour, which is the step of a rounded value.
    fn step_at(&self, level: usize) -> f64 {
        let above = self.starts[level + 1].0 - self.starts[level].0;
        level.checked_sub(1).map_or(above, |lower| above.min(self.starts[level].0 - self.starts[lower].0))
    }

    /// The least gap between two values.
    pub fn step(&self) -> f64 {
        (0..self.count()).map(|level| self.step_at(level)).fold(f64::INFINITY, f64::min)
    }

    /// How wide a pile would be at the density of the rows beside it; `None` if the level is no pile.
    fn pile_width(&self, level: usize, values: &[f64]) -> Option<f64> {
        let size = self.rows_at(level).len();
        let beside = [level.wrapping_sub(1), level + 1].into_iter().filter(|&other| other < self.count());
        let most = beside.map(|other| self.rows_at(other).len()).max()?;
        if size <= PILE.0 * most + PILE.1 {
            return None;
        }
        let (value, first) = self.starts[level];
        let width = |others: &mut dyn Iterator<Item = &usize>| {
            let (last, &row) = others.take(size / NEIGHBOURS_A_PILE).enumerate().last()?;
            Some((values[row] - value).abs() * size as f64 / (last + 1) as f64)
        };
        let sides = [width(&mut self.rows[..first].iter().rev()), width(&mut self.rows[first + size..].iter())];
        sides.into_iter().flatten().reduce(f64::min)
    }
}

/// Moves each tied value to a random place among those that it may stand for: within its rounding
/// step, or for a pile as far as the rows beside it suggest, and at a limit beyond that limit.
///
/// Returns whether the column is coarse: so much of it is made up that its shape says little.
pub fn spread_ties(values: &mut [f64]) -> bool {
    let (levels, given) = (Levels::new(values), values.to_vec());
    // The draws follow from the column's ranks alone, so no unit, seed or other column changes them.
    let seed = levels.rows.iter().fold(Seed(0), |seed, &row| seed.child(Purpose::Ties, row));
    let mut coarse = false;
    let mut stream = seed.stream(Purpose::Ties, 0);
    for level in (0..levels.count()).filter(|&level| levels.count() > 1 && levels.rows_at(level).len() > 1) {
        let step = levels.step_at(level);
        let pile = levels.pile_width(level, &given).map(|width| width.min(WIDEST_PILE / 2.0));
        let share = levels.rows_at(level).len() as f64 / values.len() as f64;
        coarse |= share > if pile.is_some() { COARSE.0 } else { COARSE.1 };
        for &row in levels.rows_at(level) {
            let rounding = step.min(WIDEST_PILE) * (stream.unit() - 0.5);
            let triangular = stream.unit() - stream.unit();
            values[row] += match pile {
                None => rounding,
                Some(width) if level == 0 => -2.0 * width * triangular.abs(),
                Some(width) if level + 1 == levels.count() => 2.0 * width * triangular.abs(),
                Some(width) => rounding + width * triangular,
            };
        }
    }
    coarse
}

/// The rows without the copies that rounding cannot explain, which are no further evidence.
pub fn without_repeats(data: &Blocks) -> Vec<usize> {
    let mut kinds = HashMap::new();
    let (mut distinct, mut kind_of) = (Vec::new(), Vec::with_capacity(data.n()));
    for row in 0..data.n() {
        let key: Vec<u64> = data.cells(row).map(|x| (x + 0.0).to_bits()).collect();
        kind_of.push(*kinds.entry(key).or_insert_with(|| {
            distinct.push(row);
            distinct.len() - 1
        }));
    }
    if distinct.len() == data.n() {
        return distinct;
    }
    let mut allowed = vec![DEPENDENCE * data.n() as f64; distinct.len()];
    let distinct = data.select(&distinct);
    for column in 0..data.p() {
        // A gap is one more value.
        let mut values = vec![f64::MAX; distinct.n()];
        distinct.observed(column).for_each(|(row, x)| values[row] = x);
        let levels = Levels::new(&values);
        for rows in (0..levels.count()).map(|level| levels.rows_at(level)) {
            rows.iter().for_each(|&kind| allowed[kind] *= rows.len() as f64 / distinct.n() as f64);
        }
    }
    let mut taken = vec![0.0; allowed.len()];
    let keep = |row: &usize| {
        taken[kind_of[*row]] += 1.0;
        taken[kind_of[*row]] <= allowed[kind_of[*row]].max(1.0)
    };
    (0..data.n()).filter(keep).collect()
}
