//! Other people's exports, which cannot be kept here, against the results listed beside them.

use std::io::Read;
use std::path::{Path, PathBuf};

use mixseq::io::{Role, RowStream, Table, read};

use crate::common::*;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/exports").join(name)
}

fn export(name: &str) -> Table {
    read(path(name), &plain()).unwrap()
}

fn sum(table: &Table, feature: &str) -> f64 {
    table.features[table.feature_names.iter().position(|it| it == feature).unwrap()].iter().sum()
}

fn range(table: &Table) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| table.times.iter().flatten().copied().reduce(pick).unwrap())
}

#[test]
#[ignore = "needs ../shared/data"]
fn aewin() {
    let table = export("aewin_charcoal.txt");
    assert_eq!((table.rows(), range(&table)), (19_329, [7.2304245, 2162.0745957]));
    assert_eq!(table.feature_names, ["DURATION", "AMP", "ABS-ENERGY"]);
    assert_close(&[sum(&table, "AMP") / 19_329.0], &[27.53898], 5e-6);

    let table = export("aewin_all_features.txt");
    assert_eq!((table.rows(), role(&table, "SIG STRNGTH")), (319, Role::Feature));
    assert_ne!(role(&table, "THR"), Role::Feature);

    let table = export("aewin_two_headers.txt");
    assert_eq!((table.rows(), range(&table)), (102, [2.0836602, 1096.558387]));
    assert_close(&[sum(&table, "AMP") / 102.0], &[39.9314], 5e-5);
}

#[test]
#[ignore = "needs ../shared/data"]
fn mistras() {
    let table = read(path("mistras.DTA"), &plain().features(["AMP,CH"])).unwrap();
    assert_eq!(range(&table), [59.399862, 25214.7524025]);
    assert_eq!(table.features[0], [43.0, 30.0, 38.0, 27.0, 25.0, 27.0, 37.0, 39.0]);
    assert_eq!(table.features[1], [7.0, 5.0, 4.0, 6.0, 5.0, 5.0, 5.0, 15.0]);
}

#[test]
#[ignore = "needs ../shared/data"]
fn micro_shm() {
    let table = read(path("micro_shm.DTA"), &plain()).unwrap();
    assert_eq!((table.rows(), range(&table)), (244, [189.8836715, 204.803561]));
    let [.., unexplained, load] = &table.columns[..] else { unreachable!() };
    let summary = unexplained.summary.unwrap();
    assert_eq!([summary.min, summary.max].map(f64::round), [20.0, 2493.0]);
    assert!(!table.feature_names.contains(&unexplained.name));
    assert_eq!((&load.name[..], load.missing), ("PARA1", 0));
    assert!(load.summary.unwrap().min > 0.0);
}

#[test]
#[ignore = "needs ../shared/data"]
fn labview() {
    let table = export("../waveforms/labview.lvm");
    assert_eq!((table.rows(), table.features.len(), table.features[0][0]), (16_384, 3, 0.052530));
    assert_eq!(table.times.unwrap()[1], 0.000977);
}

#[test]
#[ignore = "needs ../shared/data"]
fn vallen() {
    let table = export("vallen_listing.txt");
    let [first, last] = range(&table);
    assert_eq!(table.rows(), 21_269);
    assert_close(&[last - first], &[2366.2045895], 1e-8);
    assert_close(&[sum(&table, "A") / 21_269.0], &[48.86937], 5e-6);
    assert_close(&[sum(&table, "E") / 21_269.0], &[79_386.198], 5e-4);

    let table = export("cfrp.pridb");
    assert_eq!((table.rows(), sum(&table, "Counts")), (5994, 92_692.0));
    assert_close(&range(&table), &[25.462726, 1201.3800033], 1e-9);
}

#[test]
#[ignore = "needs ../shared/data"]
fn plain_tables() {
    let table = export("bearing_dates.csv");
    let [first, last] = range(&table);
    assert_eq!((table.rows(), table.features.len(), last - first), (2155, 9, 2_979_000.0));

    let table = export("rock_shear.csv");
    assert_eq!((table.rows(), role(&table, "SHEAR STRESS")), (8974, Role::Load));
}

#[test]
#[ignore = "needs ../shared/data"]
fn line_by_line() {
    let instruments = ["aewin_charcoal.txt", "aewin_all_features.txt", "vallen_listing.txt"];
    for name in instruments.into_iter().chain([
        "aewin_two_headers.txt",
        "bearing_dates.csv",
        "rock_shear.csv",
    ]) {
        let (table, bytes) = (export(name), std::fs::read(path(name)).unwrap());
        // A chain ends a read wherever one of its links ends.
        let pieces = bytes.splitn(40, |&byte| byte == b'\n').map(|line| line.chain(&b"\n"[..]));
        let empty: Box<dyn Read> = Box::new(std::io::empty());
        let live = pieces.fold(empty, |all, piece| Box::new(all.chain(piece)));
        let mut stream = RowStream::new(live, &plain()).unwrap();
        assert_eq!(stream.feature_names(), table.feature_names, "{name}");
        for time in table.times.unwrap() {
            assert_eq!(stream.next_row().unwrap().unwrap().time, Some(time), "{name}");
        }
        assert_eq!(stream.next_row().unwrap(), None, "{name}");
    }
}
