//! The paper's pipeline and comparison, against scikit-learn and naive formulas.

mod benchmark;
#[cfg(feature = "cli")]
mod command;
mod metrics;
mod preprocess;
mod rivals;
mod studies;
mod support;
