//! One EM step and the evidence, against plain densities.

use super::*;
use crate::kernel::ChiSquare;

/// Two groups with tails as heavy as these degrees of freedom give, and a few far rows.
fn tailed(n: usize, p: usize, degrees_of_freedom: usize) -> DMatrix<f64> {
    let squares = normal(n, degrees_of_freedom, 1).map(|z| z * z).column_mean();
    let deviation = |row: usize| if row < 4 { 2.0 } else { 0.1 / squares[row].sqrt() };
    normal(n, p, 0).map_with_location(|row, _, z| z * deviation(row) + if row % 3 == 0 { 0.4 } else { -0.1 })
}

fn two_components(table: &Table, background_rows: f64) -> Mixture {
    let labels = labels_by(table, |row| if row < 4 { usize::from(TRIMMED) } else { usize::from(row % 3 == 0) });
    Mixture::new(table, statistics_of(table.cpu(), &table.data, &labels, 2), background_rows)
}

/// The step from a component's mean to a row, and the component's scatter matrix, in the cells that the row has.
fn seen_from(x: &DMatrix<f64>, row: usize, mixture: &Mixture, j: usize) -> (DVector<f64>, DMatrix<f64>) {
    let seen: Vec<usize> = (0..x.ncols()).filter(|&c| !x[(row, c)].is_nan()).collect();
    let step = x.row(row).transpose() - DVector::from_row_slice(mixture.components.mean(j));
    (step.select_rows(&seen), scatter_of(&mixture.components, j).select_rows(&seen).select_columns(&seen))
}

/// Each row's weighted density in the two components and then in the three backgrounds.
fn plain_densities(x: &DMatrix<f64>, table: &Table, mixture: &Mixture) -> DMatrix<f64> {
    let inside = 1.0 - mixture.log_weights.iter().map(|log| log.exp()).sum::<f64>();
    let weight =
        |j: usize| inside * mixture.statistics[j].size / (mixture.statistics[0].size + mixture.statistics[1].size);
    DMatrix::from_fn(x.nrows(), 5, |row, j| match j.checked_sub(2) {
        Some(b) => (mixture.log_weights[b] + table.densities[b][row]).exp(),
        None => {
            let (step, scatter) = seen_from(x, row, mixture, j);
            weight(j) * log_student(&step, &scatter, mixture.degrees_of_freedom).exp()
        }
    })
}

fn posteriors_from(densities: &DMatrix<f64>) -> DMatrix<f64> {
    densities.map_with_location(|row, _, density| density / densities.row(row).sum())
}

#[test]
fn an_em_step_weighs_each_row_by_its_posterior_and_its_distance() {
    let x = tailed(150, 3, 8);
    with_table(&x, |table| {
        let [first, second] = [1, 2].map(|steps| two_components(table, 6.0).refined(table, steps).unwrap());
        let posteriors = posteriors_from(&plain_densities(&x, table, &first));
        assert_close(&first.posteriors(table).concat(), posteriors.columns(0, 2).into_owned().as_slice(), 1e-10);
        for (row, own) in posteriors.row_iter().enumerate() {
            assert_eq!(
                first.labels(table)[row],
                if own[0] + own[1] < 0.5 { TRIMMED } else { (own[1] > own[0]).into() }
            );
        }
        for (j, found) in second.statistics.iter().enumerate() {
            let (_, mean, scatter) = moments(&x, |row| {
                let (step, scatter) = seen_from(&x, row, &first, j);
                posteriors[(row, j)] / (first.degrees_of_freedom + squared_length(&step, &scatter))
            });
            assert_near(found.size, posteriors.column(j).sum(), 1e-9);
            assert_close(&found.mean, mean.as_slice(), 1e-10);
            assert_close(&found.products, &pack(&(scatter * found.size)), 1e-10);
        }
        assert_close(&second.background_rows, &[2, 3, 4].map(|b| posteriors.column(b).sum()), 1e-10);

        let step =
            DVector::from_row_slice(first.components.mean(1)) - DVector::from_row_slice(first.components.mean(0));
        assert_near(
            first.squared_distance(0, first.components.mean(1)),
            squared_length(&step, &scatter_of(&first.components, 0)),
            1e-9,
        );
        assert_close(first.scatter(1), &pack(&scatter_of(&first.components, 1)), 1e-10);
    });
}

/// The step on the log of the degrees of freedom that Newton's method takes `from` a value, and the one that EM takes.
fn steps_from(x: &DMatrix<f64>, from: f64) -> (f64, f64) {
    with_table(x, |table| {
        let mut start = two_components(table, 6.0).refined(table, 4).unwrap();
        start.degrees_of_freedom = from;
        let [first, second] = [1, 2].map(|steps| start.clone().refined(table, steps).unwrap());
        let posteriors = posteriors_from(&plain_densities(x, table, &first));
        let [below, here, above] = [-1e-3f64, 0.0, 1e-3].map(|by| {
            let term = |row: usize, j: usize| {
                let (step, scatter) = seen_from(x, row, &first, j);
                posteriors[(row, j)] * log_student(&step, &scatter, from * by.exp())
            };
            (0..x.nrows()).map(|row| term(row, 0) + term(row, 1)).sum::<f64>()
        });
        let (slope, bend) = ((above - below) / 2e-3, (above - 2.0 * here + below) / 1e-6);
        (if bend < 0.0 { -slope / bend } else { slope.signum() }, (second.degrees_of_freedom / from).ln())
    })
}

#[test]
fn the_degrees_of_freedom_take_a_bounded_newton_step_on_their_log() {
    for (tails, from, is_cut_short) in [(8, 8.0, false), (3, 150.0, true), (60, 5.0, true)] {
        let (plain, found) = steps_from(&tailed(300, 3, tails), from);
        assert_eq!(plain.abs() > 0.7, is_cut_short);
        assert_near(found, plain.clamp(-0.7, 0.7), 1e-4);
    }
}

#[test]
fn with_missing_values_the_degrees_of_freedom_move_toward_their_maximum_and_stay_there() {
    // The curvature is only approximate here, so a step may be longer than Newton's.
    let x = tailed(300, 3, 8).map_with_location(|row, c, x| if c < row % 5 % 3 { f64::NAN } else { x });
    let best = (0..6).fold(10.0, |from: f64, _| from * steps_from(&x, from).0.exp());
    let [below, at, above] = [0.9, 1.0, 1.1].map(|factor| steps_from(&x, best * factor).1);
    assert!(below > 0.0 && at.abs() < 0.01 && above < 0.0, "{below} {at} {above}");
}

#[test]
fn few_rows_in_many_columns_get_no_heavy_tails() {
    with_table(&tailed(30, 12, 1), |table| {
        let mut start = two_components(table, 0.0);
        start.degrees_of_freedom = 4.0;
        let next = start.refined(table, 2).unwrap();
        let rows = next.statistics[0].size + next.statistics[1].size;
        assert_near(next.degrees_of_freedom, 4.0 * 78.0 / rows, 1e-9);
    });
}

#[test]
fn the_uniform_background_is_no_denser_than_a_typical_component_s_edge_and_all_weigh_at_most_half() {
    with_table(&tailed(150, 3, 8), |table| {
        let found = two_components(table, 9e6).refined(table, 1).unwrap();
        let at_typical_distance = |j: usize| {
            let (scatter, share) = (scatter_of(&found.components, j), found.statistics[j].size / 146.0);
            let step = scatter.clone().cholesky().unwrap().l() * DVector::from_element(3, 1.0);
            share * (share.ln() + log_student(&step, &scatter, 20.0))
        };
        let edge = at_typical_distance(0) + at_typical_distance(1) - (ChiSquare(3).above(0.01) - 3.0) / 2.0;
        assert_near((found.background_rows[0] / 146.0).ln() + table.background.log_uniform(), edge, 1e-9);
        assert_near(found.log_weights.iter().map(|log| log.exp()).sum(), 0.5, 1e-12);

        let few = two_components(table, 6.0).refined(table, 1).unwrap();
        assert_close(&few.log_weights.map(f64::exp), &[2.0 / 152.0; 3], 1e-12);
    });
}

#[test]
fn the_evidence_is_the_likelihood_less_what_the_parameters_cost() {
    let x = tailed(150, 3, 8);
    with_table(&x, |table| {
        let found = two_components(table, 6.0).refined(table, 1).unwrap();
        let likelihood = plain_densities(&x, table, &found).column_sum().map(f64::ln).sum();
        let extent = whitened_by(&table.extent, 3);
        // With whole sizes, the Dirichlet prior gives the labels the probability that Pólya's urn does.
        let urn = |balls: f64, draws: f64| (0..draws as usize).map(|draw| (balls + draw as f64).ln()).sum::<f64>();
        let mut cost = urn(8.0, 146.0) - 2f64.ln() - found.shrunk.marginal;
        for (j, Statistics { size, mean, products }) in found.statistics.iter().enumerate() {
            let scatter = scatter_of(&found.components, j);
            let misfit = (scatter.clone().try_inverse().unwrap() * symmetric(products, 3)).trace();
            let remoteness = squared_length(&DVector::from_row_slice(mean), &extent);
            cost += size * (size / 146.0).ln() - urn(4.0, *size) - (size * scatter.determinant().ln() + misfit) / 2.0;
            cost += (&extent * *size * (1.0 + remoteness / 1.5)).determinant().ln() / 2.0;
        }
        assert_near(found.evidence, likelihood - cost, 1e-8);

        let of_labels = urn(1.0, found.statistics[0].size) + urn(1.0, found.statistics[1].size);
        let marginal = found.clone().refined(table, 1).unwrap().shrunk.marginal;
        assert_near(found.hard_evidence(table, &found.statistics), marginal + of_labels, 1e-8);
    });
}

#[test]
fn em_ends_at_the_first_step_after_the_second_that_gains_less_than_the_tolerance() {
    for n in [60, 2000] {
        with_table(&tailed(n, 2, 3), |table| {
            let mut before = 0.0;
            for steps in 1..60 {
                let own = two_components(table, 0.0).refined(table, steps).unwrap();
                let likelihood: f64 = own.log_densities(table).iter().sum();
                assert_eq!(own.converged, steps > 2 && (likelihood - before).abs() < 0.02 + 1e-4 * n as f64);
                if own.converged {
                    return assert_eq!(two_components(table, 0.0).refined(table, 99).unwrap().evidence, own.evidence);
                }
                before = likelihood;
            }
            panic!("EM does not converge");
        });
    }
}

#[test]
fn a_mixture_is_carried_to_other_rows_columns_and_components() {
    with_table(&tailed(150, 3, 4), |table| {
        let old = two_components(table, 6.0).refined(table, 5).unwrap();
        let scaled = old.scaled(3.0);
        assert_eq!(scaled.background_rows, old.background_rows.map(|rows| 3.0 * rows));
        assert_eq!((scaled.statistics[1].size, scaled.evidence), (3.0 * old.statistics[1].size, f64::NEG_INFINITY));
        let widened = old.widened(table, old.statistics.clone());
        assert_eq!(
            (widened.degrees_of_freedom, widened.background_rows),
            (old.degrees_of_freedom, old.background_rows)
        );

        // A component of less than one and a half rows is dropped, unless it is the largest.
        let sized = |sizes: [f64; 3]| {
            let statistics = sizes.map(|size| Statistics { size, ..old.statistics[0].clone() });
            old.with(statistics.into(), 0.0).estimated(table).map(|own| (own.k(), own.origins))
        };
        assert_eq!(sized([1.4, 1.5, 90.0]), Some((2, vec![1, 2])));
        assert_eq!(sized([0.5, 1.0, 0.0]), Some((1, vec![1])));
        assert_eq!(sized([0.0; 3]), None);
    });
}
