//! The waveform chain, from samples and files to hits.

#![cfg(feature = "signal")]

mod chain;
#[cfg(feature = "cli")]
mod command;
mod cut;
mod damaged;
mod features;
mod mistras;
mod one_a_file;
mod onsets;
mod recordings;
mod support;
mod text;
