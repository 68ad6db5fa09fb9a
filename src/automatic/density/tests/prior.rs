//! The prior of the scatter matrices, against full matrices and one row's predictive density after another.

use super::*;
use crate::automatic::density::prior::{Prior, wishart_marginal};

#[test]
fn joined_statistics_are_those_of_all_rows() {
    let x = groups(30, 3, 30, 1.0, 0);
    let [first, second, all] =
        [(0, 9), (9, 21), (0, 30)].map(|(from, rows)| statistics(&x.rows(from, rows).into_owned()));
    let numbers = |own: &Statistics| [&[own.size][..], &own.mean, &own.products].concat();
    assert_close(&numbers(&first.join(&second)), &numbers(&all), 1e-12);
    let empty = Statistics { mean: vec![f64::NAN; 3], ..first.clone().scaled(0.0) };
    assert_eq!([numbers(&empty.join(&all)), numbers(&all.join(&empty))], [numbers(&all), numbers(&all)]);
}

#[test]
fn the_marginal_likelihood_is_the_product_of_the_rows_predictive_densities() {
    let (x, mean, strength) = (normal(7, 3, 0), moments(&normal(9, 3, 1), |_| 1.0).2, 2.5);
    // Under an inverse-Wishart prior each next row has a t distribution.
    let (mut sum, mut expected) = (&mean * strength, 0.0);
    for (seen, row) in x.row_iter().enumerate() {
        let degrees_of_freedom = strength + 2.0 + seen as f64;
        expected += log_student(&row.transpose(), &(&sum / degrees_of_freedom), degrees_of_freedom);
        sum += row.transpose() * row;
    }
    let found = wishart_marginal(3, 7.0, strength, mean.determinant().ln(), (sum / 9.5).determinant().ln());
    assert_near(found - 10.5 * std::f64::consts::TAU.ln(), expected, 1e-10);
}

/// The scatter matrices and the marginal likelihood that a prior gives, with volumes measured against `earlier`.
fn plainly_shrunk(prior: Prior, all: &[Statistics], earlier: &DMatrix<f64>) -> (Vec<DMatrix<f64>>, f64) {
    let (k, order, p) = (all.len(), earlier.nrows(), earlier.nrows() as f64);
    let products = |j: usize| symmetric(&all[j].products, order);
    let free = |j: usize| if all[j].size >= 2.0 { all[j].size - 1.0 } else { all[j].size / 2.0 };
    let telling = |j: usize, strength: f64| free(j) * (strength + p + 1.0) / (free(j) + strength + p + 1.0);
    let sum = |term: &dyn Fn(usize) -> f64| (0..k).map(term).sum::<f64>();

    let usual = 2f64.powi(if k == 1 { 16 } else { prior.common });
    let log_size = |j: usize| ((earlier.clone().try_inverse().unwrap() * products(j)).trace() / free(j)).ln();
    let typical = sum(&|j| telling(j, usual) * log_size(j)) / sum(&|j| telling(j, usual));
    let has_volumes = prior.own_volumes && k > 1;
    let volume = |j: usize| match (log_size(j) - typical).exp() {
        _ if !has_volumes => 1.0,
        small if small < 1.0 => small.powf(free(j) / (free(j) + 2.0)),
        large => large,
    };
    let of_volumes = sum(&|j| (1.0 + telling(j, usual) * p / 4.0).sqrt().ln() + volume(j).ln().powi(2).ln_1p());
    let strength = |j: usize| if volume(j) > prior.diffuse_ratio { usual.min(p) } else { usual };

    let rows = sum(&|j| telling(j, strength(j)));
    let pooled: DMatrix<f64> = (0..k).map(|j| products(j) / free(j) / volume(j) * telling(j, strength(j))).sum();
    let (pull, target) =
        (2f64.powi(prior.diagonal).max(2.0 * p - sum(&free)), DMatrix::from_diagonal(&pooled.diagonal()) / rows);
    let common = (&pooled + &target * pull) / (rows + pull);
    let scatter = |j: usize| (&common * volume(j) * strength(j) + products(j)) / (strength(j) + free(j));

    let marginal = |rows, strength, before: &DMatrix<f64>, after: &DMatrix<f64>| {
        wishart_marginal(order, rows, strength, before.determinant().ln(), after.determinant().ln())
    };
    let of_components = sum(&|j| marginal(free(j), strength(j), &(&common * volume(j)), &scatter(j)));
    let fitted = -(rows * common.determinant().ln() + (common.clone().try_inverse().unwrap() * &pooled).trace()) / 2.0;
    let of_variances = p / 2.0 * ((rows + pull + p + 1.0) / (rows * (pull + p + 1.0))).ln();
    let total = of_components + marginal(rows, pull, &target, &common) - fitted + of_variances;
    ((0..k).map(scatter).collect(), total - if has_volumes { of_volumes } else { 0.0 })
}

#[test]
fn scatter_matrices_are_drawn_toward_a_common_one_and_that_toward_its_diagonal() {
    let earlier = moments(&normal(9, 4, 9), |_| 1.0).2;
    let sample =
        |(rows, deviation): (usize, f64)| statistics(&(normal(rows, 4, rows as u64) * normal(4, 4, 0) * deviation));
    // One component; an ordinary mixture; one with a diffuse component; and too few rows to span the columns.
    let mixtures = [
        vec![sample((20, 1.0))],
        [(20, 1.0), (9, 0.4), (30, 2.0)].map(sample).into(),
        [(40, 1.0), (6, 30.0)].map(sample).into(),
        vec![sample((4, 1.0)), sample((5, 2.0)).scaled(0.3)],
    ];
    with_table(&earlier, |table| {
        let metric = whitened(table.cpu(), 4, &pack(&earlier));
        for (all, own_volumes) in mixtures.iter().flat_map(|all| [(all, true), (all, false)]) {
            let prior = Prior { common: 4, diagonal: 1, own_volumes, diffuse_ratio: 9.0 };
            let (found, (scatters, marginal)) =
                (prior.shrink(table.cpu(), all, &metric), plainly_shrunk(prior, all, &earlier));
            assert_close(&found.scatters, &scatters.iter().flat_map(pack).collect::<Vec<_>>(), 1e-7);
            assert_near(found.marginal, marginal, 0.01 / all.len().pow(8) as f64 + 1e-5);
        }
    });
}

#[test]
fn collinear_and_constant_columns_leave_the_scatter_matrices_regular() {
    let x = normal(400, 3, 0).map_with_location(|row, c, _| if c < 2 { row as f64 } else { 0.0 });
    with_table(&x, |table| {
        let prior = Prior { common: -40, diagonal: -40, ..Prior::new(9.0) };
        let found = prior.shrink(table.cpu(), &[statistics(&x), statistics(&x)], &pack(&DMatrix::identity(3, 3)));
        assert!(found.marginal.is_finite() && found.whitening.iter().all(|entry| entry.is_finite()));
    });
}

#[test]
fn tuning_pulls_hard_only_where_the_rows_agree_with_the_target() {
    let metric = pack(&DMatrix::identity(3, 3));
    let sample = |seed: u64, mixing: &DMatrix<f64>| statistics(&(normal(300, 3, seed) * mixing));
    let (plain, slanted) = (DMatrix::identity(3, 3), DMatrix::identity(3, 3).add_scalar(2.0));
    with_table(&plain, |table| {
        let tuned = |all: &[Statistics]| {
            let best = Prior::new(9.0).tuned(table.cpu(), all, &metric);
            let merit = |prior: Prior| prior.shrink(table.cpu(), all, &metric).marginal;
            assert!(merit(best) >= merit(Prior { own_volumes: !best.own_volumes, ..best }));
            best
        };
        let alike = tuned(&[sample(0, &plain), sample(1, &plain)]);
        assert!(alike.common > 7 && alike.diagonal > 7 && !alike.own_volumes);
        let scaled = tuned(&[sample(0, &slanted), sample(1, &(&slanted * 2.0))]);
        assert!(scaled.common > 5 && scaled.diagonal < 1 && scaled.own_volumes);
        assert!(tuned(&[sample(0, &plain), sample(1, &slanted)]).common < 3);
        let single = tuned(&[sample(0, &slanted)]);
        assert!(single.common == 6 && single.diagonal < 1);
    });
}

#[test]
fn from_a_dip_in_the_marginal_likelihood_tuning_climbs_toward_the_harder_pull() {
    let (metric, mut dips) = (pack(&DMatrix::identity(2, 2)), 0);
    with_table(&normal(4, 2, 0), |table| {
        for seed in 0..150 {
            let sample =
                |j: u64| statistics(&(normal(3 + 9 * j as usize, 2, 4 * seed + j) * [3.0, 1.0, 1.0][j as usize]));
            let all = [0, 1, 2].map(sample);
            let merit = |prior: Prior| prior.shrink(table.cpu(), &all, &metric).marginal;
            for common in -3..16 {
                let start = Prior { common, diagonal: 16, own_volumes: seed % 2 == 0, diffuse_ratio: 9.0 };
                let is_dip = [-1, 1].iter().all(|by| merit(Prior { common: common + by, ..start }) > merit(start));
                if is_dip && merit(Prior { diagonal: 15, ..start }) < merit(start) {
                    assert!(start.tuned(table.cpu(), &all, &metric).common > common);
                    dips += 1;
                }
            }
        }
    });
    assert!(dips > 0);
}
