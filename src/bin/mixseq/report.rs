//! The report of an `--out` folder.

use mixseq::io::TimeKind;
use mixseq::report::{Report, ReportBuilder, TimeFormat};
use mixseq::uncertainty::Uncertainty;

use crate::rows::Rows;

/// The confidence of the parameters' intervals.
pub const LEVEL: f64 = 0.95;

/// A report's settings, with all that the file said of its rows.
pub fn builder<'a>(rows: &'a Rows, errors: Option<&'a Uncertainty>) -> ReportBuilder<'a> {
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
    let report =
        errors.into_iter().fold(report, |report, errors| report.uncertainty(errors, LEVEL));
    match &rows.labels {
        Some(labels) => report.labels(&labels.names, labels.codes.iter().copied()),
        None => report,
    }
}
