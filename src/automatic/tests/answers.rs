//! The answers that a fit offers, and the models that they get.

use ndarray::Array2;

use super::*;
use crate::automatic::choice::Proposal;
use crate::automatic::density::{Table, one_component};
use crate::automatic::density_fit::{DensityFit, search_rows};
use crate::automatic::ensemble::View;
use crate::automatic::measured::counts_to_try;
use crate::automatic::model::{Model, ModelBuilder};
use crate::automatic::offers::offered;
use crate::automatic::schema::{OtherColumns, Schema};
use crate::kernel::{Label, log_constant};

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
fn the_search_sees_about_twenty_thousand_cells_within_limits() {
    assert_eq!([2, 8, 40].map(|columns| search_rows(9000, columns).len()), [5000, 2500, 1000]);
}

#[test]
fn the_ensemble_tries_a_few_more_counts_than_the_density_has_components_and_those_that_are_asked_for() {
    let tried = |groups: usize, wanted, extra, rows| {
        let x = normal(20 * groups, 1, 0).map_with_location(|row, _, z| 0.01 * z + (row % groups) as f64);
        with_table(&x, |table| {
            let mixture = start_from(table, &labels_by(table, |row| row % groups), groups).refined(table, 1).unwrap();
            counts_to_try(wanted, extra, &Merging::new(table, &mixture), (rows, 5.0))
        })
    };
    assert_eq!(tried(1, Wanted::AtMost(30), 0, 99), [2, 3, 4]);
    assert_eq!(tried(4, Wanted::AtMost(30), 0, 30), [2, 3, 4, 5, 6]);
    assert_eq!(tried(15, Wanted::AtMost(12), 0, 99)[8..], [10, 12, 14, 15, 16]);
    assert_eq!(tried(1, Wanted::Exactly(9), 2, 99), [2, 3, 4, 7, 8, 9]);
    assert_eq!(tried(1, Wanted::Exactly(9), 0, 8), [8]);
}

#[test]
fn each_number_of_clusters_is_offered_once_and_extra_clusters_give_way_to_the_limit() {
    let proposals = [(1, 0.1), (2, 0.9), (3, 0.5), (4, 0.6)]
        .map(|(k, score)| Proposal { k, ..Proposal::whole(9, &Vec::new(), score) });
    let offers = |wanted, extra: usize| {
        offered(&proposals, wanted, |_| extra).iter().map(|(_, (own, extra))| (own.k, *extra)).collect::<Vec<_>>()
    };
    assert_eq!(offers(Wanted::AtMost(3), 0), [(2, 0), (3, 0), (1, 0)]);
    assert_eq!(offers(Wanted::AtMost(5), 2), [(2, 2), (4, 1), (1, 2)]);
    assert_eq!(offers(Wanted::Exactly(3), 0), [(3, 0)]);
    assert_eq!(offers(Wanted::Exactly(3), 2), [(2, 1)]);
    assert_eq!([Wanted::Exactly(4), Wanted::AtMost(40)].map(Wanted::most_searched), [30, 40]);
}

#[test]
fn a_pile_that_lies_apart_is_a_cluster_and_any_other_joins_its_nearest() {
    // Two groups of 200 and 100 rows, a pile of 60 rows far from both, and one of 40 within the smaller group.
    let mut x = normal(400, 2, 0).map_with_location(|row, _, z| if row < 200 { z } else { z + 9.0 });
    x.rows_mut(300, 60).fill(-20.0);
    x.rows_mut(360, 40).fill(9.0);
    let all = found(&x, &[], Wanted::AtMost(30));
    assert_eq!((&all.pile_shares[..], counts_of(&all).len() > 3, all.converged), (&[0.15, 0.1][..], true, true));
    let best = &all.candidates[0];
    assert_close(&cluster_weights(&best.model), &[0.5, 0.35, 0.15], 0.01);
    assert_eq!((best.strength, best.agreement.len()), (Strength::Clear, 3));
    // With two clusters allowed, the far pile joins the larger group, which is the nearer.
    assert_close(&cluster_weights(&found(&x, &[], Wanted::Exactly(2)).candidates[0].model), &[0.65, 0.35], 0.01);

    let only_piles = found(&x.rows(300, 100).into_owned(), &[], Wanted::AtMost(30));
    assert_close(&cluster_weights(&only_piles.candidates[0].model), &[0.6, 0.4], 1e-9);
    assert_eq!(only_piles.candidates[0].model.clusters.iter().flatten().count(), 2, "only the piles are in clusters");
}

#[test]
fn the_likeliest_cluster_is_that_of_the_highest_weighted_t_density() {
    let components = Clusters {
        offsets: vec![0.0, -2.0, 9.0],
        means: vec![1.0, 1.0, 1.0, 5.0, 1.0, 1.0, 2.0, 1.0, 1.0],
        whitening: [2.0, 0.0, 1.0, 0.0, 0.0, 1.0].repeat(3),
        ..Clusters::new(Density::Mixture, 0, 3)
    };
    let (clusters, categories) = (vec![Some(1), Some(0), None], Vec::new());
    let model = Model { components, degrees_of_freedom: 5.0, log_weights: [0.0; 3], clusters, categories };
    for x in (0..400).map(|step| f64::from(step) / 10.0) {
        let density = |mean: f64| (1.0 + (2.0 * (x - mean)).powi(2) / 5.0).powi(-4);
        assert_eq!(
            model.likeliest_cluster(&[x, 1.0, 1.0]),
            Some(usize::from(density(1.0) > density(5.0) * (-2f64).exp()))
        );
    }
}

/// Gives `work` the density of the rows, for a table that is not wide.
fn with_fit<T>(x: &DMatrix<f64>, work: impl FnOnce(&Schema, &DensityFit) -> T) -> T {
    let layout = Layout::of(x, &Declared::default(), &Thresholds::default()).unwrap();
    with_setting(|settings| {
        let schema = Schema::of(&blocks(x), OtherColumns::default(), settings);
        work(&schema, &DensityFit::new(&schema, &layout, 30).unwrap())
    })
}

#[test]
fn a_partition_that_cuts_through_components_gives_each_large_piece_one_of_its_own() {
    // Two groups of 200 rows. The third cluster takes 80 rows of the first group, and then so many of the second.
    let x = groups(400, 2, 2, 12.0, 0);
    for (taken, components) in [(4, 3), (20, 4)] {
        with_fit(&x, |schema, fit| {
            let (view, builder) = (fit.view(), fit.builder().unwrap());
            let label = |&row: &usize| match schema.places[fit.rows[row]] {
                own if own / 2 < [80, taken][own % 2] => 2,
                own => (own % 2) as Label,
            };
            let labels = view.rows.iter().map(label).collect();
            let proposal = Proposal { k: 3, labels, cuts: true, ..Proposal::whole(400, fit.merging.whole(), 0.0) };
            let model = builder.model(&view, &fit.merging, &proposal, 0).unwrap();
            assert_eq!(model.clusters.len(), components);
            assert_close(
                &cluster_weights(&model),
                &[200 - taken, 120, 80 + taken].map(|rows| rows as f64 / 400.0),
                0.01,
            );
        });
    }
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
        // An answer that joins the two large groups does not list the rare ones.
        assert!(counts_of(&all).contains(&1));
    }
}

/// The cluster of each component, after a search with one component on half of the rows has been carried to all.
fn carried(x: &DMatrix<f64>) -> Vec<Option<usize>> {
    with_setting(|settings| {
        let schema = Schema::of(&blocks(x), OtherColumns::default(), settings);
        let search = Table::new(schema.table.thinned(x.nrows() / 2), settings);
        let mixture = one_component(&search).unwrap();
        let merging = Merging::new(&search, &mixture);
        let builder = ModelBuilder::new(&schema, &search.data, (&search, &mixture), &merging, &[]).unwrap();
        let (view, whole) = (View::new(&search, &mixture, &merging, None), Proposal::whole(0, merging.whole(), 0.0));
        builder.model(&view, &merging, &whole, builder.extra_clusters()).unwrap().clusters
    })
}

#[test]
fn scattered_outliers_beyond_the_search_s_rows_get_no_component() {
    // They lie in a wide normal cloud over the group, or evenly in a box around it.
    for seed in 0..8 {
        let scattered = |z: f64| if seed % 2 == 0 { 5.0 * z } else { 40.0 * libm::erf(z / 2f64.sqrt()) };
        let x = normal(600, 3, seed).map_with_location(|row, _, z| if row < 100 { scattered(z) } else { z });
        assert_eq!(carried(&x), [Some(0)], "seed {seed}");
    }
}

#[test]
fn a_clump_among_the_outliers_is_a_rare_cluster_only_if_it_raises_the_evidence() {
    let with_clump = |rows: usize, deviation: f64| {
        let cell = |row: usize, _, z: f64| match row {
            ..100 => 40.0 * libm::erf(z / 2f64.sqrt()),
            _ if row < 100 + rows => 20.0 + deviation * z,
            _ => z,
        };
        carried(&normal(600, 3, 1).map_with_location(cell))
    };
    assert_eq!([with_clump(12, 2.0), with_clump(12, 8.0)], [vec![Some(0), Some(1)], vec![Some(0)]]);
}

#[test]
fn the_pieces_of_a_heavy_tailed_component_have_its_scatter_and_not_its_covariance() {
    let squares = normal(2000, 7, 1).map(|z| z * z).column_mean();
    with_fit(&normal(2000, 3, 0).map_with_location(|row, _, z| z / squares[row].sqrt()), |_, fit| {
        let (view, builder) = (fit.view(), fit.builder().unwrap());
        let [whole, cut] = [false, true].map(|cuts| {
            let proposal = Proposal { cuts, ..Proposal::whole(view.rows.len(), fit.merging.whole(), 0.0) };
            scatter_of(&builder.model(&view, &fit.merging, &proposal, 0).unwrap().components, 0)
        });
        assert_close(cut.as_slice(), whole.as_slice(), 0.1);
    });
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
    assert_eq!((counts_of(&all)[0], counts_of(&all).into_iter().max()), (3, Some(10)));
    assert!(all.converged);
    assert_close(&cluster_weights(&all.candidates[0].model), &[0.5, 0.25, 0.25], 0.04);

    let one = &all.candidates.iter().find(|own| own.agreement.len() == 1).unwrap().model;
    assert_near(weight_of(one, 0), 120.0 / 121.0, 1e-12);
    let counts =
        [0.0, 1.0, 2.0].map(|value| answers(true).column(0).iter().filter(|&&own| own == value).count() as f64);
    let overall = counts.map(|count| (count + 0.5) / 120.5);
    let with_unseen =
        |shares: [f64; 3]| shares.map(|share| share * (1.0 - 0.5 / 120.0)).into_iter().chain([0.5 / 120.0]);
    let expected = with_unseen([0, 1, 2].map(|at| (counts[at] + overall[at]) / 120.0)).chain(with_unseen(overall));
    assert_close(&one.categories[0].shares, &expected.collect::<Vec<_>>(), 1e-12);
}

#[test]
fn unrelated_categories_are_one_group_and_any_number_of_clusters_can_be_asked_for() {
    let unrelated = found(&answers(false), &[0, 1, 2, 3, 4], Wanted::AtMost(30));
    assert!(counts_of(&unrelated)[0] == 1 && unrelated.candidates.iter().all(|own| own.strength == Strength::None));
    // Thirty rows can fill five clusters.
    let few = answers(false).rows(0, 30).into_owned();
    assert_eq!(counts_of(&found(&few, &[0, 1, 2, 3, 4], Wanted::AtMost(30))).into_iter().max(), Some(5));
    assert_eq!([5, 6].map(|k| counts_of(&found(&few, &[0, 1, 2, 3, 4], Wanted::Exactly(k)))), [[5], [6]]);
}

#[test]
fn the_model_of_a_wide_table_leaves_room_for_the_shift_of_new_rows() {
    with_fit(&groups(100, 2, 2, 12.0, 0), |schema, fit| {
        let (view, whole) = (fit.view(), Proposal::whole(100, fit.merging.whole(), 0.0));
        let [plain, roomy] = [&[][..], &[0.3, 3.0]].map(|shifts| {
            let builder = ModelBuilder::new(schema, &fit.table.data, (&fit.table, &fit.mixture), &fit.merging, shifts);
            builder.unwrap().model(&view, &fit.merging, &whole, 0).unwrap()
        });
        let added = scatter_of(&roomy.components, 1) - scatter_of(&plain.components, 1);
        assert_close(added.as_slice(), &[0.09, 0.0, 0.0, 9.0], 1e-9);
        assert_near(weight_of(&roomy, 1), weight_of(&plain, 1), 1e-12);
    });
}
