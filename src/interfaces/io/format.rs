//! Telling a file's format from its first bytes.

use super::{ReadError, ReadOptions, dta, mat, npy, sqlite};

/// Every format shows within this many bytes.
pub(crate) const TELLING_BYTES: u64 = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// Whatever shows no other format.
    Text,
    Xlsx,
    Sqlite,
    Npy,
    Mat,
    Dta,
    Wav,
}

const PACKED: &str = "the file is compressed; unpack it first (a table can be piped in, with - as \
                      the file)";
const TDMS: &str = "this is a National Instruments TDMS file, which is not read; in Python, save a \
                    channel with numpy.save(\"a.npy\", nptdms.TdmsFile(path)[group][channel][:]), \
                    or write it from LabVIEW as .lvm";

/// How the formats that are not read begin, and how to convert them.
const REFUSED: [(&[u8], &str); 10] = [
    (b"\x1f\x8b", PACKED),
    (b"\xfd7zXZ", PACKED),
    (b"\x28\xb5\x2f\xfd", PACKED),
    (b"7z\xbc\xaf", PACKED),
    (b"TDSm", TDMS),
    (b"TDSh", TDMS),
    (b"MATLAB 7.3 MAT", mat::V7_3),
    (
        b"\x89HDF",
        "this is an HDF5 file, which is not read; save its data as CSV, .npy or a v7 .mat",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "this is an old .xls or a password-protected workbook; save it as plain xlsx or CSV",
    ),
    (b"PAR1\x15", "this is a Parquet file, which is not read; save the table as CSV"),
];

impl Format {
    /// The format of a file that opens with `start`, unless it is one that is not read.
    pub fn of(start: &[u8]) -> Result<Self, ReadError> {
        if let Some((_, message)) = REFUSED.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(ReadError::Unsupported((*message).to_owned()));
        }
        Ok(match start {
            [b'P', b'K', 3 | 5, 4 | 6, ..] => Self::Xlsx,
            [b'R', b'I', b'F', b'F' | b'X', ..] | [b'R', b'F', b'6', b'4', ..] => Self::Wav,
            _ if start.starts_with(sqlite::MAGIC) => Self::Sqlite,
            _ if start.starts_with(npy::MAGIC) => Self::Npy,
            _ if mat::is_mat(start) => Self::Mat,
            _ if dta::is_dta(start) => Self::Dta,
            _ => Self::Text,
        })
    }

    /// Fails if an option is set that means nothing for this kind of file.
    pub(super) fn check_fits(self, options: &ReadOptions) -> Result<(), ReadError> {
        let is_mat = self == Self::Mat;
        let misfits = [
            (options.sheet.is_some() && self != Self::Xlsx, "--sheet", "xlsx"),
            (options.variable.is_some() && !is_mat, "--variable", "MATLAB"),
            (options.names.is_some() && !is_mat, "--names", "MATLAB"),
            (options.transpose && !is_mat && self != Self::Npy, "--transpose", "MATLAB and NumPy"),
        ];
        match misfits.into_iter().find(|&(is_misfit, ..)| is_misfit) {
            Some((_, flag, files)) => Err(ReadError::Selection(format!(
                "{flag} is for {files} files, and this is not one; leave it out"
            ))),
            None => Ok(()),
        }
    }
}
