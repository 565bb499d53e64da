//! Clock times and dates in their common spellings.

use jiff::civil;

use super::{DAY, zone};
use crate::io::DateOrder;

pub(in crate::io) const ORDERS: [DateOrder; 3] =
    [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];

#[derive(Clone, Copy, Debug)]
pub(in crate::io) enum Stamp {
    /// Seconds since midnight, or a duration.
    Clock(f64),
    Date(Date),
}

/// A date under each order in which its numbers could be meant.
#[derive(Clone, Copy, Debug)]
pub(in crate::io) struct Date {
    midnights: [Option<f64>; 3],
    /// Month first is possible, but nobody writes it with dots.
    is_dotted: bool,
    clock: f64,
    pub has_offset: bool,
}

impl Date {
    /// Seconds since the epoch. With no order given, only a date with a single meaning has any.
    pub fn seconds(&self, order: Option<DateOrder>) -> Option<f64> {
        let midnight = match order {
            Some(order) => self.midnights[order as usize]?,
            None => {
                let mut meanings = ORDERS.into_iter().filter_map(|order| self.midnight(order));
                let first = meanings.next()?;
                meanings.all(|other| other == first).then_some(first)?
            }
        };
        Some(midnight + self.clock)
    }

    /// The start of the day, if `order` is a reading that someone could have meant.
    pub fn midnight(&self, order: DateOrder) -> Option<f64> {
        let is_unusual = self.is_dotted && order != DateOrder::DayFirst;
        self.midnights[order as usize].filter(|_| !(is_unusual && self.midnights[0].is_some()))
    }
}

/// Seconds from the epoch to the start of a day, if there is such a day.
fn midnight_of(year: u32, month: u32, day: u32) -> Option<f64> {
    let date =
        civil::Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?);
    Some(date.ok()?.duration_since(civil::date(1970, 1, 1)).as_secs() as f64)
}

pub(in crate::io) fn parse(text: &str) -> Option<Stamp> {
    // Many programs put a no-break space before `PM`.
    const NO_BREAK: [char; 2] = ['\u{a0}', '\u{202f}'];
    if !text.is_ascii() && text.contains(NO_BREAK) {
        return parse(&text.replace(NO_BREAK, " "));
    }
    let Some(colon) = text.find(':') else { return parse_date(text, "").map(Stamp::Date) };
    let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let rest = &text[before.len()..];
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    let clock = rest[..rest.len() - after.len()].trim_end_matches(',');
    let (clock, after) = with_half_day(parse_clock(clock)?, after.trim_start())?;

    if after.is_empty() {
        if before == "-" {
            return Some(Stamp::Clock(-clock));
        }
        if let Some(days) = leading_days(before) {
            return Some(Stamp::Clock(days * DAY + clock));
        }
    }
    let (offset, year) = split_offset(after)?;
    let date = parse_date(before, year).filter(|date| date.clock == 0.0 && clock <= DAY)?;
    let clock = clock - offset.unwrap_or(0.0);
    let has_offset = offset.is_some_and(|offset| offset != 0.0);
    Some(Stamp::Date(Date { clock, has_offset, ..date }))
}

/// A date in digits alone, `20240131` or `20240131102928`, which also spells a number.
pub(in crate::io) fn parse_compact(text: &str) -> Option<Stamp> {
    let is_recent = text.starts_with("19") || text.starts_with("20");
    let (day, clock) =
        text.split_at_checked(8).filter(|_| is_recent && matches!(text.len(), 8 | 14))?;
    whole(day)?;
    parse_date(&format!("{day}T{clock}"), "").map(Stamp::Date)
}

fn whole(digits: &str) -> Option<f64> {
    let plain = digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse::<u32>().ok().filter(|_| plain).map(f64::from)
}

fn parse_clock(text: &str) -> Option<f64> {
    let (text, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let mut fields = [""; 4];
    let mut count = 0;
    for field in text.split(':') {
        *fields.get_mut(count)? = field;
        count += 1;
    }
    let (days, hours, minutes, seconds, fraction) = match (&fields[..count], fraction) {
        (&[h, m], "") => ("0", h, m, "0", ""),
        // Spreadsheets show fine times as 29:28.5.
        (&[m, s], _) => ("0", "0", m, s, fraction),
        (&[h, m, s], _) => ("0", h, m, s, fraction),
        (&[h, m, s, millis], "") if millis.len() == 3 => ("0", h, m, s, millis),
        (&[d, h, m, s], _) => (d, h, m, s, fraction),
        _ => return None,
    };
    let is_leading = count == 2 && !fraction.is_empty();
    let minutes = whole(minutes).filter(|&minutes| minutes < 60.0 || is_leading)?;
    let seconds = whole(seconds).filter(|&seconds| seconds <= 60.0)?;
    let fraction = &fraction[..fraction.len().min(9)];
    let scale = 10f64.powi(fraction.len() as i32);
    let fraction = if fraction.is_empty() { 0.0 } else { whole(fraction)? };
    let seconds = whole(days)? * DAY + whole(hours)? * 3600.0 + minutes * 60.0 + seconds;
    Some((seconds * scale + fraction) / scale)
}

fn strip_word<'a>(text: &'a str, words: &[&str]) -> Option<&'a str> {
    words.iter().find_map(|word| {
        let (start, rest) = text.split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word).then_some(rest.trim_start())
    })
}

fn with_half_day(clock: f64, after: &str) -> Option<(f64, &str)> {
    const NOON: f64 = DAY / 2.0;
    let am = strip_word(after, &["am", "a.m."]).map(|rest| (0.0, rest));
    match am.or_else(|| strip_word(after, &["pm", "p.m."]).map(|rest| (NOON, rest))) {
        Some((start, rest)) => (clock < NOON + 3600.0).then_some((start + clock % NOON, rest)),
        None => Some((clock, after)),
    }
}

/// The days in `2 10:00:00`, `2.10:00:00` or `2 days, 10:00:00`.
fn leading_days(before: &str) -> Option<f64> {
    let before = before.trim_end_matches([' ', ',', '.']);
    let digits = before.trim_end_matches("days").trim_end_matches("day").trim_end();
    if before.is_empty() { Some(0.0) } else { whole(digits).filter(|_| digits.len() <= 4) }
}

/// The offset from UTC in seconds, and whatever follows it.
fn split_offset(after: &str) -> Option<(Option<f64>, &str)> {
    let (word, rest) = after.split_once(' ').unwrap_or((after, ""));
    if is_zone(word) {
        return Some((zone::offset(word), rest));
    }
    let after = strip_word(after, &["utc", "gmt", "z"]).unwrap_or(after);
    let Some(rest) = after.strip_prefix(['+', '-']) else { return Some((None, after)) };
    let (offset, rest) = rest.split_once(' ').unwrap_or((rest, ""));
    let (hours, minutes) = offset.split_once(':').or_else(|| offset.split_at_checked(2))?;
    let minutes = if minutes.is_empty() { 0.0 } else { whole(minutes).filter(|&m| m < 60.0)? };
    let seconds = whole(hours).filter(|&hours| hours < 24.0)? * 3600.0 + minutes * 60.0;
    Some((Some(if after.starts_with('-') { -seconds } else { seconds }), rest))
}

/// Whether `word` is like the abbreviations that Unix `date` prints, such as `CET` or `MSK`.
fn is_zone(word: &str) -> bool {
    let is_like_one = (3..=5).contains(&word.len())
        && word.ends_with('T')
        && word.bytes().all(|byte| byte.is_ascii_uppercase());
    zone::offset(word).is_some()
        || is_like_one && word != "GMT" && !is_filler(word) && month_named(word).is_none()
}

/// A run of digits: its value and its length.
type Field = (u32, usize);

/// `text` and `more` are the parts of a date before and after its clock time.
fn parse_date(text: &str, more: &str) -> Option<Date> {
    let mut fields = [(0, 0); 6];
    let (mut count, mut month) = (0, None);
    for mut rest in [text, more] {
        loop {
            rest = rest.trim_start_matches(|c| " -/.,_年月日".contains(c));
            let Some(first) = rest.chars().next() else { break };
            let is_digit = first.is_ascii_digit();
            let continues = |c: char| if is_digit { c.is_ascii_digit() } else { c.is_alphabetic() };
            let (token, tail) = rest.split_at(rest.find(|c| !continues(c)).unwrap_or(rest.len()));
            if is_digit {
                *fields.get_mut(count)? = (token.parse().ok()?, token.len());
                count += 1;
            } else if !is_filler(token) {
                // French shortens Tuesday to what also starts March, and puts it first.
                let opens_with_tuesday = strip_word(text, &["mar. "]).is_some();
                let earlier = month.replace(month_named(token)?);
                if earlier.is_some_and(|earlier| earlier != 3 || !opens_with_tuesday) {
                    return None;
                }
            }
            rest = tail;
        }
    }

    let fixed = |year, month, day| [midnight_of(year, month, day); 3];
    let clock_of =
        |h: u32, m: u32, s: u32| (h < 24 && m < 60 && s < 60).then(|| h * 3600 + m * 60 + s);
    let is_joined = text.contains(['-', '/', '.', '_', '年']);
    let mut is_dotted = false;
    let (midnights, clock) = match (month, &fields[..count]) {
        (Some(m), &[(y, 4), (d, 1..=2)]) => (fixed(y, m, d), 0),
        (Some(m), &[(d, 1..=2), y]) => (fixed(year_of(y)?, m, d), 0),
        (None, &[(y, 4), (m, 2)]) if text.contains('-') => (fixed(y, m, 1), 0),
        (None, &[(y, 4), (m, 1..=2), (d, 1..=2)]) if is_joined => (fixed(y, m, d), 0),
        (None, &[a @ (_, 1..=2), (b, 1..=2), c]) if is_joined => {
            is_dotted = text.contains('.');
            let year = year_of(c)?;
            let year_first = year_of(a).filter(|_| c.1 == 2).and_then(|y| midnight_of(y, b, c.0));
            ([midnight_of(year, b, a.0), midnight_of(year, a.0, b), year_first], 0)
        }
        (None, &[(y, 4), (m, _), (d, _), (h, _), (min, _), (s, _)]) if is_joined => {
            (fixed(y, m, d), clock_of(h, min, s)?)
        }
        (None, &[(ymd, 8)]) if text.len() > 8 => {
            (fixed(ymd / 10_000, ymd / 100 % 100, ymd % 100), 0)
        }
        (None, &[(ymd, 8), (hms, 6)]) => (
            fixed(ymd / 10_000, ymd / 100 % 100, ymd % 100),
            clock_of(hms / 10_000, hms / 100 % 100, hms % 100)?,
        ),
        _ => return None,
    };
    let date = Date { midnights, is_dotted, clock: clock.into(), has_offset: false };
    midnights.iter().any(Option::is_some).then_some(date)
}

fn year_of(field: Field) -> Option<u32> {
    match field {
        (year, 4) => Some(year),
        (year @ 0..69, 2) => Some(2000 + year),
        (year, 2) => Some(1900 + year),
        _ => None,
    }
}

fn abbreviates(word: &str, name: &str) -> bool {
    word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

fn is_filler(word: &str) -> bool {
    const WEEKDAYS: [&str; 7] =
        ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
    const FRENCH_AND_GERMAN: &str = "lun mer jeu ven sam dim mo di mi do fr sa so";
    ["t", "z", "at", "st", "nd", "rd", "th"].iter().any(|filler| filler.eq_ignore_ascii_case(word))
        || FRENCH_AND_GERMAN.split(' ').any(|day| day.eq_ignore_ascii_case(word))
        || WEEKDAYS.iter().any(|name| abbreviates(word, name))
}

fn month_named(word: &str) -> Option<u32> {
    // English, French and German.
    const MONTHS: [&str; 12] = [
        "january janvier",
        "february février",
        "march mars märz mrz",
        "april avril",
        "may mai",
        "june juin juni",
        "july juillet juli",
        "august août",
        "september septembre",
        "october octobre oktober",
        "november novembre",
        "december décembre dezember",
    ];
    let mut named =
        (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| abbreviates(word, name)));
    named.next().filter(|_| named.next().is_none()).map(|(month, _)| month)
}
