//! Medians. Each may reorder its values, and is 0 if there are none.

/// A value and its row's weight.
pub(crate) type Cell = (f64, f64);

pub(crate) fn median(values: &mut [f64]) -> f64 {
    let (lower, half) = (lower_median(values), values.len() / 2);
    let upper = values[half..].iter().copied().reduce(f64::min).unwrap_or(0.0);
    if values.len() % 2 == 1 { lower } else { (lower + upper) / 2.0 }
}

/// The lower of the two middle values. It suits gaps and deviations, of which the upper one may be of another order.
pub(crate) fn lower_median(values: &mut [f64]) -> f64 {
    values.len().checked_sub(1).map_or(0.0, |last| *values.select_nth_unstable_by(last / 2, f64::total_cmp).1)
}

/// Whole weights give the median of repeated values. Unless the cells are `weighted`, their weights are not read.
pub(crate) fn weighted_median(cells: &mut [Cell], weighted: bool) -> f64 {
    if !weighted {
        return median(&mut Vec::from_iter(cells.iter().map(|cell| cell.0)));
    }
    cells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let half = cells.iter().map(|cell| cell.1).sum::<f64>() / 2.0;
    let middle = |mut cells: &mut dyn Iterator<Item = &Cell>| {
        let mut below = 0.0;
        let found = Iterator::find(&mut cells, |cell| {
            below += cell.1;
            below >= half
        });
        found.map_or(0.0, |cell| cell.0)
    };
    (middle(&mut cells.iter()) + middle(&mut cells.iter().rev())) / 2.0
}
