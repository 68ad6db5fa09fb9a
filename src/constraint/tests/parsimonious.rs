//! The 14 models against a general optimiser.

use super::*;

const SIZES: [f64; 3] = [50.0, 30.0, 20.0];
const P: usize = 4;

fn constraint_of(name: &str, [restr_factor, shape_factor, between_factor]: [f64; 3]) -> Constraint {
    Constraint::new(&Options { restr_factor, shape_factor, between_factor, ..options_of(name) }, None)
}

/// Restricts the `samples` until the iteration has finished, and checks that no call raises the cost.
fn finished(constraint: &Constraint, samples: &[DMatrix<f64>]) -> Estimate {
    let mut estimate = restricted(constraint, pending(&SIZES, samples));
    for _ in 0..300 {
        if !estimate.iterate.is_unfinished {
            return estimate;
        }
        let before = cost(&estimate, samples);
        estimate = restricted(constraint, estimate);
        assert!(cost(&estimate, samples) <= before + 1e-12);
    }
    panic!("the iteration does not end")
}

/// The variances of each of the `matrices` along the model's axes, one cluster after another.
fn along_axes(name: &str, estimate: &Estimate, matrices: &[DMatrix<f64>]) -> DVector<f64> {
    let own = |matrix: &DMatrix<f64>| match name.as_bytes()[2] {
        b'I' => matrix.diagonal().data.into(),
        b'E' => {
            let axes = DMatrix::from_column_slice(P, P, &estimate.iterate.axes);
            (axes.transpose() * matrix * axes).diagonal().data.into()
        }
        _ => {
            let mut values: Vec<f64> = matrix.symmetric_eigenvalues().data.into();
            values.sort_by(f64::total_cmp);
            values
        }
    };
    DVector::from_iterator(3 * P, matrices.iter().flat_map(own))
}

/// A basis, in columns, of the log eigenvalues that a model's first two letters allow.
fn basis_of(name: &str) -> DMatrix<f64> {
    let groups = |letter: u8| match letter {
        b'I' => vec![],
        b'E' => vec![vec![0, 1, 2]],
        _ => vec![vec![0], vec![1], vec![2]],
    };
    let mut columns = Vec::new();
    for group in groups(name.as_bytes()[0]) {
        columns.push(DVector::from_fn(3 * P, |at, _| f64::from(group.contains(&(at / P)))));
    }
    for (group, axis) in groups(name.as_bytes()[1]).iter().flat_map(|group| (1..P).map(move |axis| (group, axis))) {
        let contrast = |at: usize| f64::from(at % P == axis) - f64::from(at.is_multiple_of(P));
        columns.push(DVector::from_fn(3 * P, |at, _| contrast(at) * f64::from(group.contains(&(at / P)))));
    }
    DMatrix::from_columns(&columns)
}

/// The three bounds as linear inequalities `a · logs <= b` in the log eigenvalues.
fn inequalities([of_volumes, within, between]: [f64; 3]) -> Vec<(DVector<f64>, f64)> {
    let volume = |j: usize| DVector::from_fn(3 * P, |at, _| f64::from(at / P == j) / P as f64);
    let shape = |at: usize| DVector::from_fn(3 * P, |other, _| f64::from(other == at)) - volume(at / P);
    let mut all = Vec::new();
    for (a, b) in (0..3 * P).flat_map(|a| (0..3 * P).map(move |b| (a, b))) {
        match (a / P == b / P, a % P == b % P) {
            (true, false) => all.push((shape(a) - shape(b), within.ln())),
            (false, true) => all.push((shape(a) - shape(b), between.ln())),
            _ => {}
        }
        if a != b && a.max(b) < 3 {
            all.push((volume(a) - volume(b), of_volumes.ln() / P as f64));
        }
    }
    all
}

/// The least cost of these `variances`. It is convex in the log eigenvalues, so Newton's method with a shrinking
/// logarithmic barrier finds it.
fn least_cost(name: &str, factors: [f64; 3], variances: &DVector<f64>) -> f64 {
    let (basis, bounds) = (basis_of(name), inequalities(factors));
    let weights = DVector::from_fn(3 * P, |at, _| SIZES[at / P] / (100 * P) as f64);
    let quotients = |logs: &DVector<f64>| variances.zip_map(logs, |variance, log| variance / log.exp());
    let cost = |logs: &DVector<f64>| weights.dot(&(logs + quotients(logs)));
    let mut logs = DVector::zeros(3 * P);
    for barrier in (1..=10).flat_map(|power| [0.1f64.powi(power); 8]) {
        let total = |logs: &DVector<f64>| {
            cost(logs) - barrier * bounds.iter().map(|(a, b)| (b - a.dot(logs)).ln()).sum::<f64>()
        };
        let bends = weights.component_mul(&quotients(&logs));
        let (mut gradient, mut hessian) = (&weights - &bends, DMatrix::from_diagonal(&bends));
        for (a, b) in &bounds {
            let room = b - a.dot(&logs);
            gradient.axpy(barrier / room, a, 1.0);
            hessian.ger(barrier / (room * room), a, a, 1.0);
        }
        let step = &basis * (basis.tr_mul(&hessian) * &basis).lu().solve(&basis.tr_mul(&gradient)).unwrap();
        let mut trials = (0..40).map(|halvings| &logs - &step * 0.5f64.powi(halvings));
        logs = trials.find(|trial| total(trial) <= total(&logs)).unwrap_or(logs);
    }
    cost(&logs)
}

/// Checks the model's letters and bounds, and returns by how much its cost exceeds the least along its axes.
fn shortfall(name: &str, factors: [f64; 3], samples: &[DMatrix<f64>]) -> f64 {
    let found = finished(&constraint_of(name, factors), samples);
    let scatters: Vec<_> = (0..3).map(|j| scatter_of(&found.clusters, j)).collect();
    let (logs, basis) = (along_axes(name, &found, &scatters).map(f64::ln), basis_of(name));
    let allowed = &basis * basis.tr_mul(&basis).lu().solve(&basis.tr_mul(&logs)).unwrap();
    assert!((allowed - &logs).amax() < 1e-9, "{name} breaks its letters");
    assert!(inequalities(factors).iter().all(|(a, b)| a.dot(&logs) <= b + 1e-9), "{name} breaks a bound");
    // The product of a matrix's variances is its determinant only along its own eigenvectors.
    assert_near(logs.sum(), scatters.iter().map(|own| own.determinant().ln()).sum(), 1e-8);

    // No small turn of the axes lowers the cost if these matrices are symmetric: each one, or their sum for shared
    // axes.
    let twist = |j: usize| {
        let product = scatters[j].clone().try_inverse().unwrap() * &samples[j] * SIZES[j] / 100.0;
        &product - product.transpose()
    };
    match name.as_bytes()[2] {
        b'E' => assert!((twist(0) + twist(1) + twist(2)).amax() < 1e-3, "{name} could turn its axes"),
        b'V' => assert!((0..3).all(|j| twist(j).amax() < 1e-9), "{name} could turn a cluster"),
        _ => {}
    }
    cost(&found, samples) - least_cost(name, factors, &along_axes(name, &found, samples))
}

#[test]
fn each_model_is_the_best_within_the_bounds_on_volumes_and_on_each_shape() {
    for (name, seed) in MODELS.into_iter().flat_map(|name| (0..2).map(move |seed| (name, seed))) {
        assert_near(shortfall(name, [[3.0, 4.0, 1e10], [1e10; 3]][seed as usize], &unlike(P, seed)), 0.0, 1e-7);
    }
}

#[test]
fn with_a_bound_between_the_shapes_too_most_models_are_the_best_and_none_is_far_from_it() {
    let cases =
        ["EVI", "VVI", "EVE", "VVE", "EVV", "VVV"].into_iter().flat_map(|name| (0..4).map(move |seed| (name, seed)));
    let mut shortfalls: Vec<f64> =
        cases.map(|(name, seed)| shortfall(name, [3.0, 6.0, 1.5], &unlike(P, seed))).collect();
    shortfalls.sort_by(f64::total_cmp);
    assert!(shortfalls[0] > -1e-7 && shortfalls[17] < 1e-7 && shortfalls[23] < 0.01, "{shortfalls:?}");
}

#[test]
fn clusters_that_share_their_axes_are_fitted_exactly_in_one_call() {
    let samples = [[1.0, 2.0, 3.0, 9.0], [4.0, 0.5, 1.0, 2.0], [0.3, 7.0, 2.0, 1.0]].map(|values| turned(&values, 0));
    let found = restricted(&constraint_of("VVE", [1e10; 3]), pending(&SIZES, &samples));
    assert!(!found.iterate.is_unfinished);
    (0..3).for_each(|j| assert_close(scatter_of(&found.clusters, j).as_slice(), samples[j].as_slice(), 1e-9));
}

#[test]
fn a_cluster_that_was_empty_cannot_bring_back_a_shape_beyond_the_bound() {
    // Each former shape fits its cluster perfectly, and no shape within the bound could replace it on merit.
    let shapes = [[4.0, 0.25, 1.0, 1.0], [1.0; 4], [0.25, 4.0, 1.0, 1.0]];
    let mut estimate = pending(&SIZES, &shapes.map(|own| DMatrix::from_diagonal(&DVector::from_row_slice(&own))));
    estimate.iterate.shapes = shapes.concat();
    let found = restricted(&constraint_of("EVI", [1e10, 1e10, 15.5]), estimate);
    assert_near(scatter_of(&found.clusters, 0)[0] / scatter_of(&found.clusters, 2)[0], 15.5, 1e-6);
}
