//! One whole trimmed fit of a table in memory, which the estimators and the fit in blocks all call.

pub(crate) mod defaults;
pub(crate) mod fit;
pub(crate) mod init;
pub(crate) mod leverage;

pub use init::Init;
