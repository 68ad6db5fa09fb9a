//! Stage 1, the schema: what kind each column is, and on what scale it is fitted.

mod columns;
mod derived;
mod encoding;
mod lattice;
mod learning;
mod levels;
mod noise;
mod relations;
mod repeats;
mod replicates;
mod skew;
#[cfg(test)]
mod tests;
mod ties;

pub use columns::{ColumnRole, NORMAL_SPREAD, usual_range};
pub use encoding::{Encoding, Relation};
pub use learning::{LEAST_ROWS, OtherColumns, Schema};
pub use levels::Levels;
pub use repeats::canonical_order;
pub use skew::most_normal;
pub use ties::{reaches, spread_ties};
