//! Every instruction set of this machine against plain loops and nalgebra.

mod incomplete;
mod screening;

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

use super::layout::blocks::BLOCK;
use super::*;
use crate::runtime::Context;
use crate::testing::{assert_close, blocks, lower, normal, pack, seeded};

fn on_every_isa(check: impl Fn(Cpu)) {
    Isa::available().into_iter().for_each(|isa| check(Context::new(isa).cpu()));
}

fn random_clusters(density: Density, k: usize, p: usize, seed: u64) -> Clusters {
    let mut clusters = Clusters::new(density, k, p);
    clusters.means.copy_from_slice(normal(k, p, seed + 1).as_slice());
    let whitening = normal(clusters.whitening.len(), 1, seed + 2) / p as f64;
    clusters.whitening.copy_from_slice(whitening.as_slice());
    let offsets = normal(k, 1, seed + 3) * f64::from(u8::from(density != Density::Spherical));
    clusters.offsets.copy_from_slice(offsets.as_slice());
    clusters
}

fn plain_scores(x: &DMatrix<f64>, clusters: &Clusters) -> DMatrix<f64> {
    DMatrix::from_fn(x.nrows(), clusters.k(), |row, j| {
        let centred = x.row(row).transpose() - DVector::from_row_slice(clusters.mean(j));
        match clusters.density {
            Density::Spherical => -centred.norm_squared(),
            _ => clusters.offsets[j] - (lower(clusters.whitening(j), clusters.p) * centred).norm_squared() / 2.0,
        }
    })
}

/// Checks `moments` against the rows of `x` under one column of `weights` a cluster.
fn check_moments(moments: &Moments, density: Density, x: &DMatrix<f64>, weights: &DMatrix<f64>) {
    let (p, k) = (x.ncols(), weights.ncols());
    let packed = if density == Density::Spherical { 0 } else { triangle(p) };
    let (mut sizes, mut means, mut scatters) = (vec![0.0; k], vec![0.0; k * p], vec![0.0; k * packed]);
    moments.write(&mut sizes, &mut means, &mut scatters);
    assert_close(&sizes, weights.row_sum().as_slice(), 1e-9);
    for (j, weights) in weights.column_iter().enumerate().filter(|(_, weights)| weights.sum() > 1.5) {
        let mean = weights.transpose() * x / weights.sum();
        let centred = DMatrix::from_fn(x.nrows(), p, |row, c| (x[(row, c)] - mean[c]) * weights[row].sqrt());
        assert_close(&means[j * p..][..p], mean.as_slice(), 1e-11);
        assert_close(
            &scatters[j * packed..][..packed],
            &pack(&(centred.tr_mul(&centred) / weights.sum()))[..packed],
            1e-9,
        );
    }
}

fn densities() -> impl Strategy<Value = Density> {
    prop_oneof![Just(Density::Spherical), Just(Density::Largest), Just(Density::Mixture)]
}

fn row_counts() -> impl Strategy<Value = usize> {
    prop_oneof![5 => 1usize..300, 1 => CHUNK - 20..2 * CHUNK + 20]
}

/// Diagonal, nearly diagonal, repeated, graded and singular spectra, in any unit.
fn hard_matrix(p: usize, kind: usize, seed: u64) -> (DMatrix<f64>, Vec<f64>) {
    let spectrum = |i: usize| match kind % 4 {
        0 => 1.0 + (i * 7 % p) as f64,
        1 => 1.0 + (i % 2) as f64 + 1e-13 * i as f64,
        2 => 1e-12f64.powf(i as f64 / p as f64),
        _ => f64::from(u8::from(i.is_multiple_of(3))),
    };
    let unit = [1.0, 1e-200, 1e200][seed as usize % 3];
    let turn = (DMatrix::identity(p, p) + normal(p, p, seed) * [0.0, 1e-17, 1e-9, 100.0][kind / 4]).qr().q();
    let values: Vec<f64> = (0..p).map(|i| spectrum(i) * unit).collect();
    (&turn * DMatrix::from_diagonal(&DVector::from_row_slice(&values)) * turn.transpose(), values)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn scores_match(n in row_counts(), p in 1usize..27, k in 1usize..6, density in densities(), seed in 0u64..1000) {
        let (x, clusters) = (normal(n, p, seed), random_clusters(density, k, p, seed));
        let (data, plain) = (blocks(&x), plain_scores(&x, &clusters));
        let total = |row: usize| match density {
            Density::Mixture => plain.row(row).map(f64::exp).sum().ln(),
            _ => plain.row(row).max(),
        };
        on_every_isa(|cpu| {
            let (mut scores, mut labels, mut all) = (Lines::zeros(data.padded()), vec![0; data.padded()], vec![0.0; n * k]);
            score(cpu, &data, &clusters, &mut scores, &mut labels);
            assert_close(&scores[..n], &(0..n).map(total).collect::<Vec<_>>(), 1e-13);
            assert!((0..n).all(|row| usize::from(labels[row]) == plain.row(row).transpose().imax()));
            table(cpu, &data, 0..n, &clusters, Measure::Score, &mut all);
            assert_close(&all, plain.transpose().as_slice(), 1e-13);
        });
    }

    #[test]
    fn trimming_matches_a_sort(n in row_counts(), share in 0.0..1.0, grain in prop_oneof![Just(1.0), Just(1e9)],
                               ceiling in -1.0..50.0, seed in 0u64..1000) {
        let values = normal(n, 1, seed).map(|z: f64| (-z.powi(4) * grain).round() / grain);
        let n_trimmed = (share * share * n as f64) as usize;
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| values[b].partial_cmp(&values[a]).unwrap());
        let kept = &order[..n - n_trimmed];
        on_every_isa(|cpu| {
            let mut scores = Lines::zeros(n.next_multiple_of(BLOCK));
            scores.fill(f64::NAN);
            scores[..n].copy_from_slice(values.as_slice());
            let mut labels = vec![0; scores.len()];
            let (cut, sum) = trim(cpu.isa, &scores, &mut labels, (n, n_trimmed), ceiling, &mut Vec::new());
            assert!(kept.iter().all(|&row| labels[row] == 0));
            assert!(order[kept.len()..].iter().all(|&row| labels[row] == TRIMMED));
            assert_eq!(cut.threshold, values[kept[kept.len() - 1]]);
            assert_close(&[sum], &[kept.iter().map(|&row| values[row]).sum()], 1e-11);
        });
    }

    #[test]
    fn moments_follow_moving_rows(n in row_counts(), p in 1usize..15, k in 1usize..6, density in densities(), seed in 0u64..1000) {
        let x = normal(n, p, seed).add_scalar(1e5);
        let data = blocks(&x);
        on_every_isa(|cpu| {
            let (mut moments, mut labels) = (Moments::new(density, k, &data), vec![TRIMMED; data.padded()]);
            for (round, stride) in [1, 97, 61, 2, 5, 211].into_iter().enumerate() {
                for row in (0..n).step_by(stride) {
                    let label = (row * row / 3 + round) % (k + 1);
                    labels[row] = if label == k { TRIMMED } else { label as Label };
                }
                moments.of_partition(cpu, Kept::whole(&data, &labels), &Clusters::new(density, k, p), &mut Vec::new());
                check_moments(&moments, density, &x, &DMatrix::from_fn(n, k, |row, j| f64::from(usize::from(labels[row]) == j)));
            }
        });
    }

    #[test]
    fn mixture_moments_match(n in row_counts(), p in 1usize..15, k in 1usize..6, seed in 0u64..1000) {
        let (x, clusters) = (normal(n, p, seed), random_clusters(Density::Mixture, k, p, seed));
        let (data, densities) = (blocks(&x), plain_scores(&x, &clusters).map(f64::exp));
        let labels: Vec<Label> = (0..data.padded()).map(|row| if row % 5 == 4 || row >= n { TRIMMED } else { 0 }).collect();
        let weights = DMatrix::from_fn(n, k, |row, j| f64::from(labels[row] == 0) * densities[(row, j)] / densities.row(row).sum());
        on_every_isa(|cpu| {
            let mut moments = Moments::new(Density::Mixture, k, &data);
            moments.of_mixture(cpu, Kept::whole(&data, &labels), (&clusters).into(), &mut Vec::new());
            check_moments(&moments, Density::Mixture, &x, &weights);

            let (mut kept, mut again) = (Densities::default(), Moments::new(Density::Mixture, k, &data));
            score_for_step(cpu, &data, &clusters, (&mut Lines::zeros(data.padded()), &mut labels.clone()), &mut [], Some(&mut kept));
            let densities = kept.of(&clusters);
            assert!(densities.is_some() && kept.of(&random_clusters(Density::Mixture, k, p, seed + 1)).is_none());
            again.of_mixture(cpu, Kept::whole(&data, &labels), Posteriors { clusters: &clusters, densities, is_diagonal: false }, &mut Vec::new());
            assert_eq!(again.sums(), moments.sums());
        });
    }

    #[test]
    fn student_expectations_match(n in row_counts(), p in 1usize..15, k in 1usize..4, degrees_of_freedom in 3.0..200.0, seed in 0u64..1000) {
        let (x, components) = (normal(n, p, seed), random_clusters(Density::Mixture, k, p, seed));
        let (data, scores) = (blocks(&x), plain_scores(&x, &components));
        let shrinks: DMatrix<f64> = DMatrix::from_fn(n, k, |row, j| 1.0 / (1.0 + 2.0 * (components.offsets[j] - scores[(row, j)]) / degrees_of_freedom));
        let mut flat = Lines::zeros(data.padded());
        flat.fill(-1.0);
        let density = |row: usize, j: usize| if j < k { components.offsets[j].exp() * shrinks[(row, j)].powf((degrees_of_freedom + p as f64) / 2.0) } else { (-3f64).exp() };
        let densities = DMatrix::from_fn(n, k + 1, density);
        let totals = densities.column_sum();
        let posteriors = DMatrix::from_fn(n, k + 1, |row, j| densities[(row, j)] / totals[row]);
        let weights = posteriors.columns(0, k).component_mul(&shrinks);
        on_every_isa(|cpu| {
            let students = Students { components: &components, degrees_of_freedom, log_weights: &[-2.0], densities: std::slice::from_ref(&flat) };
            let found = students.expect(cpu, &data);
            assert!((found.likelihood - totals.map(f64::ln).sum()).abs() < 1e-10 * n as f64);
            assert_close(&found.masses, posteriors.row_sum().as_slice(), 1e-11);
            assert_close(&found.tails, &[-posteriors.columns(0, k).dot(&shrinks.map(f64::ln)), weights.dot(&shrinks)], 1e-11);
            for (j, moments) in found.moments.chunks_exact(triangle(p + 1)).enumerate() {
                let centred = |row, c| if c < p { x[(row, c)] - components.mean(j)[c] } else { 1.0 };
                let rows = DMatrix::from_fn(n, p + 1, |row, c| centred(row, c) * weights[(row, j)].sqrt());
                assert_close(moments, &pack(&rows.tr_mul(&rows)), 1e-10);
            }
        });
    }

    #[test]
    fn eigenvalues_pair_with_their_vectors(p in 1usize..20, kinds in prop::collection::vec(0usize..16, 1..12), seed in 0u64..1000) {
        let cases: Vec<_> = kinds.iter().zip(seed..).map(|(&kind, seed)| hard_matrix(p, kind, seed)).collect();
        on_every_isa(|cpu| {
            let mut batch = Matrices::new(cpu.isa, p, cases.len());
            cases.iter().for_each(|(matrix, _)| batch.push(&pack(matrix)));
            batch.decompose(cpu);
            let (mut values, mut packed) = (vec![0.0; p], vec![0.0; triangle(p)]);
            for (slot, (matrix, spectrum)) in cases.iter().enumerate() {
                batch.read_values(slot, &mut values);
                // Raising every eigenvalue adds a multiple of the identity only if the pairs are right.
                batch.set_values(slot, &values.iter().map(|value| value + matrix.trace()).collect::<Vec<_>>());
                let mut expected = spectrum.clone();
                [&mut values, &mut expected].into_iter().for_each(|values| values.sort_by(f64::total_cmp));
                assert_close(&values, &expected, 1e-13);
            }
            batch.whiten_spectra(cpu);
            for (slot, (matrix, _)) in cases.iter().enumerate() {
                batch.read_whitening(slot, &mut packed);
                let (w, identity) = (lower(&packed, p), DMatrix::identity(p, p));
                assert_close((&w * (matrix + &identity * matrix.trace()) * w.transpose()).as_slice(), identity.as_slice(), 1e-13);
            }
        });
    }

    #[test]
    fn whitening_inverts_the_cholesky_factor(p in 1usize..20, seed in 0u64..1000) {
        let gram = |rows| normal(rows, p, seed).tr_mul(&normal(rows, p, seed));
        let mut collinear = normal(50, p, seed);
        collinear.set_column(p - 1, &collinear.columns(0, p - 1).column_sum());
        let expected = gram(2 * p + 3).cholesky().unwrap().l().try_inverse().unwrap();
        on_every_isa(|cpu| {
            let (mut batch, mut packed) = (Matrices::new(cpu.isa, p, 2), vec![0.0; triangle(p)]);
            batch.push(&pack(&gram(2 * p + 3)));
            batch.push(&pack(&collinear.tr_mul(&collinear)));
            batch.whiten(cpu);
            batch.read_whitening(0, &mut packed);
            assert_close(&packed, &pack(&expected), 1e-12);
            batch.read_whitening(1, &mut packed);
            assert!(packed[triangle(p) - 1].is_nan());
        });
    }

    #[test]
    fn exponential_and_logarithm_are_accurate(x in -199.0..0.0f64) {
        assert_close(&[simd::elementary::exp_of_negative(x)], &[x.exp()], 1e-15);
        for large in [1.0 - x / 1e3, 1.0 - x, (-3.0 * x).exp()] {
 assert_close(&[simd::elementary::ln_of_large(large)], &[large.ln()], 1e-15);
}
    }
}

#[test]
fn a_remote_row_leaves_no_trace_in_the_running_sums() {
    let mut x = normal(2000, 3, 0);
    x[(1000, 1)] = 1e9;
    let (data, clusters) = (blocks(&x), Clusters::new(Density::Largest, 1, 3));
    on_every_isa(|cpu| {
        let (mut moments, mut labels) = (Moments::new(Density::Largest, 1, &data), vec![0; 2000]);
        moments.of_partition(cpu, Kept::whole(&data, &labels), &clusters, &mut Vec::new());
        labels[1000] = TRIMMED;
        moments.of_partition(cpu, Kept::whole(&data, &labels), &clusters, &mut Vec::new());
        check_moments(&moments, Density::Largest, &x, &DMatrix::from_fn(2000, 1, |row, _| f64::from(row != 1000)));
    });
}
