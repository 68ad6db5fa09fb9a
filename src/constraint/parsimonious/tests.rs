//! Single turns of the iteration. The tests of the whole restriction are in the folder above.

use nalgebra::DMatrix;

use super::fitting::needs_rounds;
use super::rotation::Rotation;
use super::spectra::Spectra;
use super::structure::Structure;
use crate::constraint::tests::MODELS;
use crate::constraint::{Constraint, Ratios};
use crate::kernel::{Density, Isa};
use crate::options::Options;
use crate::runtime::Context;
use crate::testing::{assert_near, normal};

#[test]
fn in_two_columns_one_sweep_finds_the_best_angle() {
    let constraint = Constraint::new(&Options::new(2, Density::Largest), None);
    for seed in 0..8 {
        let scatters: Vec<DMatrix<f64>> = (0..2).map(|j| normal(4, 2, 2 * seed + j)).map(|x| x.tr_mul(&x)).collect();
        let (sizes, volumes, shapes) = (vec![30.0, 10.0], vec![2.0, 0.5], vec![4.0, 0.25, 0.5, 2.0]);
        let cost_at = |angle: f64| {
            let axes = DMatrix::from_row_slice(2, 2, &[angle.cos(), -angle.sin(), angle.sin(), angle.cos()]);
            let term = |at: usize| {
                let (j, axis) = (at / 2, axes.column(at % 2));
                let variance: f64 = volumes[j] * shapes[at];
                sizes[j] * (variance.ln() + axis.dot(&(&scatters[j] * axis)) / variance)
            };
            (0..4).map(term).sum::<f64>() / 80.0
        };
        let least = (0..3142).map(|step| cost_at(f64::from(step) / 1000.0)).fold(f64::INFINITY, f64::min);

        let variances = vec![0.0; 4];
        let mut spectra =
            Spectra { constraint: &constraint, p: 2, sizes, variances, shapes, volumes, ratios: Ratios::NONE };
        let mut rotation = Rotation::new(scatters, &[]);
        rotation.sweep(Context::new(Isa::chosen().unwrap()).cpu(), &spectra);
        rotation.read_variances(&mut spectra.variances);
        assert_near(spectra.cost(), least, 1e-5);
    }
}

#[test]
fn only_the_five_models_without_a_closed_form_need_rounds() {
    let constraint = Constraint::new(&Options::new(1, Density::Largest), None);
    let (sizes, variances, shapes, volumes) = Default::default();
    let spectra = Spectra { constraint: &constraint, p: 2, sizes, variances, shapes, volumes, ratios: Ratios::NONE };
    let mut names = MODELS.to_vec();
    names.retain(|name| needs_rounds(Structure::of(name.parse().unwrap()).unwrap(), &spectra));
    assert_eq!(names, ["VEI", "VEE", "EVE", "VVE", "VEV"]);
}
