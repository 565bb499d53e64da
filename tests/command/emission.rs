//! An acoustic-emission test, from its files to the table of a series.

use std::path::Path;

use mixseq::io::{ReadOptions, RowStream, read, read_from};
use mixseq::online::Stream;
use mixseq::rand::rngs::StdRng;
use mixseq::rand::{Rng, SeedableRng};
use mixseq::{AnyDensity, AnyShape};
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::activity::uniform;
use crate::support::*;

/// A coupon whose activity rises at `rise`. Loud hits set in at 150, on the channel `loud_on` or on
/// all, and it breaks at 200. The noise level steps up at 100, and the load is a tenth of the time.
fn coupon(seed: u64, rise: f64, loud_on: Option<usize>) -> String {
    let random = &mut StdRng::seed_from_u64(seed);
    let times =
        [uniform(random, rise as usize, 0.0, rise), uniform(random, 700, rise, 200.0), vec![200.0]];
    let (mut text, mut total) = (String::from("time,CH,AMP,DURATION,ENERGY,RMS,CUM,PARA1\n"), 0.0);
    for time in times.concat() {
        let is_loud = time > 150.0 && random.random_bool(0.5);
        let channel = loud_on.filter(|_| is_loud).unwrap_or(random.random_range(1..=4));
        let mut noisy = |mean: f64| mean + random.sample::<f64, _>(StandardNormal);
        let (amplitude, duration) = (noisy(if is_loud { 70.0 } else { 45.0 }), noisy(100.0));
        let (energy, rms) = (
            if time == 200.0 { 1e5 } else { noisy(10.0) },
            noisy(if time > 100.0 { 30.0 } else { 9.0 }),
        );
        total += energy;
        text += &format!(
            "{time},{channel},{amplitude},{duration},{energy},{rms},{total},{}\n",
            time / 10.0
        );
    }
    text
}

/// A test machine's table, whose clock is `late` behind. It breaks at 200 on the hits' clock.
fn machine(late: f64) -> String {
    let row = |time: i32| {
        format!(
            "1;{};{}\n",
            if time > 200 { 0.0 } else { f64::from(time) / 10.0 },
            f64::from(time) - late
        )
    };
    String::from("Crosshead ;Load ;Time \nmm;kN;sec\n") + &(0..=201).map(row).collect::<String>()
}

const FEATURES: &str = "--features AMP,DURATION";

#[test]
fn the_answer_tells_the_whole_test_in_time_and_in_load() {
    let folder = Folder::new();
    folder.write("a.csv", &coupon(1, 60.0, None));
    let by_default = folder.json("onsets a.csv -k 1");
    assert_eq!(by_default["fit"]["features"], json!(["AMP", "DURATION", "ENERGY"]));
    let line = format!("onsets a.csv {FEATURES} --asinh DURATION --load PARA1 --out result");
    let found = folder.json(&line);
    for (key, time) in [("activity", 60.0), ("onsets", 150.0), ("bursts", 200.0)] {
        assert_near(&each(&found[key], "time"), &json!([time]), 4.0);
        assert_near(
            &found[key][0]["load"],
            &json!(found[key][0]["time"].as_f64().unwrap() / 10.0),
            1e-9,
        );
    }
    let answer = found["answer"].as_str().unwrap();
    let places = ["Activity picks up at", "sets in at", "The largest burst, at 200"]
        .map(|it| answer.find(it).unwrap());
    assert!(places.is_sorted(), "{answer}");
    assert!(!found["warnings"].to_string().contains("channel"));

    let (hits, page) = (folder.read("result/hits.svg"), folder.read("result/report.html"));
    assert!(["Amplitude (dB)", "PARA1", "Energy (%)"].iter().all(|it| hits.contains(it)));
    assert!(page.find("hits.svg") < page.find("activity.svg") && page.contains("channels.svg"));
    for name in ["timeline", "scatter", "features", "amplitude"] {
        let figure = folder.read(&format!("result/{name}.svg"));
        assert!(!figure.contains("asinh") && !figure.contains("Principal"), "{name}");
    }
    let clusters = folder.read("result/proportions.svg");
    assert!(
        clusters.contains(">A</text>") && hits.contains("#0072b2") && !clusters.contains("#0072b2")
    );

    let all = json!(["AMP", "DURATION", "ENERGY", "RMS", "CUM"]);
    assert_eq!(folder.json("fit a.csv -k 1")["features"], all);
}

#[test]
fn a_level_is_a_feature_in_a_table_that_is_not_of_hits() {
    let folder = Folder::new();
    folder.write("a.csv", &coupon(1, 60.0, None).replacen("AMP,DURATION,ENERGY", "a,b,size", 1));
    let found = folder.json("onsets a.csv -k 2 --energy size");
    assert_eq!(found["fit"]["features"], json!(["a", "b", "size", "RMS"]));
    assert_eq!(each(&found["bursts"], "time"), json!([200.0]));
}

#[test]
fn a_kind_of_one_channel_or_of_a_new_threshold_gets_a_warning() {
    let folder = Folder::new();
    folder.write("a.csv", &coupon(2, 60.0, Some(3)));
    let warnings = folder.json(&format!("onsets a.csv {FEATURES}"))["warnings"].to_string();
    assert!(warnings.contains("of kind 2 comes from channel 3"), "{warnings}");

    for (changes_at, warns) in [(150.0, true), (30.0, false)] {
        let threshold = |line: &str| match line.split(',').next().unwrap().parse::<f64>() {
            Ok(time) => format!("{line},{}\n", if time < changes_at { 46 } else { 40 }),
            Err(_) => format!("{line},THR\n"),
        };
        folder.write("b.csv", &coupon(2, 60.0, None).lines().map(threshold).collect::<String>());
        let warnings = folder.json(&format!("onsets b.csv {FEATURES}"))["warnings"].to_string();
        assert_eq!(warnings.contains("`THR` changes from 46 to 40"), warns, "{warnings}");
    }
}

#[test]
fn a_series_has_a_row_for_each_specimen_and_stage() {
    let folder = Folder::new();
    for (name, seed, rise, late) in [("a", 3, 50.0, 7.0), ("b", 4, 90.0, -3.0)] {
        folder.write(&format!("{name}.csv"), &coupon(seed, rise, None));
        folder.write(&format!("{name}.load.csv"), &machine(late));
    }
    let line = format!("onsets b.csv a.csv {FEATURES} --load-file *.load.csv --load-offset");
    let found = folder.json(&format!("{line} fracture --out result"));
    assert_eq!(found["series"], folder.json(&format!("{line}=-3,7"))["series"]);
    assert_eq!(found["load"], "Load (kN)");

    let table = folder.read("result/series.csv");
    let rows: Vec<Vec<&str>> =
        table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let expected = [("b", 90.0), ("a", 50.0)].into_iter().flat_map(|(name, rise)| {
        [(name, "first_rise", rise), (name, "onset", 150.0), (name, "largest_burst", 200.0)]
    });
    assert_eq!(rows.len(), 6, "{table}");
    let number = |cell: &str| cell.parse::<f64>().unwrap();
    for (row, (name, stage, time)) in rows.iter().zip(expected) {
        assert_eq!(row[..2], [name, stage]);
        assert!(
            (number(row[3]) - time).abs() < 5.0
                && (number(row[7]) - number(row[3]) / 10.0).abs() < 1e-9
        );
    }
    let (first, second) = (number(rows[0][7]), number(rows[3][7]));
    assert_near(&found["series"][0]["load"]["mean"], &json!((first + second) / 2.0), 1e-9);
    assert_near(&found["series"][0]["load"]["sd"], &json!((first - second) / 2f64.sqrt()), 1e-9);
    assert!(folder.read("result/series.svg").contains("specimen-2"));

    folder.output(&format!("onsets a.csv {FEATURES} -k 1 --out result"));
    assert!(
        !folder.path("result/series.csv").exists() && !folder.path("result/series.svg").exists()
    );
}

#[test]
fn bad_loads_and_filters_get_an_error_with_the_remedy() {
    let folder = Folder::new();
    folder.write("a.csv", &coupon(1, 60.0, None));
    folder.write("late.csv", &machine(-1000.0));
    for (flags, words) in [
        ("a.csv --load-file late.csv", "do not overlap"),
        ("a.csv --load-file late.csv --load-file toy.csv", "the number of load files is 2"),
        ("a.csv --load-file toy.csv", "name one of"),
        ("a.csv --load-file late.csv --load force", "no column \"force\""),
        ("a.csv --load force", "--load has \"force\""),
        ("a.csv --load-offset 3", "needs --load-file"),
        ("toy.csv --load-file late.csv --load-offset fracture", "no burst"),
        ("toy.csv --energy x1", "--energy"),
        ("a.csv --where AMP", "compares nothing"),
        ("a.csv --where AMP>loud", "no number"),
        ("a.csv --where AMP>200", "no row meets --where"),
        ("a.csv --from 300", "the times run from"),
        ("a.csv --from 9 --until 3", "swap"),
        ("toy.csv --events 1ms", "needs a column named channel"),
    ] {
        let (status, _, errors) = folder.run(&format!("onsets {flags}"));
        assert!(status != 0 && errors.contains(words), "{flags}: {errors}");
    }
}

#[test]
fn filters_keep_the_same_rows_of_a_file_and_of_a_stream() {
    let text = "time,ch,amp,side,thr\n1,1,50,A,30\n1.0001,2,44,A,30\n1.0002,1,46,B,\n2,3,45,B,40\n2.0005,1,60,A,40\n3,2,41,A,40\n";
    let all = ReadOptions::default;
    for (options, amplitudes) in [
        (all().conditions(["AMP >= 45"]), &[50.0, 46.0, 45.0, 60.0][..]),
        (all().conditions(["amp>45", "side=A"]), &[50.0, 60.0]),
        (all().conditions(["thr!=30"]), &[45.0, 60.0, 41.0]),
        (all().since("1.0002").until("2"), &[46.0, 45.0]),
        (all().events(3e-4), &[50.0, 46.0, 45.0, 60.0, 41.0]),
        (all().events(1e-3).since("2.0001"), &[41.0]),
    ] {
        let table = read_from(text.as_bytes(), &options).unwrap();
        assert_eq!(table.features[0], amplitudes, "{options:?}");
        assert_eq!(
            (table.times.unwrap().len(), table.skipped.filtered as usize),
            (amplitudes.len(), 6 - amplitudes.len())
        );
        let mut rows = RowStream::new(text.as_bytes(), &options).unwrap();
        let streamed: Vec<f64> =
            std::iter::from_fn(|| Some(rows.next_row().unwrap()?.features[0])).collect();
        assert_eq!(streamed, amplitudes, "{options:?}");
    }
}

#[test]
fn a_database_has_its_parametrics_on_the_hits_and_is_replayed() {
    let folder = Folder::new();
    let sql = "CREATE TABLE view_ae_data (SetType, Time, Amp, PA0);
        INSERT INTO view_ae_data VALUES (1, 0.0, NULL, 10), (2, 1.0, 50, NULL), (2, 3.0, 70, NULL),
            (1, 4.0, NULL, 30.0), (2, 4.5, 60, NULL);";
    rusqlite::Connection::open(folder.path("a.pridb")).unwrap().execute_batch(sql).unwrap();
    let table = read(folder.path("a.pridb"), &ReadOptions::default().covariates(["PA0"])).unwrap();
    assert_eq!(
        (table.features, table.covariates),
        (vec![vec![50.0, 70.0, 60.0]], vec![vec![15.0, 25.0, 30.0]])
    );
    assert_eq!(events(&folder.output("stream a.pridb"), "end")[0]["n"], 3);
}

#[test]
fn a_mistras_files_time_driven_load_is_interpolated() {
    let framed =
        |message: Vec<u8>| [(message.len() as u16).to_le_bytes().to_vec(), message].concat();
    let at = |id: u8, time: u64, rest: &[u8]| {
        framed([&[id], &(time * 4_000_000).to_le_bytes()[..6], rest].concat())
    };
    // The hits have an amplitude and an energy, and the readings have input 2: 0 V, and then 5 V.
    let settings = [framed(vec![5, 2, 6, 4, 0]), framed(vec![6, 0, 1, 2])].concat();
    let fixture = include_bytes!("../fixtures/reading/mistras.DTA");
    let mut file =
        fixture[..2 + usize::from(u16::from_le_bytes([fixture[0], fixture[1]]))].to_vec();
    file.extend(framed([vec![42, 0, 103, 0], settings].concat()));
    file.extend(at(2, 0, &[2, 0, 0]));
    for time in 1..100 {
        file.extend(at(1, time, &[1, 40 + time as u8 % 7, 1, if time == 30 { 99 } else { 0 }]));
    }
    file.extend(at(2, 100, &[2, 0, 0x40]));
    let folder = Folder::new();
    std::fs::write(folder.path("a.DTA"), file).unwrap();
    let found = folder.json("onsets a.DTA -k 1 --features AMP --load PARA2");
    assert_near(&each(&found["bursts"], "load"), &json!([1.5]), 1e-9);
}

fn events(output: &str, name: &str) -> Value {
    let lines = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    lines.filter(|line| line["event"] == name).collect()
}

#[test]
fn a_stream_watches_for_known_kinds_new_ones_and_activity() {
    let folder = Folder::new();
    folder.write("a.csv", &coupon(5, 60.0, None));
    folder.output(&format!("onsets a.csv {FEATURES} --log DURATION --out learnt"));
    // The next coupon goes on, with hits that the first never had.
    let random = &mut StdRng::seed_from_u64(6);
    let mut next = coupon(7, 100.0, None);
    for time in uniform(random, 300, 200.0, 243.0) {
        let [amplitude, duration] =
            [45.0, 140.0].map(|it| it + random.sample::<f64, _>(StandardNormal));
        next += &format!("{time},1,{amplitude},{duration},1,1,1,1\n");
    }
    folder.write("b.csv", &next);
    let whole = folder.output("stream b.csv --start-from learnt/model.json --out watched");
    assert_near(&each(&events(&whole, "activity"), "time"), &json!([100.0]), 5.0);
    assert_eq!(each(&events(&whole, "birth"), "kind"), json!([3]), "{whole}");
    assert_eq!(each(&events(&whole, "onset"), "kind"), json!([2, 3]), "{whole}");
    assert_near(&each(&events(&whole, "onset"), "time"), &json!([150.0, 200.0]), 5.0);
    assert!(folder.output("predict watched/model.json b.csv").ends_with(",3\n"));

    let (header, rows) = next.split_once('\n').unwrap();
    let (early, late) = rows.split_at(rows.match_indices('\n').nth(300).unwrap().0 + 1);
    folder.write("early.csv", &format!("{header}\n{early}"));
    folder.write("late.csv", &format!("{header}\n{late}"));
    let parts = folder.output("stream early.csv --start-from learnt/model.json --state state.json")
        + &folder.output("stream late.csv --state state.json");
    for name in ["activity", "birth", "onset"] {
        assert_eq!(events(&parts, name), events(&whole, name));
    }
}

#[test]
fn a_version_3_state_opens_whole() {
    let text = include_str!("../fixtures/models/v3-stream.json");
    let stream = Stream::<AnyDensity, AnyShape>::from_json(text).unwrap();
    let value = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert!(stream.known_model().is_some());
    assert_eq!(value(&stream.to_json().unwrap()), value(text));
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_tests_have_their_rise_and_their_fracture() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let answer =
        |name: &str| Folder::new().json(&format!("onsets {}.pridb", data.join(name).display()));
    let fractures = [
        ("90_1", 265.83),
        ("90_2", 284.47),
        ("90_3", 256.62),
        ("90_4", 220.91),
        ("A2", 132.24),
        ("4", 440.71),
    ];
    for (name, fracture) in fractures {
        assert_near(
            &answer(&format!("coupons/P0_{name}"))["bursts"][0]["time"],
            &json!(fracture),
            0.01,
        );
    }
    assert_near(&each(&answer("coupons/P0_A2")["activity"], "time"), &json!([123.8]), 0.5);
    let cfrp = answer("exports/cfrp");
    assert_near(&cfrp["bursts"][0]["time"], &json!(996), 0.5);
    assert!(!cfrp["fit"]["features"].to_string().contains("RMS"));
}
