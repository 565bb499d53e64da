//! The figures and the page, through the library and through `--out`.

#![cfg(feature = "cli")]

mod awkward;
mod colours;
mod command;
mod content;
mod real_exports;
mod support;
