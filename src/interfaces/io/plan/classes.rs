//! Columns whose cells name a class: labels, groups, categorical features and covariates of text.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::io::number::NumberStyle;
use crate::io::output::unguarded;

/// How a categorical feature, or a covariate of text, gets its codes.
#[derive(Clone, Debug)]
pub(in crate::io) enum Coding {
    /// From the classes that the whole file turns out to hold.
    Learnt,
    /// From the classes of an earlier file.
    Given { names: Vec<String>, codes: HashMap<String, u32> },
}

impl Coding {
    pub fn given(names: &[String]) -> Self {
        let codes = names.iter().map(|name| plainly_spaced(name).into_owned()).zip(0..).collect();
        Self::Given { names: names.to_vec(), codes }
    }
}

/// The name of the covariate that marks the rows of one level of a column.
pub(in crate::io) fn indicator_name(column: &str, level: &str) -> String {
    format!("{column}={level}")
}

/// `None` for a blank. A whole number loses the zeros that a program put after its decimal mark.
pub(in crate::io) fn class_name(text: &str, style: NumberStyle) -> Option<Cow<'_, str>> {
    if ["", "NA", "NaN", "nan", "#N/A"].contains(&text) {
        return None;
    }
    let whole = text.rsplit_once(['.', ',']).map(|(whole, _)| whole).filter(|whole| {
        style.parse(text).is_some_and(|value| whole.parse::<i64>().is_ok_and(|n| n as f64 == value))
    });
    Some(plainly_spaced(whole.unwrap_or(unguarded(text)))).filter(|name| !name.is_empty())
}

/// Makes every kind of space a plain one, and removes the characters that have no width, since
/// nobody can see either difference.
fn plainly_spaced(text: &str) -> Cow<'_, str> {
    const INVISIBLE: [char; 4] = ['\u{ad}', '\u{200b}', '\u{2060}', '\u{feff}'];
    if text.is_ascii() {
        return text.into();
    }
    let visible = text.chars().filter(|c| !INVISIBLE.contains(c));
    let plain = |c: char| if c.is_whitespace() && !c.is_ascii() { ' ' } else { c };
    visible.map(plain).collect::<String>().trim().to_owned().into()
}
