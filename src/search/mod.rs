//! Looking for the best of the many local optima.

mod effort;
mod ensemble;
mod grid;
mod levels;
mod mending;
mod moves;
mod multistart;
mod plan;
mod population;
mod quick;
mod relocation;
mod solutions;
mod stand_in;
mod survey;
#[cfg(test)]
mod tests;

pub use ensemble::Partitions;
pub use grid::Grid;
pub use levels::{Found, solve};
pub use multistart::short_runs;
pub use plan::{Plan, determining_rows};
pub use quick::quick_search;
pub use solutions::tidy;
