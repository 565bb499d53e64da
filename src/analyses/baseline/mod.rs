//! The four methods that the GMMSEQ paper compares itself with, and that comparison.
//!
//! ```
//! use mixseq::baseline::{Benchmark, Rival};
//! use mixseq::{Gaussian, MixtureModel, SigmoidOnsets};
//!
//! let (data, labels) = mixseq::paper::draw(1);
//! let gmmseq = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4);
//! let comparison = Benchmark::new(labels).rivals([Rival::KMeans]).run(&gmmseq, &data, 4..=4)?;
//! let [k_means, gmmseq] = &comparison.methods[..] else { unreachable!() };
//! assert!(gmmseq.ari > k_means.ari);
//! # Ok::<(), mixseq::Error>(())
//! ```

mod benchmark;
mod comparison;
mod gustafson_kessel;
mod rival;
mod ward;

pub use benchmark::Benchmark;
pub use comparison::{Comparison, Method, Reading};
pub use rival::Rival;
pub use ward::MAX_WARD_ROWS;
