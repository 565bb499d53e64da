//! Reading files, through the library and through `mixseq inspect`.

#![cfg(feature = "cli")]

mod arrays;
mod columns;
mod command;
mod common;
mod context;
mod damage;
mod dialects;
mod faults;
mod instruments;
mod mistras;
mod real_exports;
mod stream;
mod times;
mod workbooks;
