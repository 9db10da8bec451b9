//! Scenario files in JSON and TOML.

mod fields;
mod network;
mod sections;
mod timeline;
mod toml_file;
mod write;

use std::path::Path;

use fields::Keyed;
use sections::Document;

use super::{read_text, text::decode};
use crate::{model::ScenarioError, scenario::Scenario};

/// The version of the scenario format that this release writes, and the newest it reads.
const VERSION: u64 = 1;
/// The value of a utility row that allows no placement.
const FORBIDDEN: &str = "forbidden";

impl Scenario {
    /// Reads a scenario file in JSON or TOML. Graph files that it names are looked for beside it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        read(path.as_ref(), true)
    }

    /// Reads the contents of a scenario file, in JSON or TOML. It cannot name a graph file.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, ScenarioError> {
        parse(&decode(contents.as_ref().to_vec(), false)?, false, true)?.build(None)
    }
}

/// With no limit on TOML but that on any file, so that a large one can be converted.
pub fn read_large_toml(path: &Path) -> Result<Scenario, ScenarioError> {
    read(path, false)
}

fn read(path: &Path, limits_toml: bool) -> Result<Scenario, ScenarioError> {
    let named_json =
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let document = parse(&read_text(path)?, named_json, limits_toml);
    let folder = path.parent().unwrap_or(Path::new(""));
    document.and_then(|document| document.build(Some(folder))).map_err(|error| error.in_file(path))
}

fn parse(text: &str, named_json: bool, limits_toml: bool) -> Result<Document, ScenarioError> {
    if text.trim().is_empty() {
        return Err(ScenarioError::new("it is empty"));
    }
    let document: Keyed<Document> = if named_json || text.trim_start().starts_with('{') {
        serde_json::from_str(text).map_err(ScenarioError::new)?
    } else {
        if limits_toml {
            toml_file::check_size(text)?;
        }
        toml_file::parse(text)?
    };
    Ok(document.0)
}
