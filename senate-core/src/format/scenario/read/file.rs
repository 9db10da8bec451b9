//! The ways to read a scenario, and the choice between JSON and TOML.

use std::path::Path;

use super::{document::ScenarioDocument, serde_input::read_root, toml_file};
use crate::{
    format::text::{Strictness, decode, read_text},
    model::ScenarioError,
    scenario::Scenario,
};

impl Scenario {
    /// Reads a scenario file in JSON or TOML. Graph files that it names are looked for beside it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        read_file(path.as_ref(), TomlSize::Limited)
    }

    /// Reads the contents of a scenario file, in JSON or TOML. It cannot name a graph file.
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
        return Err(ScenarioError::new("it is empty"));
    }
    let mut document = ScenarioDocument::default();
    if is_named_json || text.trim_start().starts_with('{') {
        let mut parser = serde_json::Deserializer::from_str(text);
        read_root(&mut parser, &mut |input| document.read(input)).map_err(ScenarioError::new)?;
        parser.end().map_err(ScenarioError::new)?;
    } else {
        if toml_size == TomlSize::Limited {
            toml_file::check_size(text)?;
        }
        toml_file::parse(text, &mut |input| document.read(input))?;
    }
    Ok(document)
}
