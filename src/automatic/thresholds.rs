//! The hand-set numbers on which a decision of the automatic fit turns.
//!
//! They stand in one struct so that `benches/thresholds.py` can move each one and show how the results depend on it.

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
    /// Rounding does not make a value, or a whole row, this many times as frequent as any of its neighbours. No row
    /// weighs more than this many typical ones, since a component could collapse on it.
    heap_ratio = 4.0;
    /// A row's copies are put down to rounding up to this many times the number that independent columns would make.
    /// Groups and correlations concentrate the rows.
    repeat_ratio = 30.0;
    /// A row breaks an exact relation if it misses it by this share of the column's spread. That is well beyond
    /// rounding.
    relation_slack = 0.1;
    /// The level of the significance tests: that a column goes with another, and that ranks show more than one group.
    test_level = 0.02;
    /// With fewer rows than this, no column is set aside as noise, since one that matters can seem independent.
    least_screened = 120.0;
    /// The components' least degrees of freedom. Heavier tails would swallow the outliers.
    least_degrees_of_freedom = 4.0;
    /// The uniform background is no denser than a typical component at the edge that this share of its rows pass.
    /// Otherwise it would take whole flat groups.
    uniform_tail = 0.01;
    /// A component holds outliers if it has this many times the typical variance and lies over a narrower one.
    diffuse_ratio = 9.0;
    /// The rows of a cluster number at least this many times the log of the table's rows, as the largest chance clump
    /// grows so.
    least_size = 1.5;
    /// Two clusters that share less than this share of their rows lie apart. Normal ones are then about 3.7 deviations
    /// apart.
    overlap = 0.05;
    /// The share of the rows that the short fits trim. Copies of a row that are more than that are no exception. It is
    /// TCLUST's default.
    trimming = 0.05;
    /// A stretch between two sets of rows is empty if its density is below this share of the sparser set's. Normal
    /// groups are then about five deviations apart.
    emptiness = 0.12;
    /// Such a stretch is a gap if the log likelihood ratio against an even density is above this.
    gap_evidence = 9.0;
    /// A stretch between two components is a dip if its density is below this share of the sparser one's.
    valley_depth = 0.5;
    /// Such a dip is a valley if the log likelihood ratio against an even density is above this.
    valley_evidence = 12.0;
    /// The evidence for dividing one of several separated groups must exceed this many times the log of their number.
    caution = 4.0;
    /// A separated group with no more components than this may be just those, and with more they only approximate it.
    few_components = 4.0;
    /// Components are about equally dense if the logs of their peaks differ from their mean by less than this on
    /// average.
    evenness = 0.45;
    /// Half of the rows shows the same clusters if its adjusted Rand index with them is above this.
    replication = 0.8;
    /// How much it counts to resemble the density's clusters, where agreement with the ensemble counts 1. Without it
    /// the ensemble takes too coarse a view.
    density_vote = 0.5;
    /// A partition whose merit is this much lower than another's is `e` times less likely to be the true one. It is
    /// about the merit's sampling error.
    hedging = 0.15;
    /// A fit finds the density's clusters again if its adjusted Rand index with them is within this much of 1. That
    /// leaves room for the rows on the borders, and not for a different cut.
    mismatch = 0.15;
    /// The share of the rows that are trimmed to find the table's bulk, from which outliers are scored. It is the usual
    /// compromise between resistance and efficiency, and also the most that small or wide components may hold as
    /// outliers.
    bulk_trimming = 0.25;
    /// A row is no part of one population if its log distance from the bulk is this many deviations above the median.
    /// It is the usual cutoff of a robust standard score.
    outlying_deviations = 2.5;
    /// A far cluster may be a bad batch if it has no more than this share of the rows.
    batch_share = 0.2;
}

impl Thresholds {
    /// The level of a test that two columns go together. It is shared among fifty pairs, as in Bonferroni's correction,
    /// and not among the true number, so that adding a column changes no verdict on the others.
    pub fn level_of_pairs(&self) -> f64 {
        self.test_level / 50.0
    }

    /// The fewest of so many `rows` that can be a cluster.
    pub fn least_rows(&self, rows: f64) -> f64 {
        self.least_size * rows.ln()
    }

    /// Whether so many `copies` of one row, in a table of so many `rows`, are too many to be trimmed, and enough for a
    /// cluster.
    pub fn is_common(&self, copies: f64, rows: f64) -> bool {
        copies >= (self.trimming * rows).max(self.least_rows(rows)).max(2.0)
    }
}
