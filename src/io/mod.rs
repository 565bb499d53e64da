//! Reading tables from files.

mod binary;
mod error;
pub mod limits;
pub(crate) mod mat;
pub(crate) mod npy;
mod output;
pub(crate) mod sqlite;

pub use error::{Place, ReadError};
pub use output::{csv_text, printable};
