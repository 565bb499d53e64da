//! The `mixseq` command, as scripts see it.

#![cfg(feature = "cli")]

mod errors;
mod fit;
mod saved;
mod stream;
mod support;
