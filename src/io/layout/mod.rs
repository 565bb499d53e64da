//! The shape of a table, learnt from its leading rows.

mod aligned;
mod header;
mod instrument;
pub(super) mod vocabulary;

use std::collections::HashSet;

pub(super) use instrument::Instrument;

use super::cell::{Cell, Kind, Row};
use super::number::Evidence;
use super::output::unguarded;
use super::{Place, ReadError, ReadOptions, limits};

/// Where rows come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Medium {
    /// Lines, which must have all their cells.
    Text,
    /// A sheet, an array or a database, where a cell cannot slip into another column.
    Grid,
}

#[derive(Clone, Debug)]
pub(super) struct ColumnLayout {
    pub name: String,
    pub is_named: bool,
    pub unit: Option<String>,
    pub kind: Kind,
    /// Whether most rows of the sample leave it blank.
    pub is_sparse: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub medium: Medium,
    pub columns: Vec<ColumnLayout>,
    /// The fewest cells that a whole row has.
    pub required_cells: usize,
    /// The header and the rows under it, to know them when they come again.
    pub heading: Vec<Vec<String>>,
    pub instrument: Option<Instrument>,
    /// The index in the sample of the first row of the body.
    pub body: usize,
    pub title_rows: u64,
    pub evidence: Evidence,
}

impl Medium {
    pub fn place(self, number: u64) -> Place {
        match self {
            Self::Text => Place::Line(number),
            Self::Grid => Place::Row(number),
        }
    }
}

impl Layout {
    /// `sample` has no blank rows.
    pub fn detect(
        sample: &[Row],
        medium: Medium,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let widest = sample.iter().filter(|row| row.aligned.is_none()).map(Row::extent).max();
        check_width(widest.unwrap_or(0))?;
        let mut parts = header::find(sample, options.header)?;
        if parts.header == Some(parts.typical) {
            parts.typical += 1;
            parts.body = parts.typical;
        }
        let typical = &sample[parts.typical];
        let mut names = match parts.header {
            Some(header) => fit_names(&sample[header], typical, medium)?,
            None => Vec::new(),
        };
        let first_heading = parts.header.filter(|_| !names.is_empty()).unwrap_or(parts.body);
        names.resize(names.len().max(typical.extent()), String::new());

        let units = parts.units.map(|units| &sample[units]).filter(|units| {
            // Aligned text does not show which columns have no unit.
            units.aligned.is_none() || units.cells.len() == names.len()
        });
        let units = units.map(Row::texts).unwrap_or_default();
        let mut layout = Self::with_names(&names, &units)?;
        layout.medium = medium;
        layout.required_cells = typical.cells.len().min(names.len());
        layout.heading = sample[first_heading..parts.body].iter().map(Row::texts).collect();
        layout.instrument = parts.instrument;
        layout.body = parts.body;
        layout.title_rows = first_heading as u64;
        layout.learn_kinds(sample);
        Ok(layout)
    }

    /// The layout of a grid that names its columns itself. Blank names are made up.
    pub fn with_names(names: &[String], units: &[String]) -> Result<Self, ReadError> {
        check_width(names.len())?;
        let mut taken = HashSet::new();
        let columns = names.iter().enumerate().map(|(i, given)| {
            let mut name = unguarded(given).split_whitespace().collect::<Vec<_>>().join(" ");
            let is_named = !name.is_empty();
            let unit = units.get(i).map(|unit| vocabulary::bracketed(unit).unwrap_or(unit));
            let unit = unit.filter(|unit| !matches!(*unit, "" | "-"));
            let unit = unit.or(vocabulary::split_unit(&name).1).map(str::to_owned);
            if !is_named {
                name = format!("column {}", i + 1);
            }
            while !taken.insert(name.clone()) {
                name = format!("{name}_{}", i + 1);
            }
            ColumnLayout { name, is_named, unit, kind: Kind::Blank, is_sparse: false }
        });
        Ok(Self {
            medium: Medium::Grid,
            columns: columns.collect(),
            required_cells: 0,
            heading: Vec::new(),
            instrument: None,
            body: 0,
            title_rows: 0,
            evidence: Evidence::default(),
        })
    }

    /// The rows of the sample that look like data.
    pub fn data<'s, 'a>(&self, sample: &'s [Row<'a>]) -> impl Iterator<Item = &'s Row<'a>> {
        sample[self.body..].iter().filter(|row| match self.instrument {
            Some(instrument) => instrument.is_hit(&row.cells),
            None => row.cells.iter().any(|cell| cell.kind().is_value()),
        })
    }

    pub fn learn_kinds(&mut self, sample: &[Row]) {
        let data: Vec<_> = self.data(sample).collect();
        for (i, column) in self.columns.iter_mut().enumerate() {
            let cells = || data.iter().filter_map(|row| row.cells.get(i));
            let mut counts = [0; 5];
            cells().for_each(|cell| counts[cell.kind() as usize] += 1);
            let filled = counts.iter().sum::<usize>() - counts[Kind::Blank as usize];
            let values = [Kind::Clock, Kind::Date, Kind::Number];
            // Erring towards values gets a faulty cell reported, not its column passed over.
            column.kind = match values.into_iter().max_by_key(|&kind| counts[kind as usize]) {
                _ if filled == 0 => Kind::Blank,
                Some(kind) if 3 * counts[kind as usize] >= filled => kind,
                _ => Kind::Text,
            };
            column.is_sparse = 2 * filled < data.len();
            for cell in cells().filter(|_| column.kind == Kind::Number) {
                if let Cell::Text(text) = cell {
                    self.evidence.add(text);
                }
            }
        }
    }
}

fn check_width(columns: usize) -> Result<(), ReadError> {
    ReadError::check_limit("the number of columns", columns as u64, limits::COLUMNS)
}

/// One name for each column; or none, if what looked like a header is only a comment.
fn fit_names(header: &Row, data: &Row, medium: Medium) -> Result<Vec<String>, ReadError> {
    let mut names = header.texts();
    let is_comment =
        names[0].starts_with('#') && (names[0] != "#" || names.len() > data.cells.len());
    if is_comment {
        names[0] = names[0].trim_start_matches('#').trim_start().to_owned();
        if names[0].is_empty() && header.aligned.is_some() {
            names.remove(0);
        }
    }
    let (cells, kinds): (_, Vec<_>) = (data.extent(), data.cells.iter().map(Cell::kind).collect());
    if let (Some(header), Some(data)) = (header.aligned, data.aligned)
        && names.len() > cells
        && let Some(names) = aligned::names(header, data)
    {
        return Ok(names);
    }
    if medium == Medium::Text && names.len() + 1 == cells {
        let split_date = kinds.windows(2).position(|pair| pair == [Kind::Date, Kind::Clock]);
        let has_point = data.cells.iter().any(|cell| cell.text().contains('.'));
        if let Some(date) = split_date {
            names.insert(date, String::new());
        } else if kinds[0] == Kind::Text || data.cells[0].text() == "1" && has_point {
            // R writes row names under no heading.
            names.insert(0, String::new());
        }
    }

    let fits = if header.aligned.is_some() { names.len() == cells } else { names.len() >= cells };
    if fits || medium == Medium::Grid {
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        Ok(names)
    } else if is_comment {
        Ok(Vec::new())
    } else {
        Err(ReadError::Ambiguous(format!(
            "line {} looks like a header of {} names, but line {} has {cells} cells; if commas are \
             decimal marks pass --decimal comma and separate columns by semicolons, or else name \
             the header with --header LINE (0 for none) or the separator with --delimiter",
            header.number,
            names.len(),
            data.number,
        )))
    }
}
