//! Judging a last line that has no line end.

use crate::io::cell::{Cell, Kind, Row};
use crate::io::plan::Plan;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Whole,
    CutOff,
    /// Nothing shows whether the last value is complete.
    Unsure,
}

/// The columns that a whole row may end in, from the last that it must have.
#[derive(Clone, Debug)]
pub(super) struct LastColumns(Vec<Lengths>);

/// How long the numbers in a column are, from the decimal mark on if they have one.
#[derive(Clone, Copy, Debug)]
struct Lengths {
    has_fractions: bool,
    shortest: usize,
    longest: usize,
    count: usize,
}

fn length(text: &str, has_fractions: bool) -> usize {
    match has_fractions {
        true => text.rfind(['.', ',']).map_or(0, |mark| text.len() - mark),
        false => text.trim_start_matches('-').len(),
    }
}

fn earliest_end(plan: &Plan) -> usize {
    plan.layout.required_cells.saturating_sub(1)
}

impl Lengths {
    fn of(rows: &[&Row], column: usize) -> Self {
        let texts: Vec<_> =
            rows.iter().filter_map(|row| row.cells.get(column)).map(Cell::text).collect();
        let has_fractions = texts.iter().any(|text| text.contains(['.', ',']));
        let lengths = || texts.iter().map(|text| length(text, has_fractions));
        let (shortest, longest) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
        Self { has_fractions, shortest, longest, count: texts.len() }
    }
}

impl LastColumns {
    /// `unended` is the number of the line without a line end, if it is in the sample.
    pub fn learn(plan: &Plan, sample: &[Row], unended: Option<u64>) -> Self {
        let rows: Vec<_> =
            plan.layout.data(sample).filter(|row| Some(row.number) != unended).collect();
        let columns = earliest_end(plan)..plan.layout.columns.len();
        Self(columns.map(|column| Lengths::of(&rows, column)).collect())
    }

    pub fn judge(&self, plan: &Plan, line: u64, cells: &[Cell]) -> Ending {
        let layout = &plan.layout;
        let is_data = plan.reason_to_skip(line, cells).is_ok_and(|reason| reason.is_none());
        if cells.len() < layout.required_cells {
            let could_be_data = match layout.instrument {
                Some(instrument) => instrument.is_marked_hit(cells),
                None => layout.columns[0].kind == Kind::Text && !cells[0].is_empty(),
            };
            return if is_data || could_be_data { Ending::CutOff } else { Ending::Whole };
        }
        let last = cells.len().saturating_sub(1);
        let lengths = self.0.get(last - earliest_end(plan));
        let Some(usual) = lengths.filter(|_| is_data && plan.uses(last)) else {
            return Ending::Whole;
        };
        let (text, kind) = (cells[last].text(), layout.columns[last].kind);
        if !kind.is_value() || text.is_empty() {
            return Ending::Unsure;
        }
        let is_stump =
            text.ends_with(['e', 'E', '+', '-', ':']) && cells[last].kind() == Kind::Text;
        let length = length(&text, usual.has_fractions);
        let is_fixed = usual.shortest == usual.longest
            && usual.count >= if usual.has_fractions { 4 } else { 10 };
        let is_far_shorter = usual.count >= 20 && length + 2 < usual.shortest;
        if is_stump || is_far_shorter || is_fixed && length < usual.shortest {
            Ending::CutOff
        } else if is_fixed {
            Ending::Whole
        } else {
            Ending::Unsure
        }
    }
}
