//! One colour for each cluster.

/// Seven of Okabe and Ito's colours, then seven chosen to lie farthest from them and from each
/// other, also under simulated protanopia, deuteranopia and tritanopia.
const PALETTE: [&str; 14] = [
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#000000", "#9977ff",
    "#775522", "#aa2277", "#aaee77", "#2233bb", "#004422", "#551166",
];

pub(super) const NOISE: &str = "#b4b4b4";
pub(super) const INK: &str = "#222222";
pub(super) const GUIDE: &str = "#666666";
pub(super) const GRID: &str = "#e8e8e8";

/// For the clusters behind the kinds, which have the palette above.
const MUTED: [&str; 7] =
    ["#555555", "#999933", "#882255", "#88bbaa", "#aa8877", "#7777aa", "#ddcc77"];

/// How a cluster or a kind is shown. On a page that has both, the clusters have letters.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub index: usize,
    pub is_lettered: bool,
}

impl From<usize> for Mark {
    fn from(index: usize) -> Self {
        Self { index, is_lettered: false }
    }
}

impl Mark {
    fn palette(self) -> &'static [&'static str] {
        if self.is_lettered { &MUTED } else { &PALETTE }
    }

    /// 1, 2, 3, …, or A to Z and then AA, AB, …
    pub fn label(self) -> String {
        let letter = |at: usize| char::from(b'A' + (at % 26) as u8);
        match self.is_lettered {
            true => (self.index / 26)
                .checked_sub(1)
                .into_iter()
                .chain([self.index])
                .map(letter)
                .collect(),
            false => (self.index + 1).to_string(),
        }
    }
}

/// Past the palette the colours repeat, and [`dashes`] and numbers tell the clusters apart.
pub(super) fn of(mark: impl Into<Mark>) -> &'static str {
    let mark = mark.into();
    mark.palette()[mark.index % mark.palette().len()]
}

/// The dash pattern of a cluster's line.
pub(super) fn dashes(mark: Mark) -> &'static str {
    ["none", "7 3", "2 2.5", "8 3 2 3"][mark.index / mark.palette().len() % 4]
}

/// The colour in which text reads best on `colour`.
pub(super) fn ink_on(colour: &str) -> &'static str {
    let channel = |at: usize| f64::from(u8::from_str_radix(&colour[at..at + 2], 16).unwrap_or(0));
    let luma = 0.299 * channel(1) + 0.587 * channel(3) + 0.114 * channel(5);
    if luma > 140.0 { "#000000" } else { "#ffffff" }
}
