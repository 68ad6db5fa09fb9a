//! From a dictionary of options to a builder. `None` leaves an option at its default.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::clusters;
use super::scorer::PyScorer;
use crate::automatic::Categories;
use crate::estimators::{
    CellwiseTClust, LinearGrouping, Resampler, ReweightedTClust, RobustMixture, TClust, TrimmedKMeans,
    TrimmedRegression,
};
use crate::fitting::Init;
use crate::models::MinSize;
use crate::options::{Scale, Subsample};

/// Calls each named setter with what `$convert` makes of the dictionary's entry.
macro_rules! apply {
    ($builder:ident, $options:ident, |$value:ident| $convert:expr, $($name:ident)*) => {$(
        if let Some($value) = $options.get_item(stringify!($name))?.filter(|value| !value.is_none()) {
            $builder = $builder.$name($convert);
        }
    )*};
}

macro_rules! shared {
    ($builder:expr, $options:ident) => {{
        let mut builder = $builder;
        apply!(builder, $options, |value| value.extract()?, n_init init_steps n_keep max_iter n_moves n_jobs random_state);
        apply!(builder, $options, |value| value.extract::<String>()?.parse()?, search linkage);
        apply!(builder, $options, |value| &value.extract::<Vec<usize>>()?, ensemble_clusters);
        apply!(builder, $options, |value| value.extract().map_or(Subsample::None, Subsample::Rows), subsample);
        apply!(builder, $options, |value| value.extract::<PyReadonlyArray1<f64>>()?.as_slice()?, sample_weight);
        apply!(builder, $options, |value| init(&value)?, init);
        builder
    }};
}

/// Sets the restriction factor, unless it is "auto", and the scale, of which `None` is a value.
macro_rules! with_scatters {
    ($builder:ident, $options:ident) => {{
        let factor = $options.get_item("restr_factor")?.and_then(|value| value.extract::<f64>().ok());
        Ok(factor.into_iter().fold($builder, |builder, factor| builder.restr_factor(factor)).scale(scale($options)?))
    }};
}

fn scale(options: &Bound<PyDict>) -> PyResult<Option<Scale>> {
    let name: Option<String> = options.get_item("scale")?.map_or(Ok(None), |value| value.extract())?;
    Ok(name.as_deref().map(str::parse).transpose()?)
}

pub fn tclust(options: &Bound<PyDict>) -> PyResult<TClust> {
    let mut builder = shared!(TClust::new(n_clusters(options)?), options);
    apply!(builder, options, |value| value.extract()?, alpha shape_factor between_factor equal_weights tol);
    apply!(builder, options, |value| value.extract::<String>()?.parse()?, restriction likelihood missing);
    with_scatters!(builder, options)
}

pub fn kmeans(options: &Bound<PyDict>) -> PyResult<TrimmedKMeans> {
    let mut builder = shared!(TrimmedKMeans::new(n_clusters(options)?), options);
    apply!(builder, options, |value| value.extract()?, alpha);
    apply!(builder, options, |value| value.extract::<String>()?.parse()?, missing);
    Ok(builder.scale(scale(options)?))
}

pub fn linear(options: &Bound<PyDict>) -> PyResult<LinearGrouping> {
    let dimensions: Vec<usize> = options.as_any().get_item("dimensions")?.extract()?;
    let mut builder = shared!(LinearGrouping::new(&dimensions), options);
    apply!(builder, options, |value| value.extract()?, alpha);
    Ok(builder)
}

pub fn reweighted(options: &Bound<PyDict>) -> PyResult<ReweightedTClust> {
    let mut builder = shared!(ReweightedTClust::new(n_clusters(options)?), options);
    apply!(builder, options, |value| value.extract()?, initial_alpha level n_steps shape_factor between_factor equal_weights);
    apply!(builder, options, |value| value.extract::<String>()?.parse()?, restriction);
    with_scatters!(builder, options)
}

pub fn regression(options: &Bound<PyDict>) -> PyResult<TrimmedRegression> {
    let mut builder = shared!(TrimmedRegression::new(n_clusters(options)?), options);
    apply!(builder, options, |value| value.extract()?, alpha restr_factor equal_weights);
    // `None` is a value of its own here, and "auto" the default.
    let (builder, x_factor) = (builder.scale(scale(options)?), options.as_any().get_item("x_factor")?);
    Ok(if x_factor.eq("auto")? { builder } else { builder.x_factor(x_factor.extract()?) })
}

pub fn cellwise(options: &Bound<PyDict>) -> PyResult<CellwiseTClust> {
    let mut builder = shared!(CellwiseTClust::new(n_clusters(options)?), options);
    apply!(builder, options, |value| value.extract()?, level max_share shape_factor between_factor equal_weights tol);
    apply!(builder, options, |value| value.extract::<String>()?.parse()?, restriction);
    with_scatters!(builder, options)
}

fn n_clusters(options: &Bound<PyDict>) -> PyResult<usize> {
    options.as_any().get_item("n_clusters")?.extract()
}

pub fn robust(options: &Bound<PyDict>) -> PyResult<RobustMixture> {
    let mut builder = RobustMixture::new();
    apply!(builder, options, |value| value.extract()?, n_clusters max_clusters alpha n_jobs random_state);
    apply!(builder, options, |value| &value.extract::<Vec<usize>>()?, category_columns exclude);
    apply!(builder, options, |value| categories(&value)?, categories);
    apply!(builder, options, |value| &clusters(&value.extract()?), known);
    apply!(
        builder,
        options,
        |value| value.extract().map(MinSize::Rows).or(value.extract().map(MinSize::Share))?,
        min_size
    );
    // The benchmark that moves the thresholds gives a factor for some of them.
    if let Some(factors) = options.get_item("threshold_factors")? {
        for (name, value) in builder.thresholds.named() {
            *value *= factors.cast::<PyDict>()?.get_item(name)?.map_or(Ok(1.0), |factor| factor.extract())?;
        }
    }
    apply!(builder, options, |value| value.extract::<PyReadonlyArray1<f64>>()?.as_slice()?, sample_weight);
    Ok(builder)
}

pub fn resampler(options: &Bound<PyDict>) -> PyResult<Resampler> {
    let mut builder = Resampler::new();
    builder.joins = options.contains("joins")?;
    apply!(builder, options, |value| value.extract()?, n_jobs random_state);
    apply!(builder, options, |value| value.extract::<PyReadonlyArray1<f64>>()?.as_slice()?, sample_weight);
    Ok(builder)
}

fn categories(value: &Bound<PyAny>) -> PyResult<Categories> {
    Ok(match value.extract::<String>().as_deref() {
        Ok("auto") => Categories::Auto,
        Ok("all") => Categories::All,
        Ok("none") => Categories::None,
        _ => Categories::Only(value.extract()?),
    })
}

fn init(value: &Bound<PyAny>) -> PyResult<Init> {
    if let Ok(scorer) = value.cast::<PyScorer>() {
        return Ok(Init::Model(scorer.get().0.clone()));
    }
    Ok(Init::Labels(clusters(&value.extract()?)))
}
