//! The automatic fit: parts found by concentration steps, refined by EM, and linked into clusters.
//! `docs/methods.md` defines it.

mod background;
mod choice;
mod clouds;
mod columns;
mod filling;
mod growth;
mod line;
mod linking;
mod matrices;
mod misfit;
mod mixture;
mod prior;
mod starts;
mod ties;

pub use background::{BACKGROUNDS, Background};
pub use choice::{Candidate, Choice, MOST_ROWS, Wanted, choose};
pub use columns::{ColumnRole, Frame};
pub use filling::samples_of;
pub use prior::Sample;
