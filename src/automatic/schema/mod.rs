//! Stage 1, the schema: what kind each column is, and on what scale it is fitted.

mod columns;
mod encoding;
mod learning;
mod levels;
mod noise;
mod relations;
mod repeats;
mod skew;
#[cfg(test)]
mod tests;
mod ties;

pub use columns::ColumnRole;
pub use encoding::{Encoding, Relation};
pub use learning::{LEAST_ROWS, OtherColumns, Pile, Schema};
pub use repeats::canonical_order;
pub use skew::most_symmetric;
