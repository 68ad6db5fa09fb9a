//! The hand-set numbers on which a decision of the automatic fit turns.
//!
//! They stand in one struct so that a benchmark can move each one and show how little the results depend on it.
//! `docs/reference/methods/automatic-fit.md` gives their reasons.

/// Declares each threshold with its value, and lets it be found by name.
macro_rules! thresholds {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub struct Thresholds {
            $($(#[$doc])* pub $name: f64,)*
        }

        impl Default for Thresholds {
            fn default() -> Self {
                Self { $($name: $value,)* }
            }
        }

        #[cfg(feature = "python")]
        impl Thresholds {
            pub fn named(&mut self) -> Vec<(&'static str, &mut f64)> {
                vec![$((stringify!($name), &mut self.$name),)*]
            }
        }
    };
}

thresholds! {
    /// A value, or a whole row, is a pile if it is this many times as frequent as any of its neighbours.
    pile_ratio = 4.0;
    /// A row's copies are put down to rounding up to this many times the number that independent columns would make.
    repeat_ratio = 30.0;
    /// A row breaks an exact relation if it misses it by this share of the column's spread.
    relation_slack = 0.1;
    /// The level of both significance tests: that a column goes with another, and that a valley separates two clusters.
    test_level = 0.02;
    /// With fewer rows than this, no column is set aside as noise, since one that matters can seem independent.
    least_screened = 120.0;
    /// The components' least degrees of freedom. Heavier tails would swallow the outliers.
    least_degrees_of_freedom = 4.0;
    /// The uniform background is no denser than a typical component at the edge that this share of its rows pass.
    uniform_tail = 0.01;
    /// A component holds outliers if it has this many times the typical variance and lies over a narrower one.
    diffuse_ratio = 9.0;
    /// The rows of a cluster number at least this many times the log of the table's rows, as the largest chance clump
    /// grows so.
    least_size = 1.5;
    /// Two clusters that share less than this share of their rows lie apart.
    overlap = 0.05;
    /// The share of the rows that the short fits trim. Identical rows are a pile if they are too many for that.
    trimming = 0.05;
    /// How much it counts to resemble the density's clusters, where agreement with the ensemble counts 1.
    density_vote = 0.5;
    /// A partition whose merit is this much lower than another's is `e` times less likely to be the true one.
    hedging = 0.15;
    /// A fit finds the density's clusters again if its adjusted Rand index with them is within this much of 1.
    mismatch = 0.15;
    /// The share of the rows that are trimmed to find the table's bulk, from which outliers are scored.
    bulk_trimming = 0.25;
}
