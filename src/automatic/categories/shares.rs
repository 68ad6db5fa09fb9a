//! The categories of a model. Given its cluster, a row's categories are independent of each other and of its numbers.

use ndarray::ArrayView1;

use super::coding::position;

/// The shares of a category's values in a cluster that has these `counts` of them, where the table has `overall`.
///
/// The prior has the weight of one row with the table's shares, and of one with even shares. Without the second, a few
/// rare values would make a row an outlier.
pub fn smoothed<'a>(
    counts: impl Iterator<Item = f64> + Clone + 'a,
    overall: &'a [f64],
) -> impl Iterator<Item = f64> + 'a {
    let (total, even) = (counts.clone().sum::<f64>() + 2.0, 1.0 / overall.len() as f64);
    counts.zip(overall).map(move |(count, share)| (count + share + even) / total)
}

/// A category that takes part in a model.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Category {
    /// Its column in the table.
    pub column: usize,
    /// The values that the fit has seen, in rising order.
    pub values: Vec<f64>,
    /// For each component, and last for the background: the probability of each value, and then that of any other.
    pub shares: Vec<f64>,
}

impl Category {
    /// The probabilities in one component.
    pub(crate) fn shares_in(&self, component: usize) -> &[f64] {
        &self.shares[component * (self.values.len() + 1)..][..self.values.len() + 1]
    }
}

/// What the categories of a model say about a row.
pub struct Evidence<'a> {
    categories: &'a [Category],
    /// For each category and value, its log probability in each component and in the background.
    logs: Vec<Vec<f64>>,
    width: usize,
}

impl<'a> Evidence<'a> {
    pub fn new(categories: &'a [Category], components: usize) -> Self {
        let width = components + 1;
        let logs =
            |own: &Category| (0..own.shares.len()).map(|at| own.shares_in(at % width)[at / width].ln()).collect();
        Self { categories, logs: categories.iter().map(logs).collect(), width }
    }

    /// Writes the log probability of a row's categories in each component and in the background. A missing value is
    /// left out of the product. Returns the number of categories in which the row has a value.
    pub fn of_row(&self, row: ArrayView1<f64>, out: &mut [f64]) -> usize {
        out.fill(0.0);
        let present = self.categories.iter().zip(&self.logs).filter_map(|(own, logs)| {
            Some(&logs[position(&own.values, row[own.column])? * self.width..][..self.width])
        });
        present.map(|logs| out.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log)).count()
    }
}
