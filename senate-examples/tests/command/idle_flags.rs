//! A flag that has no effect earns a warning.

use serde_json::json;

use crate::common::Folder;

fn folder() -> Folder {
    let timed = json!({
        "nodes": { "n": { "cpu": 4 } },
        "functions": { "f": { "cpu": 1 } },
        "services": { "s": ["f"] },
        "timeline": [{ "at": 1, "submit": "job", "bundle": ["s"], "lifetime": 9 }],
    });
    Folder::new().with("timed.json", timed).with("parts.txt", "a b\nc d\n")
}

/// What the command says has no effect, in the order of its warnings.
fn idle(standard_error: &str) -> Vec<&str> {
    let warnings = standard_error.lines().filter_map(|line| line.strip_prefix("warning: "));
    warnings.filter_map(|text| Some(text.split_once(" has no effect: ")?.0)).collect()
}

#[test]
fn each_idle_flag_is_named_once() {
    let folder = folder();
    for (line, expected) in [
        ("run --pace eager --polls 50", "polls"),
        ("run --polls 0 --effort 50", "effort"),
        ("run --runtime sim --threads 2", "threads"),
        ("run --pace eager --tally shared", "tally"),
        ("run --seed 3", "--seed"),
        ("run --overlay ring --join-parts", "--join-parts"),
        ("generate paper --overlay ring --join-parts", "--join-parts"),
        ("compare --time-limit 0 --pace eager --polls 50", "polls"),
        ("compare timed.json --admission priced", "--admission"),
        ("compare timed.json --preempt", "--preempt"),
        ("compare timed.json --time-limit 3", "--time-limit"),
        ("sweep paper --orchestrators 3,4 --seed 1,2 --pace eager --polls 50", "polls"),
        ("sweep paper --orchestrators 3 --pace lockstep,eager --polls 0 --effort 5", "effort"),
        ("sweep paper --orchestrators 3 --join-parts", "--join-parts"),
    ] {
        let (code, _, error) = folder.run(line);
        assert_eq!(code, 0, "{line}: {error}");
        assert_eq!(idle(&error), [expected], "{line}: {error}");
    }
}

#[test]
fn serve_warns_before_it_joins() {
    // A part that does not exist is refused before any connection is made.
    let (code, _, error) =
        folder().run("serve --nats nats://127.0.0.1:0 --part 2/1 --polls 0 --effort 5");
    assert_eq!((code, idle(&error)), (2, vec!["effort"]), "{error}");
}

#[test]
fn defaults_and_flags_that_have_an_effect_earn_no_warning() {
    let folder = folder();
    for line in [
        "run",
        "run --pace eager",
        "run --polls 0",
        "run --runtime direct",
        "run --runtime sim --isolated --seed 3",
        "run --duplicate 0.1 --seed 3",
        "compare timed.json",
        "generate paper --orchestrators 4 --overlay parts.txt --join-parts",
        "sweep paper --orchestrators 4 --overlay ring,parts.txt --join-parts",
        "sweep paper --orchestrators 3 --pace lockstep,eager --polls 50",
    ] {
        let (code, _, error) = folder.run(line);
        assert!(code == 0 && idle(&error).is_empty(), "{line}: {error}");
    }
}
