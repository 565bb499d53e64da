//! What is special about each instrument's export.

use std::cmp::Reverse;

use super::vocabulary::{is_in, key, opens_a_name};
use crate::io::ReadError;
use crate::io::cell::{Cell, Kind, Row};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum Maker {
    Mistras,
    Vallen,
    /// Its `.lvm` files have rows of data in segments, and may head each one again.
    LabView,
}

/// An export whose rows are hits mixed with status messages.
#[derive(Clone, Copy, Debug)]
pub(in crate::io) struct Instrument {
    pub maker: Maker,
    /// The column that says what kind of row this is.
    pub id_column: Option<usize>,
    /// The number of names in the header.
    width: usize,
    /// Whether the header names a feature that only hits have.
    pub lists_hits: bool,
}

/// AEWin's time-driven rows can have levels and energies, but none of these.
const HIT_FEATURES: &str = "amp rise coun pcnts ener duration afrq rfrq ifrq frqc pfrq";

impl Instrument {
    pub const VALLEN_DATABASE: Self = Self::of_hits_alone(Maker::Vallen);
    pub const MISTRAS_FILE: Self = Self::of_hits_alone(Maker::Mistras);

    /// For a source that has already picked the hits, each of which opens with a number.
    const fn of_hits_alone(maker: Maker) -> Self {
        Self { maker, id_column: None, width: 0, lists_hits: false }
    }

    /// The index of the header of the hits, among those that `is_allowed`, and whose it is.
    pub fn find(rows: &[Row], is_allowed: impl Fn(usize) -> bool) -> Option<(usize, Self)> {
        let allowed = || (0..rows.len()).filter(|&i| is_allowed(i));
        // An export may list other messages under headers of their own.
        let headers = allowed().filter_map(|i| Some((i, Self::with_header(&rows[i].cells)?)));
        headers
            .min_by_key(|(_, instrument)| Reverse((instrument.lists_hits, instrument.width)))
            .or_else(|| {
                // The user chooses the columns of a Vallen listing, so it may show only in its rows.
                let (i, id) = allowed().find_map(|i| Some((i, position(&rows[i].cells, "id")?)))?;
                let vallen =
                    Self { id_column: Some(id), width: rows[i].extent(), ..Self::VALLEN_DATABASE };
                let hits = rows[i..].iter().filter(|row| vallen.is_marked_hit(&row.cells)).count();
                (hits > 0 && 10 * hits >= rows.len() - i).then_some((i, vallen))
            })
    }

    /// The instrument that writes this header, if any does.
    pub fn with_header(cells: &[Cell]) -> Option<Self> {
        let texts = || cells.iter().map(Cell::text);
        let position = |name| position(cells, name);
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
        } else if position("x_value") == Some(0) {
            return Some(Self::of_hits_alone(Maker::LabView));
        } else {
            return None;
        };
        let width = texts().filter(|text| !text.is_empty() && !opens_a_name(text)).count();
        let lists_hits =
            maker == Maker::Mistras && texts().any(|text| is_in(HIT_FEATURES, &key(&text)));
        Some(Self { maker, id_column, width, lists_hits })
    }

    pub fn name(self) -> &'static str {
        match self.maker {
            Maker::Mistras => "Mistras AEWin export",
            Maker::Vallen => "Vallen listing",
            Maker::LabView => "LabVIEW measurement file",
        }
    }

    /// How many of the last `names` a row may lack. LabVIEW ends a row early if it has no comment.
    pub fn optional_cells(self, names: &[String]) -> usize {
        usize::from(self.maker == Maker::LabView && names.last().is_some_and(|it| it == "Comment"))
    }

    /// The seconds between rows, from the lines above the header.
    pub fn interval(self, titles: &[Row]) -> Option<f64> {
        let row = titles.iter().rfind(|row| position(&row.cells, "delta_x") == Some(0))?;
        let interval = row.cells.get(1)?.text().replace(',', ".").parse().ok()?;
        (self.maker == Maker::LabView && (1e-30..1e30).contains(&interval)).then_some(interval)
    }

    /// Vallen leaves cells blank, and spaces alone do not show which.
    pub fn check_separated(self, hit: &Row) -> Result<(), ReadError> {
        if self.maker == Maker::Vallen && hit.aligned.is_some() && hit.cells.len() < self.width {
            return Err(ReadError::Ambiguous(format!(
                "line {} has blank cells, and with spaces between the columns it does not show \
                 which; export the listing again, and keep its tabs",
                hit.number
            )));
        }
        Ok(())
    }

    /// AEWin stars the hits of a located event, before their ID or in its place.
    pub fn remove_star(self, cells: &mut Vec<Cell>) {
        if self.maker != Maker::Mistras || cells.first().is_none_or(|cell| cell.text() != "*") {
            return;
        }
        if self.id_column == Some(0) && cells.len() <= self.width {
            cells[0] = Cell::Text("1".into());
        } else if cells.len() > 1 {
            cells.remove(0);
        }
    }

    /// Whether a row says that it is a hit.
    pub fn is_marked_hit(self, cells: &[Cell]) -> bool {
        let Some(id) = cells.get(self.id_column.unwrap_or(0)) else { return false };
        match (self.id_column, self.maker) {
            (_, Maker::LabView) => cells[0].kind() != Kind::Text,
            (None, _) => {
                let is_message = || cells.iter().any(|cell| cell.kind() == Kind::Text);
                cells[0].kind().is_value() && !(cells.len() < self.width && is_message())
            }
            (_, Maker::Mistras) => id.text().parse() == Ok(1.0),
            (_, Maker::Vallen) => {
                ["Ht", "Ev", "LE"].iter().any(|hit| hit.eq_ignore_ascii_case(&id.text()))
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
        let may_be_channel = self.maker == Maker::Mistras && (2..self.width).contains(&cells.len());
        self.is_marked_hit(cells)
            && (!may_be_channel
                || cells.iter().any(|cell| !matches!(cell, Cell::Text(_)) || is_time(cell)))
    }

    /// Whether a column belongs to the time, a source location or a cascade of hits, or has no
    /// known meaning, and so is no feature of the hit.
    pub fn is_bookkeeping(self, name: &str) -> bool {
        const NAMES: &str = "ddd day days msec gain lucy x y z xloc yloc zloc lat long latitude \
            longitude signals sigs gp grp lgrp ccnt ceny css chit chits \
            preampcurrent losthits feature31";
        let key = key(name);
        let is_delay =
            key.strip_prefix("dt").is_some_and(|rest| rest.starts_with(char::is_numeric));
        self.maker != Maker::LabView && (is_delay || key.starts_with("loc") || is_in(NAMES, &key))
    }
}

fn position(cells: &[Cell], name: &str) -> Option<usize> {
    cells.iter().position(|cell| cell.text().eq_ignore_ascii_case(name))
}
