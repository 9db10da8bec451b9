//! The command and the examples use only what a user's program can.

use std::{fs, path::Path};

/// Whether a line of code names the hidden modules, or the crate that has them.
fn reaches_inside(line: &str) -> bool {
    let mut words = line.split(|c: char| !c.is_alphanumeric() && c != '_');
    let is_comment = line.trim_start().starts_with("//");
    !is_comment && words.any(|word| word == "internal" || word == "senate_core")
}

/// Gives how many files it has read.
fn check_folder(folder: &Path) -> usize {
    let mut files = 0;
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files += check_folder(&path);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            assert_eq!(text.lines().find(|line| reaches_inside(line)), None, "{}", path.display());
            files += 1;
        }
    }
    files
}

#[test]
fn the_command_and_the_examples_use_the_public_api_alone() {
    assert!(reaches_inside("use senate_actors::{Sweep, internal::fold};"));
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    for folder in ["src", "examples"] {
        assert!(check_folder(&package.join(folder)) > 0);
    }
    assert!(!fs::read_to_string(package.join("Cargo.toml")).unwrap().contains("senate-core"));
}
