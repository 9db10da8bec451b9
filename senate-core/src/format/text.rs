//! The one place where bytes from a user's file become text, and the way to show such text.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use crate::model::{Printable, ScenarioError, ScenarioErrorKind};

const MAX_MIB: u64 = 512;

/// What becomes of bytes that are in no Unicode encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strictness {
    /// They are an error.
    Exact,
    /// They are replaced.
    Lossy,
}

/// A file's text, whichever Unicode encoding and line ends it was saved with.
pub(super) fn read_text(path: &Path) -> Result<String, ScenarioError> {
    read_file(path).map_err(|error| error.in_file(path))
}

/// Like `read_text`, for any source and with another limit.
pub fn read_stream(mut stream: impl Read, max_mib: u64) -> Result<String, ScenarioError> {
    decode(read_bytes(&mut stream, 0, max_mib)?, Strictness::Exact)
}

/// Like `read_stream`, for a source whose words do not matter: a legacy code page is let through.
pub fn read_numbers(mut stream: impl Read, max_mib: u64) -> Result<String, ScenarioError> {
    decode(read_bytes(&mut stream, 0, max_mib)?, Strictness::Lossy)
}

fn read_file(path: &Path) -> Result<String, ScenarioError> {
    let mut file = File::open(path).map_err(io_error)?;
    let size = file.metadata().map_err(io_error)?.len();
    decode(read_bytes(&mut file, size, MAX_MIB)?, Strictness::Exact)
}

fn io_error(why: io::Error) -> ScenarioError {
    ScenarioError::of_kind(ScenarioErrorKind::Io, why)
}

/// A pipe states a size of 0, so the limit is also checked on what is read.
fn read_bytes(source: &mut dyn Read, size: u64, max_mib: u64) -> Result<Vec<u8>, ScenarioError> {
    let most = max_mib << 20;
    let too_large = || {
        let why = format!("it is over the limit of {max_mib} MiB a file");
        ScenarioError::of_kind(ScenarioErrorKind::OverLimit, why)
    };
    if size > most {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    source.take(most + 1).read_to_end(&mut bytes).map_err(io_error)?;
    if bytes.len() as u64 > most {
        return Err(too_large());
    }
    Ok(bytes)
}

/// The text of an XML file that is not UTF-8, in the encoding that it declares.
fn as_declared(bytes: &[u8]) -> Option<String> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, after_key) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    let encoding = encoding_rs::Encoding::for_label(label.as_bytes())?;
    if !encoding.is_ascii_compatible() {
        return None;
    }
    Some(encoding.decode_without_bom_handling_and_without_replacement(bytes)?.into_owned())
}

pub(super) fn decode(bytes: Vec<u8>, strictness: Strictness) -> Result<String, ScenarioError> {
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(ScenarioError::malformed("it is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ if strictness == Strictness::Lossy => String::from_utf8_lossy(&bytes).into_owned(),
        _ => utf8(bytes)?,
    };
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\u{1A}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn utf8(bytes: Vec<u8>) -> Result<String, ScenarioError> {
    let error = match String::from_utf8(bytes) {
        Ok(text) => return Ok(text),
        Err(error) => error,
    };
    if let Some(text) = as_declared(error.as_bytes()) {
        return Ok(text);
    }
    let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
    let line = 1 + good.iter().filter(|&&byte| byte == b'\n').count();
    let why = format!("byte 0x{:02X} at line {line} is not UTF-8; save the file as UTF-8", bad[0]);
    Err(ScenarioError::malformed(why).on_line(line, None))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ScenarioError> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let units: Vec<_> = pairs.iter().map(|&pair| unit(pair)).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd_byte.is_empty() => Ok(text),
        _ => Err(ScenarioError::malformed("its UTF-16 is damaged or cut short")),
    }
}

/// The text with its control and direction characters spelt out.
pub fn printable(text: &str) -> String {
    Printable(text).to_string()
}
