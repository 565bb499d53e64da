//! A framed pair of axes, and the key above it.

use super::axis::Axis;
use super::colour::{self, GRID, INK, Mark};
use super::svg::{Anchor, Point, Px, Stroke, Svg, WIDTH};
use super::text::{self, shorten};
use super::tick::Tick;

/// The usual margins, which line the figures' time axes up.
pub(super) const LEFT: f64 = 72.0;
pub(super) const RIGHT: f64 = WIDTH - 20.0;

const RULE: Stroke = Stroke::new(INK, 0.8);

pub(super) struct Panel<'a> {
    pub x: &'a Axis,
    pub y: &'a Axis,
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl<'a> Panel<'a> {
    /// A panel across the figure.
    pub fn new(x: &'a Axis, y: &'a Axis, top: f64, height: f64) -> Self {
        let panel = Self { x, y, left: LEFT, right: RIGHT, top, bottom: top + height };
        Self { left: LEFT.max(panel.margin()), ..panel }
    }

    pub fn across(&self, x: f64) -> f64 {
        self.left + self.x.fraction(x) * (self.right - self.left)
    }

    pub fn point(&self, x: f64, y: f64) -> Point {
        (self.across(x), self.bottom - self.y.fraction(y) * (self.bottom - self.top))
    }

    pub fn size(&self) -> Point {
        (self.right - self.left, self.bottom - self.top)
    }

    /// The room that the y axis's labels and title need.
    pub fn margin(&self) -> f64 {
        30.0 + self.y_ticks().iter().map(|tick| text::width(&tick.label)).fold(0.0, f64::max)
    }

    fn x_ticks(&self) -> Vec<Tick> {
        self.x.ticks(self.size().0, &|label| 1.2 * text::width(label) + 26.0)
    }

    fn y_ticks(&self) -> Vec<Tick> {
        self.y.ticks(self.size().1, &|_| 28.0)
    }

    /// Faint lines at the labelled values of y, to go under the data.
    pub fn grid(&self, svg: &mut Svg) {
        for tick in self.y_ticks().iter().filter(|tick| !tick.label.is_empty()) {
            let (_, y) = self.point(self.x.low, tick.at);
            svg.line(&[(self.left, y), (self.right, y)], Stroke::new(GRID, 0.8));
        }
    }

    /// Draws the frame and both axes, and returns where they end.
    pub fn axes(&self, svg: &mut Svg) -> f64 {
        self.frame(svg);
        let mut y = self.bottom + 18.0;
        let ticks = self.x_ticks();
        svg.group("x-axis", |svg| {
            for tick in &ticks {
                for (text, y) in [(&tick.label, y), (&tick.below, y + 14.0)] {
                    let half = text::width(text) / 2.0;
                    let x = self.across(tick.at).min(WIDTH - half - 1.0);
                    if !text.is_empty() {
                        svg.number((x, y), Anchor::Middle, text);
                    }
                }
            }
        });
        y += if ticks.iter().any(|tick| !tick.below.is_empty()) { 34.0 } else { 20.0 };
        let title = shorten(&self.x.title, (self.size().0 / 7.5) as usize);
        svg.text((self.left.midpoint(self.right), y), Anchor::Middle, 13.0, &title);
        y + 10.0
    }

    /// The same without the x axis's labels, for a panel that stands on another.
    pub fn frame(&self, svg: &mut Svg) {
        let length = |tick: &Tick| if tick.label.is_empty() { 2.5 } else { 4.5 };
        let mut marks = String::new();
        for tick in self.x_ticks() {
            marks +=
                &format!("M{} {}v{}", Px(self.across(tick.at)), Px(self.bottom), length(&tick));
        }
        svg.group("y-axis", |svg| {
            for tick in self.y_ticks() {
                let (_, y) = self.point(self.x.low, tick.at);
                marks += &format!("M{} {}h-{}", Px(self.left), Px(y), length(&tick));
                if !tick.label.is_empty() {
                    svg.number((self.left - 7.0, y + 4.0), Anchor::End, &tick.label);
                }
            }
        });
        svg.put(format_args!(r#"<path d="{marks}" {RULE}/>"#));
        svg.rect((self.left, self.top), self.size(), format_args!(r#"class="frame" {RULE}"#));
        let x = self.left - self.margin().max(48.0) + 14.0;
        let title = shorten(&self.y.title, (self.size().1 / 6.0) as usize);
        svg.upright_text((x, self.top.midpoint(self.bottom)), &title);
    }

    /// Numbers each cluster at its point, or as near to it as is free.
    pub fn badges(
        &self,
        svg: &mut Svg,
        points: impl IntoIterator<Item = (impl Into<Mark>, Point)>,
    ) {
        let mut taken: Vec<Point> = Vec::new();
        for (cluster, (x, y)) in points {
            let cluster: Mark = cluster.into();
            let shifts =
                (0..16).map(|i| f64::from((i + 1) / 2 * if i % 2 == 0 { 17 } else { -17 }));
            let is_free = |&at: &Point| {
                (self.top - 1.0..=self.bottom + 1.0).contains(&at.1)
                    && taken.iter().all(|other| (other.0 - at.0).hypot(other.1 - at.1) >= 15.0)
            };
            let at = shifts.map(|shift| (x, y + shift)).find(is_free).unwrap_or((x, y));
            if at != (x, y) {
                svg.line(&[(x, y), at], Stroke::new(colour::of(cluster), 0.8));
            }
            taken.push(at);
            svg.group(format_args!("badge-{}", cluster.index + 1), |svg| svg.badge(at, cluster));
        }
    }
}

/// What stands before the words of an entry in a key.
#[derive(Clone, Copy)]
pub(super) enum Sign<'a> {
    None,
    Line(Stroke<'a>),
    Upright(Stroke<'a>),
    Dot(&'a str),
    Marked(Stroke<'a>, usize),
    /// A [`marker`] alone.
    Shape(usize),
}

/// One of several shapes, which tell lines apart without colour.
pub(super) fn marker(svg: &mut Svg, (x, y): Point, shape: usize, colour: &str) {
    let outline = [
        "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
        "m-3.2-3.2h6.4v6.4h-6.4",
        "m0-4.5l4.2 7.5h-8.4",
        "m0-4.6l4.2 4.6-4.2 4.6-4.2-4.6",
        "m0 4.5l4.2-7.5h-8.4",
    ][shape % 5];
    svg.put(format_args!(r#"<path d="M{} {}{outline}z" fill="{colour}"/>"#, Px(x), Px(y)));
}

/// Draws a key in as many lines as it needs at the top, and returns where it ends.
pub(super) fn key(svg: &mut Svg, entries: &[(Sign<'_>, String)]) -> f64 {
    let (mut x, mut y) = (LEFT, 14.0);
    svg.group("key", |svg| {
        for (sign, words) in entries {
            let room = match sign {
                Sign::None => 0.0,
                Sign::Line(_) | Sign::Marked(..) => 22.0,
                Sign::Upright(_) | Sign::Dot(_) | Sign::Shape(_) => 13.0,
            };
            if x + room + text::width(words) > RIGHT {
                (x, y) = (LEFT, y + 17.0);
            }
            match *sign {
                Sign::None => {}
                Sign::Line(stroke) => svg.line(&[(x, y), (x + 18.0, y)], stroke),
                Sign::Upright(stroke) => {
                    svg.line(&[(x + 6.0, y - 7.0), (x + 6.0, y + 7.0)], stroke)
                }
                Sign::Dot(colour) => svg.circle((x + 5.0, y), 4.5, format!(r#"fill="{colour}""#)),
                Sign::Shape(shape) => marker(svg, (x + 5.0, y), shape, INK),
                Sign::Marked(stroke, shape) => {
                    svg.line(&[(x, y), (x + 18.0, y)], stroke);
                    marker(svg, (x + 9.0, y), shape, stroke.colour);
                }
            }
            svg.text((x + room, y + 4.2), Anchor::Start, 12.0, words);
            x += room + text::width(words) + 11.0;
        }
    });
    y + 16.0
}
