//! Rows from a live source.

use std::cell::Cell;
use std::io::{self, Read};

use mixseq::io::{DateOrder, Missing, ReadError, ReadOptions, RowStream};

use crate::common::*;

/// Hands over one piece at each read, and counts them.
struct Live<'a, I> {
    pieces: I,
    given: &'a Cell<usize>,
}

impl<I: Iterator<Item: AsRef<[u8]>>> Read for Live<'_, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.given.set(self.given.get() + 1);
        self.pieces.next().map_or(Ok(0), |piece| piece.as_ref().read(buffer))
    }
}

type Rows = Vec<(Option<f64>, Vec<f64>)>;

fn rows_of(input: impl Read, options: &ReadOptions) -> Result<Rows, ReadError> {
    let (mut stream, mut rows) = (RowStream::new(input, options)?, Vec::new());
    while let Some(row) = stream.next_row()? {
        rows.push((row.time, row.features.to_vec()));
    }
    Ok(rows)
}

#[test]
fn a_row_comes_before_the_next_line_is_asked_for() {
    type Line = fn(usize) -> String;
    let cases: [(&[&str], Line); 5] = [
        (&["time,x\n"], |row| format!("{row},{row}\n")),
        (&["Run 7\r\n", "\r\n", "time;x;label\r\n"], |row| format!("{row},5;{row};\"a\"\r\n")),
        (&["x y\r"], |row| format!("{row} 1\r")),
        (&[" ID SSSSSSSS.mmmuuun AMP\n"], |row| format!("  1 {row}.0000000 {row}\n")),
        (&[], |row| format!("{row}\n")),
    ];
    for (heading, line) in cases {
        let given = Cell::new(0);
        let pieces = heading.iter().map(|&line| line.to_owned()).chain((0..).map(line));
        let mut stream = RowStream::new(Live { pieces, given: &given }, &plain()).unwrap();
        for row in 0..50 {
            assert_eq!(stream.next_row().unwrap().unwrap().features[0], row as f64);
            assert_eq!(given.get(), heading.len() + row + 1, "{heading:?}");
        }
    }
}

#[test]
fn a_stream_agrees_with_the_file_however_it_is_cut_up() {
    let utf16 = format!("\u{feff}{AEWIN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let quoted = "time,énergie,note\r\n1,2.5,\"a\r\nb\"\r\n2,3.5,c".into();
    let inputs: [Vec<u8>; 4] = [AEWIN.into(), VALLEN.into(), utf16, quoted];
    for bytes in inputs {
        let table = table(&bytes);
        let row = |row: usize| {
            let features = table.features.iter().map(|column| column[row]).collect();
            (table.times.as_ref().map(|times| times[row]), features)
        };
        let expected: Rows = (0..table.rows()).map(row).collect();
        for size in [1, 2, 3, 7, 64, 4096] {
            let live = Live { pieces: bytes.chunks(size), given: &Cell::new(0) };
            let options = plain().feature_names(&table.feature_names);
            assert_eq!(rows_of(live, &options).unwrap(), expected, "in pieces of {size}");
        }
    }
}

#[test]
fn a_decimal_mark_may_show_late() {
    let live = Live { pieces: ["time;x\n", "1;2\n", "2;2,5\n"].iter(), given: &Cell::new(0) };
    assert_eq!(rows_of(live, &plain()).unwrap()[1].1, [2.5]);
}

#[test]
fn a_stream_goes_on_after_a_faulty_line() {
    let text = "time,x\n1,10\n2,NaN\n3,30\n".as_bytes();
    let mut stream = RowStream::new(text, &plain()).unwrap();
    assert_eq!(stream.next_row().unwrap().unwrap().line, 2);
    assert_says(&stream.next_row().unwrap_err().to_string(), &["line 3, column 2"]);
    assert_eq!(stream.next_row().unwrap().unwrap().features, [30.0]);
    assert_eq!(rows_of(text, &plain().missing(Missing::Drop)).unwrap().len(), 2);
    assert_eq!(rows_of(text, &plain().missing(Missing::Nearest)).unwrap()[1].1, [10.0]);
}

#[test]
fn a_stream_does_not_guess_the_order_of_dates() {
    let text = "time,x\n01/02/2024,1\n".as_bytes();
    assert_says(&rows_of(text, &plain()).unwrap_err().to_string(), &["--date-order"]);
    let rows = rows_of(text, &plain().date_order(DateOrder::DayFirst)).unwrap();
    assert_eq!(rows[0].0, Some(JANUARY_31 + 86_400.0));
}

#[test]
fn a_wrong_option_is_reported_at_the_first_row() {
    let given = Cell::new(0);
    let pieces = ["time,x\n"].into_iter().chain(std::iter::repeat("1,2\n"));
    let error = rows_of(Live { pieces, given: &given }, &plain().feature_names(["y"])).unwrap_err();
    assert_says(&error.to_string(), &["no column \"y\""]);
    assert_eq!(given.get(), 2);
}
