//! A user's heuristic gets all that a built-in one does.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
};

use senate_actors::{
    Admission, Arrivals, BuiltinHeuristic, Candidate, Change, Choice, Comparison, Embedding,
    Family, Fate, Flow, Heuristic, Link, NodeHook, Origin, Outcome, Proposal, Purpose, Reason,
    Request, Rule, Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant, Verdict, testkit,
};

use crate::common::{direct, edge, everywhere, nodes_of, only_on, seconds};

/// The built-in heuristics, compiled as a user's would be.
#[path = "../../../senate-core/src/search/builtin_heuristics.rs"]
mod copied;

type Make = fn() -> Box<dyn Heuristic>;

fn bargain(request: &mut Request<'_>) -> Option<Embedding> {
    request.search().by(|place| place.surplus())
}

/// Forwards what a wrapper that knows nothing of the search would.
struct Wrapper(BuiltinHeuristic);

impl Heuristic for Wrapper {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        self.0.embed(request)
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        self.0.ceiling(request)
    }

    fn is_flexible(&self) -> bool {
        self.0.is_flexible()
    }
}

fn stream(family: Family) -> Scenario {
    let batch = family.generate(60, 3).unwrap();
    let arrivals = Arrivals::poisson(seconds(1)).mean_lifetime(seconds(90)).patience(seconds(30));
    let mut timeline: Vec<_> = arrivals.of(batch.requests().cycle().take(150)).collect();
    timeline.push(Change::reconvene());
    batch.without_tenants().with_timeline(timeline).unwrap()
}

/// All that a run gave, but for the time that it took.
fn report(scenario: &Scenario, settings: &Settings) -> serde_json::Value {
    let mut report = serde_json::to_value(Senate::run(scenario, settings).unwrap()).unwrap();
    report["stats"]["agreement_seconds"].take();
    report
}

#[test]
fn a_wrapper_around_best_gives_the_result_of_best() {
    let plain = Settings::new().runtime(Runtime::Direct);
    let mut cases = Vec::new();
    for family in [Family::Cluster, Family::Metro, Family::Chains] {
        cases.push((family.generate(60, 1).unwrap(), plain.clone()));
        cases.push((stream(family), plain.clone().admission(Admission::Priced)));
        cases.push((stream(family), plain.clone().preempt(true)));
    }
    for (scenario, settings) in cases {
        let wrapped =
            scenario.clone().with_heuristics(|| Box::new(Wrapper(BuiltinHeuristic::Best)));
        assert_eq!(report(&wrapped, &settings), report(&scenario, &settings));
    }
}

#[test]
fn each_built_in_heuristic_does_the_same_when_compiled_outside_the_crate() {
    let copies: [(BuiltinHeuristic, Make); 5] = [
        (BuiltinHeuristic::Best, || Box::new(copied::Best)),
        (BuiltinHeuristic::Greedy, || Box::new(copied::Greedy)),
        (BuiltinHeuristic::FirstFit, || Box::new(copied::FirstFit)),
        (BuiltinHeuristic::Pack, || Box::new(copied::Pack)),
        (BuiltinHeuristic::Spread, || Box::new(copied::Spread)),
    ];
    let family = Family::Cluster.generate(50, 2).unwrap();
    let settings = Settings::new().runtime(Runtime::Direct);
    for (builtin, copy) in copies {
        let named = family.requests().map(|tenant| tenant.builtin_heuristic(builtin));
        let submit = Change::submit_all(family.tenants().zip(named));
        let timeline = [submit.at(seconds(1))];
        let scenario = family.clone().without_tenants().with_timeline(timeline).unwrap();
        let own = scenario.clone().with_heuristics(copy);
        assert_eq!(report(&own, &settings), report(&scenario, &settings), "{builtin}");
    }
}

/// Equal nodes of 4 cpu, with the service `s` of 1.
fn equal_nodes(count: usize) -> ScenarioBuilder {
    let mut cluster = Scenario::builder().function("f", [("cpu", 1)]).service("s", ["f"]);
    for node in 0..count {
        cluster = cluster.node(format!("n{node}"), [("cpu", 4)]);
    }
    cluster
}

/// The most that `count` gives in any call of one tenant's heuristic, on so many equal nodes.
fn most_counted(nodes: usize, count: fn(&Request<'_>) -> usize) -> usize {
    let most = Arc::new(Mutex::new(0));
    let seen = most.clone();
    let heuristic = move |request: &mut Request<'_>| {
        let mut most = seen.lock().unwrap();
        *most = count(request).max(*most);
        bargain(request)
    };
    let tenant = Tenant::new(["s", "s"]).heuristic(Box::new(heuristic));
    assert_eq!(direct(&equal_nodes(nodes).tenant("t", tenant).build().unwrap()).seated(), 1);
    *most.lock().unwrap()
}

fn nodes_scored(request: &Request<'_>, sample: Option<usize>) -> usize {
    let mut nodes = BTreeSet::new();
    let search = sample.map_or(request.search(), |sample| request.search().sample(sample));
    search.by(|place| f64::from(u8::from(nodes.insert(place.node()))));
    nodes.len()
}

#[test]
fn a_score_is_shown_every_node_only_if_it_reads_the_node() {
    let calls_of_a_blind_score = |request: &Request<'_>| {
        let mut calls = 0;
        request.search().by(|place| {
            calls += 1;
            place.surplus()
        });
        calls
    };
    assert_eq!(most_counted(500, calls_of_a_blind_score), 2);
    assert_eq!(most_counted(500, |request| nodes_scored(request, None)), 500);
    assert_eq!(most_counted(500, |request| nodes_scored(request, Some(5))), 5 + 2);
    assert_eq!(most_counted(4, |request| nodes_scored(request, Some(usize::MAX))), 4);
}

#[test]
fn a_shortlist_has_one_of_many_equal_nodes_and_the_options_have_all() {
    assert_eq!(most_counted(500, |request| request.draft().shortlist().len()), 1);
    assert_eq!(most_counted(500, |request| request.draft().options().count()), 500);
}

#[test]
fn a_shortlist_leaves_out_no_value_that_the_options_have() {
    let compare = |request: &mut Request<'_>| {
        let mut draft = request.draft();
        while !draft.is_complete() {
            let values = |options: Vec<(senate_actors::Placement, f64)>| -> BTreeSet<_> {
                options.iter().map(|(place, value)| (place.function, value.to_bits())).collect()
            };
            assert_eq!(values(draft.shortlist()), values(draft.options().collect()));
            draft.place(draft.shortlist().pop()?.0)?;
        }
        draft.finish()
    };
    testkit::check_heuristic(move || Box::new(compare), 0..30).unwrap();
}

#[test]
fn tenants_with_one_score_do_not_all_choose_one_node() {
    let first_choices = Arc::new(Mutex::new(BTreeSet::new()));
    let mut cluster = equal_nodes(100);
    for tenant in 0..100 {
        let seen = first_choices.clone();
        let heuristic = move |request: &mut Request<'_>| {
            let found = bargain(request)?;
            seen.lock().unwrap().insert(found.placements()[0].node);
            Some(found)
        };
        cluster =
            cluster.tenant(format!("t{tenant}"), Tenant::new(["s"]).heuristic(Box::new(heuristic)));
    }
    assert_eq!(direct(&cluster.build().unwrap()).seated(), 100);
    assert!(first_choices.lock().unwrap().len() > 50);
}

fn scored(tenant: Tenant, score: fn(&Candidate<'_>) -> f64) -> Tenant {
    tenant.heuristic(Box::new(move |request: &mut Request<'_>| request.search().by(score)))
}

fn is_on(place: &Candidate<'_>, node: &str) -> bool {
    place.catalog().node_name(place.node()) == node
}

#[test]
fn the_search_follows_the_score_and_backtracks_where_that_leads_nowhere() {
    let likes_b = |place: &Candidate<'_>| if is_on(place, "b") { f64::INFINITY } else { 0.0 };
    let run = |tenant| {
        nodes_of(&direct(&edge().tenant("t", scored(tenant, likes_b)).build().unwrap()), "t")
    };
    assert_eq!(run(Tenant::new(["s1", "s2"])), "bb");
    let needs_b_last = Tenant::new(["s1", "s4"])
        .rule(Rule::worth(1.0).service("s1"))
        .rule(Rule::worth(1.0).service("s4").node("b"));
    assert_eq!(run(needs_b_last), "ab");
}

#[test]
fn a_score_that_reads_the_node_only_beside_other_placements_still_sees_all_nodes() {
    let next_door = |place: &Candidate<'_>| match place.placed().first() {
        Some(first) => f64::from(u8::from(place.node().index() == (first.node.index() + 50) % 100)),
        None => 0.0,
    };
    let scenario = equal_nodes(100).tenant("t", scored(Tenant::new(["s", "s"]), next_door));
    let outcome = direct(&scenario.build().unwrap());
    let seat = outcome.tenant("t").unwrap().embedding().unwrap().placements();
    assert_eq!(seat[0].node.index().abs_diff(seat[1].node.index()), 50);
}

#[test]
fn a_score_is_shown_only_places_that_fit_with_their_true_values() {
    let strict = |request: &mut Request<'_>| {
        request.search().by(|place| {
            assert!(place.room().iter().zip(place.demand()).all(|(room, needs)| room >= needs));
            assert!((0.0..=1.0).contains(&place.free_share()));
            place.value()
        })
    };
    testkit::check_heuristic(move || Box::new(strict), 0..30).unwrap();
    let in_code = Tenant::new(["s1", "s1"]).utility(|_: &Choice<'_>| Some(7.0));
    let tenant = scored(in_code, |place| if place.value() == 7.0 { 0.0 } else { f64::NAN });
    assert_eq!(direct(&edge().tenant("t", tenant).build().unwrap()).utility(), 14.0);
}

#[test]
fn a_score_that_is_no_number_fails_its_tenant() {
    let tenant = scored(Tenant::new(["s1"]), |place| place.price() / place.price());
    let outcome = direct(&edge().tenant("t", tenant).build().unwrap());
    let tenant = outcome.tenant("t").unwrap();
    assert_eq!(tenant.reason(), Some(Reason::HeuristicFailed));
    assert!(tenant.detail().unwrap().contains("NaN"));
}

#[test]
fn any_score_finds_a_place_for_a_lone_chain_wherever_best_does() {
    let chains = Family::Chains.generate(100, 1).unwrap();
    let scores: [fn(&Candidate<'_>) -> f64; 3] =
        [|place| place.surplus(), |place| place.free_share(), |place| place.price()];
    let is_seated_alone = |tenant| {
        let alone = chains.clone().without_tenants().with_timeline([Change::submit("t", tenant)]);
        direct(&alone.unwrap()).seated()
    };
    for tenant in chains.requests() {
        let by_best = is_seated_alone(tenant.clone());
        for score in scores {
            assert_eq!(is_seated_alone(scored(tenant.clone(), score)), by_best);
        }
    }
}

#[derive(Default)]
struct Heard {
    answers: Vec<(String, Purpose, Embedding)>,
    verdicts: Vec<(String, Verdict)>,
}

#[derive(Clone, Default)]
struct Recorder {
    is_flexible: bool,
    declines: bool,
    tenant: String,
    heard: Arc<Mutex<Heard>>,
}

impl Heuristic for Recorder {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        self.tenant = request.tenant().into();
        let answer = bargain(request)?;
        let entry = (self.tenant.clone(), request.purpose(), answer.clone());
        self.heard.lock().unwrap().answers.push(entry);
        Some(answer)
    }

    fn is_flexible(&self) -> bool {
        self.is_flexible
    }

    fn accepts(&mut self, proposal: &Proposal<'_>) -> bool {
        assert_ne!(proposal.origin, Origin::Answer);
        !self.declines
    }

    fn learn(&mut self, verdict: &Verdict) {
        self.heard.lock().unwrap().verdicts.push((self.tenant.clone(), verdict.clone()));
    }
}

fn record(scenario: &Scenario, recorder: Recorder, settings: &Settings) -> (Outcome, Heard) {
    let heard = recorder.heard.clone();
    let scenario = scenario.clone().with_heuristics(move || Box::new(recorder.clone()));
    let outcome = Senate::run(&scenario, settings).unwrap();
    let heard = std::mem::take(&mut *heard.lock().unwrap());
    (outcome, heard)
}

/// How many tenants sit on something that they never gave as a binding answer.
fn unbound_seats(outcome: &Outcome, heard: &Heard) -> u64 {
    let mut unbound = 0;
    for tenant in outcome.tenants() {
        let Some(seat) = tenant.embedding() else { continue };
        let is_bound = heard.answers.iter().any(|(name, purpose, answer)| {
            name == tenant.name()
                && purpose.is_binding()
                && answer.placements() == seat.placements()
        });
        unbound += u64::from(!is_bound);
    }
    unbound
}

#[test]
fn a_heuristic_that_declines_sits_only_on_its_binding_answers() {
    let scenario = Family::Metro.generate(200, 1).unwrap();
    let settings = Settings::new();
    for is_flexible in [false, true] {
        let willing = Recorder { is_flexible, ..Recorder::default() };
        let (outcome, heard) = record(&scenario, willing, &settings);
        let seats = outcome.stats().seats;
        let proposed = if is_flexible { seats.repacking } else { seats.earlier_answer };
        assert!((1..=proposed).contains(&unbound_seats(&outcome, &heard)), "{seats:?}");
        let told = heard.verdicts.iter().filter(|(_, it)| it.origin == Some(Origin::Answer));
        assert_eq!(told.count() as u64, seats.answer);

        let unwilling = Recorder { is_flexible, declines: true, ..Recorder::default() };
        let (strict, heard) = record(&scenario, unwilling, &settings);
        assert_eq!(unbound_seats(&strict, &heard), 0);
        assert_eq!(strict.stats().seats.answer, strict.seated() as u64);
        assert!(strict.utility() > 0.9 * outcome.utility());
    }
}

#[test]
fn a_loser_hears_what_it_bid_and_where_it_lost() {
    let both = Tenant::new(["s1", "s3"])
        .rule(Rule::worth(2.0).service("s1").node("b"))
        .rule(Rule::worth(3.0).service("s3").node("a"));
    let scenario =
        edge().tenant("rich", only_on("a", ["s4"], 90.0)).tenant("poor", both).build().unwrap();
    for settings in everywhere() {
        let (_, heard) = record(&scenario, Recorder::default(), &settings);
        let (_, verdict) = heard.verdicts.iter().find(|(name, _)| name == "poor").unwrap();
        assert_eq!((verdict.fate, verdict.bid, verdict.origin), (Fate::Lost, 5.0, None));
        assert_eq!(verdict.embedding.as_ref().unwrap().placements().len(), 2);
        assert_eq!(verdict.lost, [scenario.catalog().node("a").unwrap()]);
    }
}

#[test]
fn a_loser_on_a_link_hears_of_the_link() {
    let over_link = |value| only_on("b", ["s1"], value).flow(Flow::new("a", 0).bandwidth(8));
    let network = edge().link(Link::between("a", "b").bandwidth(10));
    let scenario = network.tenant("rich", over_link(9.0)).tenant("poor", over_link(1.0));
    let scenario = scenario.build().unwrap();
    let (_, heard) = record(&scenario, Recorder::default(), &Settings::new());
    let (_, verdict) = heard.verdicts.iter().find(|(name, _)| name == "poor").unwrap();
    assert!(verdict.lost.is_empty());
    assert!(verdict.lost_links.iter().copied().eq(scenario.catalog().links()));
}

#[test]
fn a_tenant_that_a_hook_refuses_hears_of_that_node() {
    struct Refuse;
    impl NodeHook for Refuse {
        fn deploy(
            &self,
            _: &senate_actors::Deployment<'_>,
        ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
            Err("no".into())
        }
    }
    let scenario = edge().tenant("t", only_on("b", ["s1"], 1.0)).build().unwrap();
    let (_, heard) = record(&scenario, Recorder::default(), &Settings::new().hook(Refuse));
    let (_, verdict) = &heard.verdicts[0];
    assert_eq!((verdict.fate, verdict.bid), (Fate::Lost, 1.0));
    assert_eq!(verdict.lost, [scenario.catalog().node("b").unwrap()]);
}

#[test]
fn every_bid_that_loses_in_a_batch_says_where() {
    for is_flexible in [false, true] {
        let scenario = Family::Cluster.generate(150, 1).unwrap();
        let recorder = Recorder { is_flexible, ..Recorder::default() };
        let (outcome, heard) = record(&scenario, recorder, &Settings::new());
        for loser in outcome.tenants().filter(|tenant| !tenant.is_seated()) {
            let (_, verdict) =
                heard.verdicts.iter().find(|(name, _)| name == loser.name()).unwrap();
            let bid = verdict.embedding.as_ref().unwrap();
            assert_eq!(verdict.bid, bid.utility());
            assert!(!verdict.lost.is_empty());
            assert!(
                verdict.lost.iter().all(|&node| bid.placements().iter().any(|p| p.node == node))
            );
        }
    }
}

#[test]
fn a_request_shows_its_allowed_nodes_and_latency_cost_and_prints_by_name() {
    let heuristic = |request: &mut Request<'_>| {
        let catalog = request.catalog();
        let [s1, s2, s3] = ["s1", "s2", "s3"].map(|name| catalog.service(name).unwrap());
        assert!(request.allowed_nodes(s1).into_iter().eq(catalog.nodes()));
        assert_eq!(request.allowed_nodes(s2), [catalog.node("b").unwrap()]);
        assert!(request.allowed_nodes(s3).is_empty());
        assert_eq!(request.latency_cost(), 0.25);
        assert!(format!("{request:?}").contains(r#"bundle: ["s1", "s2"]"#));
        let mut draft = request.draft();
        let (on_a, _) = draft.options().find(|(at, _)| at.node.index() == 0)?;
        draft.place(on_a);
        let printed = format!("{draft:?}");
        assert_eq!(printed, r#"Draft { placed: ["f1 on a"], values: [5.0], to_place: ["s2"] }"#);
        bargain(request)
    };
    let tenant = Tenant::new(["s1", "s2"])
        .rule(Rule::worth(5.0))
        .rule(Rule::forbid().service("s2").node("a"))
        .flow(Flow::new(0, 1))
        .latency_cost(0.25)
        .heuristic(Box::new(heuristic));
    let outcome =
        direct(&edge().link(Link::between("a", "b")).tenant("t", tenant).build().unwrap());
    assert_eq!(outcome.tenant("t").unwrap().detail(), None);
}

#[test]
fn a_heuristic_that_adds_to_the_search_s_utility_is_not_left_waiting_by_its_table() {
    let generous = |request: &mut Request<'_>| {
        Some(Embedding::new(bargain(request)?.placements().to_vec(), 1e6))
    };
    let mut scenario = edge();
    for second in 0..30 {
        let rich = Tenant::new(["s4"]).rule(Rule::worth(100.0)).lifetime(seconds(10));
        scenario = scenario.then(Change::submit(format!("r{second}"), rich).at(seconds(second)));
        if second == 15 {
            let modest = Tenant::new(["s4"]).heuristic(Box::new(generous));
            scenario = scenario.then(Change::submit("modest", modest));
        }
    }
    let priced = Settings::new().admission(Admission::Priced);
    let outcome =
        Senate::run(&scenario.then(Change::advance_to(seconds(31))).build().unwrap(), &priced);
    assert_ne!(outcome.unwrap().tenant("modest").unwrap().reason(), Some(Reason::PricedOut));
}

/// A flexible heuristic with this score.
struct Flexible(fn(&Candidate<'_>) -> f64);

impl Heuristic for Flexible {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().by(self.0)
    }

    fn is_flexible(&self) -> bool {
        true
    }
}

#[test]
fn a_comparison_rates_the_heuristic_and_not_its_flexibility() {
    let compared = Comparison::new(&Family::Cluster.generate(150, 1).unwrap())
        .settings(Settings::new().runtime(Runtime::Direct))
        .heuristic("firm best", || Box::new(|request: &mut Request<'_>| request.search().best()))
        .heuristic("bargain", || Box::new(Flexible(|place| place.surplus())))
        .heuristic("herd", || Box::new(Flexible(|place| place.node().index() as f64)))
        .run()
        .unwrap();
    let [best, bargain, herd] = &compared.ratings[..] else { panic!("three were asked for") };
    assert_eq!((best.firm, best.own_seats), (Some(1.0), Some(1.0)));
    assert!(best.as_it_is.unwrap() < 1.0);
    assert!(herd.own_seats.unwrap() < bargain.own_seats.unwrap());
    assert!(herd.firm.unwrap() < bargain.firm.unwrap(), "{herd:?} {bargain:?}");
    let row = compared.rows.iter().find(|row| row.method == "herd").unwrap();
    assert_eq!(row.own_seats, herd.own_seats);
}

#[test]
fn a_utility_in_code_replaces_the_rules_of_a_tenant_whose_terms_can_be_read() {
    let tenant = only_on("a", ["s1", "s2"], 3.0).priority(4).lifetime(seconds(9)).max_nodes(2);
    let scenario = edge().tenant("t", tenant.same_by("zone")).build().unwrap();
    let read = scenario.requests().next().unwrap();
    assert!(read.get_bundle().eq(["s1", "s2"]));
    let rule = &read.get_rules().unwrap()[0];
    assert_eq!(
        (rule.get_worth(), rule.get_node(), rule.get_service()),
        (Some(3.0), Some("a"), None)
    );
    assert_eq!((read.get_priority(), read.get_lifetime()), (4, Some(seconds(9))));
    assert_eq!((read.get_max_nodes(), read.get_same_by()), (Some(2), Some("zone")));
    assert_eq!(read.get_builtin_heuristic(), Some(BuiltinHeuristic::Best));

    let in_code = only_on("a", ["s1"], 3.0).utility(|_: &Choice<'_>| Some(8.0));
    assert!(in_code.get_rules().is_none() && in_code.get_utility().is_some());
    assert_eq!(direct(&edge().tenant("t", in_code).build().unwrap()).utility(), 8.0);
}

#[test]
fn a_challenger_that_may_not_evict_hears_where_it_could_not() {
    let scenario = edge().tenant("holder", only_on("a", ["s3"], 30.0));
    let challenge = Change::submit("rival", only_on("a", ["s3"], 31.0)).at(seconds(1));
    let scenario = scenario.then(challenge).build().unwrap();
    let (_, heard) = record(&scenario, Recorder::default(), &Settings::new().preempt(true));
    let (_, verdict) = heard.verdicts.iter().find(|(name, _)| name == "rival").unwrap();
    assert_eq!((verdict.fate, verdict.bid), (Fate::Lost, 31.0));
    assert_eq!(verdict.lost, [scenario.catalog().node("a").unwrap()]);
}

#[test]
fn a_rating_says_why_a_broken_heuristic_earned_nothing() {
    let wrong = |_: &mut Request<'_>| Some(Embedding::new([], 1.0));
    let comparison = Comparison::new(&edge().tenant("t", Tenant::new(["s1"])).build().unwrap());
    let rating = &comparison.heuristic("wrong", move || Box::new(wrong)).run().unwrap().ratings[0];
    assert_eq!(rating.failure.as_deref(), Some("t: it placed 0 services of a bundle of 1"));
}
