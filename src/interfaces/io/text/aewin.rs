//! AEWin's time-driven rows, which can outnumber the hits by thousands, and say nothing of their
//! layout.

use super::records::Record;

/// The lines above the table are never more than this.
const PREAMBLE_LINES: usize = 40;

/// Whether the leading lines are those of an export with a column of IDs.
pub(super) fn is_export<'a>(records: impl Iterator<Item = Record<'a>> + Clone) -> bool {
    let mut leading = records.take(PREAMBLE_LINES);
    let is_telling = |text: &str| text.contains("mmmuuun") || text.contains("Acquisition Running");
    leading.clone().any(|record| is_telling(record.text))
        && leading.any(|record| first_cell(record) == "ID")
}

pub(super) fn is_time_driven(record: Record) -> bool {
    first_cell(record) == "2"
}

fn first_cell(record: Record<'_>) -> &str {
    let text = record.text.trim_start_matches([' ', '"']);
    text.split([' ', '"', '\t', ',', ';', '|']).next().unwrap_or_default()
}
