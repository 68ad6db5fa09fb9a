//! The extension module `tclust_rs._core`: conversions to and from the crate's public interface.

mod blocks;
mod convert;
mod explainer;
mod fits;
mod numerals;
mod options;
mod resampling;
mod robust;
mod rules;
mod scorer;
mod stored;
mod texts;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::blocks::{answer_task, fit_robust_blocks, fit_trimmed_blocks, label_block};
    #[pymodule_export]
    use super::convert::NotFinite;
    #[pymodule_export]
    use super::explainer::{PyExplainer, profile};
    #[pymodule_export]
    use super::fits::{
        bootstrap_gains, check_tclust, ensemble_affinity, fit_cellwise, fit_grid, fit_kmeans, fit_linear,
        fit_regression, fit_reweighted, fit_tclust, standardises,
    };
    #[pymodule_export]
    use super::resampling::refit_samples;
    #[pymodule_export]
    use super::robust::{PyMixtureScorer, fit_robust, merge_descriptions, provisional_roles, thresholds};
    #[pymodule_export]
    use super::rules::{check_memory, fits_cluster, trimmed_weight};
    #[pymodule_export]
    use super::scorer::PyScorer;
    #[pymodule_export]
    use super::texts::{Texts, numeral_form, split_records};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const LARGEST_FACTOR: f64 = crate::constraint::LARGEST_FACTOR;

    #[pymodule_export]
    const MOST_WIDE_COLUMNS: usize = crate::estimators::MOST_WIDE_COLUMNS;

    /// Return the name of the instruction set in use.
    #[pyfunction]
    fn simd() -> PyResult<&'static str> {
        Ok(crate::runtime::simd()?)
    }

    /// Return the names of the instruction sets that this machine can run.
    #[pyfunction]
    fn available_simd() -> Vec<&'static str> {
        crate::runtime::available_simd()
    }
}
