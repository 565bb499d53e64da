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
//! | `hits`, `amplitude` | amplitude over time, with the load and the energy; against duration | `onsets`, for hits that a specification read |
//! | `channels` | each kind's share by channel | the same |
//! | `series` | the groups laid over each other | `onsets`, given their [activity](ReportBuilder::activity) |
//! | `activity` | each kind's rows per unit of time, with the onsets and their intervals | `onsets` |
//! | `proportions` | πₖ(t) with onsets, handovers and any true labels | `fit`, `sweep`, `onsets` |
//! | `cumulative` | each cluster's rows so far, on a log scale | the same; `onsets` colours rows by kind |
//! | `timeline` | the first principal component over time; for `onsets`, the most telling feature | the same |
//! | `scatter` | the first two of those, with ellipses | the same, if two features vary |
//! | `features` | up to eight features over time | the same, if two features vary |
//! | `histogram` | the one feature that varies | the same, otherwise |
//! | `convergence` | the log-likelihood at each iteration | `fit`, `sweep`, `onsets` |
//! | `criteria` | AIC, BIC and ICL against K | `sweep` |
//! | `onsets` | the handovers of all fits, and the onsets that recur | `sweep`, for a model in time |
//! | `ari` | each method's adjusted Rand index against K | `comparison` |
//! | `estimates` | each method's onsets against the true ones | `comparison` |

mod answer;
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

#[cfg(feature = "io")]
pub(crate) use builder::HitColumns;
pub use builder::ReportBuilder;
pub use time::TimeFormat;

use crate::atomic::{StagedFolder, write_atomically};
use crate::data::Dataset;
use crate::error::{Error, Result};

const PAGE_FILE: &str = "report.html";
/// A figure that is not listed here would outlive its report in a folder that is used again.
const FIGURE_NAMES: &[&str] = &[
    "activity",
    "amplitude",
    "ari",
    "channels",
    "convergence",
    "criteria",
    "cumulative",
    "estimates",
    "features",
    "histogram",
    "hits",
    "onsets",
    "proportions",
    "scatter",
    "series",
    "timeline",
];
/// Text near the start of the page, and of each figure, that tells them from a user's own files.
const PAGE_SIGNATURE: &str = "default-src 'none'; style-src 'unsafe-inline'";
const FIGURE_SIGNATURE: &str = r#"role="img" font-family="Helvetica, Arial, sans-serif""#;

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

    /// The name and text of each file: `NAME.svg` for each figure, and `report.html`.
    pub fn files(&self) -> impl Iterator<Item = (String, &str)> {
        let figures = self.figures.iter().map(|it| (format!("{}.svg", it.name), it.svg()));
        figures.chain([(PAGE_FILE.to_owned(), self.html())])
    }

    /// The name of every file that any report has, with its signature for
    /// [`StagedFolder::supersede`].
    pub fn possible_files() -> impl Iterator<Item = (String, &'static str)> {
        let figures = FIGURE_NAMES.iter().map(|name| (format!("{name}.svg"), FIGURE_SIGNATURE));
        figures.chain([(PAGE_FILE.to_owned(), PAGE_SIGNATURE)])
    }

    /// Writes the [files](Self::files) to a folder that is made if need be, all of them or none.
    /// The figures of an earlier report there are removed.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let save = || {
            let mut staged = StagedFolder::new(&folder)?;
            for (name, text) in self.files() {
                staged.write(&name, |out| out.write_all(text.as_bytes()))?;
            }
            Self::possible_files().for_each(|(name, signature)| staged.supersede(&name, signature));
            staged.commit()
        };
        save().map_err(|source| Error::Io { path: folder.as_ref().to_owned(), source })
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
        write_atomically(&path, |out| out.write_all(self.svg.as_bytes()))
            .map_err(|source| Error::Io { path: path.as_ref().to_owned(), source })
    }
}
