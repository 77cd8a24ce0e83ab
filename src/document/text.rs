//! The one place where bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::encoding::{Encoding, Guess, guess_legacy};
use super::hint::excerpt;
use super::table::is_workbook;
use crate::model::limits::FILE_BYTES;

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    let too_large = || format!("is larger than the limit of {} MB", FILE_BYTES >> 20);
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > FILE_BYTES {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    file.take(FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

pub struct Decoded {
    /// Every line ends with a line feed alone.
    pub text: String,
    /// How the file was read, if that may be wrong.
    pub doubt: Option<String>,
}

impl Decoded {
    /// For a file whose encoding the user cannot name.
    pub fn or_warn(self, warn: impl FnOnce(String)) -> String {
        if let Some(doubt) = self.doubt {
            warn(format!("{doubt}. Save it as UTF-8"));
        }
        self.text
    }
}

pub fn read_text(path: &Path) -> Result<Decoded, String> {
    decode(&read_bytes(path)?, None)
}

/// A byte order mark counts before the `named` encoding. With neither, the encoding is detected.
pub fn decode(bytes: &[u8], named: Option<Encoding>) -> Result<Decoded, String> {
    if is_workbook(bytes) {
        return Err("is a workbook or an archive, not text".into());
    }
    let (marked, mark) = encoding_rs::Encoding::for_bom(bytes).unzip();
    let bytes = &bytes[mark.unwrap_or(0)..];
    let Guess { encoding, is_sure } = match (marked.map(Encoding::Standard), named) {
        (Some(encoding), _) => Guess { encoding, is_sure: true },
        (None, Some(encoding)) => Guess { encoding, is_sure: encoding == Encoding::Standard(UTF_8) || !is_utf8(bytes) },
        (None, None) => guess(bytes),
    };
    let text = encoding.decode(bytes).ok_or_else(|| format!("is not valid {encoding}"))?;
    if text.contains('\0') {
        return Err("is not text in UTF-8, UTF-16 or a known code page".into());
    }
    let sample = || text.split(|sign: char| sign.is_ascii() && !sign.is_alphanumeric()).find(|word| !word.is_ascii());
    let doubt = (!is_sure).then(|| {
        format!("its encoding is uncertain. It is read as {encoding}, which gives {}", excerpt(sample().unwrap_or("")))
    });
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() };
    Ok(Decoded { text, doubt })
}

/// Whether the bytes are UTF-8, and more than the ASCII that all code pages share.
fn is_utf8(bytes: &[u8]) -> bool {
    !bytes.is_ascii() && std::str::from_utf8(bytes).is_ok()
}

fn guess(bytes: &[u8]) -> Guess {
    let unicode = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => return guess_legacy(bytes),
    };
    Guess { encoding: Encoding::Standard(unicode), is_sure: true }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved_as(encoding: &str, text: &str) -> Vec<u8> {
        encoding_rs::Encoding::for_label(encoding.as_bytes()).unwrap().encode(text).0.into_owned()
    }

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let saved: [&[u8]; 6] = [
            b"T\xC3\xBCr\n",
            b"\xEF\xBB\xBFT\xC3\xBCr\r\n",
            b"T\xFCr\r",
            b"\xFF\xFET\0\xFC\0r\0\n\0",
            b"T\0\xFC\0r\0\n\0",
            b"\xFE\xFF\0T\0\xFC\0r\0\n",
        ];
        for bytes in saved {
            let decoded = decode(bytes, None).unwrap();
            assert_eq!((decoded.text.as_str(), decoded.doubt), ("Tür\n", None));
        }
    }

    #[test]
    fn another_code_page_is_detected() {
        for (encoding, text) in [
            ("windows-1250", "t1,Łódź brama wjazdowa,Regał główny"),
            ("windows-1251", "t1,Стеллаж первый,Ворота склада"),
            ("shift_jis", "t1,棚の入り口,出荷ドック"),
            ("gbk", "t1,一号货架,发货月台"),
        ] {
            assert_eq!(decode(&saved_as(encoding, text), None).unwrap().text, text);
        }
    }

    #[test]
    fn too_little_text_to_tell_gets_a_doubt_and_its_encoding_can_be_named() {
        let samples =
            [("windows-1250", "Dveře"), ("windows-1251", "Б1"), ("windows-1254", "Kapı"), ("macintosh", "Tür")];
        let samples = samples.map(|(encoding, text)| (encoding, text, saved_as(encoding, text)));
        for (encoding, text, bytes) in samples.into_iter().chain([("cp850", "Tür", b"T\x81r".to_vec())]) {
            assert!(decode(&bytes, None).unwrap().doubt.is_some(), "{text}");
            let named = decode(&bytes, encoding.parse().ok()).unwrap();
            assert_eq!((named.text.as_str(), named.doubt), (text, None));
        }
        assert!(decode("Tür".as_bytes(), "latin-1".parse().ok()).unwrap().doubt.unwrap().contains("TÃ¼r"));
    }
}
