//! The CPU time and disk of four clean builds, for each checkout that is named, on Linux:
//! `cargo bench -p senate-benches --bench builds -- /PATH/TO/CHECKOUT… [BUILD…]`.
//!
//! The checkouts take turns at each build, so that a noisy machine slows them all. To run only some
//! builds, name them: `user-debug`, `user-release`, `command` or `tests`.

use std::{
    env, fs,
    path::Path,
    process::{self, Command},
    time::Instant,
};

use senate_benches::{operands, process_usage::cpu_seconds};

struct CleanBuild {
    name: &'static str,
    /// Whether it builds a new crate that depends on `senate-actors`. Our profiles do not apply there.
    is_users_crate: bool,
    arguments: &'static [&'static str],
}

const BUILDS: [CleanBuild; 4] = [
    CleanBuild { name: "user-debug", is_users_crate: true, arguments: &["build"] },
    CleanBuild { name: "user-release", is_users_crate: true, arguments: &["build", "--release"] },
    CleanBuild {
        name: "command",
        is_users_crate: false,
        arguments: &["build", "--release", "--bin", "senate"],
    },
    CleanBuild {
        name: "tests",
        is_users_crate: false,
        arguments: &["test", "--workspace", "--no-run"],
    },
];

const USERS_MAIN: &str = "use senate_actors::{Family, Senate, Settings};

fn main() {
    let scenario = Family::Paper.generate(5, 1).unwrap();
    assert!(Senate::run(&scenario, &Settings::new()).unwrap().seated() > 0);
}
";

fn write_users_crate(folder: &Path, checkout: &Path) {
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n\n\
         [dependencies]\nsenate-actors = {{ path = {:?} }}\n\n[workspace]\n",
        checkout.join("senate-actors")
    );
    fs::create_dir(folder.join("src")).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.join("src/main.rs"), USERS_MAIN).unwrap();
    // The checkout's versions keep the figure from changing with each release of a dependency.
    fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
}

fn cargo(project: &Path, target: &Path, arguments: &[&str]) {
    let mut command = Command::new("cargo");
    // Variables such as CARGO_PROFILE_DEV_DEBUG would change what is measured.
    for (name, _) in env::vars_os() {
        if name.to_string_lossy().starts_with("CARGO_PROFILE_") {
            command.env_remove(name);
        }
    }
    command.current_dir(project).env("CARGO_TARGET_DIR", target).args(arguments).arg("--quiet");
    assert!(command.status().unwrap().success(), "cargo {arguments:?} failed in {project:?}");
}

/// Cargo links one file into several places, so each link counts for its share.
fn bytes_on_disk(path: &Path) -> u64 {
    let metadata = path.symlink_metadata().unwrap();
    if !metadata.is_dir() {
        #[cfg(unix)]
        let links = std::os::unix::fs::MetadataExt::nlink(&metadata);
        #[cfg(not(unix))]
        let links = 1;
        return metadata.len() / links;
    }
    fs::read_dir(path).unwrap().map(|entry| bytes_on_disk(&entry.unwrap().path())).sum()
}

fn measure(build: &CleanBuild, checkout: &Path) {
    let scratch = tempfile::tempdir().unwrap();
    let target = scratch.path().join("target");
    let mut project = checkout;
    if build.is_users_crate {
        write_users_crate(scratch.path(), checkout);
        project = scratch.path();
    }
    cargo(project, &target, &["fetch"]);

    let cpu_so_far = || cpu_seconds(process::id()).unwrap_or(f64::NAN);
    let cpu_before = cpu_so_far();
    let started = Instant::now();
    cargo(project, &target, build.arguments);
    println!(
        "{:<13} {:>5.0} s of CPU {:>5.0} s {:>6} MB   {}",
        build.name,
        cpu_so_far() - cpu_before,
        started.elapsed().as_secs_f64(),
        bytes_on_disk(&target) / 1_000_000,
        checkout.display()
    );
}

fn main() {
    let mut chosen = Vec::new();
    let mut checkouts = Vec::new();
    for operand in operands() {
        match BUILDS.iter().find(|build| build.name == operand) {
            Some(build) => chosen.push(build),
            None => checkouts.push(fs::canonicalize(operand).expect("a checkout must exist")),
        }
    }
    if checkouts.is_empty() {
        println!("name one or more checkouts");
    }
    if chosen.is_empty() {
        chosen.extend(&BUILDS);
    }
    for build in chosen {
        for checkout in &checkouts {
            measure(build, checkout);
        }
    }
}
