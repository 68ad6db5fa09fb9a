//! How each estimator fits a bootstrap sample.

use ndarray::{Array1, ArrayView2, Axis, concatenate, s};

use super::bootstrap::{Draw, Refitting};
use super::result::Refit;
use crate::error::Error;
use crate::estimators::cellwise::CellwiseTClust;
use crate::estimators::kmeans::TrimmedKMeans;
use crate::estimators::linear::LinearGrouping;
use crate::estimators::regression::TrimmedRegression;
use crate::estimators::reweighted::ReweightedTClust;
use crate::estimators::robust::RobustMixture;
use crate::estimators::tclust::TClust;
use crate::fitting::Init;
use crate::options::{Options, Search};

/// A refit's search only has to tell whether some other partition beats the fit's own, from which it also starts.
const STARTS: usize = 16;
const KEPT_STARTS: usize = 2;
const MOVES_A_CLUSTER: usize = 8;

fn light(options: &Options, draw: &Draw) -> Options {
    Options {
        search: Search::Thorough,
        ensemble: false,
        n_init: Some(STARTS),
        n_keep: KEPT_STARTS,
        n_moves: Some(MOVES_A_CLUSTER * (options.n_clusters - 1)),
        n_jobs: Some(draw.threads),
        random_state: Some(draw.seed),
        ..options.clone()
    }
}

/// The builder for a draw.
macro_rules! for_draw {
    ($builder:expr, $draw:expr) => {{
        let mut own = $builder.clone().init(Init::Rival($draw.labels.to_vec())).sample_weight(&$draw.weights);
        own.options = light(&own.options, &$draw);
        own
    }};
}

macro_rules! refitting {
    ($($builder:ty),*) => {$(
        impl Refitting for $builder {
            fn refit(&self, x: ArrayView2<f64>, draw: Draw) -> Result<Refit, Error> {
                let model = for_draw!(self, draw).fit_with_progress(x, draw.progress)?;
                Ok(Refit { labels: model.predict(x)?, parameters: model.0.scorer.centres(), weights: model.0.weights })
            }
        }
    )*};
}

refitting!(TClust, TrimmedKMeans, ReweightedTClust, LinearGrouping, CellwiseTClust);

impl Refitting for TrimmedRegression {
    fn refit(&self, rows: ArrayView2<f64>, draw: Draw) -> Result<Refit, Error> {
        let (x, y) = (rows.slice(s![.., ..-1]), rows.slice(s![.., -1]));
        let model = for_draw!(self, draw).fit_with_progress(x, y, draw.progress)?;
        let intercepts = Array1::from(model.intercepts()).insert_axis(Axis(1));
        let parameters = concatenate![Axis(1), model.coefficients(), intercepts];
        Ok(Refit { labels: model.assign(x, y)?, parameters, weights: model.0.weights })
    }
}

/// A refit has as many clusters as the fit, unless the builder asks for a number itself.
impl Refitting for RobustMixture {
    fn refit(&self, x: ArrayView2<f64>, draw: Draw) -> Result<Refit, Error> {
        let own = self
            .asked_clusters()
            .or(draw.k)
            .map_or(self.clone(), |k| self.clone().n_clusters(k))
            .sample_weight(&draw.weights);
        let fit = own.n_jobs(draw.threads).random_state(draw.seed).fit_with_progress(x, draw.progress)?;
        let model = fit.best();
        // Known rows keep their classes, which a prediction does not know of.
        let labels = model.labels().into_iter().zip(model.predict(x)?).zip(&draw.weights);
        let labels =
            labels.map(|((fitted, predicted), &weight)| if weight > 0.0 { fitted } else { predicted }).collect();
        Ok(Refit {
            labels,
            weights: model.masses.iter().map(|own| own / model.masses.iter().sum::<f64>()).collect(),
            parameters: model.means().to_owned(),
        })
    }
}
