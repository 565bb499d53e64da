//! `stream`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::support::*;

fn events(output: &str, kind: &str) -> Vec<Value> {
    let events = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    events.filter(|event| event["event"] == kind).collect()
}

#[test]
fn each_onset_is_printed_before_its_cluster_takes_over() {
    let (folder, expected) = (Folder::new(), expected("sigmoid_onsets_k4"));
    let onsets = events(&folder.output("stream --out result < toy.csv"), "onset");
    assert_eq!(onsets.len(), 3);
    for (at, onset) in onsets.iter().enumerate() {
        assert_eq!(onset["cluster"], at + 2);
        assert!(onset["time"].as_f64().unwrap() <= onset["detected_at"].as_f64().unwrap());
        assert!(onset["detected_at"].as_f64() < expected["handovers"][at].as_f64());
    }
    let scored = numbers(&folder.output("predict result/model.json toy.csv --anomaly"));
    let batch = -expected["log_likelihood"].as_f64().unwrap();
    assert!(scored.iter().map(|row| row[6]).sum::<f64>() < 1.01 * batch);
}

#[test]
fn a_resumed_stream_ends_as_an_unbroken_one() {
    let (folder, lines) = (Folder::new(), TOY.lines().collect::<Vec<_>>());
    folder.write("early.csv", &(lines[..3333].join("\n") + "\n"));
    folder.write("late.csv", &format!("{}\n{}\n", lines[0], lines[3333..].join("\n")));
    let whole = folder.output("stream --state whole.json < toy.csv");
    let parts = folder.output("stream --state parts.json < early.csv")
        + &folder.output("stream --state parts.json < late.csv");
    assert_eq!(events(&parts, "onset"), events(&whole, "onset"));
    assert!(folder.read("parts.json") == folder.read("whole.json"));
}

/// A row for each of `kinds`, which are round clouds six standard deviations apart.
fn table(kinds: impl Iterator<Item = usize>, time: impl Fn(usize) -> usize) -> String {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let line = |(row, kind): (usize, usize)| {
        let [a, b]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
        format!("{},{},{b}\n", time(row), a + 6.0 * kind as f64)
    };
    format!("time,a,b\n{}", kinds.enumerate().map(line).collect::<String>())
}

#[test]
fn a_kind_that_returns_has_one_onset() {
    let folder = Folder::new();
    folder.write("turns.csv", &table((0..4000).map(|row| row / 1000 % 2), |row| row));
    let output = folder.output("stream turns.csv");
    assert_near(&each(&events(&output, "onset").into(), "time"), &json!([1000]), 20.0);
    assert_eq!(events(&output, "end")[0]["k"], 2);
}

#[test]
fn a_clock_that_jumps_back_is_named_by_its_line() {
    let folder = Folder::new();
    let kinds = (0..3000).map(|row| usize::from(row >= 1000) * (row % 2));
    folder.write("reset.csv", &table(kinds, |row| row % 2000));
    let (status, output, errors) = folder.run("stream reset.csv");
    assert_eq!(status, 0);
    assert!(errors.contains("warning: line 2002: the clock jumps"), "{errors}");
    assert_eq!(each(&events(&output, "clock_jump").into(), "shift"), json!([1999.0]));
    assert_near(&each(&events(&output, "onset").into(), "time"), &json!([1000]), 60.0);
}

#[cfg(unix)]
#[test]
fn a_signal_saves_the_state_while_the_input_is_silent() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    // The last row, whose clock jumps, shows when all have been read.
    let rows = table([0; 301].into_iter(), |row| row % 300);
    let folder = Folder::new();
    folder.write("rows.csv", &rows);
    folder.output("stream --state ended.json rows.csv");
    for signal in [1, 2, 15] {
        let place = tempfile::tempdir().unwrap();
        let state = place.path().join("state.json");
        // Under `nohup` the command inherits that the first is ignored, and must leave it so.
        let survives = Command::new("sh").args(["-c", &format!("kill -{signal} $$")]).status();
        if signal == 1 && survives.unwrap().success() {
            continue;
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
        command.args(["stream", "--state"]).arg(&state);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(rows.as_bytes()).unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().contains("clock_jump")));

        // That event saves the state too; once its file is removed, only the signal can make one.
        let is_complete = |text: String| text == folder.read("ended.json");
        let start = std::time::Instant::now();
        while !std::fs::read_to_string(&state).is_ok_and(is_complete) {
            assert!(start.elapsed().as_secs() < 60);
            std::thread::yield_now();
        }
        std::fs::remove_file(&state).unwrap();
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert!(is_complete(std::fs::read_to_string(&state).unwrap()));
    }
}

#[cfg(unix)]
#[test]
fn a_stream_under_nohup_outlives_its_terminal() {
    let folder = Folder::new();
    let mut command = std::process::Command::new("nohup");
    command.args([env!("CARGO_BIN_EXE_mixseq"), "stream"]).current_dir(folder.path(""));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(table([0; 300].into_iter(), |row| row).as_bytes()).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("ready")));
    let kill = format!("kill -1 {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_failed_save_is_tried_again_while_the_input_is_silent() {
    let (folder, rows) = (Folder::new(), table([0; 300].into_iter(), |row| row));
    let mut command = folder.command("stream --state later/state.json");
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(rows.as_bytes()).unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(messages.any(|line| line.unwrap().contains("the stream goes on")));
    fs::create_dir(folder.path("later")).unwrap();
    assert!(messages.any(|line| line.unwrap().contains("saved again")));
    assert!(folder.read("later/state.json").contains("mixseq-stream"));
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_state_that_cannot_be_saved_at_the_end_is_kept_under_another_name() {
    let folder = Folder::new();
    folder.write("rows.csv", &table([0; 300].into_iter(), |row| row));
    let expected = folder.output("stream --state saved.json rows.csv");
    let (status, output, errors) = folder.run("stream --state gone/state.json rows.csv");
    assert!(status == 1 && errors.contains("is in state.json.300"), "{errors}");
    assert_eq!(output, expected);
    assert!(folder.read("state.json.300") == folder.read("saved.json"));
}

#[test]
fn the_model_is_written_though_the_output_is_closed() {
    let folder = Folder::new();
    folder.write("rows.csv", &table([0; 300].into_iter(), |row| row));
    folder.output("stream rows.csv --out read");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(
        folder.command("stream rows.csv --out unread").stdout(writer).status().unwrap().success()
    );
    assert!(folder.read("unread/model.json") == folder.read("read/model.json"));
}
