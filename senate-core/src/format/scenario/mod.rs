//! Scenario files in JSON and TOML.

mod fields;
mod network;
mod sections;
mod timeline;
mod write;

use std::path::Path;

use fields::Keyed;
use sections::Document;

use super::{read_text, text::decode};
use crate::{model::ScenarioError, scenario::Scenario};

/// The version of the scenario format that this release writes, and the newest it reads.
const VERSION: u64 = 1;

impl Scenario {
    /// Reads a scenario file in JSON or TOML. Graph files that it names are looked for beside it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        let named_json =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        let document = parse(&read_text(path)?, named_json);
        let folder = path.parent().unwrap_or(Path::new(""));
        document
            .and_then(|document| document.build(Some(folder)))
            .map_err(|error| error.in_file(path))
    }

    /// Reads the contents of a scenario file, in JSON or TOML. It cannot name a graph file.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, ScenarioError> {
        parse(&decode(contents.as_ref().to_vec(), false)?, false)?.build(None)
    }
}

fn parse(text: &str, named_json: bool) -> Result<Document, ScenarioError> {
    if text.trim().is_empty() {
        return Err(ScenarioError::new("it is empty"));
    }
    let document: Keyed<Document> = if named_json || text.trim_start().starts_with('{') {
        serde_json::from_str(text).map_err(ScenarioError::new)?
    } else {
        toml::from_str(text).map_err(|error| {
            let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or("");
            let line = 1 + before.matches('\n').count();
            // The parser's own messages do not say which key they mean.
            let found = error
                .span()
                .and_then(|span| text.get(span))
                .filter(|found| (1..60).contains(&found.len()));
            let found = found.filter(|_| !error.message().contains('"'));
            ScenarioError::new(format!(
                "{}{} at line {line}",
                error.message(),
                found.map_or(String::new(), |found| format!(" ({found})"))
            ))
        })?
    };
    Ok(document.0)
}
