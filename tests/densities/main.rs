//! The densities, against other software, naive formulas and properties.

mod censored;
mod counts;
mod every;
mod missing;
mod regression;
mod structures;
mod support;
