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

        impl $name {
            /// The name that it parses from.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }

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
    /// How the clusters' scatter matrices may differ.
    ///
    /// The names of three letters are the 14 parsimonious models of Celeux and Govaert (1995). The letters stand for
    /// the volume, the shape and the rotation: E is equal in all clusters, V varies, and I is the identity. The
    /// restriction factor bounds the ratio of their determinants, the shape factor that of one cluster's eigenvalues,
    /// and the between factor that of two clusters' shapes along matching axes.
    Restriction as "restriction" {
        /// The ratio of the largest to the smallest eigenvalue over all clusters.
        #[default]
        Eigen = "eigen",
        /// The ratio of the clusters' determinants. The shape factor bounds each one's eigenvalues.
        Deter = "deter",
        /// All clusters share one scatter matrix.
        Sigma = "sigma",
        /// Equal spheres.
        Eii = "EII",
        /// Spheres whose volumes vary.
        Vii = "VII",
        /// One diagonal scatter matrix for all clusters.
        Eei = "EEI",
        /// Diagonal scatter matrices of one shape, whose volumes vary.
        Vei = "VEI",
        /// Diagonal scatter matrices of one volume, whose shapes vary.
        Evi = "EVI",
        /// Diagonal scatter matrices.
        Vvi = "VVI",
        /// One scatter matrix for all clusters.
        Eee = "EEE",
        /// Scatter matrices that are multiples of each other.
        Vee = "VEE",
        /// One volume and one rotation, with shapes that vary.
        Eve = "EVE",
        /// One rotation, with volumes and shapes that vary.
        Vve = "VVE",
        /// One volume and one shape, with rotations that vary.
        Eev = "EEV",
        /// One shape, with volumes and rotations that vary.
        Vev = "VEV",
        /// One volume, with shapes and rotations that vary.
        Evv = "EVV",
        /// Volumes, shapes and rotations all vary.
        Vvv = "VVV",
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
        /// The median absolute deviation if the columns' spreads within clusters differ more than tenfold, and
        /// otherwise none.
        #[default]
        Auto = "auto",
        /// The median absolute deviation.
        Mad = "mad",
        /// The standard deviation.
        Std = "std",
    }
}

choices! {
    /// What a fit does with NaN.
    #[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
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
