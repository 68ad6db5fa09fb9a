use super::association::Association;
use super::coordinates;
use super::{Category, Coded, Evidence, MISSING, Screened, commonest_values, is_recoded, position, screen};
use crate::random::{Draw, Purpose, Seed};
use crate::testing::{assert_close, assert_near};

/// A column whose values have about the shares of a geometric series with this `ratio`.
fn random(n: usize, count: usize, ratio: f64, seed: usize) -> Coded {
    let mut stream = Seed(0).stream(Purpose::Start, seed);
    let codes = (0..n).map(|_| stream.weighted((0..count).map(|value| ratio.powi(value as i32))) as u16);
    Coded { codes: codes.collect(), count }
}

#[test]
fn values_are_counted_and_found_whatever_the_sign_of_zero() {
    let (values, single) = commonest_values(&[3.0, -0.0, f64::NAN, 0.0, 3.0, -1.0]);
    assert_eq!((&values[..], single), (&[-1.0, 0.0, 3.0][..], 1));
    assert_eq!([-0.0, 2.0, f64::NAN].map(|x| position(&values, x)), [Some(1), Some(3), None]);
}

#[test]
fn the_p_value_of_a_two_by_two_table_is_pearson_s() {
    // The table (30, 10; 20, 40) has the statistics 16.67 (Pearson) and 17.26 (likelihood ratio).
    let column = |ones: &[std::ops::Range<u16>]| Coded {
        codes: (0..101)
            .map(|row| if row == 100 { MISSING } else { ones.iter().any(|own| own.contains(&row)).into() })
            .collect(),
        count: 2,
    };
    let p = Association::new(&column(&[40..70, 70..100]), &column(&[30..40, 60..100])).p_value();
    assert!((p / 4.4557e-5 - 1.0).abs() < 1e-3, "{p}");
}

#[test]
fn independent_columns_raise_few_alarms_even_with_many_or_rare_values() {
    for (count, ratio) in [(2, 1.0), (2, 0.02), (200, 1.0), (200, 0.9)] {
        let p_value = |seed: usize| {
            Association::new(&random(300, count, ratio, seed), &random(300, 4, 0.3, 1000 + seed)).p_value()
        };
        let alarms = (0..300).filter(|&seed| p_value(seed) < 0.01).count();
        assert!(alarms <= 7, "{alarms} alarms with {count} values and the ratio {ratio}");
    }
}

#[test]
fn copies_and_coarser_versions_are_redundant_and_do_not_make_each_other_telling() {
    let (first, lone, noise) = (random(400, 4, 1.0, 0), random(400, 3, 1.0, 1), random(400, 4, 1.0, 2));
    let changed = |own: &Coded, change: &dyn Fn(usize, u16) -> u16| Coded {
        codes: own.codes.iter().enumerate().map(|(row, &code)| change(row, code)).collect(),
        count: own.count,
    };
    let related = changed(&first, &|row, code| if row % 3 == 0 { noise.codes[row] } else { code });
    let (coarser, lone_copy) = (changed(&first, &|_, code| code / 2), changed(&lone, &|_, code| 2 - code));
    let (verdicts, anchored) = screen(&[first, coarser, lone, lone_copy], &[related, random(400, 4, 1.0, 3)], 4e-4);
    assert_eq!(verdicts, [Screened::Informative, Screened::Redundant, Screened::Unrelated, Screened::Redundant]);
    assert_eq!(anchored, [true, false]);
}

fn coded(codes: &[u16]) -> Coded {
    Coded { codes: codes.to_vec(), count: 4 }
}

#[test]
fn cells_are_coded_by_their_place_or_their_quartile() {
    let own = Coded::new([5.0, 7.0, f64::NAN, 6.0, 7.0, 9.0].into_iter(), &[5.0, 7.0, 8.0]);
    assert_eq!(own.codes, [0, 1, MISSING, MISSING, 1, MISSING]);
    assert_close(&own.shares(), &[1.5 / 4.5, 2.5 / 4.5, 0.5 / 4.5], 1e-15);
    // The four tied values have the middle rank 4.5 of 12.
    let cells = [9.0, 3.0, 3.0, 1.0, f64::NAN, 3.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
    assert_eq!(Coded::quartiles(&cells).codes, [3, 1, 1, 0, MISSING, 1, 0, 1, 2, 2, 2, 3, 3]);
}

#[test]
fn the_smaller_statistic_counts_and_only_observed_values_have_degrees_of_freedom() {
    // Pearson's statistic is 20 and the likelihood ratio's 16.04, for three values in either column.
    let column = coded(&[0, 0, 0, 0, 0, 0, 0, 1, 1, 3]);
    let ratio = -2.0 * (7.0 * 0.7f64.ln() + 2.0 * 0.2f64.ln() + 0.1f64.ln());
    assert_near(Association::new(&column, &column).p_value(), (-ratio / 2.0).exp() * (1.0 + ratio / 2.0), 1e-12);
    assert_eq!(Association::new(&column, &coded(&[2; 10])).p_value(), 1.0);
    assert_eq!(Association::new(&coded(&[0, 0, 1, 1]), &coded(&[0, 1, 0, 1])).p_value(), 1.0);
}

#[test]
fn a_column_fixes_another_that_varies_if_each_value_has_two_rows_and_one_partner() {
    let fixes = |first: &[u16], second: &[u16]| {
        let (first, second) = (coded(first), coded(second));
        let table = Association::new(&first, &second);
        assert_eq!(is_recoded(&first, &second), table.is_fixed_by(0) && table.is_fixed_by(1));
        [table.is_fixed_by(0), table.is_fixed_by(1)]
    };
    assert_eq!(fixes(&[0, 0, 1, 1, 2, 2], &[3, 3, 3, 3, 0, 0]), [true, false]);
    assert_eq!(fixes(&[0, 0, 1, 1, 2, 2], &[3, 3, 1, 1, 0, 0]), [true, true]);
    assert_eq!(fixes(&[0, 0, 1, 1, 2, MISSING], &[3, 3, 1, 1, 0, 0]), [false, false]);
    assert_eq!(fixes(&[0, 0, 1, 1, 2, 2], &[3; 6]), [false, false]);
    assert_eq!(fixes(&[3; 6], &[0, 0, 1, 1, 2, 2]), [false, false]);
}

#[test]
fn of_two_copies_the_more_complete_one_stays() {
    let whole = random(100, 3, 1.0, 0);
    let holed = Coded { codes: [&[MISSING][..], &whole.codes[1..]].concat(), count: 3 };
    assert_eq!(screen(&[holed, whole], &[], 4e-4).0, [Screened::Redundant, Screened::Unrelated]);
}

#[test]
fn a_category_is_compared_with_a_hundred_on_either_side_and_with_two_hundred_measurements() {
    let mut all: Vec<Coded> = (0..203).map(|seed| random(120, 2, 1.0, seed)).collect();
    let near = |own: &Coded| Coded { codes: [&[1 - own.codes[0]][..], &own.codes[1..]].concat(), count: 2 };
    (all[100], all[102], all[202]) = (near(&all[0]), near(&all[1]), near(&all[101]));
    let verdicts = screen(&all, &[], 1e-9).0;
    assert_eq!((0..203).filter(|&at| verdicts[at] == Screened::Informative).collect::<Vec<_>>(), [0, 100]);

    let anchored = screen(&all[..1], &vec![all[100].clone(); 300], 1e-9).1;
    assert!(anchored.iter().enumerate().all(|(at, &is_anchored)| is_anchored == (at % 2 == 0)));
}

#[test]
fn a_row_s_categories_multiply_their_probabilities_and_a_missing_one_is_left_out() {
    // Two components and the background each have the shares of the known values, and then that of any other.
    let first =
        Category { column: 2, values: vec![1.0, 5.0], shares: vec![0.7, 0.2, 0.1, 0.3, 0.6, 0.1, 0.5, 0.4, 0.1] };
    let second = Category { column: 0, values: vec![9.0], shares: vec![0.9, 0.1, 0.8, 0.2, 0.7, 0.3] };
    let categories = [first, second];
    for (row, present, expected) in [
        ([9.0, 0.0, 5.0], 2, [0.2 * 0.9, 0.6 * 0.8, 0.4 * 0.7]),
        ([8.0, 0.0, 1.0], 2, [0.7 * 0.1, 0.3 * 0.2, 0.5 * 0.3]),
        ([f64::NAN, 0.0, 5.0], 1, [0.2, 0.6, 0.4]),
    ] {
        let mut logs = [9.0; 3];
        assert_eq!(Evidence::new(&categories, 2).of_row(ndarray::aview1(&row), &mut logs), present);
        assert_close(&logs.map(f64::exp), &expected, 1e-12);
    }
}

#[test]
fn the_coordinates_put_each_differing_category_at_the_same_distance_and_blur_it() {
    let categories = [random(4000, 2, 1.0, 0), random(4000, 2, 1.0, 1)];
    // Independent categories have both their axes only if each goes with a measurement.
    let measurements = categories.each_ref().map(|own| own.codes.iter().map(|&code| code.into()).collect());
    let found = coordinates(&categories, &measurements, 1e-3);
    assert_eq!([coordinates(&categories, &[], 1e-3).ncols(), found.ncols()], [1, 2]);
    let kind = |own: [u16; 2]| {
        found.select_rows(&Vec::from_iter((0..4000).filter(|&row| [0, 1].map(|c| categories[c].codes[row]) == own)))
    };
    // A category of two equally common values has the variance 1 if those are 2 apart.
    let distance = |own| kind(own).row_mean().metric_distance(&kind([0, 0]).row_mean());
    assert_close(&[[0, 1], [1, 0], [1, 1]].map(distance), &[2.0, 2.0, 8f64.sqrt()], 0.05);
    assert_close(kind([0, 0]).row_variance().as_slice(), &[0.32; 2], 0.1);
}
