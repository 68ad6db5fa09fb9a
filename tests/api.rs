//! The crate as a Rust user sees it.

use std::ops::ControlFlow;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tclust::ndarray::{Array2, Axis};
use tclust::{
    CellwiseTClust, Error, Init, Likelihood, LinearGrouping, Missing, Restriction, ReweightedTClust, RobustMixture,
    Scale, Scorer, Search, Subsample, TClust, TrimmedKMeans, TrimmedRegression,
};

fn geyser() -> Array2<f64> {
    let lines = include_str!("../python/tclust_rs/datasets/geyser.csv").lines().skip(1);
    let values = lines.flat_map(|line| line.split(',')).map(|cell| cell.parse().unwrap());
    Array2::from_shape_vec((271, 2), values.collect()).unwrap()
}

#[test]
fn geyser_has_three_known_clusters() {
    let x = geyser();
    let model = TClust::new(3).alpha(0.03).random_state(1).fit(x.view()).unwrap();
    assert_eq!(model.sizes(), [89, 87, 86]);
    assert!((model.objective() + 441.755).abs() < 5e-4);
    assert_eq!(model.predict(x.view()).unwrap(), model.labels());

    let scorer = model.scorer();
    let rebuilt = Scorer::new(
        Likelihood::Classification,
        scorer.means(),
        scorer.whitening(),
        scorer.offsets(),
        scorer.threshold(),
    );
    assert_eq!(rebuilt.as_ref(), Ok(scorer));
    let resumed = TClust::new(3).alpha(0.03).init(Init::Model(scorer.clone())).fit(x.view()).unwrap();
    assert_eq!(resumed.labels(), model.labels());
}

#[test]
fn the_automatic_fit_finds_the_geyser_s_clusters() {
    let x = geyser();
    let fit = RobustMixture::new().fit(x.view()).unwrap();
    assert!(fit.best().sizes().iter().all(|size| (80..95).contains(size)), "{:?}", fit.best().sizes());
    for model in fit.candidates() {
        assert_eq!(model.predict(x.view()).unwrap(), model.labels());
    }
}

#[test]
fn rows_with_gaps_are_fitted_filled_and_explained() {
    let (whole, mut x) = (geyser(), geyser());
    (0..271).step_by(9).for_each(|row| x[[row, row % 2]] = f64::NAN);
    let builder = TClust::new(3).alpha(0.03).random_state(1);
    assert!(matches!(builder.fit(x.view()), Err(Error::NotFinite { row: 0, column: 0, .. })));
    let (plain, model) = (builder.fit(whole.view()).unwrap(), builder.missing(Missing::Keep).fit(x.view()).unwrap());
    assert_eq!(model.sizes().iter().sum::<usize>(), 262);
    for mean in plain.means().outer_iter() {
        assert!(model.means().outer_iter().any(|other| (&other - &mean).iter().all(|d| d.abs() < 0.1)));
    }
    let explainer = model.scorer().explainer();
    let (filled, why) = (explainer.impute(x.view()).unwrap(), explainer.explain(x.view()).unwrap());
    assert_eq!((filled[[0, 0]], filled[[0, 1]]), (why.expected[[0, 0]], x[[0, 1]]));
    assert_eq!(why.contributions[[0, 0]], 0.0);
    assert_eq!(RobustMixture::new().fit(x.view()).unwrap().best().sizes().len(), 3);
}

#[test]
fn whole_weights_are_repeated_rows() {
    let x = geyser();
    let weights: Vec<f64> = (0..271).map(|row| f64::from(row % 3)).collect();
    let rows: Vec<usize> = (0..271).flat_map(|row| vec![row; row % 3]).collect();
    let builder = TClust::new(3).alpha(0.03).random_state(1);
    let repeated = builder.fit(x.select(Axis(0), &rows).view()).unwrap();
    let weighted = builder.sample_weight(&weights).fit(x.view()).unwrap();
    assert!((weighted.objective() - repeated.objective()).abs() < 1e-8);
    assert_eq!(weighted.n_unused(), 91);
}

#[test]
fn errors_carry_the_offending_value() {
    let mut x = geyser();
    assert!(matches!(TClust::new(2).alpha(1.5).check(), Err(Error::OutOfRange { name: "alpha", value: 1.5, .. })));
    assert!(matches!(TClust::new(0).check(), Err(Error::CountOutOfRange { name: "n_clusters", value: 0, .. })));
    x[[7, 1]] = f64::INFINITY;
    assert_eq!(TClust::new(2).fit(x.view()), Err(Error::NotFinite { row: 7, column: 1, value: f64::INFINITY }));
}

#[test]
fn the_callback_cancels() {
    let endless = TClust::new(3).n_init(200_000).search(Search::Multistart);
    assert_eq!(endless.fit_with_progress(geyser().view(), |_| ControlFlow::Break(())), Err(Error::Cancelled));
}

fn awkward_values() -> impl Strategy<Value = f64> {
    let extremes = vec![0.0, -0.0, 1e-320, 1e-150, 1e-100, 1e100, -1e139, 1e140, 1e200, f64::MAX, f64::MIN];
    prop_oneof![12 => (0..3).prop_map(f64::from), 12 => -1.0..1.0, 1 => prop::sample::select(extremes)]
}

prop_compose! {
    fn awkward_tables()(n in 0usize..30, p in 0usize..5)(
        values in prop::collection::vec(awkward_values(), n * p), n in Just(n), p in Just(p),
    ) -> Array2<f64> {
        Array2::from_shape_vec((n, p), values).unwrap()
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_table_gives_a_finite_fit_or_an_error(
        x in awkward_tables(),
        k in 1usize..6,
        alpha in prop_oneof![Just(0.0), 0.0..0.3, 0.0..1.0],
        restriction in prop::sample::select(vec![Restriction::Eigen, Restriction::Deter, Restriction::Sigma]),
        factor in prop::sample::select(vec![1.0, 12.0, 1e9, f64::INFINITY]),
        search in prop::sample::select(vec![Search::Thorough, Search::Ensemble, Search::Multistart]),
        subsample in prop_oneof![Just(Subsample::Auto), (2usize..12).prop_map(Subsample::Rows)],
        (mixture, scaled, others) in any::<(bool, bool, bool)>(),
    ) {
        let kept = x.nrows() - tclust::trimmed_rows(x.nrows(), alpha);
        let mut builder = TClust::new(k).alpha(alpha).restriction(restriction).restr_factor(factor).search(search);
        builder = builder.subsample(subsample).n_init(6).n_moves(20).n_jobs(1).random_state(0);
        builder = if mixture { builder.likelihood(Likelihood::Mixture) } else { builder };
        builder = if scaled { builder.scale(Scale::Mad) } else { builder };
        builder = if others { builder.ensemble_clusters(&[1, 40]) } else { builder };
        if let Ok(model) = builder.fit(x.view()) {
            prop_assert!(model.objective().is_finite() && model.covariances().iter().all(|entry| entry.is_finite()));
            prop_assert_eq!(model.sizes().iter().sum::<usize>(), kept);
            prop_assert!(model.sizes().iter().all(|&size| size > 0));
            // Only a row that ties at the threshold may be trimmed in the fit and kept afterwards.
            let (predicted, scores) = (model.predict(x.view()).unwrap(), model.scorer().assign(x.view()).unwrap().1);
            for ((predicted, label), score) in predicted.iter().zip(model.labels()).zip(scores) {
                prop_assert!(predicted == label || score == model.threshold() || x.iter().any(|x| x.abs() > 1e140));
            }
        }
        let builder = TrimmedKMeans::new(k).alpha(alpha).search(search).subsample(subsample).n_init(6).n_moves(20);
        if let Ok(model) = builder.n_jobs(1).random_state(0).fit(x.view()) {
            prop_assert!(model.inertia().is_finite());
            prop_assert_eq!(model.sizes().iter().sum::<usize>(), kept);
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_table_gives_consistent_relatives_or_an_error(x in awkward_tables(), k in 1usize..4, dimension in 0usize..3) {
        let lines = LinearGrouping::new(&vec![dimension; k]).n_init(4).n_moves(8).n_jobs(1).random_state(0);
        if let Ok(model) = lines.fit(x.view()) {
            prop_assert!(model.inertia().is_finite() && model.bases().iter().flatten().all(|entry| entry.is_finite()));
            prop_assert_eq!(model.sizes().iter().sum::<usize>(), x.nrows() - tclust::trimmed_rows(x.nrows(), 0.05));
        }
        if let Ok(model) = ReweightedTClust::new(k).n_init(4).n_moves(8).n_jobs(1).random_state(0).fit(x.view()) {
            prop_assert!((0.0..1.0).contains(&model.alpha()) && model.sizes().iter().all(|&size| size > 0));
            prop_assert_eq!(model.predict(x.view()).unwrap(), model.labels());
        }
        if let Ok(model) = CellwiseTClust::new(k).n_init(2).n_moves(4).max_iter(20).n_jobs(1).random_state(0).fit(x.view()) {
            prop_assert!(model.objective().is_finite() && model.sizes().iter().all(|&size| size > 0));
            prop_assert!(model.capped() || model.predict(x.view()).unwrap() == model.labels());
        }
        if x.ncols() > 0 {
            let (predictors, y) = (x.slice(tclust::ndarray::s![.., 1..]), x.column(0));
            if let Ok(model) = TrimmedRegression::new(k).n_init(4).n_moves(8).n_jobs(1).random_state(0).fit(predictors, y) {
                prop_assert!(model.objective().is_finite() && model.coefficients().iter().all(|slope| slope.is_finite()));
                let assigned = model.assign(predictors, y).unwrap();
                prop_assert!(model.labels().iter().zip(assigned).all(|(&label, own)| label.is_none() || label == own));
            }
        }
        let names = ["EII", "VEI", "EVI", "VEE", "EVE", "VVE", "VEV", "EVV"];
        let parsimonious = TClust::new(k).restriction(names[x.len() % names.len()].parse().unwrap()).between_factor(2.0);
        if let Ok(model) = parsimonious.n_init(2).n_moves(4).n_jobs(1).random_state(0).fit(x.view()) {
            prop_assert!(model.objective().is_finite() && model.covariances().iter().all(|entry| entry.is_finite()));
        }
        let grid = TClust::new(1).n_init(2).n_moves(4).n_jobs(1).random_state(0);
        if let Ok([Ok(tight), Ok(loose)]) =
            grid.fit_grid(x.view(), &[k], &[1.0, 50.0], |_| std::ops::ControlFlow::Continue(())).as_deref()
        {
            prop_assert!(tight.objective() <= loose.objective());
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_table_gives_consistent_candidates_or_an_error(x in awkward_tables(), k in 0usize..4) {
        let builder = RobustMixture::new().max_clusters(2).n_jobs(1).random_state(0);
        match if k == 0 { builder } else { builder.n_clusters(k) }.fit(x.view()) {
            Ok(fit) => {
                for model in fit.candidates() {
                    prop_assert!(model.evidence().is_finite() && model.sizes().iter().all(|&size| size > 0));
                    prop_assert_eq!(model.predict(x.view()).unwrap(), model.labels());
                }
            }
            Err(error) => prop_assert!(x.nrows() < 3 || x.ncols() == 0, "{error}"),
        }
    }
}
