//! Spreading out the tied values of a column, on which a component could collapse.

use super::levels::Levels;
use crate::automatic::density::FIXED_SEED;
use crate::data::lower_median;
use crate::random::{Draw, Purpose};

/// A tied value that has no near neighbour is moved by at most this many spreads.
const WIDEST: f64 = 1.0;

/// Whether `count` is a *heap*: too far above that of its commonest `neighbour` to be rounding. Two rows are added to
/// the neighbour's, so that a handful of rows is never one.
fn is_heap(count: usize, neighbour: usize, heap_ratio: f64) -> bool {
    count as f64 > heap_ratio * (neighbour + 2) as f64
}

/// Moves each tied value of a standardised column to a random place among those that it may stand for: within its
/// rounding step, or for a heap as far as the rows beside it suggest, and at a limit beyond that limit.
pub fn spread_ties(values: &mut [f64], heap_ratio: f64) {
    let (levels, given) = (Levels::new(values), values.to_vec());
    // The draws follow from the column's ranks alone, so no unit, seed or other column changes them.
    let seed = levels.order().iter().fold(FIXED_SEED, |seed, &row| seed.child(Purpose::Ties, row));
    let mut stream = seed.stream(Purpose::Ties, 0);
    let reaches = reaches(&levels);
    for level in (0..levels.count()).filter(|&level| levels.count() > 1 && levels.rows_at(level).len() > 1) {
        let [down, up] = reaches[level];
        let heap = heap_width(&levels, level, &given, heap_ratio);
        for &row in levels.rows_at(level) {
            let rounding = (down + up) * stream.unit() - down;
            let triangular = stream.unit() - stream.unit();
            values[row] += match heap {
                None => rounding,
                Some(width) if level == 0 => up - 2.0 * width * triangular.abs(),
                Some(width) if level + 1 == levels.count() => 2.0 * width * triangular.abs() - down,
                Some(width) => rounding + width * triangular,
            };
        }
    }
}

/// For each level of a standardised column, how far below and above it the values lie that were rounded to it.
pub fn reaches(levels: &Levels) -> Vec<[f64; 2]> {
    let Some(last) = levels.count().checked_sub(2) else { return vec![[0.0; 2]; levels.count()] };
    let mut steps: Vec<f64> = (0..=last).map(|level| levels.value(level + 1) - levels.value(level)).collect();
    let usual = lower_median(&mut steps);
    let halves: Vec<f64> = (0..=last).map(|level| step(levels, level, usual) / 2.0).collect();
    (0..levels.count()).map(|level| [halves[level.saturating_sub(1)], halves[level.min(last)]]).collect()
}

/// The part of the distance from a level to the next that rounding explains. The rest is empty space.
///
/// Steps may grow, as those of 10, 20, 50 and 100 do, so one may be twice its neighbours. Between two full levels,
/// where no group's tail thins out, the values may also be as uneven as a price list. There a step may be eight times
/// the `usual` one, and a last value may lie at any distance.
fn step(levels: &Levels, level: usize, usual: f64) -> f64 {
    let from = |level: usize| (level < levels.count() - 1).then(|| levels.value(level + 1) - levels.value(level));
    let beside: Vec<f64> = [level.wrapping_sub(1), level + 1].into_iter().filter_map(from).collect();
    let is_full =
        |own: usize| 2 * levels.rows_at(own).len() * levels.count() >= levels.order().len().max(8 * levels.count());
    let uneven = if beside.len() < 2 { f64::MAX } else { 8.0 * usual };
    let may_be_uneven = beside.is_empty() || (is_full(level) && is_full(level + 1));
    let limit = beside.iter().map(|own| 2.0 * own).fold(if may_be_uneven { uneven } else { 0.0 }, f64::max);
    from(level).unwrap_or(0.0).min(limit).min(2.0 * WIDEST)
}

/// How wide a heap would be at the density of the rows beside it; `None` if the level is no heap.
fn heap_width(levels: &Levels, level: usize, values: &[f64], heap_ratio: f64) -> Option<f64> {
    let size = levels.rows_at(level).len();
    let beside = [level.wrapping_sub(1), level + 1].into_iter().filter(|&other| other < levels.count());
    // The last value of a scale also stands for all beyond it, which shows once it is the commoner.
    let ratio = if beside.clone().count() == 1 { 1.0 } else { heap_ratio };
    if !is_heap(size, beside.map(|other| levels.rows_at(other).len()).max()?, ratio) {
        return None;
    }
    // The density is measured on the nearest rows, a third as many as the heap has, and on all that tie with the last.
    let width = |others: &mut dyn Iterator<Item = &usize>| {
        let (last, &row) = (&mut *others).take(size / 3).enumerate().last()?;
        let tied = others.take_while(|&&other| values[other] == values[row]).count();
        Some((values[row] - levels.value(level)).abs() * size as f64 / (last + 1 + tied) as f64)
    };
    let (below, above) = (&levels.order()[..levels.rank(level)], &levels.order()[levels.rank(level + 1)..]);
    let sides = [width(&mut below.iter().rev()), width(&mut above.iter())];
    Some(sides.into_iter().flatten().reduce(f64::min)?.min(WIDEST))
}
