//! Whether a stretch of a line is empty, beside the rows on both sides of it.

use crate::automatic::thresholds::Thresholds;

/// The ends of the stretch are tried at no more than this many rows.
const TRIED_ENDS: usize = 32;

/// A place on the line, and the number of rows there.
pub type Mark = (f64, f64);

/// The evidence of a dip between a lower and a higher set of rows, as a log likelihood ratio.
///
/// Each set's density is measured on its middle four fifths. If the two were parts of one group with one mode, then any
/// stretch between those would be at least as dense as one of them. So the evidence is that against the sparser set,
/// for the stretch where it is strongest. A stretch counts only if its density is below the share `depth` of that
/// set's.
pub fn evidence_of_dip(sides: [Vec<Mark>; 2], depth: f64) -> f64 {
    let sides = sides.map(|mut side| {
        side.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        side
    });
    let [low, high] = sides.each_ref().map(|side| {
        let tenth = side.iter().map(|mark| mark.1).sum::<f64>() / 10.0;
        let in_tail = |marks: &mut dyn Iterator<Item = &Mark>| {
            let so_far = marks.scan(0.0, |sum, mark| {
                *sum += mark.1;
                Some(*sum)
            });
            so_far.take_while(|&rows| rows <= tenth).count()
        };
        let middle = &side[in_tail(&mut side.iter())..side.len() - in_tail(&mut side.iter().rev())];
        let rows: f64 = middle.iter().map(|mark| mark.1).sum();
        (middle[0].0, middle[middle.len() - 1].0, rows - 1.0)
    });
    let mut between: Vec<Mark> = sides.concat().into_iter().filter(|mark| (low.1..=high.0).contains(&mark.0)).collect();
    between.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let below: Vec<f64> = between.iter().scan(0.0, |sum, mark| Some(std::mem::replace(sum, *sum + mark.1))).collect();
    let evidence = |(first, last): (usize, usize)| {
        let (rows, width) = (below[last] - below[first + 1], between[last].0 - between[first].0);
        let against = |(start, end, own): (f64, f64, f64)| {
            let is_deep = rows * (end - start) < depth * own * width;
            let term = |count: f64, length: f64| if count > 0.0 { count * (count / length).ln() } else { 0.0 };
            let ratio = term(rows, width) + term(own, end - start) - term(rows + own, width + end - start);
            if is_deep { ratio } else { 0.0 }
        };
        against(low).min(against(high))
    };
    let (count, step) = (between.len(), between.len().div_ceil(TRIED_ENDS).max(1));
    let wide = (0..count).step_by(step).flat_map(|last| (0..last).step_by(step).map(move |first| (first, last)));
    let widest =
        (1..count).max_by(|&a, &b| (between[a].0 - between[a - 1].0).total_cmp(&(between[b].0 - between[b - 1].0)));
    wide.chain(widest.map(|last| (last - 1, last))).map(evidence).fold(0.0, f64::max)
}

/// The least value above a gap that one of so many `columns` has by itself, with enough rows for a cluster on either
/// side. Its `values` have no ties. The step that is tried is the widest in proportion to the steps beside it.
pub fn gap_in(mut values: Vec<f64>, columns: usize, thresholds: &Thresholds) -> Option<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let (n, least) = (values.len(), (thresholds.least_rows(values.len() as f64).ceil() as usize).max(1));
    let span = |from: usize| values[from + least - 1] - values[from];
    let step = |at: usize| (values[at] - values[at - 1]) / (span(at - least) + span(at)).max(f64::EPSILON);
    let at = (least..=n.saturating_sub(least)).max_by(|&a, &b| step(a).total_cmp(&step(b)))?;
    let sides = [&values[..at], &values[at..]].map(|side| side.iter().map(|&z| (z, 1.0)).collect());
    let bar = thresholds.gap_evidence + ((n * columns) as f64).ln();
    (evidence_of_dip(sides, thresholds.emptiness) > bar).then_some(values[at])
}

pub fn has_gap(values: Vec<f64>, columns: usize, thresholds: &Thresholds) -> bool {
    gap_in(values, columns, thresholds).is_some()
}
