//! What must hold after every single step.

use proptest::prelude::*;

use super::*;
use crate::options::Restriction;
use crate::testing::{lower, seeded};

fn check_restriction(options: &Options, estimate: &Estimate) {
    let p = estimate.clusters.p;
    let factors = estimate.occupied().map(|j| lower(estimate.clusters.whitening(j), p));
    let spectra: Vec<_> = factors.clone().map(|w| w.singular_values().map(|value| value.powi(-2))).collect();
    let bounded =
        |values: Vec<f64>, factor: f64| values.iter().all(|a| values.iter().all(|b| a / b <= factor * (1.0 + 1e-7)));
    match options.restriction {
        Restriction::Eigen => assert!(bounded(spectra.iter().flatten().copied().collect(), options.restr_factor)),
        Restriction::Deter => {
            assert!(bounded(spectra.iter().map(|values| values.product()).collect(), options.restr_factor));
            assert!(spectra.iter().all(|values| bounded(values.as_slice().to_vec(), options.shape_factor)));
        }
        Restriction::Sigma => assert!(factors.clone().all(|w| Some(w) == factors.clone().next())),
        _ => unreachable!("the tests in src/constraint check the other restrictions"),
    }
}

prop_compose! {
    fn options()(
        k in 1usize..5,
        density in prop::sample::select(vec![Density::Spherical, Density::Largest, Density::Mixture]),
        restriction in prop::sample::select(vec![Restriction::Eigen, Restriction::Deter, Restriction::Sigma]),
        restr_factor in prop_oneof![Just(1.0), 1.0..100.0, Just(1e6)],
        shape_factor in prop_oneof![1.0..30.0, Just(1e6)],
        equal_weights in any::<bool>(),
    ) -> Options {
        Options { restriction, restr_factor, shape_factor, equal_weights, ..Options::new(k, density) }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn steps_climb_within_the_constraint(options in options(), n in 50usize..200, p in 1usize..7, n_trimmed in 0usize..20, seed in 0u64..1000) {
        let data = blocks(&clumps(n, p, seed));
        for context in Isa::available().into_iter().map(Context::new) {
            let problem = Problem::new(&options, &data, n_trimmed as f64, &context);
            let mut runs = [start(&problem, 0)];
            for _ in 0..12 {
                let before = runs[0].objective;
                problem.with_workspace(|space| concentrate(&problem, &mut runs, 1, space));
                prop_assert!(runs[0].objective >= before - 1e-9 * before.abs(), "{} after {before}", runs[0].objective);
                prop_assert_eq!(runs[0].counts().iter().sum::<usize>(), n - n_trimmed);
                if runs[0].state == State::Converged && options.density == Density::Largest {
                    prop_assert!((runs[0].estimate.likelihood() - runs[0].objective).abs() < 1e-7 * n as f64);
                }
                if options.density != Density::Spherical {
                    check_restriction(&options, &runs[0].estimate);
                }
            }
        }
    }

    #[test]
    fn neighbours_in_a_batch_change_no_bit(options in options(), p in 1usize..7, seed in 0u64..1000) {
        let data = blocks(&clumps(80, p, seed));
        for context in Isa::available().into_iter().map(Context::new) {
            let problem = Problem::new(&options, &data, 5.0, &context);
            let (mut together, mut alone) = ([0, 7, 19].map(|shift| start(&problem, shift)), [start(&problem, 7)]);
            problem.with_workspace(|space| concentrate(&problem, &mut together, 5, space));
            problem.with_workspace(|space| concentrate(&problem, &mut alone, 5, space));
            prop_assert_eq!(together[1].objective.to_bits(), alone[0].objective.to_bits());
            prop_assert_eq!(&together[1].labels, &alone[0].labels);
        }
    }

    #[test]
    fn a_warm_step_allocates_nothing(options in options(), p in 1usize..15, seed in 0u64..1000) {
        let (data, context) = (blocks(&clumps(300, p, seed)), Context::new(Isa::chosen().unwrap()));
        let problem = Problem::new(&options, &data, 30.0, &context);
        problem.with_workspace(|space| {
            concentrate(&problem, &mut [start(&problem, 0)], 4, space);
            let mut runs = [start(&problem, 0)];
            let allocations = allocation_counter::measure(|| concentrate(&problem, &mut runs, 4, space));
            assert_eq!(allocations.count_total, 0);
        });
    }
}
