//! The automatic fit's parameters as the flat arrays that Python stores. `docs/reference/saved-models.md` defines them.

use ndarray::Array2;
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{clusters, counts, labels};
use crate::automatic::{Category, Projection, Relation, Transform};
use crate::error::Error;
use crate::models::mixture::description::Description;
use crate::models::{CategoryShares, Flagging, MixtureScorer};

/// Calls `$each!` with the scorer's fields that are plain numbers, and then with the projection's.
macro_rules! number_fields {
    ($each:ident, $scorer:ident, $projection:ident) => {
        $each!($scorer, "", centres spreads offsets means whitening background low high bulk plain_bulk);
        $each!($projection, "projection_", centres spreads axes variances noise);
    };
}

pub fn write_scorer<'py>(py: Python<'py>, scorer: &MixtureScorer) -> PyResult<Bound<'py, PyDict>> {
    let (fields, none) = (PyDict::new(py), Projection::default());
    let projection = scorer.projection.as_ref().unwrap_or(&none);
    fields.set_item("closed_box", scorer.closed_box)?;
    fields.set_item("transforms", flat_transforms(py, &scorer.transforms))?;
    let relations = scorer.relations.iter().map(|own| [&[own.intercept, own.tolerance], &own.slopes[..]].concat());
    fields.set_item("relations", PyArray1::from_iter(py, relations.flatten()))?;
    fields.set_item("related", counts(py, &scorer.relations.iter().map(|own| own.column).collect::<Vec<_>>()))?;
    let products = scorer.relations.iter().filter(|own| own.is_product).map(|own| own.column);
    fields.set_item("products", counts(py, &products.collect::<Vec<_>>()))?;
    fields.set_item("columns", counts(py, &scorer.columns))?;
    fields.set_item("clusters", labels(py, &scorer.clusters))?;
    fields.set_item("freedom", scorer.freedom)?;
    let flagging = scorer.flagging.as_ref();
    let limits = flagging.into_iter().flat_map(|own| [own.penalty, own.reach, own.cutoff]);
    fields.set_item("limits", PyArray1::from_iter(py, limits))?;
    fields.set_item("unusual", counts(py, flagging.map_or(&[], |own| &own.unusual)))?;
    fields.set_item("by_score_alone", flagging.is_some_and(|own| own.by_score_alone))?;
    fields.set_item("projection_columns", counts(py, &projection.columns))?;
    fields.set_item("projection_transforms", flat_transforms(py, &projection.transforms))?;
    macro_rules! write {
        ($from:ident, $prefix:literal, $($name:ident)*) => {
            $(fields.set_item(concat!($prefix, stringify!($name)), $from.$name.to_pyarray(py))?;)*
        };
    }
    number_fields!(write, scorer, projection);
    write_categories(&fields, "fitted", scorer.categories.clone())?;
    Ok(fields)
}

pub fn read_scorer(n_features: usize, fields: &Bound<PyAny>) -> PyResult<MixtureScorer> {
    let (columns, clusters) = (places(fields, "columns")?, clusters(&fields.get_item("clusters")?.extract()?));
    let mut projection = Projection {
        columns: places(fields, "projection_columns")?,
        transforms: transforms(&floats(fields, "projection_transforms")?)?,
        ..Projection::default()
    };
    let mut scorer = MixtureScorer {
        n_features,
        closed_box: fields.get_item("closed_box")?.extract()?,
        transforms: transforms(&floats(fields, "transforms")?)?,
        relations: relations(fields, columns.len())?,
        categories: read_categories(fields, "fitted", |values| (clusters.len() + 1) * (values + 1))?,
        columns,
        clusters,
        freedom: fields.get_item("freedom")?.extract()?,
        flagging: flagging(fields)?,
        ..MixtureScorer::default()
    };
    macro_rules! read {
        ($into:ident, $prefix:literal, $($name:ident)*) => {
            $($into.$name = floats(fields, concat!($prefix, stringify!($name)))?;)*
        };
    }
    number_fields!(read, scorer, projection);
    scorer.projection = (!projection.columns.is_empty()).then_some(projection);
    scorer.check()?;
    Ok(scorer)
}

fn flagging(fields: &Bound<PyAny>) -> PyResult<Option<Flagging>> {
    let (unusual, by_score_alone) = (places(fields, "unusual")?, fields.get_item("by_score_alone")?.extract()?);
    match floats(fields, "limits")?[..] {
        [] => Ok(None),
        [penalty, reach, cutoff] => Ok(Some(Flagging { unusual, penalty, reach, cutoff, by_score_alone })),
        _ => Err(Error::InvalidModel { what: "limits" }.into()),
    }
}

pub fn write_description<'py>(py: Python<'py>, description: &Description) -> PyResult<Bound<'py, PyDict>> {
    let fit = PyDict::new(py);
    fit.set_item("cluster_means", description.means.to_pyarray(py))?;
    fit.set_item("variances", description.variances.to_pyarray(py))?;
    fit.set_item("present", description.present.to_pyarray(py))?;
    fit.set_item("described", counts(py, &description.described))?;
    fit.set_item("covariances", description.covariances.to_pyarray(py))?;
    let flat = |own: &CategoryShares| Category {
        column: own.column,
        values: own.values.clone(),
        shares: own.shares.iter().copied().collect(),
    };
    write_categories(&fit, "category", description.categories.iter().map(flat).collect())?;
    Ok(fit)
}

pub fn read_description(fit: &Bound<PyAny>) -> PyResult<Description> {
    let matrix =
        |name: &str| PyResult::Ok(fit.get_item(name)?.extract::<PyReadonlyArray2<f64>>()?.as_array().to_owned());
    let means: Array2<f64> = matrix("cluster_means")?;
    let shaped = |Category { column, values, shares }| {
        let shares = Array2::from_shape_vec((means.nrows(), values.len()), shares).expect("so many shares were read");
        CategoryShares { column, values, shares }
    };
    Ok(Description {
        categories: read_categories(fit, "category", |values| means.nrows() * values)?
            .into_iter()
            .map(shaped)
            .collect(),
        variances: matrix("variances")?,
        present: matrix("present")?,
        described: places(fit, "described")?,
        covariances: fit.get_item("covariances")?.extract::<PyReadonlyArray3<f64>>()?.as_array().to_owned(),
        means,
    })
}

fn floats(from: &Bound<PyAny>, name: &str) -> PyResult<Vec<f64>> {
    Ok(from.get_item(name)?.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
}

/// A negative place becomes one that no table has.
fn places(from: &Bound<PyAny>, name: &str) -> PyResult<Vec<usize>> {
    Ok(clusters(&from.get_item(name)?.extract()?).into_iter().map(|own| own.unwrap_or(usize::MAX)).collect())
}

/// Writes the categories' columns, their numbers of values, and all their values and shares one after another.
fn write_categories(into: &Bound<PyDict>, prefix: &str, categories: Vec<Category>) -> PyResult<()> {
    let (py, each) = (into.py(), || categories.iter());
    into.set_item(format!("{prefix}_columns"), counts(py, &each().map(|own| own.column).collect::<Vec<_>>()))?;
    into.set_item(format!("{prefix}_sizes"), counts(py, &each().map(|own| own.values.len()).collect::<Vec<_>>()))?;
    into.set_item(format!("{prefix}_values"), PyArray1::from_iter(py, each().flat_map(|own| &own.values).copied()))?;
    into.set_item(format!("{prefix}_shares"), PyArray1::from_iter(py, each().flat_map(|own| &own.shares).copied()))
}

/// Reads them back. `shares_of` tells from a category's number of values how many shares it has.
fn read_categories(from: &Bound<PyAny>, prefix: &str, shares_of: impl Fn(usize) -> usize) -> PyResult<Vec<Category>> {
    let (columns, sizes) = (places(from, &format!("{prefix}_columns"))?, places(from, &format!("{prefix}_sizes"))?);
    let (values, shares) = (floats(from, &format!("{prefix}_values"))?, floats(from, &format!("{prefix}_shares"))?);
    let (mut values, mut shares) = (&values[..], &shares[..]);
    let mut category = |(&column, &size): (&usize, &usize)| {
        let own = values.split_off(..size)?.to_vec();
        Some(Category { column, values: own, shares: shares.split_off(..shares_of(size))?.to_vec() })
    };
    let all: Option<Vec<Category>> = columns.iter().zip(&sizes).map(&mut category).collect();
    let is_whole = columns.len() == sizes.len() && values.is_empty() && shares.is_empty();
    Ok(all.filter(|_| is_whole).ok_or(Error::InvalidModel { what: "categories" })?)
}

fn flat_transforms<'py>(py: Python<'py>, transforms: &[Option<Transform>]) -> Bound<'py, PyArray1<f64>> {
    PyArray1::from_iter(
        py,
        transforms.iter().flat_map(|own| own.map_or([0.0; 3], |own| [own.origin, own.width, own.gain])),
    )
}

/// From each one's origin, width and gain, which are 0 for a column that has no transform.
fn transforms(values: &[f64]) -> Result<Vec<Option<Transform>>, Error> {
    let (triples, []) = values.as_chunks() else { return Err(Error::InvalidModel { what: "transforms" }) };
    Ok(triples
        .iter()
        .map(|&[origin, width, gain]| (width != 0.0).then_some(Transform { origin, width, gain }))
        .collect())
}

/// From the columns that were left out, and each one's intercept, tolerance and `q` slopes.
fn relations(fields: &Bound<PyAny>, q: usize) -> PyResult<Vec<Relation>> {
    let (columns, products) = (places(fields, "related")?, places(fields, "products")?);
    let values = floats(fields, "relations")?;
    if values.len() != columns.len() * (q + 2) {
        return Err(Error::InvalidModel { what: "relations" }.into());
    }
    let relation = |(&column, own): (&usize, &[f64])| Relation {
        column,
        intercept: own[0],
        tolerance: own[1],
        slopes: own[2..].to_vec(),
        is_product: products.contains(&column),
    };
    Ok(columns.iter().zip(values.chunks_exact(q + 2)).map(relation).collect())
}
