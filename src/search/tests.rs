//! Whole searches with the screen and without.

use proptest::prelude::*;

use super::solve;
use crate::kernel::{Density, Isa};
use crate::options::{Options, Restriction, Search, Subsample};
use crate::problem::Problem;
use crate::random::Seed;
use crate::runtime::Context;
use crate::testing::{awkward, seeded};

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_screen_changes_no_bit(
        n in 500usize..900,
        p in 4usize..9,
        k in 2usize..5,
        trimmed in prop_oneof![Just(0.0), Just(5.0), Just(60.0)],
        search in prop::sample::select(vec![Search::Thorough, Search::Multistart, Search::Ensemble]),
        restriction in prop::sample::select(vec![Restriction::Eigen, Restriction::Deter, Restriction::Sigma]),
        subsample in prop_oneof![Just(Subsample::Auto), Just(Subsample::Rows(300))],
        seed in 0u64..10_000,
    ) {
        let options = Options { search, restriction, subsample, n_init: Some(8), n_moves: Some(24), ..Options::new(k, Density::Largest) };
        let (data, context) = (awkward(n, p, seed).0, Context::new(Isa::chosen().unwrap()));
        let [with, without] = [true, false].map(|screened| {
            let mut problem = Problem::new(&options, &data, trimmed, &context);
            assert!(problem.screens);
            problem.screens = screened;
            let found = solve(&problem, &options, Seed(seed))?;
            let run = found.best;
            Ok::<_, crate::Error>(((run.labels, run.estimate.clusters, run.objective, run.threshold), found.start_objectives))
        });
        let [(with, rough), (without, exact)] = [with, without].map(|found| found.map_or_else(|error| (Err(error), Vec::new()), |(fit, starts)| (Ok(fit), starts)));
        prop_assert_eq!(with, without);
        for (rough, exact) in rough.into_iter().zip(exact) {
            prop_assert!(rough == exact || (rough - exact).abs() < 1e-4 * n as f64, "{rough} {exact}");
        }
    }
}
