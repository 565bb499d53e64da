//! SVG figures of a fit, and one self-contained HTML page that holds them.
//!
//! ```
//! use mixseq::report::{Report, TimeFormat};
//! use mixseq::{Gaussian, MixtureModel, SigmoidOnsets};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! let fit = MixtureModel::<Gaussian, SigmoidOnsets>::fit(&data, 4)?;
//! let report = Report::builder(&data).time_axis("Time (s)", TimeFormat::Number).fit(&fit)?;
//!
//! let figure = report.figure("proportions").expect("every fit has it");
//! assert!(figure.svg().starts_with("<svg"));
//! # let folder = tempfile::tempdir().unwrap();
//! report.save(&folder)?; // report.html, proportions.svg, …
//! # Ok::<(), mixseq::Error>(())
//! ```
//!
//! | Figure | Shows | Made by |
//! |---|---|---|
//! | `proportions` | πₖ(t) with onsets, handovers and any true labels | `fit`, `sweep` |
//! | `cumulative` | each cluster's rows so far, on a log scale | `fit`, `sweep` |
//! | `timeline` | the first principal component over time | `fit`, `sweep` |
//! | `scatter` | the first two principal components, with ellipses | the same, if two features vary |
//! | `features` | up to eight features over time | the same, if two features vary |
//! | `histogram` | the one feature that varies | the same, otherwise |
//! | `convergence` | the log-likelihood at each iteration | `fit`, `sweep` |
//! | `criteria` | AIC, BIC and ICL against K | `sweep` |
//! | `onsets` | the handovers of all fits, and those that recur | `sweep`, for a model in time |
//! | `ari` | each method's adjusted Rand index against K | `comparison` |
//! | `estimates` | each method's onsets against the true ones | `comparison` |

mod axis;
mod builder;
mod colour;
mod comparison;
mod facts;
mod figures;
mod page;
mod panel;
mod sections;
mod svg;
mod text;
mod tick;
mod time;
mod view;

use std::path::Path;

pub use builder::ReportBuilder;
pub use time::TimeFormat;

use crate::atomic::write_atomically;
use crate::data::Dataset;
use crate::error::{Error, Result};

/// A page of tables and figures. It has no scripts, and loads nothing.
#[derive(Clone, Debug)]
pub struct Report {
    html: String,
    figures: Vec<Figure>,
}

/// One picture of a [`Report`].
#[derive(Clone, Debug)]
pub struct Figure {
    name: &'static str,
    caption: String,
    svg: String,
}

impl Report {
    /// Starts a report on `data`, the rows that were fitted.
    pub fn builder(data: &Dataset) -> ReportBuilder<'_> {
        ReportBuilder::new(data)
    }

    /// The whole page, with the figures in it.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// The figures, in the order of the page.
    pub fn figures(&self) -> &[Figure] {
        &self.figures
    }

    /// The figure of this name, if the report has it. The [module's page](self) lists the names.
    pub fn figure(&self, name: &str) -> Option<&Figure> {
        self.figures.iter().find(|figure| figure.name == name)
    }

    /// Writes `report.html`, and `NAME.svg` for each figure, to a folder that is made if need be.
    /// Each file appears whole or not at all.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        std::fs::create_dir_all(folder)
            .map_err(|source| Error::Io { path: folder.to_owned(), source })?;
        for figure in &self.figures {
            figure.save(folder.join(format!("{}.svg", figure.name)))?;
        }
        save(&folder.join("report.html"), &self.html)
    }
}

impl Figure {
    /// A lower-case word, which is also the stem of its file.
    pub fn name(&self) -> &str {
        self.name
    }

    /// What it shows, as plain text.
    pub fn caption(&self) -> &str {
        &self.caption
    }

    /// The picture as an SVG document.
    pub fn svg(&self) -> &str {
        &self.svg
    }

    /// Writes the picture to a file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), &self.svg)
    }
}

fn save(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |out| out.write_all(text.as_bytes()))
        .map_err(|source| Error::Io { path: path.to_owned(), source })
}
