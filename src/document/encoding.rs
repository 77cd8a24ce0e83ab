//! Text encodings, and the guess at one for a file that is not in Unicode.

use std::fmt;
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{WINDOWS_1250, WINDOWS_1252, WINDOWS_1254};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

const WESTERN_LETTERS: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ";
const WESTERN_SIGNS: &str = "\u{a0}€°§×–—‘’“”„«»…";
/// The detector is slow, and this many bytes of a file tell enough.
const SAMPLE_BYTES: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Standard(&'static encoding_rs::Encoding),
    /// A code page of DOS, such as 850. Spreadsheets still offer to save in it.
    Dos(u16),
}

impl Encoding {
    /// `None` if the bytes are not valid in this encoding.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Standard(encoding) => {
                encoding.decode_without_bom_handling_and_without_replacement(bytes).map(Into::into)
            }
            Self::Dos(page) => DECODING_TABLE_CP_MAP.get(&page)?.decode_string_checked(bytes),
        }
    }
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let label = name.trim().to_ascii_lowercase().replace("latin-", "latin");
        let page = label.trim_start_matches(|letter: char| "cpibm-".contains(letter)).parse().ok();
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self::Standard)
            .or(page.filter(|page| DECODING_TABLE_CP_MAP.contains_key(page)).map(Self::Dos))
            .ok_or_else(|| format!("unknown encoding {name:?}. Try one such as windows-1250, shift_jis, gbk or cp850"))
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Standard(encoding) => formatter.write_str(encoding.name()),
            Self::Dos(page) => write!(formatter, "cp{page}"),
        }
    }
}

pub struct Guess {
    pub encoding: Encoding,
    pub is_sure: bool,
}

/// A few names are too little for the detector. So text that reads well in Windows-1252 is taken as that, and the
/// guess is sure if the neighbouring code pages give the same text.
pub fn guess_legacy(bytes: &[u8]) -> Guess {
    let text_in = |encoding: &'static encoding_rs::Encoding| encoding.decode_without_bom_handling(bytes).0;
    let western = text_in(WINDOWS_1252);
    if looks_western(&western) {
        let is_sure = [WINDOWS_1250, WINDOWS_1254].into_iter().all(|other| text_in(other) == western);
        return Guess { encoding: Encoding::Standard(WINDOWS_1252), is_sure };
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let telling_lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let sample: Vec<u8> = telling_lines.flatten().copied().take(SAMPLE_BYTES).collect();
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    Guess { encoding: Encoding::Standard(detector.guess(None, Utf8Detection::Deny)), is_sure: false }
}

/// Other scripts show in Windows-1252 as odd signs, or as words that have only accented letters.
fn looks_western(text: &str) -> bool {
    let is_letter = |letter: char| letter.to_lowercase().all(|small| WESTERN_LETTERS.contains(small));
    let mut words = text.split(|sign: char| sign.is_ascii() && !sign.is_alphabetic() || WESTERN_SIGNS.contains(sign));
    words.all(|word| {
        let has_plain_letter = word.chars().any(|letter| letter.is_ascii());
        word.is_ascii() || word == "à" || has_plain_letter && word.chars().all(|one| one.is_ascii() || is_letter(one))
    })
}
