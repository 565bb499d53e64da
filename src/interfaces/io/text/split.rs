//! Cutting a record into cells, and finding what separates them.

use memchr::memchr;

use super::records::{Record, closing_quote};
use crate::io::cell::{Cell, Kind, trimmed};
use crate::io::{DecimalMark, Delimiter, ReadOptions};

/// Those that are least likely to be part of a cell come first.
const MARKS: [Delimiter; 4] =
    [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Pipe, Delimiter::Comma];

impl Delimiter {
    fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
            Self::Spaces => b' ',
        }
    }

    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::Comma => "comma-separated text",
            Self::Semicolon => "semicolon-separated text",
            Self::Tab => "tab-separated text",
            Self::Pipe => "pipe-separated text",
            Self::Spaces => "space-separated text",
        }
    }

    /// Replaces `cells` with those of `line`. Returns false if a quote is left open.
    #[inline]
    pub(super) fn split<'a>(self, line: &'a str, cells: &mut Vec<Cell<'a>>) -> bool {
        cells.clear();
        // Text pasted from a web page has no-break spaces; beside plain ones they group thousands.
        if self == Self::Spaces && !line.is_ascii() && !trimmed(line).contains([' ', '\t', '"']) {
            cells.extend(trimmed(line).split_whitespace().map(|word| Cell::Text(word.into())));
            cells.resize(cells.len().max(1), Cell::EMPTY);
            return true;
        }
        if self == Self::Spaces || memchr(b'"', line.as_bytes()).is_some() {
            return self.split_with_care(line, cells);
        }
        let (mut start, separator) = (0, self.byte());
        for end in memchr::memchr_iter(separator, line.as_bytes()).chain([line.len()]) {
            cells.push(Cell::Text(trimmed(&line[start..end]).into()));
            start = end + 1;
        }
        true
    }

    fn split_with_care<'a>(self, line: &'a str, cells: &mut Vec<Cell<'a>>) -> bool {
        let is_spaces = self == Self::Spaces;
        let ends_cell = |byte: u8| byte == self.byte() || is_spaces && byte == b'\t';
        let cell_length = |text: &str| text.bytes().position(ends_cell).unwrap_or(text.len());
        let mut rest = if is_spaces { trimmed(line) } else { line };
        let mut is_sound = true;
        loop {
            rest = if is_spaces { rest.trim_ascii_start() } else { rest.trim_start_matches(' ') };
            let quoted = rest.strip_prefix('"').and_then(|inner| {
                let close = closing_quote(inner.as_bytes());
                is_sound &= close.is_some();
                let (text, after) = (&inner[..close?], &inner[close? + 1..]);
                let (padding, after) = after.split_at(cell_length(after));
                trimmed(padding).is_empty().then_some((trimmed(text), after))
            });
            let (text, after) = match quoted {
                Some((text, after)) if text.contains('"') => {
                    (text.replace("\"\"", "\"").into(), after)
                }
                Some((text, after)) => (text.into(), after),
                None => {
                    let (text, after) = rest.split_at(cell_length(rest));
                    (trimmed(text).into(), after)
                }
            };
            cells.push(Cell::Text(text));
            if after.is_empty() {
                return is_sound;
            }
            rest = &after[1..];
        }
    }

    fn kinds(self, line: &str) -> Vec<Kind> {
        let mut cells = Vec::new();
        self.split(line, &mut cells);
        cells.iter().map(Cell::kind).collect()
    }

    /// Whether this mark cuts the `body` into equally many cells, and either has a header with as
    /// many names or stands where spaces would leave it inside a word. Then it is the separator,
    /// however few of the cells can be read.
    fn makes_a_table(self, records: &[Record], body: &[&str]) -> bool {
        let mut widths: Vec<_> = body.iter().map(|line| self.kinds(line).len()).collect();
        widths.sort_unstable();
        // A footer or a faulty line is no argument against it.
        let Some(&width) = widths.get(widths.len() / 2).filter(|&&width| width > 1) else {
            return false;
        };
        let is_header = |record: &Record| {
            let is_name = |name: &str| !name.trim().starts_with(|c: char| c.is_ascii_digit());
            let words = Self::Spaces.kinds(record.text);
            self.kinds(record.text).len() == width
                && record.text.split(char::from(self.byte())).all(is_name)
                && !words.iter().any(|kind| kind.is_value())
        };
        let joins_words = |line: &&str| {
            let holds_mark = |word: &&str| word.contains(char::from(self.byte()));
            let mut words = line.split(' ').filter(holds_mark);
            words.any(|word| Cell::Text(word.into()).kind() == Kind::Text)
        };
        4 * widths.iter().filter(|&&other| other == width).count() >= 3 * widths.len()
            && (records.iter().any(is_header)
                || self.score(body) > 0 && body.iter().all(joins_words))
    }

    /// How many digits this delimiter leaves in cells that hold values.
    fn score(self, lines: &[&str]) -> usize {
        let mut cells = Vec::new();
        let digits = |cell: &Cell| cell.text().bytes().filter(u8::is_ascii_digit).count();
        let line_score = |line| {
            self.split(line, &mut cells);
            let values = cells.iter().filter(|cell| match cell.kind() {
                // Or "0,5 141,2" would pass for the three numbers 0, 5 141 and 2.
                Kind::Number => self != Self::Comma || !cell.text().contains(' '),
                kind => kind.is_value(),
            });
            if cells.len() > 1 { values.map(digits).sum() } else { 0 }
        };
        lines.iter().copied().map(line_score).sum()
    }
}

/// The delimiter that the user chose or the file declares, else the one that gives most values.
pub(super) fn detect(records: &[Record], options: &ReadOptions) -> Delimiter {
    let declared = records.first().and_then(|first| {
        let mark = first.text.trim_matches('"').strip_prefix("sep=")?;
        MARKS.into_iter().find(|delimiter| mark.as_bytes().first() == Some(&delimiter.byte()))
    });
    if let Some(delimiter) = options.delimiter.or(declared) {
        return delimiter;
    }
    let lines = records.iter().rev().map(|record| record.text);
    let lines: Vec<_> = lines.filter(|line| !line.starts_with('#')).take(200).collect();
    let has_quotes = lines.iter().any(|line| line.contains('"'));
    let commas_are_decimal = options.decimal == Some(DecimalMark::Comma) && !has_quotes;
    let marks = MARKS.into_iter().rev().filter(|&it| it != Delimiter::Comma || !commas_are_decimal);
    let scored = marks.clone().map(|delimiter| (delimiter, delimiter.score(&lines)));
    let (best, score) = scored.max_by_key(|&(_, score)| score).unwrap_or((Delimiter::Tab, 0));

    let spaces = Delimiter::Spaces.score(&lines);
    // Splitting at spaces also frees the digits of a cell such as "run 12", so it must win clearly.
    let body = &lines[..lines.len().div_ceil(2)];
    let leaves_only_values =
        body.iter().all(|line| !Delimiter::Spaces.kinds(line).contains(&Kind::Text));
    let wins_below_titles =
        || leaves_only_values && Delimiter::Spaces.score(body) > best.score(body);
    if spaces > 2 * score || spaces > score && wins_below_titles() {
        let is_plain = |mark: &Delimiter| !leaves_only_values && mark.makes_a_table(records, body);
        marks.rev().find(is_plain).unwrap_or(Delimiter::Spaces)
    } else if score > 0 {
        best
    } else {
        // One column, so any delimiter that is not in it will do.
        Delimiter::Tab
    }
}
