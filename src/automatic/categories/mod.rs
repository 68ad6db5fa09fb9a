//! Columns whose values are names and not measurements: which of them tell anything, and what a model keeps of them.

mod association;
mod coding;
mod coordinates;
mod indicators;
mod scaling;
mod screening;
mod shares;
#[cfg(test)]
mod tests;

pub use association::{Association, correlation_statistic};
pub use coding::{CLASSES, Coded, MISSING, commonest_values, position};
pub use coordinates::coordinates;
pub use indicators::families;
pub use scaling::scaled;
pub use screening::{Screened, is_recoded, screen};
pub use shares::{Category, Evidence, smoothed};
