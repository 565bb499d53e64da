//! Recordings as text: bare columns, oscilloscopes' files and LabVIEW's.

use mixseq::signal::{Chain, Hit, SignalError, Summary, WaveformFiles};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::damaged::seeded;
use crate::support::*;

/// With the first burst, and more lines than the layout is learnt from.
const SAMPLES: usize = 1000;

fn chain() -> Chain {
    small_chain().levels(0)
}

/// `row` spells a line from a sample's number, its time and its volts.
fn spelled(header: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    let volts = volts().into_iter().take(SAMPLES).enumerate();
    volts.fold(header.to_owned(), |text, (i, v)| text + &row(i, i as f64 / RATE - 1e-5, v) + "\n")
}

fn tektronix() -> String {
    let header = "Model,MSO54\nSample Interval,2e-07\nRecord Length,1000\n\nTIME,CH1\n";
    spelled(header, |_, t, v| format!("{t:.4e},{v:.4}"))
}

fn labview() -> String {
    let header = "Channels\t2\t\t\nSamples\t500\t500\t\nY_Unit_Label\tmV\tg\t\n\
                  Delta_X\t2,000000E-7\t2,000000E-7\t\n***End_of_Header***\t\t\t\n\
                  X_Value\tAE\tShaker\tComment\n";
    spelled("LabVIEW Measurement\t\nTime\t10:00:00,5\n***End_of_Header***\t\n", |i, _, v| {
        let header = if i % 500 == 0 { format!("\t\n{header}") } else { String::new() };
        format!("{header}\t{:.3}\t1.500", v * 1e3).replace('.', ",")
    })
}

fn read(
    text: impl AsRef<[u8]>,
    flags: fn(WaveformFiles) -> WaveformFiles,
) -> Result<(Vec<Hit>, Summary), SignalError> {
    let folder = Folder::new();
    run(&chain(), &flags(WaveformFiles::new([folder.file("a.csv", text)])))
}

#[track_caller]
fn assert_read(text: impl AsRef<[u8]>, flags: fn(WaveformFiles) -> WaveformFiles) {
    let start = String::from_utf8_lossy(&text.as_ref()[..200]).into_owned();
    let (hits, summary) = read(text, flags).unwrap_or_else(|error| panic!("{error}, in {start}"));
    let expected = hits_in_chunks(&chain(), &volts()[..SAMPLES], SAMPLES);
    assert_eq!(summary.seconds, Some(SAMPLES as f64 / RATE), "{start}");
    assert!(!hits.is_empty() && hits.len() == expected.len(), "{start}");
    for (hit, expected) in hits.iter().zip(expected) {
        assert_eq!(hit.time, expected.time, "{start}");
        assert_close(hit.features.absolute_energy, expected.features.absolute_energy, 1e-9);
    }
}

#[track_caller]
fn assert_explained(text: String, phrase: &str) {
    let message = read(text, |files| files).unwrap_err().to_string();
    assert!(message.contains(phrase), "{message:?} lacks {phrase:?}");
}

#[test]
fn one_column_needs_only_the_rate() {
    for text in [
        spelled("", |_, _, v| format!("{v:.4}")),
        spelled("", |_, _, v| format!("{v:.4}").replace('.', ",")),
        spelled("Beam 3, 2024\nAmplitude (mV)\n", |_, _, v| format!("{:.1}", v * 1e3)),
        spelled(",0\n", |i, _, v| format!("{i},{v:e}")),
    ] {
        assert_read(&text, |files| files.rate(RATE));
        assert_explained(text, "--rate");
    }
    assert_read(spelled("ADC\n", |_, _, v| format!("{:.0}", v / STEP)), |it| {
        it.rate(RATE).unit(STEP)
    });
}

#[test]
fn oscilloscopes_files_need_no_flags() {
    let beside = |i| ["Record Length,1.0e3,", "Sample Interval,2.0e-7,", ",,"][usize::min(i, 2)];
    for text in [
        spelled("", |_, t, v| format!("{t:.18e} {v:.18e}")),
        spelled("# Time (us)  Voltage (mV)\n", |_, t, v| format!("{:.1}  {:.1}", t * 1e6, v * 1e3)),
        tektronix(),
        spelled("", |i, t, v| format!("{},{t:.9},{v:.5},", beside(i))),
        spelled("x-axis,1,2\nsecond,Volt,Volt\n", |_, t, v| format!("{t:+.4E},{v:+.4E},+0.0E0")),
        spelled("Time;Channel A\n(ms);(mV)\n\n", |_, t, v| {
            format!("{:.8};{:.8}", t * 1e3, v * 1e3).replace('.', ",")
        }),
        spelled("X,CH1,Start,Increment,\nSequence,Volt,-1e-5,2e-7\n", |i, _, v| {
            format!("{i},{v:e},")
        }),
        spelled("LECROY,1,Waveform\nSegments,1,SegmentSize,1000\nTime,Ampl\n", |_, t, v| {
            format!("{t:e},{v}")
        }),
        spelled("Time,A\n(s),(mV)\n-1.02e-5,\n", |_, t, v| format!("{t:e},{}", v * 1e3)),
        labview(),
    ] {
        assert_read(text, |files| files);
    }
}

/// Its first column is blank, unless times were asked for.
#[test]
fn yokogawas_settings_above_each_channel_are_no_samples() {
    let header = "\"Header Size\",9\n\"Model Name\",\"DLM3000\"\n\"BlockNumber\",1,1\n\
        \"TraceName\",\"CH1  \",\"CH3  \"\n\"BlockSize\",1000,1000\n\"VUnit\",\"V  \",\"mV \"\n\
        \"HResolution\",2.0E-07,2.0E-07\n\"DisplayPointNo.\",1,1\n\"Time\",\"10:00\",\"10:00\"\n\n";
    for has_times in [false, true] {
        let time = |t: f64| if has_times { format!("{t:e}") } else { String::new() };
        let text = spelled(header, |_, t, v| format!("{},{v:e},{:e},", time(t), v * 1e3));
        assert_read(&text, |files| files);
        assert_read(&text, |files| files.channels([2]));
        assert!(read(text, |files| files).unwrap().1.notes[0].contains("\"CH1\", \"CH3\""));
    }
}

#[test]
fn samples_beyond_the_range_are_set_to_the_largest_within_it() {
    let sizes = || volts().into_iter().take(SAMPLES).map(f64::abs);
    let range = 0.7 * sizes().fold(0.0, f64::max);
    let limit = sizes().filter(|&size| size < range).fold(0.0, f64::max);
    let header = "Time,Channel A\n(s),(V)\n\n";
    let clipped = spelled(header, |_, t, v| format!("{t:e},{}", v.clamp(-limit, limit)));
    let (expected, _) = read(clipped, |files| files).unwrap();
    for word in ["∞", "Infinity"] {
        let text = spelled(header, |_, t, v| match v.abs() < range {
            true => format!("{t:e},{v}"),
            false => format!("{t:e},{}{word}", if v < 0.0 { "-" } else { "" }),
        });
        let (hits, summary) = read(text, |files| files).unwrap();
        assert!(!hits.is_empty() && hits == expected);
        assert!(summary.notes.concat().contains("beyond the instrument's range"));
    }
}

#[test]
fn a_channel_is_read_at_the_rate_of_its_own_clock() {
    let names = "X_Value\tSlow\tX_Value\tAE\tComment\n";
    let own_times = spelled(names, |i, t, v| format!("{i}.5\t1.5\t{t:e}\t{v}"));
    assert_read(own_times, |files| files.channels([2]));
    let header = "Delta_X\t0.5\t2e-7\t\n***End_of_Header***\nX_Value\tSlow\tAE\tComment\n";
    assert_read(spelled(header, |_, _, v| format!("\t1.5\t{v}")), |files| files.channels([2]));
}

#[test]
fn an_aewin_waveform_may_have_other_columns_that_cannot_be_its_samples() {
    let samples = [0.0, 0.5, -1.0, 0.25];
    let plain = aewin(2.5, 1, &samples);
    let with = |line: fn(usize, f64) -> String| {
        let header = plain.split_inclusive("\r\n\r\n").next().unwrap().to_owned();
        samples.iter().enumerate().fold(header, |text, (i, &v)| text + &line(i, v) + "\r\n")
    };
    let hits = |text| read(text, |files| files).unwrap().0;
    for text in [
        with(|i, v| format!("{i},{i}e-7,{v:.2}")),
        with(|i, v| format!("{v:.2},{i}")),
        with(|_, v| format!("{v:.2},ok")),
    ] {
        assert_eq!(hits(text), hits(plain.clone()));
    }
    assert_explained(with(|_, v| format!("{v:.2},1")), "columns 1, 2 could each be the samples");
}

#[test]
fn any_saving_gives_the_same_hits() {
    let text = tektronix();
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_read(utf16, |files| files);
    for text in [
        text.replace('\n', "\r"),
        text.replace(',', "\t").replace('\n', "\r\n") + "End of file\r\n",
        text.replace(',', ";").replace('.', ","),
        format!("\"{}", text.replace(',', "\",\"").replace('\n', "\"\n\"")).replace("\n\"\"", "\n")
            [..]
            .trim_end_matches('"')
            .to_owned(),
    ] {
        assert_read(text, |files| files);
    }
}

#[test]
fn the_first_channel_is_read_unless_another_is_chosen() {
    let text = spelled("time,quiet,loud\n", |_, t, v| format!("{t:e},0.0,{v}"));
    let (hits, summary) = read(&text, |files| files).unwrap();
    assert!(hits.is_empty() && summary.notes[0].contains("1 to 2, for \"quiet\", \"loud\""));
    assert_read(text, |files| files.channels([2]));
}

#[test]
fn a_slow_recording_gets_a_high_pass_that_suits_it() {
    let folder = Folder::new();
    let text = spelled("time,x\n", |i, _, v| format!("{},{v}", i as f64 / 2000.0));
    let files = WaveformFiles::new([folder.file("a.csv", text)]);
    let (hits, summary) = run(&Chain::new().levels(0), &files).unwrap();
    assert!(!hits.is_empty() && summary.notes.concat().contains("set to 4 Hz"));
    assert_eq!(hits, run(&Chain::new().levels(0).high_pass(4.0), &files).unwrap().0);
    assert!(run(&Chain::new(), &files.rate(2000.0)).is_err());
}

#[test]
fn what_is_no_even_recording_is_explained() {
    let lost = |i: usize| if i < 700 { 0.0 } else { 1e-6 };
    assert_explained(
        spelled("t,v\n", |i, t, v| format!("{:e},{v}", t + lost(i))),
        "line 702 comes",
    );
    let faulty = |i, t: f64, v| if i == 700 { format!("{t:e},") } else { format!("{t:e},{v}") };
    assert_explained(spelled("t,v\n", faulty), "line 702 is not a sample");
    assert_explained(spelled("t,v\n", |_, t, v| format!("{t:e},{v} V")), "only its times");
    assert_explained(tektronix().repeat(2), "line 1006 is not a sample");
    assert_explained(spelled("", |i, _, _| format!("{},{}", i % 7, i % 5 + 1)), "decimal mark");
    let hits = spelled("time,counts,energy\n", |i, t, v| format!("{t},{i},{v}"));
    assert_explained(hits, "goes straight to `mixseq fit`");
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_real_labview_file_needs_no_flags() {
    let (_, summary) = run(&Chain::new(), &WaveformFiles::new([shared("labview.lvm")])).unwrap();
    assert!(summary.notes[0].starts_with("Read \"F\" as 16384 samples, 0.000977 s apart"));
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_cut_off_file_is_refused_or_noted(is_labview: bool, end: Index) {
        let text = if is_labview { labview() } else { tektronix() };
        let cut = &text[..end.index(text.trim_end().len())];
        if let Ok((_, summary)) = read(cut, |files| files) {
            let is_whole_segment = summary.seconds == Some(500.0 / RATE) && is_labview;
            prop_assert!(is_whole_segment || summary.notes.concat().contains("cut off"));
        }
    }

    /// `run` checks that whatever comes out is finite.
    #[test]
    fn a_mutated_file_never_gains_or_loses_samples_in_silence(
        is_labview: bool,
        reach in prop::sample::select(vec![250, usize::MAX]),
        place: Index,
        byte in prop::sample::select(b"\0\t\n\r \",-.09;Ee\xb5\xff".to_vec()),
    ) {
        let mut bytes = if is_labview { labview() } else { tektronix() }.into_bytes();
        let place = place.index(reach.min(bytes.len()));
        bytes[place] = byte;
        if let Ok((_, summary)) = read(bytes, |files| files) {
            let notes = summary.notes.concat();
            prop_assert!(notes.contains("as 1000 samples") || notes.contains("announces"), "{notes}");
        }
    }
}
