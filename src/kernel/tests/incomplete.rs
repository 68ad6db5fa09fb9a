//! Missing values and weights, against the covariance matrices' own blocks and against repeated rows.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

use super::{on_every_isa, random_clusters};
use crate::kernel::*;
use crate::testing::{assert_close, blocks, lower, normal, pack, seeded};

/// Normal rows with missing values. Every third row has the missing values of the one before it.
fn with_missing(n: usize, p: usize, level: f64, seed: u64) -> DMatrix<f64> {
    let chances = normal(n, p, seed + 1);
    let is_missing = |row: usize, column| chances[(row - usize::from(row % 3 == 2), column)] > level;
    normal(n, p, seed).map_with_location(|row, column, x| if is_missing(row, column) { f64::NAN } else { x })
}

/// Clusters that the plain computation can invert accurately.
fn regular_clusters(density: Density, k: usize, p: usize, seed: u64) -> Clusters {
    let mut clusters = random_clusters(density, k, p, seed);
    for (j, c) in (0..k).flat_map(|j| (0..p).map(move |c| (j, c))) {
        let entry = &mut clusters.whitening_mut(j)[triangle(c) + c];
        *entry = entry.abs() + 0.3;
    }
    clusters
}

/// One row in one cluster.
struct Plain {
    observed: f64,
    distance: f64,
    /// The cluster's offset with the determinant of the observed columns, and their number, in place of all.
    offset: f64,
    /// The completed row less the mean.
    centred: DVector<f64>,
    covariance: DMatrix<f64>,
}

fn plain(x: &DMatrix<f64>, row: usize, clusters: &Clusters, j: usize) -> Plain {
    let (p, w) = (x.ncols(), lower(clusters.whitening(j), x.ncols()));
    let scatter = w.tr_mul(&w).try_inverse().unwrap();
    let seen: Vec<usize> = (0..p).filter(|&c| !x[(row, c)].is_nan()).collect();
    let difference = DVector::from_fn(seen.len(), |at, _| x[(row, seen[at])] - clusters.mean(j)[seen[at]]);
    let (links, own) = (scatter.select_columns(&seen), scatter.select_columns(&seen).select_rows(&seen));
    let inverse = own.clone().try_inverse().unwrap();
    Plain {
        observed: seen.len() as f64,
        distance: difference.dot(&(&inverse * &difference)),
        offset: clusters.offsets[j] + (scatter.determinant() / own.determinant()).ln() / 2.0,
        centred: &links * &inverse * difference,
        covariance: &scatter - &links * inverse * links.transpose(),
    }
}

/// The packed sum of `weight v vᵀ`, with `v = (centred, 1)`, plus `share` times the covariance.
fn sums<'a>(p: usize, terms: impl Iterator<Item = (&'a Plain, f64, f64)>) -> DMatrix<f64> {
    terms.fold(DMatrix::zeros(p + 1, p + 1), |sum, (plain, weight, share)| {
        let v = plain.centred.clone().push(1.0);
        sum + weight * &v * v.transpose() + share * plain.covariance.clone().resize(p + 1, p + 1, 0.0)
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_step_with_missing_values_and_weights_matches(n in 20usize..300, p in 2usize..14, k in 1usize..7, level in 0.0..1.5,
                                            mixture: bool, seed in 0u64..1000) {
        let density = if mixture { Density::Mixture } else { Density::Largest };
        let (x, clusters) = (with_missing(n, p, level, seed), regular_clusters(density, k, p, seed));
        let weights: Vec<f64> = normal(n, 1, seed + 2).iter().map(|z| z.exp()).collect();
        let data = blocks(&x).with_missing(|_| 7.0).with_weights(&weights);
        let rows: Vec<Vec<Plain>> = (0..n).map(|row| (0..k).map(|j| plain(&x, row, &clusters, j)).collect()).collect();
        let labels: Vec<Label> = (0..data.padded()).map(|row| if row % 9 == 8 || row >= n { TRIMMED } else { (row % k) as Label }).collect();
        let kept = Kept { data: &data, labels: &labels, partial: Some(Partial { row: 3, weight: 0.01 }) };
        let chance = |row: usize, j: usize| {
            let score = |plain: &Plain| plain.offset - plain.distance / 2.0;
            let posterior = rows[row].iter().map(|other| (score(other) - score(&rows[row][j])).exp()).sum::<f64>().recip();
            if labels[row] == TRIMMED { 0.0 } else if mixture { posterior } else { f64::from(row % k == j) }
        };
        on_every_isa(|cpu| {
            let mut distances = vec![0.0; n * k];
            table(cpu, &data, 0..n, &clusters, Measure::SquaredDistance, &mut distances);
            assert_close(&distances, &rows.iter().flatten().map(|plain| plain.distance).collect::<Vec<_>>(), 1e-8);

            let (mut moments, mut found) = (Moments::new(density, k, &data), (vec![0.0; k], vec![0.0; k * p], vec![0.0; k * triangle(p)]));
            if mixture {
                moments.of_mixture(cpu, kept, (&clusters).into(), &mut Vec::new());
            } else {
                moments.of_partition(cpu, kept, &clusters, &mut Vec::new());
            }
            moments.write(&mut found.0, &mut found.1, &mut found.2);
            for j in (0..k).filter(|&j| found.0[j] > 0.1) {
                let shares = (0..n).map(|row| chance(row, j) * if row == 3 { 0.01 } else { weights[row] });
                let all = sums(p, rows.iter().zip(shares).map(|(row, share)| (&row[j], share, share)));
                let shift = all.column(p).rows(0, p) / all[(p, p)];
                let scatter = all.view((0, 0), (p, p)) / all[(p, p)] - &shift * shift.transpose();
                assert_close(&found.0[j..=j], &[all[(p, p)]], 1e-8);
                assert_close(&found.1[j * p..][..p], (shift + DVector::from_row_slice(clusters.mean(j))).as_slice(), 1e-8);
                assert_close(&found.2[j * triangle(p)..][..triangle(p)], &pack(&scatter), 1e-7);
            }
        });
    }

    #[test]
    fn student_expectations_with_missing_values_match(n in 20usize..300, p in 2usize..12, k in 1usize..6, degrees_of_freedom in 3.0..50.0, seed in 0u64..1000) {
        let (x, components) = (with_missing(n, p, 0.5, seed), regular_clusters(Density::Mixture, k, p, seed));
        let rows: Vec<Vec<Plain>> = (0..n).map(|row| (0..k).map(|j| plain(&x, row, &components, j)).collect()).collect();
        let density = |plain: &Plain| {
            let constant = log_constant(degrees_of_freedom, plain.observed) - log_constant(degrees_of_freedom, p as f64);
            (plain.offset + constant).exp() * (1.0 + plain.distance / degrees_of_freedom).powf(-(degrees_of_freedom + plain.observed) / 2.0)
        };
        let totals: Vec<f64> = rows.iter().map(|row| row.iter().map(density).sum()).collect();
        on_every_isa(|cpu| {
            let students = Students { components: &components, degrees_of_freedom, log_weights: &[], densities: &[] };
            let found = students.expect(cpu, &blocks(&x).with_missing(|_| 7.0));
            assert_close(&[found.likelihood], &[totals.iter().map(|total| total.ln()).sum()], 1e-8);
            for (j, moments) in found.moments.chunks_exact(triangle(p + 1)).enumerate() {
                let terms = rows.iter().zip(&totals).map(|(row, total)| {
                    let (plain, share) = (&row[j], density(&row[j]) / total * degrees_of_freedom / (degrees_of_freedom + p as f64));
                    (plain, share * (degrees_of_freedom + plain.observed) / (degrees_of_freedom + plain.distance), share)
                });
                assert_close(moments, &pack(&sums(p, terms)), 1e-7);
            }
        });
    }

    #[test]
    fn whole_weights_trim_as_repeated_rows(n in prop_oneof![1usize..200, 40_000usize..40_020], share in 0.0..1.0,
                                           grain in prop_oneof![Just(1.0), Just(1e9)], seed in 0u64..1000) {
        let values = normal(n, 1, seed).map(|z: f64| (-z.powi(4) * grain).round() / grain);
        let counts: Vec<f64> = normal(n, 1, seed + 1).iter().map(|z: &f64| z.exp().ceil()).collect();
        let mut units: Vec<usize> = (0..n).flat_map(|row| std::iter::repeat_n(row, counts[row] as usize)).collect();
        let (mass, trimmed) = (units.len() as f64, f64::floor(share * share * units.len() as f64));
        units.sort_by(|&a, &b| values[b].partial_cmp(&values[a]).unwrap());
        units.truncate((mass - trimmed) as usize);
        let mut wanted = vec![0.0; n];
        units.iter().for_each(|&row| wanted[row] += 1.0);
        let data = blocks(&values).with_weights(&counts);
        on_every_isa(|cpu| {
            let (mut scores, mut labels) = (Lines::zeros(data.padded()), vec![TRIMMED; data.padded()]);
            scores.fill(f64::NAN);
            scores[..n].copy_from_slice(values.as_slice());
            labels[..n].fill(0);
            let (found, sum) = trim_rows(cpu.isa, &data, (&scores, &mut labels), (mass, trimmed), 0.0, &mut Vec::new());
            let kept = Kept { data: &data, labels: &labels, partial: found.partial };
            assert!((0..n).all(|row| wanted[row] == if labels[row] == TRIMMED { 0.0 } else { kept.weight(row) }));
            assert_eq!(found.threshold, values[units[units.len() - 1]]);
            assert_close(&[sum], &[units.iter().map(|&row| values[row]).sum()], 1e-10);
        });
    }
}
