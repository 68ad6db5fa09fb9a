//! Wide tables. The later stages see only a row's leading principal components and its distance from their subspace.

mod breadth;
mod learning;
mod projection;
#[cfg(test)]
mod tests;

pub use breadth::{cells, copies, count_to_three, is_wide};
pub use learning::{Learnt, learn};
pub use projection::Projection;
