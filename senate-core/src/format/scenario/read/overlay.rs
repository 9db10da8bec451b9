//! The keys of the overlay.

use std::path::Path;

use compact_str::CompactString;

use super::{
    input::{MANY, ReadError, SectionKeys, UnreadValue, at_most},
    network::graph_path,
};
use crate::{
    graph::{Overlay, Shape},
    model::ScenarioError,
};

const KEYS: SectionKeys = SectionKeys {
    section: "the overlay",
    all: &["shape", "links", "file", "join_parts"],
    required: &[],
};

#[derive(Default)]
pub(super) struct OverlaySection {
    shape: Option<Shape>,
    links: Option<Vec<([CompactString; 2], f64)>>,
    file: Option<CompactString>,
    join_parts: bool,
}

impl OverlaySection {
    pub(super) fn read(input: &mut dyn UnreadValue) -> Result<Self, ReadError> {
        let mut overlay = Self::default();
        input.fields(&KEYS, &mut |key, input| overlay.read_field(key, input))?;
        Ok(overlay)
    }

    fn read_field(
        &mut self,
        key: &'static str,
        input: &mut dyn UnreadValue,
    ) -> Result<(), ReadError> {
        match key {
            "shape" => self.shape = Some(input.text()?.parse()?),
            "links" => self.links = Some(input.list(at_most(MANY, key), read_link)?),
            "file" => self.file = Some(input.text()?),
            "join_parts" => self.join_parts = input.flag(key)?,
            _ => unreachable!("{key} is not in KEYS"),
        }
        Ok(())
    }

    pub(super) fn build(self, folder: Option<&Path>) -> Result<Overlay, ScenarioError> {
        let overlay = match (self.shape, self.links, self.file) {
            (None, None, None) => Overlay::default(),
            (Some(shape), None, None) => Overlay::shape(shape),
            (None, Some(links), None) => Overlay::of_named_links(links),
            (None, None, Some(file)) => Overlay::from_file(graph_path(folder, &file)?)?,
            _ => return Err(ScenarioError::new("give only one of shape, links and file")),
        };
        Ok(if self.join_parts { overlay.join_parts() } else { overlay })
    }
}

/// A link is a list of two orchestrators and, if it has one, its latency.
fn read_link(input: &mut dyn UnreadValue) -> Result<([CompactString; 2], f64), ReadError> {
    let mut items = input.list(at_most(3, "items in a link"), |item| item.scalar())?.into_iter();
    let Some((a, b)) = items.next().zip(items.next()) else {
        return Err(ScenarioError::new("a link needs two orchestrators").into());
    };
    let latency = match items.next() {
        Some(latency) => latency.number("after a link's two orchestrators, its latency")?,
        None => 0.0,
    };
    Ok(([a.text(), b.text()], latency))
}
