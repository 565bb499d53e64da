//! The library's fits, against other software, naive formulas and properties.

mod awkward;
mod cases;
mod checks;
mod files;
mod gradients;
mod hard_cases;
mod knowledge;
mod oracles;
mod properties;
mod real_data;
mod search;
mod stream;
mod support;
mod uncertainty;
