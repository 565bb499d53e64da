//! The shape of a table, learnt from its leading rows.

mod aligned;
mod header;
mod instrument;
pub(crate) mod quantity;
pub(crate) mod vocabulary;

use std::collections::HashSet;

pub(super) use instrument::Instrument;

use self::vocabulary::Meaning;
use super::cell::{Cell, Kind, Row};
use super::number::{Evidence, NumberStyle};
use super::output::unguarded;
use super::{Place, ReadError, ReadOptions, limits, time};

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
    /// Whether it repeats the name of an earlier column of times, as when each channel has its own.
    pub is_other_clock: bool,
    pub unit: Option<String>,
    pub kind: Kind,
    /// Whether the sample leaves it blank too often for that to be a fault.
    pub is_sparse: bool,
    /// Whether each cell carries the unit, as in `45 dB`.
    has_unit_in_cells: bool,
}

impl ColumnLayout {
    /// The finite number in one of this column's cells.
    #[inline]
    pub fn number(&self, cell: &Cell, style: NumberStyle) -> Option<f64> {
        cell.number(style).or_else(|| Cell::Text(self.without_unit(cell)?.into()).number(style))
    }

    #[cold]
    fn without_unit<'c>(&self, cell: &'c Cell) -> Option<&'c str> {
        let Cell::Text(text) = cell else { return None };
        let unit = self.unit.as_deref().filter(|_| self.has_unit_in_cells)?;
        text.strip_suffix(unit).map(str::trim_end)
    }

    /// Looks again at cells that pass for text or for numbers one by one.
    fn refine<'c>(&mut self, cells: impl Iterator<Item = &'c Cell<'c>> + Clone) {
        let mut filled = cells.filter(|cell| cell.kind() != Kind::Blank).map(Cell::text);
        if self.kind == Kind::Text {
            let unit = |text: &str| Some(vocabulary::split_quantity(text)?.1.to_owned());
            let units: Vec<_> = filled.map(|text| unit(&text)).collect();
            // A cell with another unit is then reported when it is read.
            if 2 * units.iter().flatten().count() > units.len() {
                self.unit = units.into_iter().flatten().next();
                (self.kind, self.has_unit_in_cells) = (Kind::Number, true);
            }
        } else if self.kind == Kind::Number {
            // Eight digits under any name but "date" are likelier a count of ticks.
            let digits = if vocabulary::key(&self.name) == "date" { 8 } else { 14 };
            let is_date = |text: &str| text.len() >= digits && time::parse_compact(text).is_some();
            if vocabulary::meaning(&self.name).is_some_and(|it| it <= Meaning::Instant)
                && filled.all(|text| is_date(&text))
            {
                self.kind = Kind::Date;
            }
        }
    }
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
    /// Rows between the header and the body that hold no units.
    pub subheading_rows: u64,
    pub evidence: Evidence,
    /// The seconds from one row to the next, if the lines above the table give them.
    pub interval: Option<f64>,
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
        if let Some(instrument) = parts.instrument {
            instrument.check_separated(typical)?;
        }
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
        let optional = parts.instrument.map_or(0, |it| it.optional_cells(&names));
        layout.required_cells = typical.cells.len().min(names.len() - optional);
        layout.interval = parts.instrument.and_then(|it| it.interval(&sample[..first_heading]));
        layout.heading = sample[first_heading..parts.body].iter().map(Row::texts).collect();
        layout.instrument = parts.instrument;
        layout.body = parts.body;
        layout.title_rows = first_heading as u64;
        let under_header = parts.body.saturating_sub(first_heading + 1);
        layout.subheading_rows = under_header.saturating_sub(parts.units.iter().len()) as u64;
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
            // pandas writes a repeated name as `time.1`.
            let stem = name.rsplit_once('.').filter(|(_, suffix)| suffix.parse::<u16>().is_ok());
            let stem = stem.map_or(&name[..], |(stem, _)| stem);
            let is_other_clock = taken.contains(stem)
                && vocabulary::meaning(stem).is_some_and(|it| it <= Meaning::Instant);
            while !taken.insert(name.clone()) {
                name = format!("{name}_{}", i + 1);
            }
            let (kind, is_sparse, has_unit_in_cells) = (Kind::Blank, false, false);
            ColumnLayout {
                name,
                is_named,
                is_other_clock,
                unit,
                kind,
                is_sparse,
                has_unit_in_cells,
            }
        });
        Ok(Self {
            medium: Medium::Grid,
            columns: columns.collect(),
            required_cells: 0,
            heading: Vec::new(),
            instrument: None,
            body: 0,
            title_rows: 0,
            subheading_rows: 0,
            evidence: Evidence::default(),
            interval: None,
        })
    }

    /// The rows of the sample that look like data.
    pub fn data<'s, 'a>(&self, sample: &'s [Row<'a>]) -> impl Iterator<Item = &'s Row<'a>> {
        sample[self.body..].iter().filter(|row| match self.instrument {
            Some(instrument) => instrument.is_hit(&row.cells),
            None => row.cells.iter().any(|cell| cell.kind().is_value()),
        })
    }

    /// Whether a row has all its cells, and no text where values belong.
    pub fn fits(&self, row: &Row) -> bool {
        let is_misplaced = |(column, cell): (&ColumnLayout, &Cell)| {
            column.kind.is_value() && !column.has_unit_in_cells && cell.kind() == Kind::Text
        };
        row.cells.len() >= self.required_cells
            && !self.columns.iter().zip(&row.cells).any(is_misplaced)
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
            let blank = data.len() - filled;
            column.is_sparse = blank > filled || blank >= 3 && 20 * blank > data.len();
            column.refine(cells());
            for cell in cells().filter(|_| column.kind == Kind::Number) {
                if let Cell::Text(text) = cell {
                    self.evidence.add(column.without_unit(cell).unwrap_or(text));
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
    // A spreadsheet that imports AEWin's text cuts "SIG STRNGTH" in two, and shifts later names.
    while names.iter().filter(|name| !name.is_empty()).count() > cells
        && let Some(i) = names[..names.len() - 1].iter().position(|it| vocabulary::opens_a_name(it))
    {
        names[i] = format!("{} {}", names[i].clone(), names.remove(i + 1));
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
