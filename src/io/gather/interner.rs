//! Turning a column of labels into codes.

use std::collections::HashMap;

use crate::io::Labels;
use crate::io::cell::Cell;
use crate::io::number::NumberStyle;
use crate::io::output::unguarded;

#[derive(Default)]
pub(super) struct Interner {
    labels: Labels,
    /// The code of each spelling that has been seen.
    codes: HashMap<String, Option<u32>>,
}

impl Interner {
    pub fn push(&mut self, cell: &Cell, style: NumberStyle) {
        let text = cell.text();
        let code = match self.codes.get(&*text) {
            Some(&code) => code,
            None => {
                let code = name_of(&text, style).map(|name| self.intern(name));
                self.codes.insert(text.into_owned(), code);
                code
            }
        };
        self.labels.codes.push(code);
    }

    fn intern(&mut self, name: &str) -> u32 {
        if let Some(&Some(code)) = self.codes.get(name) {
            return code;
        }
        let code = self.labels.names.len() as u32;
        self.labels.names.push(name.to_owned());
        self.codes.insert(name.to_owned(), Some(code));
        code
    }

    pub fn append(&mut self, next: Self) {
        let recoded: Vec<_> = next.labels.names.iter().map(|name| self.intern(name)).collect();
        let codes = next.labels.codes.iter().map(|code| code.map(|code| recoded[code as usize]));
        self.labels.codes.extend(codes);
    }

    pub fn finish(self) -> Labels {
        self.labels
    }
}

/// `None` for a blank. A whole number loses the zeros that a program put after its decimal mark.
fn name_of(text: &str, style: NumberStyle) -> Option<&str> {
    if ["", "NA", "NaN", "nan", "#N/A"].contains(&text) {
        return None;
    }
    let whole = text.rsplit_once(['.', ',']).map(|(whole, _)| whole).filter(|whole| {
        style.parse(text).is_some_and(|value| whole.parse::<i64>().is_ok_and(|n| n as f64 == value))
    });
    Some(whole.unwrap_or(unguarded(text)))
}
