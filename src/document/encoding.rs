//! The text encodings that a user can name.

use std::str::FromStr;

use derive_more::Display;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

#[derive(Clone, Copy, Debug, Display, PartialEq)]
pub enum Encoding {
    #[display("{}", _0.name())]
    Standard(&'static encoding_rs::Encoding),
    /// A code page of DOS, such as 850. Spreadsheets still offer to save in it.
    #[display("cp{_0}")]
    Dos(u16),
}

impl Encoding {
    /// Gives the text, and whether all bytes were valid. Each that was not has become U+FFFD.
    pub(super) fn decode(self, bytes: &[u8]) -> (String, bool) {
        match self {
            Self::Standard(encoding) => {
                let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
                (text.into(), !has_errors)
            }
            Self::Dos(page) => {
                let text = DECODING_TABLE_CP_MAP[&page].decode_string_lossy(bytes);
                let is_valid = !text.contains(char::REPLACEMENT_CHARACTER);
                (text, is_valid)
            }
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
