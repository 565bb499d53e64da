//! The flags that say how to read a file.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use mixseq::io::{DateOrder, DecimalMark, Delimiter, Missing, ReadOptions};

/// A file and how to read it.
#[derive(clap::Args)]
pub struct InputArgs {
    /// Delimited text, an AEWin or Vallen export, .DTA, .pridb, xlsx, .npy or .mat; a
    /// folder or a pattern such as *.csv; or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub flags: ReadFlags,
}

/// How to read a file.
#[derive(clap::Args, Default)]
pub struct ReadFlags {
    /// The time column, by name or number from 1; "row" counts the rows [default: detected]
    #[arg(long, value_name = "COLUMN", help_heading = READING)]
    pub time: Option<String>,
    /// The column of true labels, used only for scoring [default: one named "label"]
    #[arg(long, value_name = "COLUMN", help_heading = READING)]
    label: Option<String>,
    /// The features, by name, number or range, such as AMP,4-7 [default: detected]
    #[arg(long, value_name = "COLUMNS", help_heading = READING)]
    pub features: Vec<String>,
    /// Keep only these sensors, such as 1,3-5
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', value_parser = channels, help_heading = READING)]
    channel: Vec<RangeInclusive<u16>>,
    /// What to do with a row that has a missing cell [default: error]
    #[arg(long, value_name = "HOW", value_parser = one_of(MISSING), help_heading = READING)]
    pub missing: Option<Missing>,
    /// The sheet of a workbook, by name or number from 1
    #[arg(long, help_heading = READING)]
    sheet: Option<String>,
    /// The matrix in a MATLAB file
    #[arg(long, value_name = "NAME", help_heading = READING)]
    variable: Option<String>,
    /// The cell array in a MATLAB file that names the columns
    #[arg(long, value_name = "VARIABLE", help_heading = READING)]
    names: Option<String>,
    /// The MATLAB or NumPy matrix has a row for each feature
    #[arg(long, help_heading = READING)]
    transpose: bool,
    /// The line that names the columns, or 0 for none
    #[arg(long, value_name = "LINE", help_heading = AMBIGUOUS)]
    header: Option<u64>,
    /// What separates the cells
    #[arg(long, value_name = "NAME", value_parser = one_of(DELIMITERS), help_heading = AMBIGUOUS)]
    delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = one_of(MARKS), help_heading = AMBIGUOUS)]
    decimal: Option<DecimalMark>,
    /// The order of day, month and year in dates such as 01/02/03
    #[arg(long, value_name = "ORDER", value_parser = one_of(ORDERS), help_heading = AMBIGUOUS)]
    date_order: Option<DateOrder>,
    /// The text's encoding, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = AMBIGUOUS)]
    encoding: Option<String>,
}

const READING: &str = "Reading";
const AMBIGUOUS: &str = "If the file is ambiguous";

type Choices<T> = &'static [(&'static str, T)];

const MISSING: Choices<Missing> = &[
    ("error", Missing::Error),
    ("drop", Missing::Drop),
    ("nearest", Missing::Nearest),
    ("model", Missing::Model),
];
const DELIMITERS: Choices<Delimiter> = &[
    ("comma", Delimiter::Comma),
    ("semicolon", Delimiter::Semicolon),
    ("tab", Delimiter::Tab),
    ("pipe", Delimiter::Pipe),
    ("spaces", Delimiter::Spaces),
];
const MARKS: Choices<DecimalMark> = &[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const ORDERS: Choices<DateOrder> =
    &[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst), ("ymd", DateOrder::YearFirst)];

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: Choices<T>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(move |given| {
        choices
            .iter()
            .find(|(name, _)| *name == given)
            .map(|&(_, value)| value)
            .ok_or("no such value")
    })
}

fn channels(text: &str) -> Result<RangeInclusive<u16>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("write a channel's number, or a rising range such as 3-5"),
    }
}

impl ReadFlags {
    /// The same choices, for the library.
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default()
            .features(&self.features)
            .channels(self.channel.iter().cloned().flatten().map(u32::from))
            .transpose(self.transpose);
        macro_rules! pass_on {
            ($($flag:ident),*) => {$(
                if let Some(value) = &self.$flag {
                    options = options.$flag(value.to_owned());
                }
            )*};
        }
        pass_on!(time, label, missing, sheet, variable, names);
        pass_on!(header, delimiter, decimal, date_order, encoding);
        options
    }
}
