//! Abbreviations of time zones.

/// Minutes east of UTC. CST and IST each name several zones, so they and their summer times are
/// left out.
const ZONES: [(i16, &str); 24] = [
    (-600, "HST"),
    (-540, "AKST HDT"),
    (-480, "PST AKDT"),
    (-420, "MST PDT"),
    (-360, "MDT"),
    (-300, "EST"),
    (-240, "EDT AST"),
    (-210, "NST"),
    (-180, "ADT"),
    (-150, "NDT"),
    (0, "WET"),
    (60, "CET MET MEZ BST WEST WAT"),
    (120, "CEST MEST MESZ EET SAST CAT"),
    (180, "EEST MSK EAT"),
    (300, "PKT"),
    (420, "WIB"),
    (480, "HKT AWST WITA"),
    (540, "JST KST WIT"),
    (570, "ACST"),
    (600, "AEST"),
    (630, "ACDT"),
    (660, "AEDT"),
    (720, "NZST"),
    (780, "NZDT"),
];

/// Seconds east of UTC, if the abbreviation has one meaning.
pub(super) fn offset(name: &str) -> Option<f64> {
    let zone = ZONES.iter().find(|(_, names)| names.split(' ').any(|other| other == name));
    zone.map(|&(minutes, _)| f64::from(minutes) * 60.0)
}
