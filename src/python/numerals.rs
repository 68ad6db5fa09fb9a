//! Finding the number in a cell of text. What stands around it is for the caller to interpret.

use std::borrow::Cow;

/// What people put between groups of digits, besides the point and the comma.
const SPACERS: [char; 6] = [' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}', '\u{2009}'];
/// East Asian keyboards type the ASCII characters this much higher up in Unicode.
const FULL_WIDTH: u32 = 0xFEE0;

/// Returns the cell's first number if a point is the decimal mark, and if a comma is. Either may be NaN.
///
/// `form` becomes the cell with `0` in place of that number, or `00` in place of a whole one that is padded with
/// zeros. So all prices of a column have the form `$0`. A cell without a number is its own form.
pub fn numeral(cell: &str, form: &mut String) -> [f64; 2] {
    let narrow = |c: char| if ('！'..='～').contains(&c) { char::from((c as u32 - FULL_WIDTH) as u8) } else { c };
    let cell: Cow<str> = if cell.is_ascii() { cell.trim().into() } else { cell.trim().chars().map(narrow).collect() };
    form.clear();
    if let Some((start, end, exponent_end)) = span(&cell) {
        let (digits, exponent) = (&cell[start..end], &cell[end..exponent_end]);
        let values = [value(digits, exponent, '.', ',', form), value(digits, exponent, ',', '.', form)];
        form.clear();
        if values.iter().any(|x| !x.is_nan()) {
            form.extend([&cell[..start], if is_padded(digits) { "00" } else { "0" }, &cell[exponent_end..]]);
            return values;
        }
    }
    // Excel's format for accounts shows zero as a dash beside the currency sign.
    if cell.contains('-') && matches!(cell.trim_matches([' ', '-']), "$" | "€" | "£" | "¥") {
        form.extend([cell.trim_matches([' ', '-']), "0"]);
        return [0.0; 2];
    }
    form.push_str(&cell);
    [f64::NAN; 2]
}

/// Whether a cell is a whole number with a zero in front, as codes have.
pub fn is_padded(cell: &str) -> bool {
    cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Where the first run of digits and separators starts and ends, and where its exponent ends.
fn span(cell: &str) -> Option<(usize, usize, usize)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let first = cell.find(is_digit)?;
    let start = first - usize::from(cell[..first].ends_with(['.', ',']));
    let mut rest = cell[first..].trim_start_matches(is_digit);
    while let Some(next) = rest.strip_prefix(['.', ',']).or(rest.strip_prefix(SPACERS)) {
        if !(next.starts_with(is_digit) || next.is_empty()) {
            break;
        }
        rest = next.trim_start_matches(is_digit);
    }
    let power = rest.strip_prefix(['e', 'E']).map(|power| power.strip_prefix(['+', '-']).unwrap_or(power));
    let after = power.filter(|power| power.starts_with(is_digit)).map_or(rest, |own| own.trim_start_matches(is_digit));
    Some((start, cell.len() - rest.len(), cell.len() - after.len()))
}

/// The number with this decimal `mark`. Before it, the `other` mark or a spacer may part groups of digits.
fn value(digits: &str, exponent: &str, mark: char, other: char, scratch: &mut String) -> f64 {
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    scratch.clear();
    let mut groups = whole.split(|c| c == other || SPACERS.contains(&c));
    let first = groups.next().unwrap_or_default();
    scratch.push_str(first);
    let mut last = None;
    for group in groups {
        // In India all groups but the last have two digits.
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || !(2..=3).contains(&group.len()) {
            return f64::NAN;
        }
        scratch.push_str(group);
        last = Some(group.len());
    }
    scratch.extend([".", fraction, exponent]);
    if last == Some(2) { f64::NAN } else { scratch.parse().unwrap_or(f64::NAN) }
}
