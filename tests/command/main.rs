//! The `mixseq` command, as scripts see it.

#![cfg(feature = "cli")]

mod activity;
mod densities;
mod emission;
mod errors;
mod files;
mod fit;
mod onsets;
mod out_folder;
mod saved;
mod spec;
mod stream;
mod support;
