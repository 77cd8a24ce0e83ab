//! The one place where bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::UTF_8;

use super::encoding::Encoding;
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

/// For a file whose encoding the user cannot name.
pub fn read_text(path: &Path) -> Result<String, String> {
    decode_unicode(&read_bytes(path)?)
}

pub fn decode_unicode(bytes: &[u8]) -> Result<String, String> {
    decode(bytes, None, "Save it as UTF-8")
}

/// A byte order mark counts before the `named` encoding, and the default is UTF-8. `remedy` ends the error about bytes
/// that do not fit. Every line of the text ends with a line feed alone.
pub fn decode(bytes: &[u8], named: Option<Encoding>, remedy: &str) -> Result<String, String> {
    if is_workbook(bytes) {
        return Err("is a workbook or an archive, not text".into());
    }
    let (marked, mark) = encoding_rs::Encoding::for_bom(bytes).unzip();
    let encoding = marked.map(Encoding::Standard).or(named).unwrap_or(Encoding::Standard(UTF_8));
    let (text, is_valid) = encoding.decode(&bytes[mark.unwrap_or(0)..]);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() };
    // No text holds a NUL, though it is valid in every encoding.
    match text.find(|sign| sign == '\0' || !is_valid && sign == char::REPLACEMENT_CHARACTER) {
        Some(at) => Err(format!("line {}: is not text in {encoding}. {remedy}", 1 + text[..at].matches('\n').count())),
        None => Ok(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_order_mark_counts_before_the_named_encoding() {
        let saved: [&[u8]; 3] =
            [b"\xEF\xBB\xBFT\xC3\xBCr\r\n", b"\xFF\xFET\0\xFC\0r\0\r\0", b"\xFE\xFF\0T\0\xFC\0r\0\n"];
        for (bytes, named) in saved.into_iter().flat_map(|bytes| [(bytes, ""), (bytes, "cp850")]) {
            assert_eq!(decode(bytes, named.parse().ok(), "").unwrap(), "Tür\n");
        }
        assert_eq!(decode_unicode("Tür \u{fffd}".as_bytes()).unwrap(), "Tür \u{fffd}");
    }

    #[test]
    fn any_other_encoding_is_refused_with_its_line_until_it_is_named() {
        let saved: [(&[u8], _, _, _); 5] = [
            (b"id\r\n\xDF1", "windows-1251", "id\nЯ1", 2),
            (b"id\r\rT\xFCr", "latin-1", "id\n\nTür", 3),
            (b"id\nT\x81r", "cp850", "id\nTür", 2),
            (b"\x92\x49", "shift_jis", "棚", 1),
            (b"i\0d\0", "utf-16le", "id", 1),
        ];
        for (bytes, encoding, text, line) in saved {
            assert_eq!(decode_unicode(bytes), Err(format!("line {line}: is not text in UTF-8. Save it as UTF-8")));
            assert_eq!(decode(bytes, encoding.parse().ok(), "").unwrap(), text);
        }
        assert!(decode(b"a\n\x92", "shift_jis".parse().ok(), "").unwrap_err().starts_with("line 2"));
    }
}
