//! Which columns are measurements, which are categories, and which of them take part.

use ColumnRole::{Category, Constant, Describes, Empty, Excluded, Identifier, Redundant, TwoValued, Used};

use super::*;
use crate::automatic::categories::{Coded, MISSING};
use crate::automatic::fit::by_frequency;
use crate::error::Error;

#[test]
fn categories_take_part_if_they_are_half_of_the_usable_columns() {
    // Two measurements, two categories that go with them, an identifier and a constant.
    let (z, flips) = (groups(200, 2, 2, 8.0, 0), normal(200, 2, 1));
    let code = |row: usize, c: usize| f64::from((row % 2 == 1) != (flips[(row, c)] > 1.3));
    let cell = |row: usize, c: usize| [z[(row, 0)], z[(row, 1)], code(row, 0), code(row, 1), row as f64, 7.0][c];
    let (x, thresholds) = (DMatrix::from_fn(200, 6, cell), Thresholds::default());
    let roles = |excluded: &[usize], categories| {
        let declared = Declared { coded: vec![3, 4], excluded: excluded.to_vec(), categories };
        Layout::of(&x, &declared, &thresholds).unwrap().roles[2..].to_vec()
    };
    assert_eq!(roles(&[], Categories::Auto), [Category, Category, Identifier, Constant]);
    assert_eq!(roles(&[], Categories::None), [TwoValued, Describes, Identifier, Constant]);
    assert_eq!(roles(&[2], Categories::Auto), [Excluded, Describes, Identifier, Constant]);
    assert_eq!(roles(&[2], Categories::All), [Excluded, Category, Identifier, Constant]);
}

/// The layout of 200 rows in two groups, with one column for each letter. Capitals are declared to be categories.
///
/// `m` is a measurement that shows the groups, and `n` one that does not. `r` has three values that go with the groups,
/// `u` three that do not, and `c` is a copy of the first `u`. `t` has two unrelated values, `k` one, and `e` none.
fn layout_of(columns: &str, categories: Categories) -> Result<Layout, Error> {
    let (z, letters) = (normal(200, columns.len(), 0), columns.to_lowercase().into_bytes());
    let three = |z: f64| (z * 1e4).round().rem_euclid(3.0);
    let x = z.map_with_location(|row, c, own| match letters[c] {
        b'm' => own + 8.0 * (row % 2) as f64,
        b'r' if own < 0.5 => (row % 2) as f64,
        b'r' | b'u' => three(own),
        b'c' => 2.0 - three(z[(row, letters.iter().position(|&letter| letter == b'u').unwrap())]),
        b't' => own.signum(),
        b'k' => 7.0,
        b'e' => f64::NAN,
        _ => own,
    });
    let coded = columns.char_indices().filter(|(_, letter)| letter.is_uppercase()).map(|(column, _)| column).collect();
    Layout::of(&x, &Declared { coded, excluded: Vec::new(), categories }, &Thresholds::default())
}

/// Checks the roles, the fitted categories, the measurements, and whether the categories go with anything.
#[track_caller]
fn check(
    columns: &str,
    categories: Categories,
    roles: &[ColumnRole],
    fitted: &[usize],
    numbers: &[usize],
    are_related: bool,
) {
    let layout = layout_of(columns, categories).unwrap();
    let found: Vec<usize> = layout.fitted.iter().map(|own| own.column).collect();
    assert_eq!(
        (&layout.roles[..], &found[..], &layout.numbers[..], layout.are_related),
        (roles, fitted, numbers, are_related)
    );
}

#[test]
fn unrelated_categories_and_copies_do_not_count_toward_the_half() {
    check("mmRR", Categories::Auto, &[Used, Used, Category, Category], &[2, 3], &[0, 1], true);
    check("mmmRRR", Categories::Auto, &[Used, Used, Used, Category, Category, Category], &[3, 4, 5], &[0, 1, 2], true);
    check("mmmRR", Categories::Auto, &[Used, Used, Used, Describes, Describes], &[], &[0, 1, 2], true);
    check("mmRU", Categories::Auto, &[Used, Used, Describes, Describes], &[], &[0, 1], true);
    check("mmRU", Categories::All, &[Used, Used, Category, Category], &[2], &[0, 1], true);
    check("mRUC", Categories::Auto, &[Used, Category, Category, Redundant], &[1], &[0], true);
    check("mrR", Categories::Only(vec![1]), &[Used, Category, Describes], &[1], &[0], true);
    assert_eq!(layout_of("RnmR", Categories::Auto).unwrap().anchored, [1]);
}

#[test]
fn a_column_of_numbers_that_only_recodes_a_category_is_left_out_unless_it_is_all_there_is() {
    check("mUc", Categories::All, &[Used, Category, Redundant], &[], &[0], true);
    check("RRUc", Categories::Auto, &[Category, Category, Category, Redundant], &[0, 1], &[], true);
    check("muU", Categories::All, &[Used, Used, Category], &[], &[0, 1], true);
    check("Uc", Categories::Auto, &[Describes, Used], &[], &[1], true);
}

#[test]
fn a_table_of_categories_alone_is_fitted_even_if_they_are_unrelated_or_all_copies() {
    check("RRe", Categories::Auto, &[Category, Category, Empty], &[0, 1], &[], true);
    check("UU", Categories::Auto, &[Category; 2], &[0, 1], &[], false);
    assert!(!layout_of(&"U".repeat(20), Categories::Auto).unwrap().are_related, "none of 190 pairs is a false alarm");
    check("U", Categories::Auto, &[Category], &[0], &[], false);
    check("UC", Categories::Auto, &[Category; 2], &[0, 1], &[], true);
    check("UCU", Categories::Auto, &[Category, Redundant, Category], &[0, 2], &[], false);
    check("Ut", Categories::Auto, &[Describes, TwoValued], &[], &[1], true);
    assert!(matches!(layout_of("UUe", Categories::None), Err(Error::NoUsableColumn { describing: 2 })));
}

#[test]
fn a_category_is_an_identifier_if_most_rows_have_a_value_of_their_own_and_it_was_not_listed() {
    let role = |values: &[f64], categories| {
        let x = DMatrix::from_fn(values.len(), 2, |row, c| if c == 0 { values[row] } else { row as f64 });
        let declared = Declared { coded: vec![0], excluded: Vec::new(), categories };
        Layout::of(&x, &declared, &Thresholds::default()).unwrap().roles[0]
    };
    let mostly_own = [1.0, 2.0, 3.0, 4.0, 4.0, f64::NAN];
    assert_eq!(role(&mostly_own, Categories::None), Identifier);
    assert_eq!(role(&mostly_own, Categories::Only(vec![0])), Category);
    assert_eq!(role(&[1.0, 2.0, 3.0, 4.0, 4.0, 4.0], Categories::None), Describes);
    assert_eq!(role(&[1.0, 2.0, f64::NAN], Categories::None), Describes);
}

#[test]
fn a_wide_table_is_projected_without_its_constants_and_copies() {
    let layout = layout_of(&format!("tuck{}", "n".repeat(51)), Categories::Auto).unwrap();
    assert_eq!(layout.roles[..5], [Used, Used, Redundant, Constant, Used]);
    assert_eq!((&layout.wide.unwrap().projection.columns[..3], layout.categories.len()), (&[0, 1, 4][..], 0));
}

#[test]
fn categories_order_the_rows_by_the_frequency_of_their_values() {
    let ranks = by_frequency(&[Coded { codes: vec![0, 0, 0, 1, 2, 2, MISSING], count: 3 }]);
    assert_eq!(ranks.column(0).collect::<Vec<_>>(), [2.0, 2.0, 2.0, 0.0, 1.0, 1.0, -1.0]);
}
