//! The answers that a fit offers, and the models that they get.

use ndarray::Array2;

use super::*;
use crate::automatic::model::Model;
use crate::automatic::testing::{arc, stacked};
use crate::kernel::log_constant;

/// The fit of rows whose `coded` columns are categories.
fn found(x: &DMatrix<f64>, coded: &[usize], wanted: Wanted) -> Found {
    let declared = Declared { coded: coded.to_vec(), ..Declared::default() };
    let layout = Layout::of(x, &declared, &Thresholds::default()).unwrap();
    let numbers = (!layout.numbers.is_empty()).then(|| with_missing(&x.select_columns(&layout.numbers)));
    let codes = layout.codes(Array2::from_shape_fn(x.shape(), |at| x[at]).view(), &(0..x.nrows()).collect::<Vec<_>>());
    with_setting(|settings| fit(&Rows { numbers, codes }, &layout, wanted, settings)).unwrap()
}

fn weight_of(model: &Model, j: usize) -> f64 {
    let (components, p) = (&model.components, model.components.p);
    let volume = if p == 0 { 1.0 } else { scatter_of(components, j).determinant().sqrt() };
    (components.offsets[j] - log_constant(model.degrees_of_freedom, p as f64)).exp() * volume
}

/// The weight of each cluster, in falling order, after a check that all weights sum to 1.
#[track_caller]
fn cluster_weights(model: &Model) -> Vec<f64> {
    let of = |cluster| {
        (0..model.clusters.len()).filter(|&j| model.clusters[j] == cluster).map(|j| weight_of(model, j)).sum()
    };
    let mut weights: Vec<f64> = (0..count(&model.clusters)).map(|cluster| of(Some(cluster))).collect();
    assert_near(
        weights.iter().sum::<f64>() + of(None) + model.log_weights.map(f64::exp).iter().sum::<f64>(),
        1.0,
        1e-9,
    );
    weights.sort_by(|a, b| b.total_cmp(a));
    weights
}

fn counts_of(found: &Found) -> Vec<usize> {
    found.candidates.iter().map(|own| cluster_weights(&own.model).len()).collect()
}

#[test]
fn a_noise_column_gets_its_variance_from_the_rows_that_are_not_wild_in_it() {
    let mut x = groups(300, 2, 2, 12.0, 0).insert_column(2, 0.0);
    x.set_column(
        2,
        &normal(300, 1, 1).map_with_location(|row, _, z| if row % 30 == 0 { 300.0 * z } else { z }).column(0),
    );
    let all = found(&x, &[], Wanted::AtMost(30));
    assert_eq!(all.roles[2], ColumnRole::Noise);
    for model in all.candidates.iter().take(3).map(|own| &own.model) {
        let deviation = |j| scatter_of(&model.components, j)[(2, 2)].sqrt() * all.encoding.spreads[2].abs();
        assert!((0..model.clusters.len()).filter(|&j| model.clusters[j].is_some()).all(|j| deviation(j) < 1.3));
        assert_near(cluster_weights(model).iter().sum(), 290.0 / 300.0, 0.01);
    }
}

#[test]
fn a_cluster_too_rare_for_the_search_s_rows_is_found_in_all_rows() {
    // Two groups, and two far ones of 20 rows each, of which the search sees five or fewer.
    let place = |row: usize| if row < 40 { [-40.0, 60.0][row % 2] } else { [0.0, 6.0][row % 2] };
    let x = normal(8000, 10, 0).map_with_location(|row, _, z| z + place(row));
    let flips = normal(8000, 10, 1).map_with_location(|row, _, z| f64::from((row % 2 == 0) != (z > 1.3)));
    let with_categories = DMatrix::from_fn(8000, 20, |row, c| if c < 10 { x[(row, c)] } else { flips[(row, c - 10)] });
    for table in [x, with_categories] {
        let all = found(&table, &[], Wanted::AtMost(30));
        assert_close(&cluster_weights(&all.candidates[0].model)[2..], &[0.0025; 2], 0.05);
        assert!(counts_of(&all).contains(&1));
    }
}

/// Answers to five questions by three kinds of respondent, of which one in five is random if `are_related`.
fn answers(are_related: bool) -> DMatrix<f64> {
    normal(120, 5, 0).map_with_location(|row, c, z| match (z * 1e4).round().rem_euclid(3.0) {
        _ if row == 0 && c == 0 => f64::NAN,
        _ if are_related && z < 0.84 => [0.0, 1.0, 2.0, 0.0][row % 4],
        random => random,
    })
}

#[test]
fn categories_alone_give_each_cluster_its_weight_and_its_smoothed_shares() {
    let all = found(&answers(true), &[0, 1, 2, 3, 4], Wanted::AtMost(30));
    assert_eq!((counts_of(&all)[0], all.candidates[0].strength == Strength::None), (3, false));
    assert!(all.converged);
    assert_close(&cluster_weights(&all.candidates[0].model), &[0.5, 0.25, 0.25], 0.04);

    let one = &all.candidates.iter().find(|own| own.agreement.len() == 1).unwrap().model;
    assert_near(weight_of(one, 0), 120.0 / 121.0, 1e-12);
    let counts =
        [0.0, 1.0, 2.0].map(|value| answers(true).column(0).iter().filter(|&&own| own == value).count() as f64);
    let overall = counts.map(|count| (count + 0.5) / 120.5);
    let with_unseen =
        |shares: [f64; 3]| shares.map(|share| share * (1.0 - 0.5 / 120.0)).into_iter().chain([0.5 / 120.0]);
    let expected =
        with_unseen([0, 1, 2].map(|at| (counts[at] + overall[at] + 1.0 / 3.0) / 121.0)).chain(with_unseen(overall));
    // The cluster's shares leave out the few rows that the search took for outliers.
    let (found, expected) = (&one.categories[0].shares, expected.collect::<Vec<_>>());
    assert_close(&found[..4], &expected[..4], 0.1);
    assert_close(&found[4..], &expected[4..], 1e-12);
}

#[test]
fn unrelated_categories_are_one_group_and_any_number_of_clusters_can_be_asked_for() {
    let unrelated = found(&answers(false), &[0, 1, 2, 3, 4], Wanted::AtMost(30));
    assert!(counts_of(&unrelated)[0] == 1 && unrelated.candidates.iter().all(|own| own.strength == Strength::None));
    let few = answers(false).rows(0, 30).into_owned();
    assert_eq!([5, 6].map(|k| counts_of(&found(&few, &[0, 1, 2, 3, 4], Wanted::Exactly(k)))), [[5], [6]]);
}

#[test]
fn identical_rows_that_lie_apart_are_a_cluster_and_any_others_join_their_group() {
    // Two groups of 200 and 100 rows, 60 copies of a row far from both, and 40 of one within the smaller group.
    let mut x = normal(400, 2, 0).map_with_location(|row, _, z| if row < 200 { z } else { z + 9.0 });
    x.rows_mut(300, 60).fill(-20.0);
    x.rows_mut(360, 40).fill(9.0);
    let all = found(&x, &[], Wanted::AtMost(30));
    assert_eq!((&all.pile_shares[..], all.candidates[0].strength), (&[0.15, 0.1][..], Strength::Clear));
    assert_close(&cluster_weights(&all.candidates[0].model), &[0.5, 0.35, 0.15], 0.02);

    let only_copies = found(&x.rows(300, 100).into_owned(), &[], Wanted::AtMost(30));
    assert_close(&cluster_weights(&only_copies.candidates[0].model), &[0.6, 0.4], 0.01);
}

#[test]
fn a_ring_around_a_blob_is_one_cluster_of_many_components() {
    let best =
        &found(&stacked(&[arc(400, 3.0, std::f64::consts::TAU, 0), arc(100, 0.0, 0.0, 1)]), &[], Wanted::AtMost(30))
            .candidates[0];
    assert_close(&cluster_weights(&best.model), &[0.8, 0.2], 0.01);
    assert!(best.model.clusters.len() > 5 && best.strength == Strength::Clear);
}

#[test]
fn the_separated_groups_are_the_coarser_candidate_and_each_number_of_clusters_is_offered_once() {
    // The first two of four groups overlap.
    let x = normal(600, 2, 0).map_with_location(|row, _, z| z + [0.0, 3.0, 20.0, 40.0][row % 4]);
    let all = found(&x, &[], Wanted::AtMost(30));
    let mut counts = counts_of(&all);
    assert!(counts[0] == 4 && counts[1..3].contains(&3) && counts.contains(&1));
    counts.sort_unstable();
    assert!(counts.windows(2).all(|pair| pair[0] < pair[1]));
    let last = |wanted| cluster_weights(&found(&x, &[], wanted).candidates.last().unwrap().model);
    assert_close(&last(Wanted::Exactly(3)), &[0.5, 0.25, 0.25], 0.01);
    assert_eq!(counts_of(&found(&x, &[], Wanted::AtMost(2))), [2, 1]);
}

#[test]
fn a_partition_that_cuts_through_a_component_gives_each_piece_one_of_its_own() {
    let cut = &found(&normal(400, 2, 0), &[], Wanted::Exactly(3)).candidates[0];
    assert_eq!((cut.model.clusters.len(), cluster_weights(&cut.model).len(), cut.strength), (3, 3, Strength::None));
}
