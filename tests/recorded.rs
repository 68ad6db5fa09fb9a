//! Whole fits against what they gave when they were recorded.
//!
//! The other tests show that a result is right. But the searches make many choices that have no single right answer,
//! such as how many starts to try or when to stop, and this test shows that none of those changes by accident. After a
//! deliberate change, `TCLUST_RECORD=1 cargo test --test recorded` writes `tests/recorded/` anew.

use std::sync::Once;
use std::{env, fs};

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use tclust::ndarray::{Array1, Array2, Axis, concatenate, s};
use tclust::{Categories, Likelihood, Missing, ReweightedTClust, RobustMixture, Search, TClust};

/// Fits once for each of so many `seeds`, and compares the numbers with those in the file of this `name`.
fn check(name: &str, seeds: u64, fit: impl Fn(u64) -> Vec<f64>) {
    // The instruction sets round differently, which could tip one of those choices.
    static PORTABLE: Once = Once::new();
    // SAFETY: only Rust's standard library reads the environment here, and it does so under a lock.
    PORTABLE.call_once(|| unsafe { env::set_var("TCLUST_SIMD", "portable") });

    let path = format!("tests/recorded/{name}.txt");
    if env::var_os("TCLUST_RECORD").is_some() {
        let line = |seed| fit(seed).iter().map(|number| format!("{number:.9e}")).collect::<Vec<_>>().join(" ") + "\n";
        return fs::write(path, (0..seeds).map(line).collect::<String>()).unwrap();
    }
    let text = fs::read_to_string(path).unwrap();
    assert_eq!(text.lines().count() as u64, seeds);
    for (line, seed) in text.lines().zip(0..) {
        let (old, new): (Vec<f64>, _) = (line.split(' ').map(|number| number.parse().unwrap()).collect(), fit(seed));
        let is_same = |(old, new): (&f64, &f64)| (old - new).abs() <= 1e-7 * old.abs().max(1.0);
        assert!(old.len() == new.len() && old.iter().zip(&new).all(is_same), "seed {seed}: {new:?} was {old:?}");
    }
}

fn normal(n: usize, p: usize, seed: u64) -> Array2<f64> {
    let mut stream = Pcg64::seed_from_u64(seed);
    Array2::from_shape_simple_fn((n, p), || StandardNormal.sample(&mut stream))
}

/// The group of a row among `k`. Later groups are larger.
fn group(row: usize, k: usize) -> usize {
    (row % (k * k)).isqrt()
}

/// Groups of unlike sizes and shapes, whose means are drawn with this standard `deviation`. A twentieth of the rows are
/// scattered widely.
fn groups(n: usize, p: usize, k: usize, deviation: f64, seed: u64) -> Array2<f64> {
    let (z, means, slopes) = (normal(n, p, 10 * seed), normal(k, p, 10 * seed + 1), normal(k, p, 10 * seed + 2));
    Array2::from_shape_fn((n, p), |(row, c)| {
        let own = z[[row, c]] + 0.6 * slopes[[group(row, k), c]] * z[[row, (c + 1) % p]];
        own * if row % 20 == 3 { 6.0 } else { 1.0 } + deviation * means[[group(row, k), c]]
    })
}

fn with_missing(x: Array2<f64>, seed: u64) -> Array2<f64> {
    let z = normal(x.nrows(), x.ncols(), 10 * seed + 3);
    x + z.mapv(|z| if z > 1.2 { f64::NAN } else { 0.0 })
}

/// The rows' mean outlier score, and each candidate's number of clusters, evidence and mean log density.
fn automatic(builder: RobustMixture, x: &Array2<f64>) -> Vec<f64> {
    let fit = builder.n_jobs(1).random_state(0).fit(x.view()).unwrap();
    let mean = |all: Array1<f64>| all.mapv(|own| if own.is_nan() { 0.0 } else { own }).mean().unwrap();
    let of_candidates = fit.candidates().iter().flat_map(|own| {
        [own.n_clusters() as f64, own.evidence(), mean(own.scorer().assess(x.view()).unwrap().log_densities)]
    });
    [mean(fit.best().scorer().outlier_scores(x.view()).unwrap())].into_iter().chain(of_candidates).collect()
}

/// Records the automatic fit of the tables that `table` makes from a seed.
macro_rules! tables {
    ($($name:ident: $seeds:literal, $table:expr;)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name), $seeds, |seed| automatic(RobustMixture::new(), &$table(seed)));
        }
    )*};
}

tables! {
    few_rows: 24, |seed| groups(14 + 2 * seed as usize, 2, 2, 4.0, seed);
    one_group: 4, |seed| groups(150, 2, 1, 0.0, seed).mapv(|x| if seed % 2 == 0 { x } else { x.tanh() });
    overlapping_groups: 16, |seed| groups(200, 2 + seed as usize % 3, 3 + seed as usize % 4, 3.0, seed);
    many_groups: 3, |seed| groups(400, 2, 8 + 2 * seed as usize, 20.0, seed);
    many_columns: 1, |seed| groups(150, 22, 3, 1.5, seed);
    skewed_columns: 4, |seed| groups(200, 3, 2, 2.0, seed).mapv(|x| (x / 3.0).exp());
    missing_values: 4, |seed| with_missing(groups(120, 3, 3, 4.0, seed), seed);
    rounded_values: 4, |seed| groups(200, 3, 2, 2.0, seed).mapv(|x| if x.abs() < 1.0 { 0.0 } else { (8.0 * x).round() });
    values_at_a_limit: 8, |seed| groups(200, 2 + seed as usize % 3, 4, 3.0, seed).mapv(|x| x.max(-1.0));
    repeated_rows: 3, |seed| {
        let rows: Vec<usize> = (0..120).chain((0..60).map(|row| row * row % 21)).collect();
        groups(120, 3, 2, 3.0, seed).select(Axis(0), &rows)
    };
    wide_table: 2, |seed| with_missing(groups(70, 80, 3, 0.7, seed), seed);
}

#[test]
fn categories() {
    check("categories", 2, |seed| {
        let z = normal(100, 4, 10 * seed + 4);
        let code = |(row, c)| if z[[row, c]] > 0.5 { row * 7 % 4 } else { (group(row, 3) + c) % 4 } as f64;
        let x = concatenate![Axis(1), Array2::from_shape_fn((100, 4), code), groups(100, 2, 3, 2.0, seed)];
        let builder = RobustMixture::new().category_columns(&[0, 1, 2, 3]).categories(Categories::All);
        automatic(builder, &x.slice(s![.., ..4 + 2 * seed as usize]).to_owned())
    });
}

#[test]
fn parsimonious_models() {
    let names = ["VEI", "EVI", "VVI", "VEE", "EVE", "VVE", "VEV", "EVV", "VVV"];
    check("parsimonious_models", 54, |seed| {
        let builder = TClust::new(3).restriction(names[seed as usize % 9].parse().unwrap()).restr_factor(3.0);
        let builder = if seed >= 9 { builder.shape_factor(4.0).between_factor(1.3) } else { builder };
        let builder = builder.search(Search::Multistart).n_init(6).n_jobs(1).random_state(seed);
        let fit = builder.fit(groups(90, 4, 3, 2.0, seed).view()).unwrap();
        [&[fit.objective()], fit.start_objectives()].concat()
    });
}

#[test]
fn weights_and_missing_values() {
    check("weights_and_missing_values", 4, |seed| {
        let (x, weights) = (groups(90, 3, 3, 3.0, seed), normal(90, 1, 10 * seed + 5).mapv(|z| (z / 2.0).exp()));
        let weights = weights.as_slice().unwrap();
        let reweighted = ReweightedTClust::new(2)
            .initial_alpha(0.45)
            .n_steps(3)
            .sample_weight(weights)
            .n_init(4)
            .n_moves(4)
            .n_jobs(1);
        let reweighted = reweighted.random_state(seed).fit(x.view()).unwrap();
        let likelihood = if seed % 2 == 0 { Likelihood::Mixture } else { Likelihood::Classification };
        let builder = TClust::new(3).likelihood(likelihood).missing(Missing::Keep).sample_weight(weights).n_init(4);
        let fit = builder.n_moves(4).n_jobs(1).random_state(seed).fit(with_missing(x, seed).view()).unwrap();
        vec![reweighted.alpha(), reweighted.covariances().sum(), fit.objective(), fit.n_iter() as f64]
    });
}
