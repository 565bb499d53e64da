//! What is special about each instrument's export.

use super::vocabulary::key;
use crate::io::cell::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum Maker {
    Mistras,
    Vallen,
}

/// An export whose rows are hits mixed with status messages.
#[derive(Clone, Copy, Debug)]
pub(in crate::io) struct Instrument {
    pub maker: Maker,
    /// The column that says what kind of row this is.
    pub id_column: Option<usize>,
}

impl Instrument {
    /// A query has already picked the hits, and each opens with its number.
    pub const VALLEN_DATABASE: Self = Self { maker: Maker::Vallen, id_column: None };

    /// The instrument that writes this header, if any does.
    pub fn with_header(cells: &[Cell]) -> Option<Self> {
        let texts = || cells.iter().map(Cell::text);
        let position = |name: &str| texts().position(|text| text.eq_ignore_ascii_case(name));
        let id_column = position("id");
        let is_mistras_time = |text: &str| {
            text.len() > 7 && text.as_bytes()[text.len() - 7..].eq_ignore_ascii_case(b"mmmuuun")
        };
        let maker = if texts().any(|text| is_mistras_time(&text)) {
            Maker::Mistras
        } else if position("dset").or(position("msec")).is_some()
            && position("hhmmss").or(id_column.and(position("dset"))).is_some()
        {
            Maker::Vallen
        } else {
            return None;
        };
        Some(Self { maker, id_column })
    }

    pub fn name(self) -> &'static str {
        match self.maker {
            Maker::Mistras => "Mistras AEWin export",
            Maker::Vallen => "Vallen listing",
        }
    }

    /// Whether a row says that it is a hit.
    pub fn is_marked_hit(self, cells: &[Cell]) -> bool {
        let Some(id) = cells.get(self.id_column.unwrap_or(0)).map(Cell::text) else { return false };
        match (self.id_column, self.maker) {
            (None, _) => cells[0].kind().is_value(),
            (_, Maker::Mistras) => id == "1" || id.parse() == Ok(1.0),
            (_, Maker::Vallen) => {
                ["Ht", "Ev", "LE"].iter().any(|hit| hit.eq_ignore_ascii_case(&id))
            }
        }
    }

    pub fn is_hit(self, cells: &[Cell]) -> bool {
        // Under each time-driven row AEWin lists the channels by number. Channel 1 looks like a
        // hit, but no time follows it.
        let is_time = |cell: &Cell| {
            let text = cell.text();
            text.contains(':')
                || text.rsplit_once(['.', ',']).is_some_and(|(_, tail)| tail.len() > 5)
        };
        let may_be_channel = self.maker == Maker::Mistras && (2..6).contains(&cells.len());
        self.is_marked_hit(cells)
            && (!may_be_channel
                || cells.iter().any(|cell| !matches!(cell, Cell::Text(_)) || is_time(cell)))
    }

    /// Whether a column is a result of source location, or a part of the time, and so no feature.
    pub fn is_bookkeeping(self, name: &str) -> bool {
        const NAMES: [&str; 17] = [
            "ddd", "day", "days", "msec", "lucy", "x", "y", "z", "xloc", "yloc", "zloc", "signals",
            "sigs", "gp", "grp", "lgrp", "gain",
        ];
        let key = key(name);
        let is_delay =
            key.strip_prefix("dt").is_some_and(|rest| rest.starts_with(char::is_numeric));
        is_delay || NAMES.contains(&key.as_str())
    }
}
