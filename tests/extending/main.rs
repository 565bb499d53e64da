//! What a researcher can add to the library, written as they would: on its public API alone.

mod any_model;
mod broken_densities;
mod broken_parts;
mod context;
mod derived;
mod descriptions;
mod e_steps;
mod guards;
mod imports;
mod own_rows;
mod parts;
mod products;
mod rows;
mod starts;
mod streams;
mod support;
