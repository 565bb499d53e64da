//! Writing users' text so that it stays text.

use std::borrow::Cow;
use std::fmt::Write;

/// `text` as one cell of a comma-separated file.
///
/// The cell is quoted where needed. Text that a spreadsheet would run as a formula gets a leading
/// apostrophe, which the reader takes off again. Plain numbers such as `-1` are left alone.
///
/// ```
/// use mixseq::io::csv_text;
///
/// assert_eq!(csv_text("rise, µs"), "\"rise, µs\"");
/// assert_eq!(csv_text("=1+1"), "'=1+1");
/// assert_eq!(csv_text("-1"), "-1");
/// ```
pub fn csv_text(text: &str) -> Cow<'_, str> {
    let guard = if is_formula(text.trim_start_matches('\'')) { "'" } else { "" };
    // A spreadsheet in another locale splits at semicolons or tabs, which would start a new cell.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) || text.trim() != text {
        format!("\"{guard}{}\"", text.replace('"', "\"\"")).into()
    } else if guard.is_empty() {
        text.into()
    } else {
        format!("{guard}{text}").into()
    }
}

/// Undoes the apostrophe of [`csv_text`].
pub(super) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest.trim_start_matches('\''))).unwrap_or(text)
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

/// `text` with control characters spelled out, so that it cannot steer a terminal.
///
/// ```
/// assert_eq!(mixseq::io::printable("a\u{1b}[2J"), "a\\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return text.into();
    }
    let mut safe = String::new();
    for c in text.chars() {
        let _ = if steers(c) { write!(safe, "{}", c.escape_default()) } else { safe.write_char(c) };
    }
    safe.into()
}
