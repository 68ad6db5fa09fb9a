//! Everything that can go wrong, one variant a cause.

/// Why a fit or a prediction was refused or abandoned. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// An option lies outside its range.
    #[error("{name}={value:?} is out of range: it must be {valid}")]
    OutOfRange { name: &'static str, value: f64, valid: &'static str },

    /// A count lies outside its range.
    #[error("{name}={value} is out of range: it must be an integer from {least} to {most}")]
    CountOutOfRange { name: &'static str, value: usize, least: usize, most: usize },

    /// A name is none of an option's choices.
    #[error("{name}={value:?} is not known: it must be one of {valid:?}")]
    UnknownChoice { name: &'static str, value: String, valid: &'static [&'static str] },

    /// The data have no rows or no columns.
    #[error("the data are empty: {rows} rows and {columns} columns")]
    Empty { rows: usize, columns: usize },

    /// A value is NaN or infinite.
    #[error("the data hold {} at row {row}, column {column} (counting from 0); {}remove or fill in such values",
        if value.is_nan() { "NaN" } else { "infinity" }, if value.is_nan() { "set missing to keep such rows, or " } else { "" })]
    NotFinite { row: usize, column: usize, value: f64 },

    /// A column has nothing but missing values.
    #[error("column {column} (counting from 0) has no value in any row that counts; leave it out")]
    EmptyColumn { column: usize },

    /// A row's weight is negative or not finite.
    #[error("sample_weight is {value} at row {row} (counting from 0); weights must be finite and not negative")]
    InvalidWeight { row: usize, value: f64 },

    /// The weights are all zero, or their sum is beyond a float's range.
    #[error("sample_weight sums to {total:e}: {}",
        if *total == 0.0 { "every weight is zero, and at least one must be positive" } else { "rescale the weights" })]
    TotalWeight { total: f64 },

    /// More rows are too large to square than `alpha` trims.
    #[error(
        "{rows} rows hold values beyond ±1e140, first {value:e} at row {row}, column {column}, but alpha trims only \
         {trimmed}; raise alpha or rescale the data"
    )]
    TooLarge { row: usize, column: usize, value: f64, rows: usize, trimmed: usize },

    /// The same in a table that is fitted in blocks.
    #[error("more rows hold values beyond ±1e140 than alpha trims; raise alpha or rescale the data")]
    TooManyTooLarge,

    /// A table that is fitted in blocks has only rows that count for nothing.
    #[error("no row has both a value and a weight above zero")]
    NoRowCounts,

    /// A block of a table could not be read.
    #[error("block {block} (counting from 0) could not be read: {cause}")]
    Unreadable { block: usize, cause: String },

    /// A table that is fitted in blocks gave other rows than before.
    #[error("the blocks changed between two passes; they must give the same rows each time")]
    BlocksChanged,

    /// A builder with weights was asked to fit blocks.
    #[error("sample_weight does not go with a table in blocks; give each block its own weights")]
    WeightsBesideBlocks,

    /// Known classes were given for a table in blocks.
    #[error("known rows need the whole table in memory; fit a sample that holds them, and predict the rest")]
    KnownBesideBlocks,

    /// The rows are so close that their squared distances vanish.
    #[error("no column spans more than {range:e}, which is too small to square; rescale the data")]
    TooSmall { range: f64 },

    /// There are more columns than a scatter matrix may have.
    #[error(
        "{columns} columns exceed the limit of {most}: each scatter matrix would need {}; reduce the columns or use \
         trimmed k-means", size(8.0 * (*columns as f64).powi(2))
    )]
    TooManyColumns { columns: usize, most: usize },

    /// There are more columns than the automatic fit takes.
    #[error("{columns} columns exceed the limit of {most}; leave some out, or use trimmed k-means")]
    TooWide { columns: usize, most: usize },

    /// Every column is left out, or only describes the clusters.
    #[error("no column can be used to find clusters{}", if *describing > 0 {
        ": the table has only categories, and those are set to take no part"
    } else {
        ": each one is empty, constant, excluded, an identifier or a date"
    })]
    NoUsableColumn { describing: usize },

    /// A subspace would hold every row.
    #[error("dimensions has {dimension}, but each must be below n_features={columns}, the number of columns")]
    TooManyDimensions { dimension: usize, columns: usize },

    /// A grid is empty or out of order.
    #[error("n_clusters and restr_factors must each have one or more values, in ascending order")]
    UnorderedGrid,

    /// No row lies within the level of any cluster.
    #[error("reweighting has left no row in any cluster; lower level")]
    NothingKept,

    /// A cellwise fit has flagged most cells of every row.
    #[error("every row has most of its cells flagged, so none is left in any cluster; lower level or max_share")]
    MostlyFlagged,

    /// Fewer rows are kept than there are clusters.
    #[error("alpha keeps {kept} of n_samples={rows} rows, too few for n_clusters={n_clusters}; lower either")]
    TooFewRows { rows: usize, kept: usize, n_clusters: usize },

    /// Too few rows are kept to estimate the clusters in so many columns.
    #[error(
        "{kept} of n_samples={rows} rows are kept, too few for n_clusters={n_clusters} in {columns} columns: this \
         model needs at least {least}; {advice}"
    )]
    TooFewRowsForColumns {
        rows: usize,
        kept: usize,
        n_clusters: usize,
        columns: usize,
        least: usize,
        advice: &'static str,
    },

    /// The response of a regression is constant.
    #[error("the response has no spread: it is {value} in every row that counts, so there is nothing to explain")]
    ConstantResponse { value: f64 },

    /// The automatic fit has too few rows to tell anything.
    #[error("n_samples={rows} rows are too few: this fit needs at least {least}")]
    TooShort { rows: usize, least: usize },

    /// The clusters can shrink to points that hold all the kept rows.
    #[error(
        "the likelihood has no maximum: the {kept} kept rows of n_samples={rows} can all sit on {points} distinct \
         point(s), and n_clusters={n_clusters}; lower n_clusters or alpha, or use columns with more distinct values"
    )]
    NoMaximum { rows: usize, kept: usize, points: usize, n_clusters: usize },

    /// Every start ended with a singular scatter matrix.
    #[error(
        "the scatter matrix is singular: within the clusters a column is constant or collinear with others, or there \
         are too few rows for {columns} columns; drop or rescale such columns, or try another restriction"
    )]
    Singular { columns: usize },

    /// An array does not have the size that the others imply.
    #[error("{what}: expected {expected}, found {found}")]
    Mismatch { what: &'static str, expected: usize, found: usize },

    /// A starting partition or model has more clusters than were asked for.
    #[error("init uses cluster {label}, but n_clusters={n_clusters} allows only labels below it")]
    InitLabel { label: usize, n_clusters: usize },

    /// A starting partition trims every row.
    #[error("init trims every row; it must give some rows a cluster")]
    InitEmpty,

    /// The parameters of a `Scorer` describe no clusters.
    #[error("the model has invalid {what}")]
    InvalidModel { what: &'static str },

    /// The work needs more memory than is free.
    #[error(
        "{what} would need {} of memory, and {} is free; {advice}, or set TCLUST_MEMORY_GB to what may be used",
        size(*needed), size(*available)
    )]
    OutOfMemory { what: &'static str, needed: f64, available: f64, advice: &'static str },

    /// `TCLUST_SIMD` names an instruction set that this machine lacks.
    #[error("TCLUST_SIMD={requested:?} is not available on this machine, which has {available:?}")]
    SimdUnavailable { requested: String, available: Vec<&'static str> },

    /// An environment variable cannot be understood.
    #[error("{name}={value:?} is not understood: it must be {valid}")]
    Environment { name: &'static str, value: String, valid: &'static str },

    /// The system refused to start the threads.
    #[error("could not start {threads} threads; lower n_jobs")]
    Threads { threads: usize },

    /// The progress callback asked to stop.
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    /// Whether the cause lies with the machine or the caller, so that no other way of fitting the rows would help.
    pub(crate) fn is_external(&self) -> bool {
        matches!(self, Self::OutOfMemory { .. } | Self::Threads { .. } | Self::Cancelled)
    }

    pub(crate) fn expect(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Mismatch { what, expected, found }) }
    }
}

fn size(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.0} MB", bytes / 1e6) } else { format!("{:.1} GB", bytes / 1e9) }
}
