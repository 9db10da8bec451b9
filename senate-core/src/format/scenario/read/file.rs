//! The ways to read a scenario, and the choice between JSON and TOML.

use std::path::Path;

use super::{document::ScenarioDocument, serde_input::read_root, toml_file, trail::ErrorTrail};
use crate::{
    format::text::{Strictness, decode, read_text},
    model::ScenarioError,
    scenario::Scenario,
};

impl Scenario {
    /// Reads a scenario file in JSON or TOML. Graph files that it names are looked for beside it.
    ///
    /// # Errors
    ///
    /// It fails if the file or a graph file that it names cannot be read, is too large or does not follow its
    /// format, and for any fault that [`build`](crate::ScenarioBuilder::build) finds.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        read_file(path.as_ref(), TomlSize::Limited)
    }

    /// Reads the contents of a scenario file, in JSON or TOML. It cannot name a graph file.
    ///
    /// # Errors
    ///
    /// It fails if the contents do not follow the format or name a graph file, and for any fault that
    /// [`build`](crate::ScenarioBuilder::build) finds.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, ScenarioError> {
        read_contents(contents.as_ref())
    }
}

/// Reads with no limit on TOML but that on any file, so that a large one can be converted.
pub fn read_large_toml(path: &Path) -> Result<Scenario, ScenarioError> {
    read_file(path, TomlSize::Any)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TomlSize {
    Limited,
    Any,
}

fn read_contents(contents: &[u8]) -> Result<Scenario, ScenarioError> {
    let document = parse(&decode(contents.to_vec(), Strictness::Exact)?, false, TomlSize::Limited)?;
    document.build(None)
}

fn read_file(path: &Path, toml_size: TomlSize) -> Result<Scenario, ScenarioError> {
    let is_named_json =
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let in_file = |error: ScenarioError| error.in_file(path);
    let document = parse(&read_text(path)?, is_named_json, toml_size).map_err(in_file)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    document.build(Some(folder)).map_err(in_file)
}

fn parse(
    text: &str,
    is_named_json: bool,
    toml_size: TomlSize,
) -> Result<ScenarioDocument, ScenarioError> {
    if text.trim().is_empty() {
        return Err(ScenarioError::malformed("it is empty"));
    }
    let mut document = ScenarioDocument::default();
    if is_named_json || text.trim_start().starts_with('{') {
        let mut parser = serde_json::Deserializer::from_str(text);
        let mut trail = ErrorTrail::default();
        let result = read_root(&mut parser, &mut |input| document.read(input), &mut trail);
        if let Err(error) = result.and_then(|()| parser.end()) {
            return Err(describe_json(&error, trail, text));
        }
    } else {
        if toml_size == TomlSize::Limited {
            toml_file::check_size(text)?;
        }
        toml_file::parse(text, &mut |input| document.read(input))?;
    }
    Ok(document)
}

fn describe_json(error: &serde_json::Error, trail: ErrorTrail, text: &str) -> ScenarioError {
    let described = trail.into_error(error.to_string());
    // The parser gives line 0 if it knows none.
    let Some(lines_before) = error.line().checked_sub(1) else { return described };
    // It counts columns in bytes.
    let line = text.lines().nth(lines_before).unwrap_or("");
    let column = line.char_indices().take_while(|&(byte, _)| byte < error.column()).count();
    described.on_line(error.line(), Some(column.max(1)))
}
