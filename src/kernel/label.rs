//! Rows' clusters as the kernels store them.

/// A row's cluster, or [`TRIMMED`].
pub type Label = u16;

/// The label of a row that belongs to no cluster.
pub const TRIMMED: Label = Label::MAX;

/// A label as the public interface has it.
pub fn cluster(label: Label) -> Option<usize> {
    (label != TRIMMED).then_some(usize::from(label))
}
