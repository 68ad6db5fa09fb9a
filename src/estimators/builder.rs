//! The methods that the builders of all trimmed fits have.

/// The methods of a builder with `options`, an `init` and a `sample_weight`.
macro_rules! builder_methods {
    () => {
        /// Runs concentration steps from this start, and no search.
        pub fn init(mut self, init: Init) -> Self {
            self.init = Some(init);
            self
        }

        /// Gives each row a weight. Whole weights mean repeated rows, and `alpha` is a share of the weight.
        /// A row of weight 0 is left out, and has no cluster.
        pub fn sample_weight(mut self, weights: &[f64]) -> Self {
            self.sample_weight = Some(weights.to_vec());
            self
        }

        /// Checks the options without fitting.
        pub fn check(&self) -> Result<(), Error> {
            self.options.check()
        }
    };
}
pub(crate) use builder_methods;

/// Those, and the fits of a builder whose result is wrapped in `$model`.
macro_rules! fit_methods {
    ($model:ident) => {
        $crate::estimators::builder::builder_methods!();

        /// Fits the rows of `x`.
        pub fn fit(&self, x: ArrayView2<f64>) -> Result<$model, Error> {
            self.fit_with_progress(x, |_| ControlFlow::Continue(()))
        }

        /// Fits the rows of `x`, and calls `progress` on this thread about 25 times a second.
        /// If it breaks, the fit ends with [`Error::Cancelled`].
        pub fn fit_with_progress(
            &self,
            x: ArrayView2<f64>,
            mut progress: impl FnMut(Progress) -> ControlFlow<()>,
        ) -> Result<$model, Error> {
            fit(&self.options, self.init.as_ref(), self.sample_weight.as_deref(), x, &mut progress).map($model)
        }
    };
}
pub(crate) use fit_methods;

/// The method of a builder that can also fit a table in blocks.
macro_rules! block_methods {
    ($model:ident) => {
        /// Fits a table that may be too large for memory. The search runs on a sample, and a few exact concentration
        /// steps on all rows follow. Weights come with the blocks.
        pub fn fit_blocks(&self, source: &dyn BlockSource) -> Result<BlockFit<$model>, Error> {
            if self.sample_weight.is_some() {
                return Err(Error::WeightsBesideBlocks);
            }
            fit_source(source, &self.options, self.init.as_ref(), $model)
        }
    };
}
pub(crate) use block_methods;
