//! TCLUST at many numbers of clusters and restriction factors.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::estimator::{Model, TClust};
use crate::error::Error;
use crate::fitting::defaults::settled;
use crate::fitting::fit::{pose, prepare};
use crate::memory::check_memory;
use crate::models::outcome::Outcome;
use crate::options::Options;
use crate::random::Seed;
use crate::runtime::{Caller, Progress, Stage};
use crate::search::{Grid, Plan};

/// Each cell keeps its labels in a few forms.
const BYTES_A_LABEL: f64 = 32.0;

impl TClust {
    /// Fits each of `n_clusters` with each of `restr_factors`, which both ascend, in place of this builder's own. The
    /// cells start from each other's fits, so each needs only a light search, and no objective falls as the factor
    /// grows. Returns them by number of clusters and then by factor; one that has no fit has the reason.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use tclust::{TClust, ndarray::Array2};
    ///
    /// let x = Array2::from_shape_fn((60, 1), |(row, _)| (row % 2 * 50 + row % 7) as f64);
    /// let fits = TClust::new(1).random_state(0).fit_grid(x.view(), &[1, 2], &[1.0, 8.0], |_| ControlFlow::Continue(()))?;
    /// assert!(fits[2].clone()?.objective() > fits[1].clone()?.objective());
    /// # Ok::<(), tclust::Error>(())
    /// ```
    pub fn fit_grid(
        &self,
        x: ArrayView2<f64>,
        n_clusters: &[usize],
        restr_factors: &[f64],
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Result<Model, Error>>, Error> {
        let mut grid = Grid::new(&self.options, n_clusters, restr_factors);
        grid.cells.iter().try_for_each(Options::check)?;
        if grid.cells.is_empty() || !n_clusters.is_sorted_by(|a, b| a < b) || !restr_factors.is_sorted_by(|a, b| a < b)
        {
            return Err(Error::UnorderedGrid);
        }
        let mut caller = Caller::new(&mut progress);
        check_memory(BYTES_A_LABEL * (x.nrows() * grid.cells.len()) as f64, "the grid", "use fewer rows or cells")?;
        let data = prepare(&grid.cells[0], true, x, self.sample_weight.as_deref(), &mut caller)?;
        let seed = Seed(self.options.seed());
        caller.run(self.options.threads(), move |context| {
            // All cells have to see the columns in the same units, or their objectives could not be compared.
            let scale = settled(&grid.cells[grid.cells.len() - 1], &data.blocks, context).scale;
            grid.cells.iter_mut().for_each(|cell| cell.scale = scale);
            let (muted, rows) = (context.muted(), data.blocks.n());
            let pose = |options: &Options| {
                let kept = rows - (data.trimmed as usize).min(rows);
                if data.blocks.weights().is_none() && kept < options.n_clusters {
                    return Err(Error::TooFewRows { rows, kept, n_clusters: options.n_clusters });
                }
                Plan::new(options, rows, data.blocks.p()).check(options, true, data.blocks.p())?;
                pose(options, &data, &muted)
            };
            context.begin(Stage::Starts, grid.steps());
            let found = grid.solve(rows, &pose, seed, &|| context.advance(1));
            let model = |(found, options): (Result<_, Error>, &Options)| {
                Ok(Model(Outcome::new(&pose(options)?, &data, found?, options.missing)))
            };
            let models = found.into_iter().zip(&grid.cells).map(model).collect();
            context.cpu().check().map(|()| models)
        })
    }
}
