//! Calls a user's election rule, and checks its answers.

use std::{fmt, sync::Arc};

use parking_lot::Mutex;

use super::{
    contest::Contest,
    rule::{Election, ElectionRule},
};
use crate::{
    heuristic::guarded_contest,
    model::{Amount, Catalog, Digest, FastMap, NodeId, digest, fits},
};

/// The answers to at least so many of the latest contests are remembered, in about 20 MB at most.
const REMEMBERED_CONTESTS: usize = 200_000;

/// A user's rule, with the name that it gave when it was chosen.
#[derive(Clone)]
pub(crate) struct NamedRule {
    pub(crate) name: Arc<str>,
    rule: Arc<dyn ElectionRule>,
}

impl NamedRule {
    pub(crate) fn new(rule: Arc<dyn ElectionRule>) -> Self {
        Self { name: rule.name().into(), rule }
    }

    /// Its name in reports and among hosts, where it must not pass for a built-in rule.
    pub(crate) fn label(&self) -> String {
        if self.name.parse::<Election>().is_ok() {
            return format!("custom {}", self.name);
        }
        self.name.to_string()
    }
}

/// Why the contest on a node has no result.
#[derive(Clone, Debug)]
pub(crate) struct RuleFault {
    pub(crate) rule: Arc<str>,
    pub(crate) node: NodeId,
    problem: Problem,
}

#[derive(Clone, Debug)]
enum Problem {
    Panic(String),
    UnknownEntrant { position: usize, entrants: usize },
    RepeatedEntrant(usize),
    OverCapacity { resource: usize, demand: Amount, capacity: Amount },
    NoWinner,
    Unrepeatable,
    MembersDisagree,
}

impl RuleFault {
    /// What the rule did, as a clause about "it".
    pub(crate) fn problem(&self, catalog: &Catalog) -> String {
        match &self.problem {
            Problem::Panic(message) => message.clone(),
            Problem::UnknownEntrant { position, entrants } => {
                format!("it elected entrant {position}, but the entrants are 0 to {}", entrants - 1)
            }
            Problem::RepeatedEntrant(position) => format!("it elected entrant {position} twice"),
            Problem::OverCapacity { resource, demand, capacity } => {
                let resource = if catalog.is_link(self.node) {
                    "bandwidth"
                } else {
                    catalog.resources.name(*resource)
                };
                format!("its winners need {demand:#} of {resource}, over the capacity of {capacity:#}")
            }
            Problem::NoWinner => "it elected nobody, although an entrant fits".into(),
            Problem::Unrepeatable => "it gave two different answers to the same contest".into(),
            Problem::MembersDisagree => {
                "it gave different answers to different members; hosts may have different rules of that name"
                    .into()
            }
        }
    }
}

/// A user's rule in one run. All members in a process share it, so that it can compare their answers.
pub(crate) struct CustomRule {
    pub(crate) named: NamedRule,
    answers: Mutex<RecentAnswers>,
}

impl CustomRule {
    pub(crate) fn new(named: NamedRule) -> Self {
        Self { named, answers: Mutex::default() }
    }

    /// Sets `won` for each entrant.
    pub(super) fn decide(
        &self,
        node: NodeId,
        contest: &Contest<'_>,
        won: &mut Vec<bool>,
    ) -> Result<(), RuleFault> {
        // A node that was never oversubscribed has no contest, so neither has one that a recount relieves.
        if contest.fits(0..contest.entrants.len()) {
            *won = vec![true; contest.entrants.len()];
            return Ok(());
        }
        *won = self.ask_and_compare(node, contest).map_err(|problem| self.fault(node, problem))?;
        Ok(())
    }

    /// For members that turn out to count different winners on the node.
    pub(crate) fn disagreement(&self, node: NodeId) -> RuleFault {
        self.fault(node, Problem::MembersDisagree)
    }

    fn fault(&self, node: NodeId, problem: Problem) -> RuleFault {
        RuleFault { rule: self.named.name.clone(), node, problem }
    }

    /// Members that count different winners would wait for each other for ever. So each answer is
    /// compared with the first to that contest, and a new contest is put to the rule twice.
    fn ask_and_compare(&self, node: NodeId, contest: &Contest<'_>) -> Result<Vec<bool>, Problem> {
        let won = self.ask(node, contest)?;
        let entrants = contest.entrants.iter().map(|entrant| (entrant.worth, entrant.demand));
        let question = digest(contest.capacity, entrants);
        let answer = digest((), won.iter());
        let first_answer = self.answers.lock().remember(question, answer);
        let is_repeatable = match first_answer {
            Some(first_answer) => first_answer == answer,
            None => self.ask(node, contest)? == won,
        };
        if !is_repeatable {
            return Err(Problem::Unrepeatable);
        }
        Ok(won)
    }

    /// Calls the rule once, and says for each entrant whether it has won.
    fn ask(&self, node: NodeId, contest: &Contest<'_>) -> Result<Vec<bool>, Problem> {
        let winners =
            guarded_contest(node, || self.named.rule.elect(contest)).map_err(Problem::Panic)?;
        let entrants = contest.entrants;
        let mut won = vec![false; entrants.len()];
        for &position in &winners {
            if position >= entrants.len() {
                return Err(Problem::UnknownEntrant { position, entrants: entrants.len() });
            }
            if won[position] {
                return Err(Problem::RepeatedEntrant(position));
            }
            won[position] = true;
        }
        check_capacity(contest, &winners)?;
        // Losers get another turn while there is room, so a sitting that seats nobody would recur for ever.
        if winners.is_empty()
            && entrants.iter().any(|entrant| fits(entrant.demand, contest.capacity))
        {
            return Err(Problem::NoWinner);
        }
        // A sitting ends because losers run out of room, which cannot stop one that needs none.
        for (position, entrant) in entrants.iter().enumerate() {
            won[position] |= entrant.demand.iter().all(|&amount| amount == Amount::ZERO);
        }
        Ok(won)
    }
}

fn check_capacity(contest: &Contest<'_>, winners: &[usize]) -> Result<(), Problem> {
    for (resource, &capacity) in contest.capacity.iter().enumerate() {
        let mut demand = Amount::ZERO;
        for &winner in winners {
            demand.0 = demand.0.saturating_add(contest.entrants[winner].demand[resource].0);
        }
        if demand > capacity {
            return Err(Problem::OverCapacity { resource, demand, capacity });
        }
    }
    Ok(())
}

impl fmt::Debug for CustomRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.named.name.fmt(f)
    }
}

/// The digest of the first answer to each of the latest contests.
#[derive(Default)]
struct RecentAnswers {
    newer: FastMap<Digest, Digest>,
    older: FastMap<Digest, Digest>,
}

impl RecentAnswers {
    /// Returns the answer that is known to this question. If there is none, it keeps this one.
    fn remember(&mut self, question: Digest, answer: Digest) -> Option<Digest> {
        if let Some(&known) = self.newer.get(&question).or_else(|| self.older.get(&question)) {
            return Some(known);
        }
        if self.newer.len() == REMEMBERED_CONTESTS {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(question, answer);
        None
    }
}
