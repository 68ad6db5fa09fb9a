use nalgebra::DMatrix;

use super::latent::Variances;
use super::members::drawn_rows;
use super::view::principal_components;
use super::{Mixed, View, embedding, mixed_partitions, partitions, searched_partitions, softmax};
use crate::automatic::FIXED_SEED;
use crate::automatic::categories::{Coded, MISSING};
use crate::automatic::testing::{groups, with_density, with_setting};
use crate::kernel::Label;
use crate::testing::{assert_close, assert_near, blocks, matrix_of, normal};

#[test]
fn the_view_has_complete_standard_scores_and_no_outliers() {
    let mut x = groups(300, 3, 2, 8.0, 0);
    (x[(0, 0)], x[(1, 1)]) = (500.0, f64::NAN);
    with_density(&x, |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        assert!(view.rows[0] == 1 && view.rows.len() > 295 && view.data.missing_cells().is_none());
        for column in 0..3 {
            let mean = |power| view.data.column(column).map(|z| z.powi(power)).sum::<f64>() / view.rows.len() as f64;
            assert!(mean(1).abs() < 1e-9 && (mean(2) - 1.0).abs() < 1e-9);
        }
    });
}

#[test]
fn of_many_columns_the_view_keeps_twenty_components_that_still_show_the_groups() {
    with_density(&groups(200, 30, 2, 12.0, 0), |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        let sides: Vec<bool> =
            view.data.column(0).zip(&view.rows).map(|(z, row)| (z > 0.0) == (row % 2 == 0)).collect();
        assert!(view.data.p() == 20 && sides.iter().all(|&side| side == sides[0]));
    });
}

#[test]
fn most_models_find_plain_groups_whatever_other_counts_are_tried() {
    with_density(&groups(300, 3, 3, 10.0, 0), |table, mixture, merging| {
        let view = View::new(table, mixture, merging, None);
        let [alone, among] = [&[3][..], &[2, 3, 4]].map(|counts| partitions(&view, counts, table.settings));
        assert_eq!((alone[0].labels.len(), &alone[0].labels), (5, &among[1].labels));
        let is_right = |labels: &&Vec<Label>| {
            let mut pairs: Vec<_> = labels.iter().zip(&view.rows).map(|(label, row)| (*label, row % 3)).collect();
            pairs.sort_unstable();
            pairs.dedup();
            pairs.iter().map(|pair| pair.0).eq(0..3)
        };
        assert!(alone[0].labels.iter().filter(is_right).count() >= 3);
    });
}

#[test]
fn the_latent_classes_likelihood_is_that_of_its_formula() {
    let (x, n) = (groups(40, 1, 2, 3.0, 0).map(|z| z / 2.0), 40.0);
    let code = |row: usize| if row == 7 { MISSING } else { (row % 2 + row / 30) as u16 };
    let category = Coded { codes: (0..40).map(code).collect(), count: 3 };
    let labels: Vec<Label> = (0..40).map(|row| row % 2).collect();
    let found = Mixed::new(Some(&blocks(&x)), std::slice::from_ref(&category)).of_partition(&labels, 2);

    let members = |j: usize| (j..40).step_by(2);
    let mean = |j: usize| members(j).map(|row| x[row]).sum::<f64>() / 20.0;
    let squares = |j: usize| members(j).map(|row| (x[row] - mean(j)).powi(2)).sum::<f64>();
    let variance = |j: usize| (squares(j) + 5.0 * (squares(0) + squares(1)) / n) / 25.0 + 1e-4;
    let share = |j: usize, value: u16| {
        let count = |wanted: &dyn Fn(u16) -> bool| members(j).filter(|&row| wanted(code(row))).count() as f64;
        (count(&|own| own == value) + category.shares()[usize::from(value)]) / (count(&|own| own != MISSING) + 1.0)
    };
    let density = |row: usize, j: usize| {
        let of_value = if row == 7 { 1.0 } else { share(j, code(row)) };
        0.5 * of_value * (-(x[row] - mean(j)).powi(2) / variance(j) / 2.0).exp() / variance(j).sqrt()
    };
    let expected: f64 = (0..40).map(|row| (density(row, 0) + density(row, 1)).ln()).sum();
    assert!((found.likelihood - expected).abs() < 1e-9, "{} is not {expected}", found.likelihood);
}

#[test]
fn the_view_of_a_wide_table_keeps_the_leading_coordinates_with_their_deviations() {
    with_density(&groups(100, 3, 2, 8.0, 0), |table, mixture, merging| {
        let [plain, wide] =
            [None, Some(&[5.0, 0.5][..])].map(|own| matrix_of(&View::new(table, mixture, merging, own).data));
        let expected = DMatrix::from_columns(&[plain.column(0) * 5.0, plain.column(1) * 0.5]);
        assert_close(wide.as_slice(), expected.as_slice(), 1e-12);
    });
}

#[test]
fn principal_components_are_those_of_the_singular_value_decomposition() {
    for x in [normal(9, 5, 0), normal(5, 9, 0)] {
        let (found, exact) = (principal_components(&x, 3), x.svd(true, false));
        let expected = (exact.u.unwrap() * DMatrix::from_diagonal(&exact.singular_values)).columns(0, 3).abs();
        assert_close(found.abs().as_slice(), expected.as_slice(), 1e-10);
    }
}

#[test]
fn a_fit_draws_seven_tenths_of_the_rows_within_limits_that_grow_with_its_clusters() {
    let counts = [(101, 2), (5000, 2), (5000, 40), (20, 6), (20, 9)].map(|(n, k)| drawn_rows(n, k, FIXED_SEED).len());
    assert_eq!(counts, [70, 700, 1200, 18, 20]);
}

/// Answers to so many `questions` by `k` kinds of respondent, of which one in ten is random.
fn answers(n: usize, k: usize, questions: usize) -> Vec<Coded> {
    let (z, usual) = (normal(n, questions, 0), normal(k, questions, 1));
    let code = |z: f64| (z.abs() * 1e4) as u16 % 5;
    let answer = |row, c| code(if z[(row, c)] > 1.28 { z[(row, c)] } else { usual[(row % k, c)] });
    (0..questions).map(|c| Coded { codes: (0..n).map(|row| answer(row, c)).collect(), count: 5 }).collect()
}

#[test]
fn the_embedding_keeps_the_distances_in_which_a_category_weighs_as_much_as_a_measurement() {
    let (x, mut categories) = (normal(30, 2, 0) * 3.0, answers(30, 3, 3));
    categories[1].codes[4] = MISSING;
    let indicators = |own: &Coded| {
        let shares = own.shares();
        let deviation = (1.0 - shares.iter().map(|share| share * share).sum::<f64>()).sqrt();
        let cell = |row: usize, value: usize| match own.codes[row] {
            MISSING => shares[value],
            code => f64::from(usize::from(code) == value),
        };
        DMatrix::from_fn(30, 5, cell) / deviation
    };
    let parts: Vec<DMatrix<f64>> = categories.iter().map(indicators).chain([x.map(|z| z.clamp(-4.0, 4.0))]).collect();
    let found = matrix_of(&embedding(Some(&blocks(&x)), &categories));
    for row in 1..30 {
        let distance = |own: &DMatrix<f64>| (own.row(row) - own.row(0)).norm_squared();
        assert_near(distance(&found), parts.iter().map(distance).sum(), 1e-9);
    }
    assert_eq!(embedding(None, &[Coded { codes: vec![0; 9], count: 2 }]).p(), 1);
}

/// One EM step of the latent class model on `x` and `categories`, and the log likelihood that it reaches.
fn plain_em_step(
    x: &DMatrix<f64>,
    categories: &[Coded],
    old: &DMatrix<f64>,
    variances: Variances,
) -> (DMatrix<f64>, f64) {
    let (n, k) = old.shape();
    let size = |j: usize| old.column(j).sum();
    let mean = |j: usize, c: usize| old.column(j).dot(&x.column(c)) / size(j);
    let squares = |j: usize, c: usize| old.column(j).dot(&x.column(c).map(|x| (x - mean(j, c)).powi(2)));
    let variance = |j: usize, c: usize| {
        let pooled = (0..k).map(|j| squares(j, c)).sum::<f64>() / n as f64;
        1e-4 + if variances == Variances::Own { (squares(j, c) + 5.0 * pooled) / (size(j) + 5.0) } else { pooled }
    };
    let normals = DMatrix::from_fn(k, x.ncols(), |j, c| (mean(j, c), variance(j, c)));
    let densities = DMatrix::from_fn(n, k, |row, j| {
        let of_number = |c| {
            let (mean, variance) = normals[(j, c)];
            (-(x[(row, c)] - mean).powi(2) / variance / 2.0).exp() / variance.sqrt()
        };
        let of_value = |own: &Coded| {
            let count: f64 =
                (0..n).filter(|&other| own.codes[other] == own.codes[row]).map(|other| old[(other, j)]).sum();
            (count + own.shares()[usize::from(own.codes[row])]) / (size(j) + 1.0)
        };
        size(j) / n as f64 * (0..x.ncols()).map(of_number).chain(categories.iter().map(of_value)).product::<f64>()
    });
    (
        densities.map_with_location(|row, _, own| own / densities.row(row).sum()),
        densities.column_sum().map(f64::ln).sum(),
    )
}

#[test]
fn em_goes_on_while_a_step_gains_a_ten_thousandth_for_each_row_and_the_best_start_wins() {
    let (x, categories) = (groups(45, 3, 3, 2.0, 0) * 2.0, answers(45, 3, 2));
    let starts: Vec<Vec<Label>> = [1, 2].map(|run| (0..45).map(|row| row / run % 3).collect()).into();
    let rows = Mixed::new(Some(&blocks(&x)), &categories);
    for variances in [Variances::Own, Variances::Common] {
        let run = |labels: &Vec<Label>| {
            let mut last =
                (DMatrix::from_fn(45, 3, |row, j| f64::from(usize::from(labels[row]) == j)), f64::NEG_INFINITY);
            for _ in 0..40 {
                let next = plain_em_step(&x.map(|z| z.clamp(-4.0, 4.0)), &categories, &last.0, variances);
                let before = std::mem::replace(&mut last, next).1;
                if last.1 - before < 45e-4 {
                    break;
                }
            }
            last
        };
        let (posteriors, likelihood) = starts.iter().map(run).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let found = rows.fit(&(0..45).collect::<Vec<_>>(), &starts, 3, variances).unwrap();
        assert_close(&found.posteriors.concat(), posteriors.as_slice(), 1e-9);
        // Each of three classes has a weight, three means, three variances and eight free shares.
        assert_near(rows.criterion(&found), likelihood - 45.0 * 45f64.ln() / 2.0, 1e-9);
    }
}

#[test]
fn softmax_needs_no_probability_that_a_float_can_hold() {
    let mut logs = [-2000.0, -2000.0 + 3f64.ln()];
    assert_near(softmax(&mut logs), -2000.0 + 4f64.ln(), 1e-9);
    assert_close(&logs, &[0.25, 0.75], 1e-9);
}

#[test]
fn more_latent_classes_are_tried_until_the_criterion_has_fallen_twice() {
    for (k, most, last) in [(3, 30, 10), (9, 30, 12), (12, 30, 14), (12, 11, 11)] {
        let categories = answers(20 * k, k, 16);
        let (rows, embedded) = (Mixed::new(None, &categories), embedding(None, &categories));
        with_setting(|settings| {
            let (fits, best) = searched_partitions(&embedded, &rows, most, settings);
            assert_eq!(fits.iter().map(|own| own.ensemble.k).collect::<Vec<_>>(), (2..=last).collect::<Vec<_>>());
            assert_eq!(best, k.min(most));
            let alone = &mixed_partitions(&embedded, &rows, &[3], settings)[0].ensemble.labels;
            assert_eq!((alone.len(), alone), (6, &fits[1].ensemble.labels));
        });
    }
}
