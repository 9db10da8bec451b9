//! The one place where bytes from a user's file become text.

use std::{fs::File, io::Read, path::Path};

use crate::model::ScenarioError;

const MAX_BYTES: u64 = 512 << 20;

/// A file's text, whichever Unicode encoding and line ends it was saved with.
pub fn read_text(path: &Path) -> Result<String, ScenarioError> {
    read(path, false)
}

/// Like `read_text`, for a file whose words do not matter: a legacy code page is let through.
pub fn read_numbers(path: &Path) -> Result<String, ScenarioError> {
    read(path, true)
}

fn read(path: &Path, lossy: bool) -> Result<String, ScenarioError> {
    let too_large = || ScenarioError::new("it is over the limit of 512 MiB a file");
    let read = || {
        let file = File::open(path).map_err(ScenarioError::new)?;
        let size = file.metadata().map_err(ScenarioError::new)?.len();
        if size > MAX_BYTES {
            return Err(too_large());
        }
        // A pipe has no size to go by.
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(ScenarioError::new)?;
        if bytes.len() as u64 > MAX_BYTES { Err(too_large()) } else { decode(bytes, lossy) }
    };
    read().map_err(|error| error.in_file(path))
}

pub(super) fn decode(bytes: Vec<u8>, lossy: bool) -> Result<String, ScenarioError> {
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(ScenarioError::new("it is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ if lossy => String::from_utf8_lossy(&bytes).into_owned(),
        _ => String::from_utf8(bytes).map_err(|error| {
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
