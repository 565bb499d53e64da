//! What `--out` does to the files that are already there.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use mixseq::StagedFolder;
use tempfile::TempDir;

use crate::support::TOY;

const FIT: &str = "fit toy.csv -k 2 --starts 1";
const SELECT: &str = "select toy.csv -k 2..3 --starts 1";

fn with_toy() -> TempDir {
    let folder = TempDir::new().unwrap();
    let lines: Vec<_> = TOY.lines().step_by(20).collect();
    fs::write(folder.path().join("toy.csv"), lines.join("\n") + "\n").unwrap();
    folder
}

fn mixseq(folder: &TempDir, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
    command.args(line.split_whitespace()).current_dir(folder);
    command
}

#[track_caller]
fn succeed(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[track_caller]
fn fail(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && errors.contains(cause), "{command:?}: {errors}");
}

/// Each entry by name; a folder has no text.
fn contents(folder: impl AsRef<Path>) -> BTreeMap<String, String> {
    let entry = |entry: fs::DirEntry| {
        let text = fs::read_to_string(entry.path()).unwrap_or_default();
        (entry.file_name().into_string().unwrap(), text)
    };
    fs::read_dir(folder).unwrap().map(Result::unwrap).map(entry).collect()
}

#[test]
fn a_reused_folder_holds_the_last_result_and_the_users_files() {
    let folder = with_toy();
    let reused = folder.path().join("reused");
    succeed(&mut mixseq(&folder, &format!("{SELECT} --out reused")));
    fs::copy(reused.join("criteria.svg"), reused.join("kept.svg")).unwrap();
    fs::write(reused.join("histogram.svg"), "<svg>the user's own</svg>").unwrap();
    let mut own = contents(&reused);
    own.retain(|name, _| name == "kept.svg" || name == "histogram.svg");

    let compare = "compare toy.csv -k 2..3 --starts 1";
    for (run, line) in [FIT, compare, SELECT, "stream toy.csv"].into_iter().enumerate() {
        succeed(&mut mixseq(&folder, &format!("{line} --out reused")));
        succeed(&mut mixseq(&folder, &format!("{line} --out fresh/{run}")));
        let mut expected = contents(folder.path().join(format!("fresh/{run}")));
        expected.extend(own.clone());
        let found = contents(&reused);
        assert!(found == expected, "{line}: {:?}", found.keys());
    }
}

#[test]
fn a_failed_write_leaves_the_earlier_result() {
    let folder = with_toy();
    let out = folder.path().join("out");
    succeed(&mut mixseq(&folder, &format!("{SELECT} --out out")));
    fs::remove_file(out.join("report.html")).unwrap();
    fs::create_dir(out.join("report.html")).unwrap();
    let before = contents(&out);
    fail(&mut mixseq(&folder, &format!("{FIT} --out out")), "report.html");
    assert!(contents(&out) == before);
}

#[test]
fn a_result_that_cannot_replace_the_earlier_one_is_kept_in_another_folder() {
    let folder = with_toy();
    let table = mixseq(&folder, &format!("{FIT} --out free")).output().unwrap().stdout;
    for (out, kept) in [("out", "out-2"), ("out/", "out-3"), (".", "result-2")] {
        fs::create_dir_all(folder.path().join(out).join("assignments.csv")).unwrap();
        let output = mixseq(&folder, &format!("{FIT} --out {out}")).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(errors.contains("assignments.csv") && errors.contains(kept), "{errors}");
        assert_eq!((output.status.code(), &output.stdout), (Some(1), &table));
        assert!(contents(folder.path().join(kept)) == contents(folder.path().join("free")));
    }
}

#[test]
fn a_file_that_cannot_be_replaced_in_the_end_is_kept_beside_it() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("hits.v1.csv");
    let error = mixseq::write_or_keep(&path, |out| {
        fs::create_dir(&path)?;
        out.write_all(b"costly")
    });
    assert!(error.unwrap_err().to_string().contains("hits.v1-2.csv"));
    assert_eq!(Vec::from_iter(contents(&folder).into_values()), ["costly", ""]);
}

#[test]
fn a_failed_commit_is_undone() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("replaced"), "old").unwrap();
    fs::write(folder.path().join("stale"), "old").unwrap();
    let mut expected = contents(&folder);
    let mut staged = StagedFolder::new(&folder).unwrap();
    for name in ["replaced", "added", "blocked"] {
        staged.write(name, |out| out.write_all(b"new")).unwrap();
    }
    staged.supersede("stale", "old");
    fs::create_dir(folder.path().join("blocked")).unwrap();
    expected.insert("blocked".into(), String::new());
    assert!(staged.commit().unwrap_err().to_string().starts_with("blocked: "));
    assert_eq!(contents(&folder), expected);
}

#[test]
fn an_input_is_never_replaced() {
    let folder = with_toy();
    let out = folder.path().join("out");
    succeed(&mut mixseq(&folder, &format!("{FIT} --out out")));
    let before = contents(&out);
    for line in ["fit out/assignments.csv -k 2", "compare ./out/../out/assignments.csv -k 2..3"] {
        fail(&mut mixseq(&folder, &format!("{line} --out out")), "an input");
    }
    let input = File::open(out.join("assignments.csv")).unwrap();
    fail(mixseq(&folder, "fit - -k 2 --out out").stdin(input), "an input");
    assert!(contents(&out) == before);
}

#[test]
fn flags_are_checked_before_the_input_is_opened() {
    let folder = with_toy();
    for (line, cause) in [
        ("fit absent.csv -k 2 --bootstrap 5", "--bootstrap"),
        ("select absent.csv -k 2..3 --window -1", "window"),
        ("compare absent.csv -k 2..3 --window NaN", "window"),
        ("fit absent.csv -k 2 --out toy.csv/out", "cannot write"),
        ("fit absent.csv -k 2 --out new/out", "absent.csv"),
    ] {
        fail(&mut mixseq(&folder, line), cause);
    }
    assert_eq!(Vec::from_iter(contents(&folder).into_keys()), ["toy.csv"]);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    /// One waveform as AEWin exports it.
    const WAVEFORM: &str = "SOURCE FILE NAME: a.DTA\nSAMPLE INTERVAL (Seconds): 0.000001\n\
        SIGNAL UNITS: volts\nNUMBER OF DATA POINTS PER WAVEFORM: 4\nCHANNEL NUMBER: 1\n\
        HIT NUMBER: 1\nTIME OF TEST: 2.5\n\n0.0\n0.5\n-0.25\n0.0\n";

    #[test]
    fn a_replaced_file_keeps_its_permissions_and_a_link_stays_one() {
        let folder = with_toy();
        let (model, link) = (folder.path().join("kept.json"), folder.path().join("model.json"));
        fs::write(&model, "old").unwrap();
        fs::set_permissions(&model, fs::Permissions::from_mode(0o600)).unwrap();
        symlink("kept.json", &link).unwrap();
        succeed(&mut mixseq(&folder, &format!("{FIT} --out .")));
        assert!(link.is_symlink());
        assert!(fs::read_to_string(&model).unwrap().contains("mixseq-model"));
        assert_eq!(fs::metadata(&model).unwrap().permissions().mode() & 0o777, 0o600);
    }

    #[test]
    fn standard_output_is_added_to_under_any_name() {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("hit.csv"), WAVEFORM).unwrap();
        let table = mixseq(&folder, "hits hit.csv").output().unwrap().stdout;
        assert!(table.starts_with(b"time,"));
        let log = folder.path().join("log");
        for name in ["/dev/stdout", "/dev/fd/1"] {
            fs::write(&log, "earlier\n").unwrap();
            let appending = File::options().append(true).open(&log).unwrap();
            succeed(mixseq(&folder, &format!("hits hit.csv --out {name}")).stdout(appending));
            assert_eq!(fs::read(&log).unwrap(), [b"earlier\n", &table[..]].concat());
        }
    }

    #[test]
    fn a_signal_leaves_the_earlier_result_and_no_temporary_file() {
        let folder = with_toy();
        let out = folder.path().join("out");
        succeed(&mut mixseq(&folder, &format!("{SELECT} --out out")));
        let page = out.join("report.html");
        fs::remove_file(&page).unwrap();
        let before = contents(&out);
        for signal in [2, 15] {
            // With no reader, a pipe holds the command at its last file.
            succeed(Command::new("mkfifo").arg(&page));
            let mut child = mixseq(&folder, &format!("{FIT} --out out")).spawn().unwrap();
            while fs::read_dir(&out).unwrap().count() < before.len() + 4 {
                assert!(child.try_wait().unwrap().is_none());
                std::thread::yield_now();
            }
            succeed(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]));
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            fs::remove_file(&page).unwrap();
            assert!(contents(&out) == before);
        }
    }
}
