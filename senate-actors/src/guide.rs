//! The manual, as it is in the repository's folder `docs`. These modules hold no code.
#![allow(
    rustdoc::broken_intra_doc_links,
    rustdoc::invalid_html_tags,
    rustdoc::invalid_rust_codeblocks
)]

macro_rules! pages {
    ($($module:ident: $file:literal,)*) => {$(
        #[doc = include_str!(concat!("../../docs/", $file))]
        #[doc = include_str!("guide_links.html")]
        pub mod $module {}
    )*};
}

pages! {
    actix: "actix.md",
    architecture: "architecture.md",
    command: "command.md",
    committees: "committees.md",
    election_rules: "election-rules.md",
    failure: "failure.md",
    guarantees: "guarantees.md",
    heuristics: "heuristics.md",
    hosts: "hosts.md",
    import: "import.md",
    network: "network.md",
    pages: "pages.md",
    performance: "performance.md",
    scenario_file: "scenario-file.md",
    studies: "studies.md",
    testing: "testing.md",
    time: "time.md",
}
