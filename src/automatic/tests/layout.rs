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

/// Checks the roles, the fitted categories, and the measurements.
#[track_caller]
fn check(columns: &str, categories: Categories, roles: &[ColumnRole], fitted: &[usize], numbers: &[usize]) {
    let layout = layout_of(columns, categories).unwrap();
    let found: Vec<usize> = layout.fitted.iter().map(|own| own.0[0].column).collect();
    assert_eq!((&layout.roles[..], &found[..], &layout.numbers[..]), (roles, fitted, numbers));
}

#[test]
fn unrelated_categories_and_copies_do_not_count_toward_the_half() {
    check("mmRR", Categories::Auto, &[Used, Used, Category, Category], &[2, 3], &[0, 1]);
    check("mmmRRR", Categories::Auto, &[Used, Used, Used, Category, Category, Category], &[3, 4, 5], &[0, 1, 2]);
    check("mmmRR", Categories::Auto, &[Used, Used, Used, Describes, Describes], &[], &[0, 1, 2]);
    check("mmRU", Categories::Auto, &[Used, Used, Describes, Describes], &[], &[0, 1]);
    check("mmRU", Categories::All, &[Used, Used, Category, Category], &[2], &[0, 1]);
    check("mRUC", Categories::Auto, &[Used, Category, Category, Redundant], &[1], &[0]);
    check("mrR", Categories::Only(vec![1]), &[Used, Category, Describes], &[1], &[0]);
    assert_eq!(layout_of("RnmR", Categories::Auto).unwrap().anchored, [1]);
}

#[test]
fn a_column_of_numbers_that_only_recodes_a_category_is_left_out_unless_it_is_all_there_is() {
    check("mUc", Categories::All, &[Used, Category, Redundant], &[], &[0]);
    check("RRUc", Categories::Auto, &[Category, Category, Category, Redundant], &[0, 1], &[]);
    check("muU", Categories::All, &[Used, Used, Category], &[], &[0, 1]);
    check("Uc", Categories::Auto, &[Describes, Used], &[], &[1]);
}

#[test]
fn a_table_of_categories_alone_is_fitted_even_if_they_are_unrelated_or_all_copies() {
    check("RRe", Categories::Auto, &[Category, Category, Empty], &[0, 1], &[]);
    check("UU", Categories::Auto, &[Category; 2], &[0, 1], &[]);
    check("U", Categories::Auto, &[Category], &[0], &[]);
    check("UC", Categories::Auto, &[Category; 2], &[0, 1], &[]);
    check("UCU", Categories::Auto, &[Category, Redundant, Category], &[0, 2], &[]);
    check("Ut", Categories::Auto, &[Category; 2], &[0, 1], &[]);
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
    assert_eq!(layout.roles[..5], [TwoValued, Used, Redundant, Constant, Used]);
    assert_eq!((&layout.wide.unwrap().projection.columns[..3], layout.categories.len()), (&[1, 4, 5][..], 1));
}

#[test]
fn categories_order_the_rows_by_the_frequency_of_their_values() {
    let ranks = by_frequency(&[Coded { codes: vec![0, 0, 0, 1, 2, 2, MISSING], count: 3 }]);
    assert_eq!(ranks.column(0).collect::<Vec<_>>(), [2.0, 2.0, 2.0, 0.0, 1.0, 1.0, -1.0]);
}

#[test]
fn the_indicators_of_a_category_are_one_factor_in_any_order_and_without_the_first() {
    // Columns 0, 2 and 4 indicate three of four values, columns 1 and 3 two of three, and column 5 stands alone.
    let is_set =
        |row: usize, c: usize| [row % 4 == 1, row % 3 == 1, row % 4 == 2, row % 3 == 2, row % 4 == 3, row % 5 < 2][c];
    let x = DMatrix::from_fn(240, 6, |row, c| f64::from(is_set(row, c)));
    let layout = Layout::of(&x, &Declared::default(), &Thresholds::default()).unwrap();
    let columns: Vec<Vec<usize>> =
        layout.fitted.iter().map(|own| own.0.iter().map(|own| own.column).collect()).collect();
    assert_eq!(columns, [vec![0, 2, 4], vec![1, 3], vec![5]]);
    let codes = layout.codes(ndarray::Array2::from_shape_fn((240, 6), |at| x[at]).view(), &[0, 1, 2, 3]);
    assert_eq!(codes[0].codes, [3, 0, 1, 2]);
}

#[test]
fn over_two_hundred_unrelated_columns_of_two_numbers_are_a_wide_table() {
    assert_eq!(
        [200, 201].map(|count| layout_of(&"t".repeat(count), Categories::None).unwrap().wide.is_some()),
        [false, true]
    );
}
