//! The Python literal in a NumPy file's header.

use std::iter::Peekable;
use std::str::Chars;

/// Far deeper than the type of any table, and shallow enough for the stack.
const DEPTH: usize = 32;

#[derive(Debug, PartialEq)]
pub(super) enum Literal {
    Text(String),
    /// A name or a number, such as `True` or `12L`.
    Word(String),
    /// A tuple or a list; or a dictionary, as its keys and values in turn.
    Items(Vec<Literal>),
}

impl Literal {
    pub fn parse(text: &str) -> Option<Self> {
        let mut chars = text.chars().peekable();
        let literal = Self::next(&mut chars, DEPTH)?;
        chars.all(char::is_whitespace).then_some(literal)
    }

    fn next(chars: &mut Peekable<Chars>, depth: usize) -> Option<Self> {
        let word: String =
            std::iter::from_fn(|| chars.next_if(char::is_ascii_alphanumeric)).collect();
        // Python 2 puts a `u` before some strings.
        if let Some(quote) = chars.next_if(|c| matches!(c, '\'' | '"')) {
            return string(chars, quote).map(Self::Text);
        }
        if !word.is_empty() {
            return Some(Self::Word(word));
        }
        let close = match chars.next()? {
            '(' => ')',
            '[' => ']',
            '{' => '}',
            _ => return None,
        };
        let mut items = Vec::new();
        loop {
            while chars.next_if(|&c| c.is_whitespace() || matches!(c, ',' | ':')).is_some() {}
            if chars.next_if_eq(&close).is_some() {
                return Some(Self::Items(items));
            }
            items.push(Self::next(chars, depth.checked_sub(1)?)?);
        }
    }

    pub fn items(&self) -> Option<&[Self]> {
        match self {
            Self::Items(items) => Some(items),
            _ => None,
        }
    }

    /// The value under `key` in a dictionary.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let mut entries = self.items()?.as_chunks().0.iter();
        entries.find(|[name, _]| matches!(name, Self::Text(name) if name == key)).map(|[_, it]| it)
    }

    /// A whole number, which Python 2 may end with `L`.
    pub fn size(&self) -> Option<usize> {
        match self {
            Self::Word(word) => word.strip_suffix('L').unwrap_or(word).parse().ok(),
            _ => None,
        }
    }

    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Word(word) => word.to_lowercase().parse().ok(),
            _ => None,
        }
    }
}

fn string(chars: &mut Peekable<Chars>, quote: char) -> Option<String> {
    let mut text = String::new();
    loop {
        text.push(match chars.next()? {
            '\\' => escaped(chars)?,
            c if c == quote => return Some(text),
            c => c,
        });
    }
}

fn escaped(chars: &mut Peekable<Chars>) -> Option<char> {
    let digits = match chars.next()? {
        'x' => 2,
        'u' => 4,
        'U' => 8,
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        other => return Some(other),
    };
    let code: String = chars.take(digits).collect();
    char::from_u32(u32::from_str_radix(&code, 16).ok()?)
}
