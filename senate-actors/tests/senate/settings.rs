//! Settings that are refused, and settings that have no effect.

use std::time::Duration;

use senate_actors::{
    Change, Election, Family, Pace, RunError, Runtime, Senate, Settings, TallyMode, Tenant,
};

use crate::common::{edge, seconds};

fn on(runtime: Runtime) -> Settings {
    Settings::new().runtime(runtime)
}

fn eager() -> Settings {
    on(Runtime::Sim).pace(Pace::Eager)
}

#[test]
fn impossible_settings_are_refused() {
    let scenario = edge().tenant("t", Tenant::new(["s1"])).build().unwrap();
    for (settings, why) in [
        (Settings::new().loss(f64::NAN), "loss must be a probability"),
        (Settings::new().duplicate(1.5), "duplicate must be a probability"),
        (Settings::new().threads(0), "threads must be"),
        (Settings::new().polls(100_001), "polls must be"),
        (Settings::new().effort(1_000_001), "effort must be"),
        (Settings::new().enumeration_depth(7), "depth must be"),
        (Settings::new().crash("nobody", 1), "crash: unknown orchestrator"),
        (Settings::new().corrupt(0.1), "needs wire"),
        (Settings::new().isolated(true), "need the runtime sim"),
        (Settings::new().lease(Duration::ZERO), "lease must be"),
        (Settings::new().lease(seconds(4)).delay(seconds(2)..=seconds(2)), "quarter of the lease"),
        (Settings::new().delay(seconds(2)..=seconds(1)), "from its least to its most"),
        (on(Runtime::Direct).loss(0.1), "direct runtime"),
        (on(Runtime::Direct).crash("t", 1), "direct runtime"),
        (on(Runtime::Direct).wire(true), "direct runtime"),
        (on(Runtime::Direct).pace(Pace::Eager), "direct runtime"),
    ] {
        let error = Senate::run(&scenario, &settings).unwrap_err();
        assert!(matches!(error, RunError::Input(_)), "{error:?}");
        assert!(error.to_string().contains(why), "{error} does not say {why:?}");
    }
}

#[test]
fn the_direct_runtime_refuses_a_timeline_with_a_fault_before_it_starts() {
    let scenario = edge().tenant("t", Tenant::new(["s1"])).then(Change::crash("t"));
    let error = Senate::start(&scenario.build().unwrap(), &on(Runtime::Direct)).unwrap_err();
    assert!(error.to_string().contains("no crashes"), "{error}");
}

#[test]
fn a_setting_with_no_effect_earns_one_warning_and_changes_nothing() {
    type Addition = fn(Settings) -> Settings;
    let cases: [(Settings, Addition, &str); 11] = [
        (eager(), |base| base.polls(50), "polls"),
        (eager(), |base| base.effort(500), "effort"),
        (on(Runtime::Sim).polls(0), |base| base.effort(500), "effort"),
        (on(Runtime::Sim), |base| base.enumeration_depth(5), "the enumeration depth"),
        (on(Runtime::Sim), |base| base.threads(4), "threads"),
        (on(Runtime::Direct), |base| base.threads(4), "threads"),
        (on(Runtime::Direct), |base| base.lease(seconds(1)), "lease"),
        (on(Runtime::Direct), |base| base.tally(TallyMode::Each), "tally"),
        (eager(), |base| base.tally(TallyMode::Shared), "tally"),
        (on(Runtime::Sim).isolated(true), |base| base.tally(TallyMode::Shared), "tally"),
        (on(Runtime::Sim).crash("o1", 2), |base| base.crash("o1", 9), "the crash o1@9"),
    ];
    let scenario = Family::Paper.generate(6, 1).unwrap();
    for (base, add, setting) in cases {
        assert_eq!(base.warnings(), [""; 0]);
        let settings = add(base.clone());
        let warnings = settings.warnings();
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert!(warnings[0].starts_with(&format!("{setting} has no effect: ")), "{warnings:?}");
        let with = Senate::run(&scenario, &settings).unwrap();
        let without = Senate::run(&scenario, &base).unwrap();
        assert!(with.same_placements(&without), "{setting}");
        assert_eq!(with.stats().messages, without.stats().messages, "{setting}");
    }
}

#[test]
fn settings_that_take_effect_earn_no_warning() {
    for settings in [
        Settings::new(),
        Settings::paper().pace(Pace::Eager),
        Settings::new().polls(50).effort(500).threads(4).tally(TallyMode::Each).lease(seconds(1)),
        Settings::new().election(Election::Enumerate).enumeration_depth(5),
        Settings::new().crash("a", 1).crash("b", 2),
        eager().tally(TallyMode::Each),
    ] {
        assert_eq!(settings.warnings(), [""; 0], "{settings:?}");
    }
}
