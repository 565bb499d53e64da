//! A small SVG writer.
//!
//! `plotters` writes an element of some 80 bytes for each point, on whole pixels, and has no clip
//! paths. Here a point takes about ten bytes, at a tenth of a pixel. Styles are attributes, which
//! drawing programs keep and which cannot leak into the page.

use std::fmt::{self, Display, Write};

use super::Figure;
use super::colour::{self, INK, Mark};
use super::text::Escaped;

pub(super) const WIDTH: f64 = 720.0;

/// Pixels from the top left corner.
pub(super) type Point = (f64, f64);

/// A length, written to a tenth of a pixel.
pub(super) struct Px(pub f64);

impl Display for Px {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_assert!(!self.0.is_nan());
        write!(f, "{}", (self.0.clamp(-1e6, 1e6) * 10.0).round() / 10.0 + 0.0)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

impl Display for Anchor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Start => "",
            Self::Middle => r#" text-anchor="middle""#,
            Self::End => r#" text-anchor="end""#,
        })
    }
}

pub(super) struct Svg {
    name: &'static str,
    body: String,
}

impl Svg {
    pub fn new(name: &'static str) -> Self {
        Self { name, body: String::new() }
    }

    /// Adds markup. Users' text must come [`Escaped`].
    pub fn put(&mut self, markup: fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.body, "{markup}");
    }

    /// Draws into a group, whose class says what it is to someone who edits the file.
    pub fn group(&mut self, class: impl Display, draw: impl FnOnce(&mut Self)) {
        self.put(format_args!(r#"<g class="{class}">"#));
        draw(self);
        self.put(format_args!("</g>"));
    }

    /// Draws inside a rectangle only.
    pub fn clipped(&mut self, corner: Point, size: Point, draw: impl FnOnce(&mut Self)) {
        // The figures of a page share their ids.
        let id = format!("{}-{}", self.name, self.body.len());
        self.put(format_args!(r#"<clipPath id="{id}">"#));
        self.rect(corner, size, "");
        self.put(format_args!(r#"</clipPath><g clip-path="url(#{id})">"#));
        draw(self);
        self.put(format_args!("</g>"));
    }

    pub fn text(&mut self, (x, y): Point, anchor: Anchor, size: f64, text: &str) {
        let (x, y, text) = (Px(x), Px(y), Escaped(text));
        self.put(format_args!(r#"<text x="{x}" y="{y}" font-size="{size}"{anchor}>{text}</text>"#));
    }

    /// A number, in which `^` starts an exponent.
    pub fn number(&mut self, (x, y): Point, anchor: Anchor, text: &str) {
        let (x, y) = (Px(x), Px(y));
        let text = match text.split_once('^') {
            Some((base, power)) => format!(r#"{base}<tspan dy="-5" font-size="9">{power}</tspan>"#),
            None => text.to_owned(),
        };
        self.put(format_args!(r#"<text x="{x}" y="{y}"{anchor}>{text}</text>"#));
    }

    /// Centred text that reads upwards.
    pub fn upright_text(&mut self, (x, y): Point, text: &str) {
        let (x, y, text) = (Px(x), Px(y), Escaped(text));
        self.put(format_args!(
            r#"<text transform="translate({x} {y}) rotate(-90)" font-size="13" text-anchor="middle">{text}</text>"#
        ));
    }

    pub fn rect(&mut self, (x, y): Point, (width, height): Point, style: impl Display) {
        let (x, y, width, height) = (Px(x), Px(y), Px(width), Px(height));
        self.put(format_args!(
            r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" {style}/>"#
        ));
    }

    pub fn circle(&mut self, (x, y): Point, radius: f64, style: impl Display) {
        self.put(format_args!(r#"<circle cx="{}" cy="{}" r="{radius}" {style}/>"#, Px(x), Px(y)));
    }

    /// A line through `points`, less those that make no visible difference.
    pub fn line(&mut self, points: &[Point], stroke: Stroke) {
        let mut path = String::new();
        for (at, (x, y)) in simplified(points).into_iter().enumerate() {
            let _ = write!(path, "{}{} {}", if at == 0 { 'M' } else { 'L' }, Px(x), Px(y));
        }
        self.put(format_args!(r#"<path d="{path}" {stroke}/>"#));
    }

    /// Dots as one path of very short strokes with round ends, each placed from the last.
    pub fn dots(&mut self, points: &[Point], colour: &str, diameter: f64) {
        // Some editors and PDF viewers give up on very long paths.
        for points in points.chunks(4000) {
            let (mut path, mut pen) = (String::new(), (0.0, 0.0));
            for (x, y) in points {
                let (x, y) = ((x * 10.0).round() / 10.0, (y * 10.0).round() / 10.0);
                let _ = write!(path, "m{} {}h.1", Px(x - pen.0), Px(y - pen.1));
                pen = (x + 0.1, y);
            }
            let stroke = Stroke::new(colour, diameter);
            self.put(format_args!(r#"<path d="{path}" {stroke} stroke-linecap="round"/>"#));
        }
    }

    /// A cluster's number on a disc of its colour.
    pub fn badge(&mut self, at: Point, cluster: impl Into<Mark>) {
        let cluster = cluster.into();
        let colour = colour::of(cluster);
        self.circle(at, 8.0, format_args!(r##"fill="{colour}" stroke="#ffffff""##));
        self.numeral(at, cluster);
    }

    /// A cluster's number, to stand on its colour.
    pub fn numeral(&mut self, (x, y): Point, cluster: Mark) {
        let size = if cluster.index < 99 { 10.0 } else { 8.0 };
        self.put(format_args!(
            r#"<text x="{}" y="{}" font-size="{size}" font-weight="bold" text-anchor="middle" fill="{}">{}</text>"#,
            Px(x),
            Px(y + 0.36 * size),
            colour::ink_on(colour::of(cluster)),
            cluster.label()
        ));
    }

    pub fn finish(self, height: f64, caption: String) -> Figure {
        let (height, body, description) = (height.ceil(), self.body, Escaped(&caption));
        let svg = format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}" stroke-linejoin="round">
<desc>{description}</desc>
<rect width="{WIDTH}" height="{height}" fill="#ffffff"/>
{body}</svg>
"##
        );
        Figure { name: self.name, caption, svg }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Stroke<'a> {
    pub colour: &'a str,
    width: f64,
    dashes: &'a str,
}

impl<'a> Stroke<'a> {
    pub const fn new(colour: &'a str, width: f64) -> Self {
        Self { colour, width, dashes: "none" }
    }

    pub const fn dashed(self, dashes: &'a str) -> Self {
        Self { dashes, ..self }
    }

    pub fn of_cluster(cluster: impl Into<Mark>) -> Self {
        let cluster = cluster.into();
        Self::new(colour::of(cluster), 2.0).dashed(colour::dashes(cluster))
    }
}

impl Display for Stroke<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, r#"fill="none" stroke="{}" stroke-width="{}""#, self.colour, self.width)?;
        match self.dashes {
            "none" => Ok(()),
            dashes => write!(f, r#" stroke-dasharray="{dashes}""#),
        }
    }
}

/// Douglas and Peucker's simplification of a line.
fn simplified(points: &[Point]) -> Vec<Point> {
    const TOLERANCE: f64 = 0.12;
    let mut kept: Vec<Point> = points.first().copied().into_iter().collect();
    let mut ends: Vec<usize> = (points.len() > 1).then(|| points.len() - 1).into_iter().collect();
    let mut start = 0;
    while let Some(&end) = ends.last() {
        let (a, b) = (points[start], points[end]);
        let (dx, dy) = (b.0 - a.0, b.1 - a.1);
        let distance = |at: usize| {
            let (x, y) = (points[at].0 - a.0, points[at].1 - a.1);
            let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-12)).clamp(0.0, 1.0);
            ((x - along * dx).powi(2) + (y - along * dy).powi(2), at)
        };
        match (start + 1..end).map(distance).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((square, at)) if square > TOLERANCE * TOLERANCE => ends.push(at),
            _ => {
                kept.push(b);
                ends.pop();
                start = end;
            }
        }
    }
    kept
}
