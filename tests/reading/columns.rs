//! The role of each column, detected and chosen.

use mixseq::io::{ReadOptions, Role, TimeKind};

use crate::common::*;

const TEXT: &str = "Index,TIME,Ch,RISE,A-FRQ,Amp [dB],Load (kN),remark,w,seen,LaBeL
1,0.5,1,10,100,41,2.5,ok,1,crack,1.0
2,1.5,2,20,200,42,3.5,ok,0,,2
3,2.5,1,30,300,43,4.5,noisy,2.5,rub,1
";

fn names(options: ReadOptions) -> Vec<String> {
    table_with(TEXT, &options).feature_names
}

#[test]
fn names_give_the_roles() {
    let table = table(TEXT);
    let roles: Vec<_> = table.columns.iter().map(|column| column.role.name()).collect();
    let expected = "bookkeeping time channel feature feature feature load text feature text label";
    assert_eq!(roles.join(" "), expected);
    assert_eq!(spelled(&table.labels), ["1", "2", "1"]);
    assert_notes(&table, &["\"Index\"", "\"Load (kN)\"", "\"remark\"", "Channels 1, 2"]);
    let load = table.columns[6].summary.unwrap();
    assert_eq!([load.min, load.max, load.mean], [2.5, 4.5, 3.5]);
}

#[test]
fn features_are_chosen_by_name_number_and_range() {
    assert_eq!(names(plain().features(["amp,4"])), ["Amp [dB]", "RISE"]);
    assert_eq!(names(plain().features(["4-5", "load"])), ["RISE", "A-FRQ", "Load (kN)"]);
    assert_eq!(names(plain().features(["A-FRQ-amp"])), ["A-FRQ", "Amp [dB]"]);
    assert_eq!(names(plain().features(["1:4"])), ["Index", "Ch", "RISE"]);
    refused(TEXT, &plain().features(["5-4"]), &["backwards"]);
    refused(TEXT, &plain().features(["energy"]), &["\"energy\"", "\"RISE\""]);
}

#[test]
fn the_time_and_the_labels_are_never_features() {
    refused(TEXT, &plain().features(["label"]), &["cannot be a feature"]);
    refused(TEXT, &plain().time("row").features(["time"]), &["cannot be a feature"]);
    let names = names(plain().time("load").label("remark"));
    assert_eq!(names, ["RISE", "A-FRQ", "Amp [dB]", "w"]);
    assert_eq!(table("x,class,true_label\n1.5,0,1\n").feature_names, ["x"]);
}

#[test]
fn exact_names_are_never_numbers_or_lists() {
    let text = "2,1,\"a,b\",a,t\n10,20,30,40,50\n";
    let table = table_with(text, &plain().header(1).feature_names(["1", "a,b", "t"]));
    assert_eq!(table.features, [[20.0], [30.0], [50.0]]);
    refused(text, &plain().header(1).feature_names(["3"]), &["no column \"3\""]);
}

#[test]
fn any_column_or_the_row_can_be_the_time() {
    let by_load = table_with(TEXT, &plain().time("load"));
    assert_eq!(by_load.times, Some(vec![2.5, 3.5, 4.5]));
    assert_eq!(by_load.time_axis.unit.as_deref(), Some("kN"));
    let by_row = table_with(TEXT, &plain().time("row"));
    assert_eq!((by_row.times, by_row.time_axis.kind), (Some(vec![0.0, 1.0, 2.0]), TimeKind::Row));
    assert_eq!(table_with(TEXT, &plain().time_if_present("Index")).time_axis.column, "Index");
    assert_eq!(table_with(TEXT, &plain().time_if_present("cycles")).time_axis.column, "TIME");
}

#[test]
fn the_time_is_known_by_its_usual_names() {
    let times = |name: &str| table(format!("{name};x\n1;5\n2;4\n")).times;
    for name in ["t", "T", "Time (s)", "time_ms", "t/s", "Timestamp", "Elapsed time in s", "Zeit"] {
        assert_eq!(times(name), Some(vec![1.0, 2.0]), "{name}");
    }
    for name in ["a", "Rise time", "rise_time_s", "ts"] {
        assert_eq!(times(name), None, "{name}");
    }
    assert_eq!(role(&table("T,x\n21,5\n20,4\n"), "T"), Role::Feature);
}

#[test]
fn known_clusters_and_weights_leave_the_features() {
    let table = table_with(TEXT, &plain().known("seen").weights("w"));
    assert_eq!(table.feature_names, ["RISE", "A-FRQ", "Amp [dB]"]);
    assert_eq!(spelled(&table.known), ["crack", "", "rub"]);
    assert_eq!(table.weights, Some(vec![1.0, 0.0, 2.5]));
    refused("x,w\n1,1\n2,-1\n", &plain().weights("w"), &["line 3", "negative"]);
}

#[test]
fn labels_that_differ_only_in_case_are_pointed_out() {
    assert_notes(&table("x,label\n1,crack\n2,Crack\n"), &["\"crack\" and \"Crack\""]);
}

#[test]
fn channels_select_rows() {
    let table = table_with(TEXT, &plain().channels([1]));
    assert_eq!((table.times, table.skipped.other_channel), (Some(vec![0.5, 2.5]), 1));
    refused(TEXT, &plain().channels([7]), &["has 1, 2"]);
    refused("time,x\n1,2\n", &plain().channels([1]), &["--channel"]);
}

#[test]
fn a_table_of_hits_from_waveforms_needs_no_options() {
    let features = "rise_time_s,counts,pac_energy_10uvs,duration_s,amplitude_v,rms_v,asl_db,\
                    counts_to_peak,signal_strength_vs,partial_power_0_20khz_pct,renyi_bits";
    let table = table(format!("time,channel,{features}\n0.5,1{}\n", ",1.5e-7".repeat(11)));
    assert_eq!(table.feature_names.join(","), features);
}

#[test]
fn repeated_names_are_told_apart() {
    assert_eq!(table("time,a,a\n1,2,3\n").feature_names, ["a", "a_3"]);
    refused("time,ab,AB\n1,2,3\n", &plain().features(["Ab"]), &["write it exactly"]);
}

#[test]
fn an_option_for_another_format_is_refused() {
    refused(TEXT, &plain().sheet("1"), &["--sheet", "xlsx"]);
    refused(TEXT, &plain().variable("X"), &["--variable", "MATLAB"]);
}

#[test]
fn times_ids_and_earlier_answers_are_no_features_but_lengths_of_time_are() {
    let others = "origin_time,StartTime,gps timestamp,specimen_id,anomaly,is_noise,predicted label";
    let features = ["rise_time", "time to peak", "anomaly_score", "damage_index"];
    let table = table(format!("time,{others},{}\n{}1\n", features.join(","), "1,".repeat(11)));
    assert_eq!(table.feature_names, features);
    assert_notes(&table, &["\"origin_time\"", "\"anomaly\"", "--features can add them"]);
    assert_eq!(crate::common::table("a,origin_time\n1,5\n").times, Some(vec![5.0]));
}

#[test]
fn features_that_count_or_flag_are_pointed_out_whatever_their_names() {
    let row = |row: u32| format!("{row},{},{},{}\n", 100 + 3 * row, row % 2, row * 7 % 5);
    let text = (0..12).map(row).fold("time,p,q,r\n".to_owned(), |text, row| text + &row);
    assert_notes(&table(&text), &["running total: \"p\";", "earlier answer: \"q\";"]);
    assert_eq!(table_with(text, &plain().features(["p,q"])).notes, [""; 0]);
}
