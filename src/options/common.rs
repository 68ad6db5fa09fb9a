//! What the options of all estimators share.

use std::hash::{BuildHasher, RandomState};

use crate::error::Error;

/// Beyond this, a scatter matrix takes minutes to decompose.
pub const MOST_COLUMNS: usize = 2000;
const MOST_THREADS: usize = 1024;

pub fn check_count(name: &'static str, value: usize, least: usize, most: usize) -> Result<(), Error> {
    if (least..=most).contains(&value) { Ok(()) } else { Err(Error::CountOutOfRange { name, value, least, most }) }
}

pub fn check_threads(n_jobs: Option<usize>) -> Result<(), Error> {
    check_count("n_jobs", n_jobs.unwrap_or(1), 1, MOST_THREADS)
}

pub fn threads_or_all(n_jobs: Option<usize>) -> usize {
    n_jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

pub fn seed_or_fresh(random_state: Option<u64>) -> u64 {
    random_state.unwrap_or_else(|| RandomState::new().hash_one(()))
}

/// Methods of a builder that set the fields of its `options`.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.options.$name = $name.into();
            self
        }
    )*};
}
pub(crate) use setters;
