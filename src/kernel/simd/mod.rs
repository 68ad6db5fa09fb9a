//! Vector arithmetic on the instruction set that the machine has.

pub(super) mod bits;
pub(super) mod elementary;
pub(super) mod instructions;
