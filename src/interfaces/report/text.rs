//! Users' text made safe for markup, and numbers written for people.

use std::fmt::{self, Display, Write};

/// Text that stays text in HTML and XML, inside an element or a quoted attribute.
pub(super) struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            // XML forbids some of these, and the others reorder the text around them.
            '\0'..='\u{1f}'
            | '\u{7f}'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
            | '\u{fffe}'
            | '\u{ffff}' => write!(f, "{}", c.escape_default()),
            _ => f.write_char(c),
        })
    }
}

/// At most `most` characters of `text`, with an ellipsis where it is cut.
pub(super) fn shorten(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    text.chars().take(most.saturating_sub(1)).chain(['…']).collect()
}

/// About how wide `text` is set at 12 pixels.
pub(super) fn width(text: &str) -> f64 {
    let of = |c: char| match c {
        '^' => 0.0,
        ' ' | '.' | ',' | ':' | 'i' | 'l' | 't' | 'f' | 'r' | '(' | ')' | '-' => 3.6,
        'A'..='Z' | 'm' | 'w' => 8.8,
        '\u{2e80}'.. => 12.0,
        _ => 6.7,
    };
    text.chars().map(of).sum()
}

/// `value` with a true minus sign, and with commas from 10,000 on.
pub(super) fn fixed(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let whole = digits.find('.').unwrap_or(digits.len());
    let is_negative = value < 0.0 && digits.contains(|c| ('1'..='9').contains(&c));
    let mut text = String::from(if is_negative { "−" } else { "" });
    for (at, c) in digits.chars().enumerate() {
        if whole > 4 && (1..whole).contains(&at) && (whole - at).is_multiple_of(3) {
            text.push(',');
        }
        text.push(c);
    }
    text
}

/// The power of ten of the leading digit; 0 for zero.
pub(super) fn magnitude(value: f64) -> i32 {
    if value == 0.0 { 0 } else { (value.abs().log10() + 1e-9).floor().clamp(-300.0, 308.0) as i32 }
}

/// `value` down to the digit of `resolution`, with an exponent where that is shorter.
pub(super) fn resolved(value: f64, resolution: f64) -> String {
    if !value.is_finite() {
        return "–".into();
    }
    let (first, last) = (magnitude(value), magnitude(resolution));
    if value == 0.0 {
        "0".into()
    } else if (-4..12).contains(&first) {
        fixed(value, (-last).clamp(0, 15 - first) as usize)
    } else {
        format!("{value:.*e}", (first - last).clamp(0, 15) as usize).replace('-', "−")
    }
}

/// `value` to four significant digits.
pub(super) fn number(value: f64) -> String {
    resolved(value, value / 1e3)
}

/// A share, which is never rounded down to nothing.
pub(super) fn percent(share: f64) -> String {
    if share > 0.0 && share < 5e-4 { "< 0.1%".into() } else { format!("{:.1}%", 100.0 * share) }
}

/// "1 row" or "12,000 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", fixed(count as f64, 0), if count == 1 { "" } else { "s" })
}

/// The first few names, and how many are left.
pub(super) fn listed(names: &[&str]) -> String {
    let shown: Vec<_> = names.iter().take(8).map(|name| shorten(name, 40)).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}
