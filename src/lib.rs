//! Mixture models whose proportions change in time.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod atomic;
#[cfg(feature = "io")]
pub mod io;
#[cfg(feature = "signal")]
pub mod signal;

pub use atomic::write_atomically;
pub use nalgebra;
