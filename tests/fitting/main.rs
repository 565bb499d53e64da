//! The library's fits, against other software, naive formulas and properties.

mod awkward;
mod changes;
mod checks;
mod files;
mod gradients;
mod hard_cases;
mod knowledge;
mod many_rows;
mod onsets;
mod oracles;
mod properties;
mod real_data;
mod search;
mod stream;
mod support;
#[path = "../../examples/onset_study/tables.rs"]
mod tables;
#[path = "../../examples/onset_study/trials.rs"]
mod trials;
mod uncertainty;
