//! `mixseq._native`, the compiled half of the Python package; `mixseq/_native.pyi` has its types.
//!
//! Arrays cross as the bytes of native `f64`s, and anything nested, the options too, as JSON.

#![forbid(unsafe_code)]

mod error;
mod model;
mod read;
mod rows;
mod run;
mod stream;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::read::{find_hits, read_spec, read_table, settings};
    #[pymodule_export]
    use crate::run::{fit, run};
    #[pymodule_export]
    use crate::stream::Stream;
}
