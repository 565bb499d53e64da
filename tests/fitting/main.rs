//! The library's fits, against other software, naive formulas and properties.

mod awkward;
mod checks;
mod files;
mod gradients;
mod knowledge;
mod oracles;
mod properties;
mod real_data;
mod search;
mod stream;
mod support;
mod uncertainty;
