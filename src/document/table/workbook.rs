//! Tells the kinds of workbook apart. Both that are read are ZIP archives of XML.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::sheet::Sheet;
use super::{ods, xlsx};
use crate::model::limits::FILE_BYTES;

const ZIP_MARK: &[u8] = b"PK\x03\x04";
const OLD_OFFICE_MARK: &[u8] = b"\xD0\xCF\x11\xE0";

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP_MARK) || bytes.starts_with(OLD_OFFICE_MARK)
}

pub fn read_workbook(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    if bytes.starts_with(OLD_OFFICE_MARK) {
        return Err("is an old .xls workbook, or has a password. Save it as .xlsx without one, or as CSV".into());
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    check_unpacked_size(&mut archive)?;
    let Ok(content) = archive.by_name("content.xml") else { return xlsx::read(bytes) };
    ods::read(&std::io::read_to_string(content).map_err(damaged)?)
}

/// The sizes that an archive states need not be true, so this unpacks and counts.
fn check_unpacked_size(archive: &mut Archive) -> Result<(), String> {
    let mut left = FILE_BYTES;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(left + 1);
        let size = std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or(format!("unpacks to more than the limit of {} MB", FILE_BYTES >> 20))?;
    }
    Ok(())
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("is a damaged workbook: {error}")
}
