//! What the name of a column says about it.

use crate::io::number::is_number;

/// What a name suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Meaning {
    /// Named `time`, so never a feature.
    Time,
    /// Another usual name for the time.
    TimeAlias,
    /// The time of something, such as `origin_time`: no feature, and the time if nothing else is.
    Instant,
    Label,
    Channel,
    Bookkeeping,
    Load,
}

const TIME_ALIASES: &str = "times timestamp datetime date hhmmss elapsedtime elapsed temps zeit \
    tiempo arrivaltime timeofarrival toa hittime testtime eventtime relativetime reltime \
    absolutetime abstime unixtime xvalue datum время 时间 時間";
const TIME_UNITS: &str = "s sec secs seconds ms us µs min h hours days";
const CHANNELS: &str = "ch chan channel channelno channelnumber channelid sensor sensorid";
const BOOKKEEPING: &str = "id idx index row rownumber no nr hit hitid hitno hitnumber hitindex \
    eventid eventno eventnumber setid settype dset status flags paramid trai thr threshold unnamed0";
/// Someone's earlier answer, which must not steer a fit unasked.
const ANSWERS: &str = "class classes cluster clusters clusterid classid truelabel truelabels \
    trueclass truecluster truth groundtruth anomaly anomalies anomalous outlier outliers target \
    category ytrue ypred prediction predicted";
/// The last word of a name such as `specimen_id` or `predicted label`.
const BOOKKEEPING_ENDINGS: &str = "id idx uuid flag label labels class cluster";
/// Beside `time`, these make it a moment. Others, such as `rise`, make it a length of time.
const MOMENTS: &str = "origin start end stop arrival trigger onset pick creation created record \
    recorded recording acquisition event hit unix epoch posix utc gps local system host wall clock";
const LOAD_WORDS: &str = "load force stress strain displacement torque cycle cycles pctd pcta";
const UNITS: &str = "- % s sec ms us µs μs ns min h hz khz mhz db dbae v mv uv µv μv n kn pa kpa \
    mpa bar m cm mm um µm j aj eu pvs nvs a ma g kg °c k deg au a.u. count counts unit units \
    secs second seconds volt volts decibel decibels";

pub(crate) fn is_in(list: &str, word: &str) -> bool {
    // The search for a substring is far quicker, and most words fail it.
    list.contains(word) && list.split(' ').any(|listed| listed == word)
}

/// The letters and digits of a name without its unit, in lower case.
pub(crate) fn key(name: &str) -> String {
    split_unit(name).0.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

pub(crate) fn meaning(name: &str) -> Option<Meaning> {
    let key = key(name);
    let bare = split_unit(name).0;
    let lower = bare.to_lowercase();
    let words = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let words: Vec<_> = words.collect();
    let stem = key.trim_end_matches(|c: char| c.is_ascii_digit());
    Some(match key.as_str() {
        "time" => Meaning::Time,
        "label" | "labels" => Meaning::Label,
        _ if bare == "t" || is_in(TIME_ALIASES, &key) || key.contains("mmmuuun") => {
            Meaning::TimeAlias
        }
        _ if is_time_with_unit(&lower) => Meaning::TimeAlias,
        _ if is_in(CHANNELS, &key) => Meaning::Channel,
        _ if is_in(BOOKKEEPING, &key) || is_in(ANSWERS, &key) || bare == "#" => {
            Meaning::Bookkeeping
        }
        _ if is_instant(&words) => Meaning::Instant,
        _ if matches!(words[..], ["is", _, ..]) => Meaning::Bookkeeping,
        _ if matches!(words[..], [_, .., last] if is_in(BOOKKEEPING_ENDINGS, last)) => {
            Meaning::Bookkeeping
        }
        _ if matches!(stem, "para" | "parametric") || stem == "pa" && key != stem => Meaning::Load,
        _ if words.iter().any(|word| is_in(LOAD_WORDS, word)) => Meaning::Load,
        _ => return None,
    })
}

/// Such as `origin_time`, `StartTime`, `time_utc` or `gps timestamp`.
fn is_instant(words: &[&str]) -> bool {
    let is_moment = |word: &str| is_in(MOMENTS, word);
    let has = |is_wanted: &dyn Fn(&str) -> bool| words.iter().any(|word| is_wanted(word));
    has(&|word| {
        is_in("timestamp datetime", word) || word.strip_suffix("time").is_some_and(is_moment)
    }) || has(&|word| is_in("time date", word))
        && has(&is_moment)
        && words
            .iter()
            .all(|word| is_in("time date of", word) || is_moment(word) || is_in(TIME_UNITS, word))
}

/// Such as `time_s`, `t/ms` or `timesec`.
fn is_time_with_unit(lower: &str) -> bool {
    let is_time = |name| name == "t" || name == "time" || is_in(TIME_ALIASES, &key(name));
    let apart = lower.rsplit_once([' ', '_', '/', ',', '.']).filter(|&(name, _)| {
        is_time(name.trim_end_matches([' ', ',', '/']).trim_end_matches(" in"))
    });
    let unit = apart.map(|(_, unit)| unit).or(lower.strip_prefix("time"));
    unit.is_some_and(|unit| is_in(TIME_UNITS, unit))
}

/// Whether this is the first word of a name that AEWin writes with a space.
pub(super) fn opens_a_name(word: &str) -> bool {
    ["SIG", "ABS"].iter().any(|opening| opening.eq_ignore_ascii_case(word))
}

/// Splits `Amp [dB]` or `Time (s)`, but not `log(x)`.
pub(crate) fn split_unit(name: &str) -> (&str, Option<&str>) {
    let square = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    let round = name.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    let round = round.filter(|(bare, unit)| bare.ends_with(' ') || is_unit(unit));
    match square.or(round) {
        Some((bare, unit)) if !bare.is_empty() => (bare.trim_end(), Some(unit.trim())),
        _ => (name, None),
    }
}

/// What is between the brackets, if `text` is in brackets.
pub(super) fn bracketed(text: &str) -> Option<&str> {
    Some(text.strip_prefix(['[', '('])?.strip_suffix([']', ')'])?.trim())
}

pub(super) fn is_unit(text: &str) -> bool {
    let is_simple = |part: &str| {
        is_in(UNITS, part.trim_end_matches(|c: char| c.is_numeric() || "^-".contains(c)))
    };
    let lower = text.to_lowercase();
    let is_compound = lower.contains(['/', '*', '·', '^', '²', '³'])
        && lower.split(['/', '*', '·']).all(|part| part == "1" || is_simple(part));
    bracketed(text).is_some() || is_in(UNITS, &lower) || is_compound
}

/// Splits `45 dB` or `12.5%`. One letter needs its space, since `3a` is likelier a name.
pub(in crate::io) fn split_quantity(text: &str) -> Option<(&str, &str)> {
    let spaced = text.rsplit_once([' ', '\u{a0}', '\u{202f}']);
    let joined = || {
        let parts = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
        (parts.1.len() > 1 || matches!(parts.1, "%" | "s")).then_some(parts)
    };
    let (number, unit) = spaced.filter(|(_, unit)| is_unit(unit)).or_else(joined)?;
    (is_unit(unit) && is_number(number)).then_some((number, unit))
}
