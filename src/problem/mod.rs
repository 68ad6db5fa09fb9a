//! One fitting problem: its rows, how much of them is trimmed, its restriction, and the scratch space of its steps.

mod assignment;
mod comparison;
mod definition;
mod sampling;
mod workspace;

pub use definition::Problem;
pub use sampling::{MARGIN_DEVIATIONS, MOST_MARGIN};
pub use workspace::{MANY_ROWS, Workspace, batch};
