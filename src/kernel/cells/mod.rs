//! Flagging the single cells of a row that fit worst.

pub(super) mod flagging;
pub(super) mod partial_normal;
