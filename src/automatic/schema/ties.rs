//! Spreading out the tied values of a column, on which a component could collapse.

use super::levels::Levels;
use crate::automatic::density::FIXED_SEED;
use crate::random::{Draw, Purpose};

/// A tied value that has no near neighbour is moved by at most this many spreads.
const WIDEST: f64 = 1.0;

/// Whether `count` is too far above that of its commonest `neighbour` to be rounding. Two rows are added to the
/// neighbour's, so that a handful of rows is never a pile.
pub fn is_pile(count: usize, neighbour: usize, pile_ratio: f64) -> bool {
    count as f64 > pile_ratio * (neighbour + 2) as f64
}

/// Moves each tied value of a standardised column to a random place among those that it may stand for: within its
/// rounding step, or for a pile as far as the rows beside it suggest, and at a limit beyond that limit.
pub fn spread_ties(values: &mut [f64], pile_ratio: f64) {
    let (levels, given) = (Levels::new(values), values.to_vec());
    // The draws follow from the column's ranks alone, so no unit, seed or other column changes them.
    let seed = levels.order().iter().fold(FIXED_SEED, |seed, &row| seed.child(Purpose::Ties, row));
    let mut stream = seed.stream(Purpose::Ties, 0);
    for level in (0..levels.count()).filter(|&level| levels.count() > 1 && levels.rows_at(level).len() > 1) {
        let step = levels.step_at(level).min(2.0 * WIDEST);
        let pile = pile_width(&levels, level, &given, pile_ratio);
        for &row in levels.rows_at(level) {
            let rounding = step * (stream.unit() - 0.5);
            let triangular = stream.unit() - stream.unit();
            values[row] += match pile {
                None => rounding,
                Some(width) if level == 0 => -2.0 * width * triangular.abs(),
                Some(width) if level + 1 == levels.count() => 2.0 * width * triangular.abs(),
                Some(width) => rounding + width * triangular,
            };
        }
    }
}

/// How wide a pile would be at the density of the rows beside it; `None` if the level is no pile.
fn pile_width(levels: &Levels, level: usize, values: &[f64], pile_ratio: f64) -> Option<f64> {
    let size = levels.rows_at(level).len();
    let beside = [level.wrapping_sub(1), level + 1].into_iter().filter(|&other| other < levels.count());
    if !is_pile(size, beside.map(|other| levels.rows_at(other).len()).max()?, pile_ratio) {
        return None;
    }
    // The density is measured on the nearest rows, a third as many as the pile has.
    let width = |others: &mut dyn Iterator<Item = &usize>| {
        let (last, &row) = others.take(size / 3).enumerate().last()?;
        Some((values[row] - levels.value(level)).abs() * size as f64 / (last + 1) as f64)
    };
    let (below, above) = (&levels.order()[..levels.rank(level)], &levels.order()[levels.rank(level + 1)..]);
    let sides = [width(&mut below.iter().rev()), width(&mut above.iter())];
    Some(sides.into_iter().flatten().reduce(f64::min)?.min(WIDEST))
}
