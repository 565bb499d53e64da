//! The covariance structures that `select` has compared.

use std::io::Write;

use mixseq::select::{Criterion, DensitySweep};
use mixseq::{AnyDensity, AnyShape, Covariance};
use serde_json::{Value, json};

use crate::Outcome;

pub struct Compared<'a> {
    pub structures: &'a [Covariance],
    pub all: &'a DensitySweep<AnyDensity, AnyShape>,
    pub criterion: Criterion,
}

impl Compared<'_> {
    pub fn best(&self) -> Covariance {
        self.structures[self.all.best_place(self.criterion)]
    }

    /// A line for each structure's best fit.
    pub fn describe(&self, out: &mut dyn Write) -> Outcome {
        let name = self.criterion.name();
        writeln!(out, "covariance    K  log-likelihood  parameters  {name:>12}")?;
        for (&structure, sweep) in self.structures.iter().zip(self.all.sweeps()) {
            let fit = sweep.best(self.criterion);
            let (k, log_likelihood, parameters) =
                (fit.n_clusters(), fit.log_likelihood(), fit.n_parameters());
            let (code, value) = (structure.code(), self.criterion.of(fit));
            let mark = if structure == self.best() { "  best" } else { "" };
            writeln!(
                out,
                "{code:>10}  {k:>3}  {log_likelihood:>14.1}  {parameters:>10}  {value:>12.1}{mark}"
            )?;
        }
        Ok(writeln!(out, "\nwith --covariance {}:", self.best())?)
    }

    /// An object for each structure and K.
    pub fn json(&self) -> Value {
        let mut all = Vec::new();
        for (structure, sweep) in self.structures.iter().zip(self.all.sweeps()) {
            all.extend(sweep.fits().iter().map(|fit| {
                json!({
                    "covariance": structure.code(),
                    "k": fit.n_clusters(),
                    "log_likelihood": fit.log_likelihood(),
                    "n_parameters": fit.n_parameters(),
                    self.criterion.name().to_lowercase(): self.criterion.of(fit),
                })
            }));
        }
        all.into()
    }
}
