//! The one place where bytes from a user's file become text.

use std::{fs::File, io::Read, path::Path};

use crate::model::ScenarioError;

const MAX_MIB: u64 = 512;

/// A file's text, whichever Unicode encoding and line ends it was saved with.
pub fn read_text(path: &Path) -> Result<String, ScenarioError> {
    read(path, false)
}

/// Like `read_text`, for a file whose words do not matter: a legacy code page is let through.
pub fn read_numbers(path: &Path) -> Result<String, ScenarioError> {
    read(path, true)
}

/// Like `read_text`, for any source and with another limit.
pub fn read_stream(stream: impl Read, max_mib: u64) -> Result<String, ScenarioError> {
    decode(read_bytes(stream, 0, max_mib)?, false)
}

fn read(path: &Path, lossy: bool) -> Result<String, ScenarioError> {
    let read = || {
        let file = File::open(path).map_err(ScenarioError::new)?;
        let size = file.metadata().map_err(ScenarioError::new)?.len();
        decode(read_bytes(file, size, MAX_MIB)?, lossy)
    };
    read().map_err(|error| error.in_file(path))
}

/// A pipe has no size to go by.
fn read_bytes(source: impl Read, size: u64, max_mib: u64) -> Result<Vec<u8>, ScenarioError> {
    let (most, too_large) = (max_mib << 20, || {
        ScenarioError::new(format!("it is over the limit of {max_mib} MiB a file"))
    });
    let mut bytes =
        Vec::with_capacity((size <= most).then_some(size as usize + 1).ok_or_else(too_large)?);
    source.take(most + 1).read_to_end(&mut bytes).map_err(ScenarioError::new)?;
    (bytes.len() as u64 <= most).then_some(bytes).ok_or_else(too_large)
}

/// The text of an XML file that is not UTF-8, in the encoding that it declares.
fn as_declared(bytes: &[u8]) -> Option<String> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label =
        str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    let encoding =
        encoding_rs::Encoding::for_label(label.as_bytes()).filter(|it| it.is_ascii_compatible())?;
    Some(encoding.decode_without_bom_handling_and_without_replacement(bytes)?.into_owned())
}

pub(super) fn decode(bytes: Vec<u8>, lossy: bool) -> Result<String, ScenarioError> {
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(ScenarioError::new("it is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ if lossy => String::from_utf8_lossy(&bytes).into_owned(),
        _ => String::from_utf8(bytes)
            .or_else(|error| as_declared(error.as_bytes()).ok_or(error))
            .map_err(|error| {
            let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            let line = 1 + good.iter().filter(|&&byte| byte == b'\n').count();
            ScenarioError::new(format!(
                "byte 0x{:02X} at line {line} is not UTF-8; save the file as UTF-8",
                bad[0]
            ))
        })?,
    };
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\u{1A}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ScenarioError> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let text: Result<String, _> =
        char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect();
    text.ok()
        .filter(|_| odd_byte.is_empty())
        .ok_or_else(|| ScenarioError::new("its UTF-16 is damaged or cut short"))
}
