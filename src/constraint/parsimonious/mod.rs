//! The 14 parsimonious models with bounds (Celeux and Govaert 1995; García-Escudero, Mayo-Iscar and Riani 2022).
//!
//! A scatter matrix is written `v R G Rᵀ`. The *volume* `v` is the `p`-th root of its determinant, the *shape* `G` is
//! diagonal with determinant 1, and `R` is a *rotation*. For sample scatter matrices `T` of `n` rows each, the best
//! scatter matrices `S` minimise the *cost* `Σ n (log det S + trace(S⁻¹ T))`. The rotations, the shapes and the
//! volumes take turns at lowering it.

mod fitting;
mod rotation;
mod spectra;
mod structure;
#[cfg(test)]
mod tests;

pub use structure::Structure;
