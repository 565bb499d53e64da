//! Covariates, splines, specimens, E-steps and saved starts.

#[cfg(feature = "cli")]
mod command;
mod covariates;
mod e_steps;
mod every_shape;
mod specimens;
mod spline;
mod start;
mod support;
