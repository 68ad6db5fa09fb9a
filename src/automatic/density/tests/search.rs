//! Whole searches for the density, and the starts that they are made of.

use super::*;
use crate::automatic::density::starts::{fresh, merges, singles, splits};

#[test]
fn the_search_finds_each_group_and_leaves_far_rows_to_the_background() {
    let mut x = groups(400, 3, 4, 8.0, 0);
    (0..4).for_each(|row| x[(row, row % 3)] = [200.0, -90.0, 150.0, -400.0][row]);
    with_density(&x, |table, mixture, _| {
        let labels = mixture.labels(table);
        assert!(mixture.k() == 4 && mixture.converged);
        assert_eq!(labels[..4], [TRIMMED; 4]);
        assert!((4..400).filter(|&row| labels[row] == labels[4 + row % 4]).count() > 390);
    });
}

#[test]
fn the_density_integrates_to_one() {
    let (mut x, far) = (groups(300, 2, 2, 6.0, 0), normal(30, 2, 1));
    x.rows_mut(0, 30).copy_from(&(far * 15.0));
    with_density(&x, |table, mixture, _| {
        // The midpoint rule in t, where each coordinate is sinh(t) / 4, reaches far into the Cauchy tails.
        let (count, step) = (600, 0.04);
        let t = |at: usize| (at as f64 + 0.5 - count as f64 / 2.0) * step;
        let cell = |row: usize| [t(row / count), t(row % count)];
        let grid = table.with_rows(Blocks::from_rows(count * count, 2, |row| cell(row).map(|t| t.sinh() / 4.0)));
        let area = |row: usize| cell(row).map(|t| step * t.cosh() / 4.0).iter().product::<f64>();
        let total: f64 = mixture.log_densities(&grid).iter().enumerate().map(|(row, log)| log.exp() * area(row)).sum();
        assert!(mixture.log_weights.iter().map(|log| log.exp()).sum::<f64>() > 0.05, "the background has a part");
        assert!((total - 1.0).abs() < 0.003, "{total}");
    });
}

#[test]
fn em_tells_whether_it_has_converged() {
    with_density(&groups(300, 2, 2, 3.0, 0), |table, _, _| {
        // The start splits the rows without regard to their groups.
        let mut labels: Vec<_> = (0..300).map(|row| (table.data.row(row).next() > Some(0.45)).into()).collect();
        labels.resize(table.data.padded(), TRIMMED);
        let start = Mixture::new(table, statistics_of(table.cpu(), &table.data, &labels, 2), 0.0);
        let [early, late] = [3, 500].map(|steps| start.clone().refined(table, steps).unwrap());
        assert!(!early.converged && late.converged && late.evidence > early.evidence);
    });
}

#[test]
fn the_degrees_of_freedom_follow_the_tails() {
    let (z, scales) = (normal(3000, 3, 0), normal(3000, 6, 1));
    let heavy = DMatrix::from_fn(3000, 3, |row, c| z[(row, c)] / (scales.row(row).norm_squared() / 6.0).sqrt());
    let degrees_of_freedom = |x| with_density(x, |table, _, _| one_component(table).unwrap().degrees_of_freedom);
    assert!((5.0..8.0).contains(&degrees_of_freedom(&heavy)) && degrees_of_freedom(&z) > 30.0);
}

/// Tight groups at these `places` along the first column, in two columns. Row `i` is in group `i % k`.
fn in_a_row(n: usize, places: &[f64]) -> DMatrix<f64> {
    normal(n, 2, 0).map_with_location(|row, c, z| 0.01 * z + if c == 0 { places[row % places.len()] } else { 0.0 })
}

/// The places of a start's components along the first column, in hundredths and rising.
fn places_of(start: &Mixture) -> Vec<i32> {
    let mut places: Vec<i32> = start.statistics.iter().map(|own| (own.mean[0] * 10.0).round() as i32 * 10).collect();
    places.sort_unstable();
    places
}

fn rows_in(start: &Mixture) -> f64 {
    start.statistics.iter().map(|own| own.size).sum()
}

#[test]
fn the_search_reaches_many_components_but_no_more_than_it_may() {
    let places: Vec<f64> = (0..13).map(|at| f64::from(at) / 10.0 - 0.6).collect();
    with_table(&in_a_row(390, &places), |table| {
        assert_eq!([20, 11, 1].map(|most| best_mixture(table, &[], most).unwrap().k()), [13, 11, 1]);
    });
}

#[test]
fn a_column_gets_as_many_components_as_it_has_groups() {
    for places in [&[0.0][..], &[-0.5, 0.5], &[0.5, -0.5, 0.0]] {
        let x = in_a_row(150, places).columns(0, 1).into_owned();
        assert_eq!(with_table(&x, |table| column_mixture(table).unwrap().k()), places.len());
    }
}

#[test]
fn new_starts_stand_for_all_rows_and_leave_half_of_the_trimmed_ones_to_the_background() {
    with_table(&in_a_row(1000, &[-0.5, 0.5]), |table| {
        let shares = |starts: &[Mixture]| {
            starts.iter().flat_map(|own| [rows_in(own), own.background_rows.iter().sum()]).collect::<Vec<f64>>()
        };
        let ones = singles(table, FIXED_SEED);
        assert_close(&shares(&ones), &[750.0, 125.0, 1000.0, 0.15], 1e-12);
        let twos = fresh(table, &table.data, &ones[1], 2, FIXED_SEED);
        assert_close(&shares(&twos), &[950.0, 25.0, 750.0, 125.0, 950.0, 25.0], 1e-12);
        assert!(twos.iter().all(|start| places_of(start) == [-50, 50]));
        assert!(fresh(table, &table.data.select(&[0, 1, 2, 3, 4]), &ones[1], 3, FIXED_SEED).is_empty());
    });
}

#[test]
fn the_components_that_hide_two_groups_are_split_first_alone_and_then_together() {
    with_table(&in_a_row(300, &[-1.0, -0.8, 0.0, 0.4, 1.0, 2.0]), |table| {
        let labels = labels_by(table, |row| [0, 0, 1, 1, 2, 3][row % 6]);
        let mixture = start_from(table, &labels, 4).refined(table, 1).unwrap();
        let found = |room| {
            splits(table, &table.data, (&mixture, &labels), room, FIXED_SEED).iter().map(places_of).collect::<Vec<_>>()
        };
        let alone = [vec![-90, 0, 40, 100, 200], vec![-100, -80, 20, 100, 200]];
        assert_eq!(found(1), alone);
        assert_eq!(found(5), [&alone[..], &[vec![-100, -80, 0, 40, 100, 200]]].concat());
    });
}

#[test]
fn the_closest_components_are_merged_first_and_the_lightest_is_dropped() {
    with_table(&in_a_row(300, &[-1.0, -0.6, 0.0, 0.2, 2.0]), |table| {
        let labels = labels_by(table, |row| if row % 10 == 4 { usize::from(TRIMMED) } else { row % 5 });
        let starts = merges(&start_from(table, &labels, 5).refined(table, 1).unwrap());
        let expected = [[-100, -60, 10, 200], [-80, 0, 20, 200], [-100, -60, 0, 20]];
        assert_eq!(starts.iter().map(places_of).collect::<Vec<_>>(), expected);
        assert_near(starts[2].background_rows.iter().sum(), 30.0, 1e-9);
    });
}

#[test]
fn a_start_sees_more_rows_where_the_clusters_and_columns_need_them_and_at_least_two_a_cluster() {
    with_table(&(normal(1500, 20, 0) * 0.4), |table| {
        let one = one_component(table).unwrap();
        // Of 4 × 9 × 21 rows, 37 are trimmed.
        assert_near(rows_in(&fresh(table, &table.data, &one, 9, FIXED_SEED)[0]), 1500.0 * 719.0 / 756.0, 1e-9);
        assert!(!fresh(table, &table.data.select(&[0, 1, 2, 3]), &one, 2, FIXED_SEED).is_empty());
    });
}

#[test]
fn a_fit_that_leaves_a_cluster_empty_gives_no_start() {
    with_table(&(normal(40, 2, 0) * 0.4), |table| {
        let one = one_component(table).unwrap();
        let starts: Vec<Mixture> = (8..20).flat_map(|k| fresh(table, &table.data, &one, k, FIXED_SEED)).collect();
        assert!((12..36).contains(&starts.len()), "some of the three fits for each count do");
        assert!(starts.iter().flat_map(|start| &start.statistics).all(|own| own.size > 0.0));
    });
}
