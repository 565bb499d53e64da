//! The HTML page, written from top to bottom. Every method escapes the text it is given.

use std::fmt::{self, Write};

use super::text::{Escaped, shorten};
use super::{Figure, Report};

const STYLE: &str = include_str!("style.css");

/// No text needs more, and it bounds the page whatever the names in a file.
const LONGEST: usize = 1500;

pub(super) struct Page {
    html: String,
    figures: Vec<Figure>,
}

#[derive(Default)]
pub(super) struct Table {
    pub head: Vec<Cell>,
    pub rows: Vec<Vec<Cell>>,
}

pub(super) struct Cell {
    text: String,
    swatch: Option<&'static str>,
    strong: bool,
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: shorten(&text.into(), 80), swatch: None, strong: false }
    }
}

impl Cell {
    pub fn with_swatch(self, colour: &'static str) -> Self {
        Self { swatch: Some(colour), ..self }
    }

    pub fn strong_if(self, strong: bool) -> Self {
        Self { strong, ..self }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(colour) = self.swatch {
            write!(f, r#"<i style="background:{colour}"></i>"#)?;
        }
        let text = Escaped(&self.text);
        if self.strong { write!(f, "<b>{text}</b>") } else { write!(f, "{text}") }
    }
}

impl Table {
    pub fn new<const N: usize>(head: [&str; N]) -> Self {
        Self { head: head.map(Cell::from).into(), rows: Vec::new() }
    }

    /// Adds a column, given with its title first.
    pub fn push_column(&mut self, column: Vec<String>) {
        let mut cells = column.into_iter().map(Cell::from);
        self.head.extend(cells.next());
        self.rows.resize_with(self.rows.len().max(cells.len()), Vec::new);
        self.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
    }
}

impl Page {
    pub fn new(title: &str) -> Self {
        let title = shorten(title, 200);
        let title = Escaped(&title);
        let html = format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
"#
        );
        Self { html, figures: Vec::new() }
    }

    fn put(&mut self, markup: fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = self.html.write_fmt(markup);
    }

    pub fn heading(&mut self, text: &str) {
        self.put(format_args!("<h2>{}</h2>\n", Escaped(text)));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.put(format_args!("<p>{}</p>\n", Escaped(&shorten(text, LONGEST))));
    }

    /// The paragraph that gives the answer.
    pub fn lead(&mut self, text: &str) {
        self.put(format_args!("<p class=\"lead\">{}</p>\n", Escaped(&shorten(text, LONGEST))));
    }

    /// A list of sentences under a heading, if there are any. Backticks mark names.
    pub fn list(&mut self, heading: &str, items: &[String]) {
        const MOST: usize = 100;
        if items.is_empty() {
            return;
        }
        self.put(format_args!(
            "<section class=\"{}\">\n",
            heading.to_lowercase().replace(' ', "-")
        ));
        self.heading(heading);
        self.put(format_args!("<ul>\n"));
        for item in items.iter().take(MOST) {
            self.put(format_args!("<li>"));
            let (item, paired) = (shorten(item, LONGEST), item.matches('`').count() % 2 == 0);
            for (at, part) in item.split(|c| paired && c == '`').map(Escaped).enumerate() {
                match at % 2 {
                    0 => self.put(format_args!("{part}")),
                    _ => self.put(format_args!("<code>{part}</code>")),
                }
            }
            self.put(format_args!("</li>\n"));
        }
        if items.len() > MOST {
            self.put(format_args!("<li>and {} more</li>\n", items.len() - MOST));
        }
        self.put(format_args!("</ul>\n</section>\n"));
    }

    pub fn table(&mut self, table: &Table, caption: &str) {
        self.put(format_args!("<div class=\"table\"><table>\n<tr>"));
        table.head.iter().for_each(|cell| self.put(format_args!("<th>{cell}</th>")));
        for row in &table.rows {
            self.put(format_args!("</tr>\n<tr>"));
            row.iter().for_each(|cell| self.put(format_args!("<td>{cell}</td>")));
        }
        self.put(format_args!("</tr>\n</table></div>\n"));
        self.put(format_args!("<p class=\"caption\">{}</p>\n", Escaped(caption)));
    }

    pub fn figure(&mut self, figure: Figure) {
        let (number, caption) = (self.figures.len() + 1, Escaped(&figure.caption));
        self.put(format_args!(
            "<figure>\n{}<figcaption><b>Figure {number}.</b> {caption} <code>{}.svg</code></figcaption>\n</figure>\n",
            figure.svg, figure.name
        ));
        self.figures.push(figure);
    }

    pub fn finish(mut self) -> Report {
        let version = env!("CARGO_PKG_VERSION");
        self.put(format_args!("<footer>Made by mixseq {version}</footer>\n</body>\n</html>\n"));
        Report { html: self.html, figures: self.figures }
    }
}
