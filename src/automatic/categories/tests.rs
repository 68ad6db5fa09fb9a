use super::association::Association;
use super::{Coded, MISSING, Screened, commonest_values, position, screen};
use crate::random::{Draw, Purpose, Seed};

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
