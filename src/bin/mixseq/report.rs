//! The report of an `--out` folder.

use mixseq::io::TimeKind;
use mixseq::report::{Report, ReportBuilder, TimeFormat};

use crate::rows::Rows;

/// A report's settings, with all that the file said of its rows.
pub fn builder(rows: &Rows) -> ReportBuilder<'_> {
    let format = match rows.axis.kind {
        TimeKind::Clock => TimeFormat::Clock,
        TimeKind::DateTime => TimeFormat::Date,
        _ => TimeFormat::Number,
    };
    let known = rows.known_names.iter();
    let report = Report::builder(&rows.data)
        .title(&rows.name)
        .time_axis(rows.axis.title(), format)
        .notes(&rows.notes)
        .notes(known.map(|(name, cluster)| format!("`{name}` is cluster {}", cluster + 1)));
    match &rows.labels {
        Some(labels) => report.labels(&labels.names, labels.codes.iter().copied()),
        None => report,
    }
}
