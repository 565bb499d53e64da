//! `mixseq._native`, the compiled half of the Python package; `mixseq/_native.pyi` has its types.
//!
//! Arrays cross as the bytes of native `f64`s, and anything nested as JSON.

#![forbid(unsafe_code)]

mod error;
mod model;
mod onsets;
mod read;
mod rows;
mod settings;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::model::{Model, fit};
    #[pymodule_export]
    use crate::onsets::find_onsets;
    #[pymodule_export]
    use crate::read::read_table;
    #[pymodule_export]
    use crate::rows::Rows;
}
