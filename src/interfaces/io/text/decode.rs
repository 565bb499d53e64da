//! From bytes in any encoding to text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::io::ReadError;
use crate::io::error::quoted;

/// Decodes input as it arrives. Plain ASCII leaves the encoding open until another byte comes.
pub(super) struct Decoder {
    chosen: Option<&'static Encoding>,
    decoder: Option<encoding_rs::Decoder>,
    /// Bytes that are too few to judge by.
    held: Vec<u8>,
    has_begun: bool,
    guessed: Option<&'static Encoding>,
    has_replaced: bool,
}

impl Decoder {
    pub fn new(label: Option<&str>) -> Result<Self, ReadError> {
        let chosen = label.map(|label| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                ReadError::Selection(format!(
                    "{} is no known encoding; try utf-8, utf-16le, windows-1252, gbk or shift_jis",
                    quoted(label)
                ))
            })
        });
        Ok(Self {
            chosen: chosen.transpose()?,
            decoder: None,
            held: Vec::new(),
            has_begun: false,
            guessed: None,
            has_replaced: false,
        })
    }

    /// Appends the text of `bytes` to `text`. No bytes at all mean the end of the input.
    pub fn decode(&mut self, bytes: &[u8], text: &mut String) -> Result<(), ReadError> {
        let is_last = bytes.is_empty();
        let mut held = std::mem::take(&mut self.held);
        let bytes = if held.is_empty() {
            bytes
        } else {
            held.extend_from_slice(bytes);
            &held
        };
        if self.decoder.is_none() {
            let is_unfinished =
                str::from_utf8(bytes).is_err_and(|error| error.error_len().is_none());
            let is_too_short = !self.has_begun && bytes.len() < 4 && !bytes.ends_with(b"\n");
            if !is_last && (is_unfinished || is_too_short) {
                self.held = bytes.to_vec();
                return Ok(());
            }
            self.decoder = self.choose(bytes)?.map(Encoding::new_decoder_with_bom_removal);
            self.has_begun = true;
        }
        match &mut self.decoder {
            Some(decoder) => {
                // Into a buffer of its own: the decoder touches every spare page of its target.
                let room = decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default();
                let mut decoded = String::with_capacity(room);
                self.has_replaced |= decoder.decode_to_string(bytes, &mut decoded, is_last).2;
                text.push_str(&decoded);
            }
            None => text.push_str(str::from_utf8(bytes).unwrap_or_default()),
        }
        Ok(())
    }

    /// `None` while the input is plain ASCII.
    fn choose(&mut self, bytes: &[u8]) -> Result<Option<&'static Encoding>, ReadError> {
        if !self.has_begun {
            if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
                let message = "the file is in UTF-32, which is not read; save it as UTF-8";
                return Err(ReadError::Unsupported(message.to_owned()));
            }
            let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
            if let Some(encoding) = marked.or(self.chosen).or_else(|| unmarked_utf16(bytes)) {
                return Ok(Some(encoding));
            }
            // A power cut can leave zeros at the end of a text file, but not inside it.
            if bytes.iter().take(512).skip_while(|&&byte| byte != 0).any(|&byte| byte != 0) {
                return Err(ReadError::Unsupported(
                    "the file is binary (it has NUL characters, so it is no text), and of no \
                     format that is read; export it as CSV, .npy or .mat"
                        .to_owned(),
                ));
            }
        }
        if bytes.is_ascii() {
            return Ok(None);
        }
        self.guessed = (!is_mostly_utf8(bytes)).then(|| guess(bytes));
        Ok(Some(self.guessed.unwrap_or(UTF_8)))
    }

    pub fn notes(&self) -> Vec<String> {
        let guessed = self.guessed.map(|encoding| {
            let name = encoding.name();
            format!("Read the text as {name}; if names look wrong, pass --encoding.")
        });
        let replaced = "Some bytes fit no character, and show as \u{fffd}; --encoding may help.";
        guessed.into_iter().chain(self.has_replaced.then(|| replaced.to_owned())).collect()
    }
}

/// Tables are mostly ASCII, so in UTF-16 every other byte is mostly zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let is_mostly = |zero: usize| {
        2 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs.len()
    };
    is_mostly(1).then_some(UTF_16LE).or(is_mostly(0).then_some(UTF_16BE))
}

/// One stray byte must not garble every other name in the file.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut sound, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    sound >= 8 * stray
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // A few unit signs (no-break space, °, ±, ², ³, µ) are too little for the detector to go on.
    if bytes.iter().all(|byte| byte.is_ascii() || b"\xa0\xb0\xb1\xb2\xb3\xb5".contains(byte)) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}
