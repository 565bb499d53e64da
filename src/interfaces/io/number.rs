//! Numbers as people write them.

use super::DecimalMark;

/// How a file writes its numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct NumberStyle {
    pub mark: DecimalMark,
    /// Whether the other mark is known to group thousands.
    pub grouped: bool,
}

const POINT: NumberStyle = NumberStyle { mark: DecimalMark::Point, grouped: true };
const COMMA: NumberStyle = NumberStyle { mark: DecimalMark::Comma, grouped: true };
/// The longest number that is rewritten before parsing.
const LONGEST: usize = 64;
/// From an ASCII character to the form that East Asian keyboards type.
const FULL_WIDTH: u32 = '０' as u32 - '0' as u32;

impl NumberStyle {
    #[inline]
    pub fn parse(self, text: &str) -> Option<f64> {
        if self.mark == DecimalMark::Point
            && let Ok(value) = fast_float2::parse(text)
        {
            return Some(value);
        }
        self.parse_rewritten(text)
    }

    fn parse_rewritten(self, text: &str) -> Option<f64> {
        let (mark, other_mark) = match self.mark {
            DecimalMark::Point => ('.', ','),
            DecimalMark::Comma => (',', '.'),
        };
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let negated = bracketed.or_else(|| text.strip_suffix('-'));
        let mut plain = [b'-'; LONGEST];
        let mut len = usize::from(negated.is_some());
        let mut whole = WholePart::default();
        for c in negated.unwrap_or(text).chars() {
            let byte = match c {
                '0'..='9' => c as u8,
                '０'..='９' => (c as u32 - FULL_WIDTH) as u8,
                _ if c == mark || c as u32 == mark as u32 + FULL_WIDTH => b'.',
                '-' | '−' | '–' | '－' => b'-',
                '+' => b'+',
                'e' | 'E' => b'e',
                // Fortran's exponent; without a fraction, "1d2" is likelier a name.
                'd' | 'D' if plain[..len].contains(&b'.') => b'e',
                _ if c == other_mark && self.grouped || " \u{a0}\u{202f}\u{2009}'’".contains(c) =>
                {
                    whole.end_group()?;
                    continue;
                }
                '∞' if matches!(plain[..len], [] | [b'+' | b'-']) && text.ends_with('∞') => {
                    return Some(if plain[..len] == *b"-" {
                        f64::NEG_INFINITY
                    } else {
                        f64::INFINITY
                    });
                }
                _ => return fast_float2::parse(text).ok().filter(|value: &f64| !value.is_finite()),
            };
            whole.push(byte)?;
            *plain.get_mut(len)? = byte;
            len += 1;
        }
        whole.end()?;
        fast_float2::parse(&plain[..len]).ok().filter(|_| !text.ends_with(','))
    }
}

/// Checks that thousands separators come every three digits, and only before the fraction.
#[derive(Default)]
struct WholePart {
    digits: usize,
    groups: usize,
    leading_zero: bool,
    ended: bool,
}

impl WholePart {
    fn push(&mut self, byte: u8) -> Option<()> {
        match byte {
            b'0'..=b'9' if !self.ended => {
                self.leading_zero |= byte == b'0' && self.digits == 0 && self.groups == 0;
                self.digits += 1;
            }
            b'.' | b'e' => self.end()?,
            _ => {}
        }
        Some(())
    }

    fn end_group(&mut self) -> Option<()> {
        let fits = self.digits == 3 || self.groups == 0 && (1..3).contains(&self.digits);
        (self.groups, self.digits) = (self.groups + 1, 0);
        (fits && !self.ended && !self.leading_zero).then_some(())
    }

    fn end(&mut self) -> Option<()> {
        self.ended = true;
        (self.groups == 0 || self.digits == 3).then_some(())
    }
}

/// Whether `text` is a number in any style.
pub(super) fn is_number(text: &str) -> bool {
    POINT.parse(text).or_else(|| COMMA.parse(text)).is_some()
}

/// Whether `text` gives only a bound on its value, as `<0.5`, `>= 100` and `<LOD` do.
pub(super) fn is_bound(text: &str) -> bool {
    // `<NA>` is how pandas writes a missing value.
    text.starts_with(['<', '>', '≤', '≥', '＜', '＞']) && !text.ends_with('>')
}

/// What a sample of numbers shows about their style.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Evidence {
    point: Votes,
    comma: Votes,
    /// Whether some number, such as `1.234`, depends on the style without showing it.
    pub ambiguous: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Votes {
    count: usize,
    grouped: bool,
}

impl Evidence {
    pub fn add(&mut self, text: &str) {
        let (votes, other_mark) = match (POINT.parse(text), COMMA.parse(text)) {
            (Some(_), None) => (&mut self.point, ','),
            (None, Some(_)) => (&mut self.comma, '.'),
            (Some(a), Some(b)) if a.is_finite() && a != b => return self.ambiguous = true,
            _ => return,
        };
        votes.count += 1;
        votes.grouped |= text.contains(other_mark);
    }

    pub fn is_settled(&self) -> bool {
        self.point.count + self.comma.count > 0
    }

    /// The style of most numbers. Any other is an error when its cell is read.
    pub fn style(&self, chosen: Option<DecimalMark>) -> NumberStyle {
        match chosen {
            Some(mark) => NumberStyle { mark, grouped: true },
            None if self.comma.count > self.point.count => {
                NumberStyle { grouped: self.comma.grouped, ..COMMA }
            }
            None => NumberStyle { grouped: self.point.grouped, ..POINT },
        }
    }
}
