//! The options that take one of a few values.

use std::str::FromStr;

use crate::error::Error;
use crate::kernel::Density;

/// An enum whose variants parse from the names that Python and the command line use.
macro_rules! choices {
    ($(#[$meta:meta])* $name:ident as $option:literal { $($(#[$doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$doc])* $variant,)* }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                match text {
                    $($text => Ok(Self::$variant),)*
                    _ => Err(Error::UnknownChoice { name: $option, value: text.to_owned(), valid: &[$($text),*] }),
                }
            }
        }
    };
}

choices! {
    /// What the restriction factor bounds.
    Restriction as "restriction" {
        /// The ratio of the largest to the smallest eigenvalue over all clusters.
        #[default]
        Eigen = "eigen",
        /// The ratio of the clusters' determinants. The shape factor bounds each one's eigenvalues.
        Deter = "deter",
        /// Nothing: all clusters share one scatter matrix.
        Sigma = "sigma",
    }
}

choices! {
    /// What is maximised over the kept rows.
    Likelihood as "likelihood" {
        /// Each row counts in its best cluster alone.
        #[default]
        Classification = "classification",
        /// Each row counts with the density of the whole mixture.
        Mixture = "mixture",
    }
}

choices! {
    /// The unit in which the restriction sees each column.
    Scale as "scale" {
        /// The median absolute deviation.
        #[default]
        Mad = "mad",
        /// The standard deviation.
        Std = "std",
    }
}

choices! {
    /// What a fit does with NaN.
    Missing as "missing" {
        /// It refuses it.
        #[default]
        Error = "error",
        /// It fits each row on the columns that it has. A row with no value counts for nothing.
        Keep = "keep",
    }
}

choices! {
    /// How the optimum is looked for.
    Search as "search" {
        /// Random starts, their ensemble, then relocation moves from the best solutions.
        #[default]
        Thorough = "thorough",
        /// The better of the best random start and the ensemble of all starts.
        Ensemble = "ensemble",
        /// Short random starts, the best of which run to convergence.
        Multistart = "multistart",
    }
}

choices! {
    /// How the ensemble merges groups of rows.
    Linkage as "linkage" {
        /// Ward's minimum variance.
        #[default]
        Ward = "ward",
        /// The mean dissimilarity between their rows.
        Average = "average",
        /// The largest dissimilarity.
        Complete = "complete",
        /// The smallest dissimilarity.
        Single = "single",
        /// McQuitty's mean of the two merged groups' dissimilarities.
        Weighted = "weighted",
    }
}

/// The rows on which the search runs, before the fit is finished on all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subsample {
    /// A number that grows with the clusters and columns; every row for [`Search::Multistart`].
    #[default]
    Auto,
    /// Every row.
    None,
    /// This many rows, drawn at random.
    Rows(usize),
}

impl From<Likelihood> for Density {
    fn from(likelihood: Likelihood) -> Self {
        if likelihood == Likelihood::Mixture { Self::Mixture } else { Self::Largest }
    }
}
