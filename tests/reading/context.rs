//! Covariates, groups, categorical features, and features that stay missing.

use mixseq::io::{Missing, Role, RowStream};

use crate::common::*;

const SPECIMENS: &str = "t,specimen,chan,kind,amp,temperature
0,A,10,shear,41,20
5,A,2,tensile,,21
9,A,2,shear,43,22
1,B,10.0,,44,23
6,B,3,shear,45,24
";

#[test]
fn missing_features_can_be_left_to_the_model() {
    let table = table_with(SPECIMENS, &plain().features(["amp"]).missing(Missing::Model));
    let missing: Vec<_> = table.features[0].iter().map(|value| value.is_nan()).collect();
    assert_eq!(missing, [false, true, false, false, false]);
    assert_eq!(table.columns[4].summary.unwrap().mean, 43.25);
    assert_notes(&table, &["1 missing cell of \"amp\""]);

    let options = plain().missing(Missing::Model);
    refused("time,a\n1,2\n,3\n", &options, &["line 3", "its time", "--missing drop"]);
    refused("time,a,b\n1,2,\n2,3,\n", &options.features(["a,b"]), &["\"b\" has no value"]);
}

#[test]
fn covariates_are_no_features_and_may_include_the_time() {
    let options = plain().missing(Missing::Drop).covariates(["temperature,time"]);
    let table = table_with(SPECIMENS, &options);
    assert_eq!(table.feature_names, ["amp"]);
    assert_eq!(table.covariate_names, ["temperature", "time"]);
    assert_eq!(table.covariates, [[20.0, 22.0, 23.0, 24.0], [0.0, 9.0, 1.0, 6.0]]);
    assert_eq!(role(&table, "temperature"), Role::Covariate);
    refused(SPECIMENS, &options.features(["temperature"]), &["covariate", "--features"]);
}

#[test]
fn each_group_has_a_clock_of_its_own() {
    let table = table_with(SPECIMENS, &plain().group("specimen").missing(Missing::Nearest));
    assert_eq!(spelled(&table.groups), ["A", "A", "A", "B", "B"]);
    // The row at 6 is nearer, but of another specimen.
    assert_eq!(table.features[0], [41.0, 43.0, 43.0, 44.0, 45.0]);
    assert!(!table.notes.concat().contains("step far back"));

    let days = table_with("time,g,a\n23:00:00,A,1\n08:00:00,B,2\n", &plain().group("g"));
    assert_eq!(days.times.unwrap(), [23.0 * 3600.0, 8.0 * 3600.0]);
    refused(SPECIMENS, &plain().group("kind").missing(Missing::Nearest), &["line 5", "group"]);
}

#[test]
fn classes_are_sorted_and_can_code_another_file() {
    let options = plain().features(["amp"]).categorical(["chan,kind"]).missing(Missing::Model);
    let table = table_with(SPECIMENS, &options);
    assert_eq!(table.feature_names, ["amp", "chan", "kind"]);
    assert_eq!(table.classes[0], None);
    assert_eq!(table.classes[1].as_ref().unwrap(), &["2", "3", "10"]);
    assert_eq!(table.features[1], [2.0, 0.0, 0.0, 2.0, 1.0]);
    assert!(table.features[2][3].is_nan());

    let coded = plain().classes("kind", table.classes[2].as_ref().unwrap());
    assert_eq!(table_with("time,kind,a\n1,tensile,5\n", &coded).features, [[1.0], [5.0]]);
    refused("time,kind,a\n1,mixed,5\n", &coded, &["line 2", "\"mixed\"", "\"shear\""]);
}

#[test]
fn a_dataset_has_the_covariates_groups_and_gaps() {
    let options = plain().group("specimen").covariates(["temperature"]).missing(Missing::Model);
    let data = table_with(SPECIMENS, &options).take_dataset().unwrap();
    assert!(data.has_missing());
    assert_eq!(data.covariate("temperature").unwrap(), [20.0, 21.0, 22.0, 23.0, 24.0]);
    assert_eq!(data.group_names(), ["A", "B"]);
    assert_eq!(data.groups().unwrap(), [0, 0, 0, 1, 1]);
}

#[test]
fn a_stream_gives_covariates_groups_and_missing_features() {
    let options = plain().group("specimen").covariates(["temperature", "t"]);
    let options = options.missing(Missing::Model);
    let mut rows = RowStream::new(SPECIMENS.as_bytes(), &options).unwrap();
    assert_eq!(rows.covariate_names(), ["temperature", "t"]);
    rows.next_row().unwrap();
    let row = rows.next_row().unwrap().unwrap();
    assert_eq!((row.line, row.group, row.covariates), (3, Some("A"), &[21.0, 5.0][..]));
    assert!(row.features[0].is_nan());
    assert!(RowStream::new(SPECIMENS.as_bytes(), &options.categorical(["kind"])).is_err());
}

#[test]
fn labels_that_look_the_same_are_the_same() {
    let table = table("a,label\n1,level 1\n2,level\u{a0}1\n3,level\u{202f}1\u{200b}\n4,level 2\n");
    assert_eq!(spelled(&table.labels), ["level 1", "level 1", "level 1", "level 2"]);
}

#[test]
fn a_bound_is_never_filled_in_or_left_to_the_model() {
    let with = |cell: &str| format!("time,a,b\n1,2,3\n2,{cell},4\n3,4,5\n4,,6\n");
    for bound in ["<0.5", "> 100", "≤0.5", "<LOD"] {
        for missing in [Missing::Error, Missing::Model, Missing::Nearest] {
            refused(with(bound), &plain().missing(missing), &["line 3", bound, "is a bound"]);
        }
        let dropped = table_with(with(bound), &plain().missing(Missing::Drop));
        assert_eq!(dropped.features[0], [2.0, 4.0]);
        assert_notes(&dropped, &[bound]);
    }
    for word in ["ERR", "<NA>", "-∞"] {
        let table = table_with(with(word), &plain().missing(Missing::Model));
        assert_notes(&table, &[&format!("Took \"{word}\" in \"a\" as missing")]);
    }
}

#[test]
fn a_new_class_can_count_as_missing() {
    let text = "time,kind,a\n1,mixed,5\n2,tensile,6\n3,mixed,7\n";
    let options = plain().classes("kind", ["shear", "tensile"]).new_classes_as_missing(true);
    for missing in [Missing::Error, Missing::Drop, Missing::Nearest, Missing::Model] {
        let table = table_with(text, &options.clone().missing(missing));
        assert_eq!(format!("{:?}", table.features[0]), "[NaN, 1.0, NaN]");
        assert_notes(&table, &["\"kind\" as missing in 2 rows", "\"mixed\""]);
    }
    let mut rows = RowStream::new(text.as_bytes(), &options).unwrap();
    assert!(rows.next_row().unwrap().unwrap().features[0].is_nan());
    assert_says(&rows.take_notes().concat(), &["\"kind\" as missing"]);
}

#[test]
fn a_covariate_of_text_has_an_indicator_for_each_level_but_the_first() {
    let text = "time,metal,a\n1,steel,5\n2,brass,6\n3,tin,7\n4,steel,8\n";
    let options = plain().covariates(["metal"]);
    let table = table_with(text, &options);
    assert_eq!(table.feature_names, ["a"]);
    assert_eq!(table.covariate_names, ["metal=steel", "metal=tin"]);
    assert_eq!(table.covariates, [[1.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 0.0]]);
    assert!(RowStream::new(text.as_bytes(), &options).is_err());

    let alike = plain().covariates(&table.covariate_names).levels("metal", &table.levels[0].1);
    assert_eq!(table_with("time,metal,a\n1,tin,5\n", &alike).covariates, [[0.0], [1.0]]);
    refused("time,metal,a\n1,lead,5\n", &alike, &["line 2", "\"lead\"", "\"brass\""]);
    let names: String = (0..101).map(|row| format!("{row},name {row},1\n")).collect();
    refused(format!("time,metal,a\n{names}"), &options, &["101 distinct values"]);
}
