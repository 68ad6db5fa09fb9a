//! Fits in blocks against sorting, against NumPy's numbers, and against the same rows in memory.

use ndarray::{Array2, s};
use proptest::prelude::*;

use super::labels::Labeller;
use super::passes::{Pass, Rows};
use super::sample::{Design, draw};
use super::spreads::spreads;
use super::threshold::{Window, step};
use super::*;
use crate::data::{blocks_of, with_medians};
use crate::error::Error;
use crate::estimators::{RobustMixture, TClust, TrimmedKMeans};
use crate::models::Scorer;
use crate::options::Scale;
use crate::testing::{assert_close, normal, seeded};

/// Rows in memory, cut at the given `ends`.
struct Cut {
    x: Array2<f64>,
    weights: Option<Vec<f64>>,
    ends: Vec<usize>,
}

impl Cut {
    fn new(x: Array2<f64>, weights: Option<Vec<f64>>, size: usize) -> Self {
        Self { ends: (0..x.nrows()).step_by(size).chain([x.nrows()]).collect(), x, weights }
    }

    fn passes(&self) -> LocalPasses<'_> {
        LocalPasses::new(self, 1).unwrap()
    }
}

impl BlockSource for Cut {
    fn n_blocks(&self) -> usize {
        self.ends.len() - 1
    }

    fn n_columns(&self) -> usize {
        self.x.ncols()
    }

    fn sample_rows(&self) -> Option<usize> {
        Some(1500)
    }

    fn read(&self, index: usize) -> Result<Block, Box<dyn std::error::Error + Send + Sync>> {
        let rows = self.ends[index]..self.ends[index + 1];
        if rows.end > self.x.nrows() {
            return Err("the file ends early".into());
        }
        let weights = self.weights.as_ref().map(|all| all[rows.clone()].to_vec());
        Ok(Block { rows: self.x.slice(s![rows, ..]).to_owned(), weights })
    }
}

/// Two groups that lie in different blocks, and then a twentieth of far rows.
fn two_groups(n: usize) -> Array2<f64> {
    let (noise, first, both) = (normal(n, 2, 0), n * 3 / 10, n * 19 / 20);
    Array2::from_shape_fn((n, 2), |at| {
        if at.0 < both { noise[at] + 9.0 * f64::from(at.0 < first) } else { 90.0 * noise[at] }
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn counting_trims_as_sorting_does(
        rows in prop::collection::vec((-3i8..=3, 0u8..=3), 4..30),
        size in 1usize..8,
        share in 0.0..1.0f64,
    ) {
        let (values, weights): (Vec<f64>, Vec<f64>) = rows.iter().chain(&[(0, 1)]).map(|&(x, w)| (f64::from(x), f64::from(w))).unzip();
        let (n, total) = (values.len(), weights.iter().sum::<f64>());
        let (trimmed, mut order, mut kept) = ((share * total).floor(), (0..n).collect::<Vec<_>>(), vec![0.0; n]);
        order.sort_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
        order.into_iter().fold(total - trimmed, |left, row| {
            kept[row] = weights[row].min(left);
            left - kept[row]
        });

        let source = Cut::new(Array2::from_shape_vec((n, 1), values.clone()).unwrap(), Some(weights), size);
        let (scorer, window) = (Scorer::spherical(Array2::zeros((1, 1)).view(), 0.0).unwrap(), Window { low: -99.0, guess: -2.0, high: 0.0 });
        let found = step(&mut source.passes(), Pass::Step(1), &scorer, window, trimmed).unwrap().unwrap();
        prop_assert_eq!(found.objective, -kept.iter().zip(&values).map(|(kept, x)| kept * x * x).sum::<f64>());
        let (labeller, mut is_kept) = (Labeller::new(scorer, found.trimming), Vec::new());
        for index in 0..source.n_blocks() {
            let Block { rows, weights } = source.read(index).unwrap();
            let (labels, _) = labeller.label(Rows { index, x: rows.view(), weights: weights.as_deref() }).unwrap();
            is_kept.extend(labels.into_iter().map(|label| label == 0));
        }
        prop_assert_eq!(is_kept, kept.iter().map(|&kept| kept > 0.0).collect::<Vec<_>>());
    }
}

#[test]
fn the_spreads_are_those_of_all_rows() {
    // The columns have missing values, ties, mostly one value, and only one value.
    let z = normal(20_000, 3, 0);
    let cell = |(row, c): (usize, usize)| {
        [
            if row % 7 == 0 { f64::NAN } else { z[(row, 0)] },
            (3.0 * z[(row, 1)]).round(),
            f64::from(z[(row, 2)] > 0.5),
            1.0,
        ][c]
    };
    let source = Cut::new(Array2::from_shape_fn((20_000, 4), cell), None, 3000);
    for (scale, tolerance) in [(Scale::Std, 1e-12), (Scale::Mad, 3e-4)] {
        let found = spreads(&mut source.passes(), source.x.slice(s![..;5, ..]), scale).unwrap();
        assert_close(&found, &crate::data::spreads(&with_medians(blocks_of(source.x.view())), scale), tolerance);
    }
}

#[test]
fn unequal_and_empty_blocks_are_sampled_alike() {
    let source = Cut { x: two_groups(11_000), weights: None, ends: vec![0, 10, 10, 10_010, 10_300, 10_600, 11_000] };
    let design = Design { size: 2400, seed: 0, allows_missing: false, only_whole_weights_count: false };
    let sample = draw(&mut source.passes(), design).unwrap().unwrap();
    assert_eq!(sample.x, source.x.select(ndarray::Axis(0), &sample.places));
    assert!(sample.places.len() > 1200 && sample.places.is_sorted_by(|a, b| a < b));
    let place_at = |share: f64| sample.places[(share * sample.places.len() as f64) as usize] as f64 / 11_000.0;
    assert_close(&[0.1, 0.5, 0.95].map(place_at), &[0.1, 0.5, 0.95], 0.01);
}

#[test]
fn blocks_give_the_fit_of_all_rows_whether_they_are_many_or_few() {
    for n in [8000, 500] {
        let weights: Vec<f64> = (0..n).map(|row| (row % 3) as f64).collect();
        let (source, builder) = (Cut::new(two_groups(n), Some(weights.clone()), n / 7), TClust::new(2).random_state(0));
        let (found, expected) =
            (builder.fit_blocks(&source).unwrap(), builder.sample_weight(&weights).fit(source.x.view()).unwrap());
        assert!((found.model().objective() - expected.objective()).abs() < 1e-5 * n as f64);
        let labels: Vec<_> = (0..source.n_blocks()).flat_map(|index| found.labels(&source, index).unwrap()).collect();
        assert!(labels.len() == n && labels.iter().zip(expected.labels()).filter(|(a, b)| a != b).count() < 4);
        assert_eq!(found.model().sizes(), [0, 1].map(|j| labels.iter().filter(|&&label| label == Some(j)).count()));

        let automatic = RobustMixture::new().max_clusters(2).random_state(0).fit_blocks(&source).unwrap();
        let predicted = automatic.best().predict(source.x.view()).unwrap();
        let mass = |j: usize| (0..n).filter(|&row| predicted[row] == Some(j)).map(|row| weights[row]).sum::<f64>();
        assert_eq!((automatic.best().masses(), automatic.best().labels().len()), (&[mass(0), mass(1)][..], 0));
    }
}

#[test]
fn a_faulty_source_is_named() {
    let mut source = Cut::new(two_groups(4000), None, 1000);
    let fit = |source: &Cut| TrimmedKMeans::new(2).fit_blocks(source).unwrap_err().to_string();
    assert_eq!(TClust::new(2).sample_weight(&[1.0]).fit_blocks(&source).unwrap_err(), Error::WeightsBesideBlocks);
    source.x[(2500, 1)] = f64::INFINITY;
    assert!(fit(&source).contains("infinity at row 2500, column 1"));
    source.ends.push(5000);
    assert_eq!(fit(&source), "block 4 (counting from 0) could not be read: the file ends early");
    source.ends.truncate(1);
    assert!(fit(&source).contains("empty"));
}
