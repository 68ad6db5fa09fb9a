//! Judging new rows by the lines of a clusterwise regression.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayView3, Axis, concatenate, s};

use super::scorer::{Scorer, require};
use crate::error::Error;
use crate::kernel::{Density, triangle};
use crate::options::Likelihood;

/// The share of a predictor's variance in the table that is added to its variance in each cluster.
const SHRINKAGE: f64 = 0.01;

/// The parameters of a clusterwise regression in the form that predicts.
///
/// Each cluster is one normal density of the predictors and the response together, with the response last. The last
/// row of its whitening matrix gives the standardised residual, and the other rows whiten the predictors.
#[derive(Clone, Debug, PartialEq)]
pub struct LineScorer {
    joint: Scorer,
    /// The same clusters without the response.
    of_predictors: Scorer,
    coefficients: Array2<f64>,
    scales: Vec<f64>,
}

impl LineScorer {
    /// Rebuilds it from its [`joint`](Self::joint) scorer.
    pub fn new(joint: Scorer) -> Result<Self, Error> {
        let (k, p) = (joint.clusters.k(), joint.clusters.p - 1);
        require(joint.clusters.density == Density::Largest && p > 0, "lines")?;
        let whitening = joint.whitening();
        let (upper, last) = whitening.split_at(Axis(1), triangle(p));
        require(last.column(p).iter().all(|&entry| entry > 0.0), "scales")?;
        let scales: Vec<f64> = last.column(p).iter().map(|entry| entry.recip()).collect();
        let offsets: Vec<f64> = (0..k).map(|j| joint.offsets()[j] + scales[j].ln() + TAU.ln() / 2.0).collect();
        let means = joint.means().slice_move(s![.., ..p]);
        let of_predictors = Scorer::new(Likelihood::Classification, means, upper, &offsets, f64::NEG_INFINITY)?;
        // Subtracting from 0 leaves no slope of -0.
        let coefficients = Array2::from_shape_fn((k, p), |(j, column)| 0.0 - last[(j, column)] * scales[j]);
        Ok(Self { joint, of_predictors, coefficients, scales })
    }

    /// Lets the predictors tell which line is likely, where the fit has given them no density. The `covariances` are
    /// the clusters' own, with the response last. Each is drawn a little toward the diagonal of the table's, so that a
    /// predictor that is constant in a cluster does no harm.
    pub fn with_covariances(mut self, covariances: ArrayView3<f64>) -> Result<Self, Error> {
        let (k, p) = self.coefficients.dim();
        require(covariances.dim() == (k, p + 1, p + 1), "covariances")?;
        if self.of_predictors.whitening().iter().any(|&entry| entry != 0.0) {
            return Ok(self);
        }
        let means = self.joint.means().slice_move(s![.., ..p]);
        let variances = means.var_axis(Axis(0), 0.0)
            + Array1::from_shape_fn(p, |c| covariances.slice(s![.., c, c]).sum() / k as f64);
        let (mut whitening, mut offsets) = (Array2::zeros((k, triangle(p))), Vec::new());
        for j in 0..k {
            let pull = |a: usize| if variances[a] > 0.0 { SHRINKAGE * variances[a] } else { 1.0 };
            let scatter = DMatrix::from_fn(p, p, |a, b| covariances[(j, a, b)] + if a == b { pull(a) } else { 0.0 });
            let own = scatter.cholesky().and_then(|root| root.l().solve_lower_triangular(&DMatrix::identity(p, p)));
            let own = own.ok_or(Error::InvalidModel { what: "covariances" })?;
            let entries = (0..p).flat_map(|a| (0..=a).map(move |b| (a, b)));
            whitening.row_mut(j).iter_mut().zip(entries).for_each(|(entry, at)| *entry = own[at]);
            offsets.push(self.joint.offsets()[j] + self.scales[j].ln() + own.diagonal().map(f64::ln).sum());
        }
        self.of_predictors =
            Scorer::new(Likelihood::Classification, means, whitening.view(), &offsets, f64::NEG_INFINITY)?;
        Ok(self)
    }

    /// What scores rows that have the response as their last column.
    pub fn joint(&self) -> &Scorer {
        &self.joint
    }

    /// The slopes, one row a cluster.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.coefficients.view()
    }

    /// Each line's response where all predictors are 0.
    pub fn intercepts(&self) -> Vec<f64> {
        let origin = Array1::zeros(self.coefficients.ncols());
        (0..self.scales.len()).map(|j| self.response(j, origin.view())).collect()
    }

    /// The standard deviation of each cluster's residuals, after the restriction.
    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// The cluster that is most probable given each row's predictors.
    pub fn most_probable(&self, x: ArrayView2<f64>) -> Result<Vec<usize>, Error> {
        Ok(self.of_predictors.assign(x)?.0)
    }

    /// Each row's expected response: the lines' responses, weighted by their probabilities given its predictors.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Array1<f64>, Error> {
        let expected = |(scores, row): (ArrayView1<f64>, ArrayView1<f64>)| {
            let best = scores.fold(f64::NEG_INFINITY, |best, &score| best.max(score));
            let chances = scores.mapv(|score| if score == best { 1.0 } else { (score - best).exp() });
            let likely = chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0);
            likely.map(|(j, chance)| chance * self.response(j, row)).sum::<f64>() / chances.sum()
        };
        Ok(self.of_predictors.cluster_scores(x)?.outer_iter().zip(x.outer_iter()).map(expected).collect())
    }

    /// Each row's best cluster, or `None` where it fits worse than every kept training row.
    pub fn assign(&self, x: ArrayView2<f64>, y: ArrayView1<f64>) -> Result<Vec<Option<usize>>, Error> {
        Error::expect("the number of columns", self.coefficients.ncols(), x.ncols())?;
        self.joint.predict(with_response(x, y)?.view())
    }

    /// It is measured from the cluster's mean, since an intercept far from the rows would cost digits.
    fn response(&self, j: usize, x: ArrayView1<f64>) -> f64 {
        let mean = self.joint.clusters.mean(j);
        let terms = self.coefficients.row(j).into_iter().zip(x).zip(mean).map(|((slope, x), mean)| slope * (x - mean));
        mean[x.len()] + terms.sum::<f64>()
    }
}

/// The predictors with the response as one more column.
pub(crate) fn with_response(x: ArrayView2<f64>, y: ArrayView1<f64>) -> Result<Array2<f64>, Error> {
    Error::expect("the length of the response, which needs one value a row", x.nrows(), y.len())?;
    Ok(concatenate(Axis(1), &[x.view(), y.view().insert_axis(Axis(1))]).expect("both have as many rows"))
}
