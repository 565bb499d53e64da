//! Turning a column of labels into codes.

use std::collections::HashMap;

use crate::io::Labels;
use crate::io::cell::Cell;
use crate::io::number::NumberStyle;
use crate::io::plan::class_name;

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
                let code = class_name(&text, style).map(|name| self.intern(&name));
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

    pub fn labels(&self) -> Labels {
        self.labels.clone()
    }

    /// The classes, and each row's index among them or NaN. They are sorted, numbers by their
    /// value, so that the codes do not depend on the order of the rows.
    pub fn finish_sorted(self, style: NumberStyle) -> (Vec<String>, Vec<f64>) {
        let Labels { names, codes } = self.labels;
        let value = |name: &str| style.parse(name).unwrap_or(f64::INFINITY);
        let mut sorted: Vec<_> = names.into_iter().enumerate().collect();
        sorted.sort_by(|(_, a), (_, b)| value(a).total_cmp(&value(b)).then_with(|| a.cmp(b)));
        let mut ranks = vec![0.0; sorted.len()];
        sorted.iter().enumerate().for_each(|(rank, &(code, _))| ranks[code] = rank as f64);
        let values = codes.iter().map(|code| code.map_or(f64::NAN, |code| ranks[code as usize]));
        (sorted.into_iter().map(|(_, name)| name).collect(), values.collect())
    }
}
