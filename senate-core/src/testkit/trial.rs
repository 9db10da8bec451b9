//! One schedule, from the first fault until the senate has settled again.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{
    coverage::{Coverage, HardCase},
    mock_hook::MockHook,
    promises::{Audit, Auditor},
    schedule::Schedule,
    settled::{audit_attendance, audit_outcome, audit_settled, has_news},
    targeted_faults::{
        TargetedFaults, are_committees_sitting, is_in_committee, submit_before_expiry,
    },
};
use crate::{
    driver::{Packet, Settings, Setup, Sim},
    model::NodeId,
    protocol::message::{Address, Counter, Tick},
    scenario::Scenario,
};

/// How long a senate gets to settle once the faults stop.
const LEASES_TO_SETTLE: u64 = 40;
/// How often it is checked meanwhile.
const TICKS_BETWEEN_CHECKS: Tick = 8;
/// So many steps with no tick between them count as going round in circles.
const MOST_STEPS_WITHOUT_TICK: u64 = 50_000_000;
/// More would leave few tenants to check anything on.
const MOST_COMMITTEE_STRIKES: u32 = 4;

pub(super) struct FaultTrial<'a> {
    sim: Sim,
    schedule: Schedule<'a>,
    targeted: TargetedFaults,
    auditor: Auditor,
    /// Set unless the user has a hook.
    hook: Option<Arc<MockHook>>,
    coverage: &'a Mutex<Coverage>,
    lease: Tick,
    /// Whether faults still strike.
    is_faulty: bool,
    /// Whether the present settled state has been checked.
    is_audited: bool,
    committee_strikes_left: u32,
    steps: u64,
    steps_since_tick: u64,
    clerk_ticks: Tick,
}

impl<'a> FaultTrial<'a> {
    pub(super) fn new(
        scenario: &'a Scenario,
        settings: &Settings,
        seed: u64,
        coverage: &'a Arc<Mutex<Coverage>>,
    ) -> Result<Self, String> {
        let mut schedule = Schedule::new(scenario, settings, seed);
        let mut settings = schedule.settings_for_members(settings);
        let mut hook = None;
        if settings.hook.is_none() {
            let mock = Arc::new(MockHook::new(&mut schedule.random));
            settings = settings.hook(mock.clone());
            hook = Some(mock);
        }
        let setup = Setup::new(scenario, &settings, || 1).map_err(|error| error.to_string())?;
        let mut journal = setup.journal();
        let for_listener = coverage.clone();
        journal.listen(move |event| {
            for_listener.lock().count_event(event);
            true
        });
        let mut sim = Sim::new(&setup, journal);
        sim.expect_faults();
        sim.network.faults = schedule.faults;
        Ok(Self {
            sim,
            schedule,
            targeted: TargetedFaults::default(),
            auditor: Auditor::new(settings.preempt),
            hook,
            coverage,
            lease: setup.timing.lease,
            is_faulty: true,
            is_audited: false,
            committee_strikes_left: MOST_COMMITTEE_STRIKES,
            steps: 0,
            steps_since_tick: 0,
            clerk_ticks: 0,
        })
    }

    pub(super) fn run(mut self) -> Audit {
        self.run_with_faults()?;
        self.run_until_settled()?;
        let counts = &self.sim.router.out.counts;
        let mut coverage = self.coverage.lock();
        coverage.schedules += 1;
        coverage.steps += self.steps;
        // The last command only ended the faults.
        coverage.changes += self.schedule.registry().commands() - 1;
        coverage.lost += counts.get(Counter::Lost);
        coverage.recounts += counts.get(Counter::Recounts);
        coverage.committees += counts.get(Counter::Committees);
        Ok(())
    }

    fn run_with_faults(&mut self) -> Audit {
        let scale = 1 + self.sim.tenants.iter().count() / 8;
        for _ in 0..self.schedule.random.below(16) {
            let most_steps = [10, 200, 2000][self.schedule.random.below(3)] * scale;
            for _ in 0..self.schedule.random.below(most_steps) {
                self.step()?;
            }
            self.strike();
        }
        Ok(())
    }

    fn strike(&mut self) {
        if are_committees_sitting(&self.sim) {
            self.coverage.lock().faults_among_committees += 1;
        }
        if self.schedule.is_isolated && self.schedule.random.chance(0.35) {
            self.targeted.strike_any_member(&mut self.schedule, &mut self.sim);
        } else {
            self.schedule.disturb(&mut self.sim);
        }
    }

    /// Committees sit for so few steps that faults at random times would mostly miss them. This aims at
    /// a member that has just acted in one.
    fn perhaps_strike_committee(&mut self, member: Address) {
        if self.committee_strikes_left == 0
            || !is_in_committee(member, &self.sim)
            || !self.schedule.random.chance(0.05)
            || !are_committees_sitting(&self.sim)
        {
            return;
        }
        self.committee_strikes_left -= 1;
        if self.schedule.random.chance(0.5) {
            return self.strike();
        }
        let restarts = self.schedule.is_isolated && self.schedule.random.chance(0.5);
        self.schedule.stop(member, restarts, &mut self.sim);
        let mut coverage = self.coverage.lock();
        coverage.faults_among_committees += 1;
        coverage.reach(HardCase::CrashBesideAnotherCommittee);
    }

    /// Ends the faults. The senate must then pass two checks in a row, after the last packet that was
    /// sent before has arrived.
    fn run_until_settled(&mut self) -> Audit {
        self.is_faulty = false;
        self.schedule.end_faults(&mut self.sim);
        let last_tick = self.clerk_ticks + self.lease * LEASES_TO_SETTLE;
        let last_arrival = self.sim.network.last_arrival();
        let mut has_passed_once = false;
        loop {
            let next_check = self.clerk_ticks + TICKS_BETWEEN_CHECKS;
            while self.clerk_ticks < next_check {
                self.step()?;
            }
            let audit = self.audit_end();
            if (has_passed_once && audit.is_ok()) || self.clerk_ticks > last_tick {
                return audit;
            }
            has_passed_once = audit.is_ok() && self.sim.network.now() >= last_arrival;
        }
    }

    fn step(&mut self) -> Audit {
        self.steps += 1;
        self.steps_since_tick += 1;
        if self.steps_since_tick > MOST_STEPS_WITHOUT_TICK {
            return Err("promise 4: the members never stop talking".into());
        }
        if self.is_faulty && self.schedule.random.chance(0.03) {
            self.schedule.replay_or_forge(&mut self.sim, &self.auditor);
        }
        match self.sim.next_packet() {
            Some((to, packet)) => self.deliver(to, packet)?,
            None => self.pass_time()?,
        }
        if let Some(failure) = self.sim.failure() {
            return Err(failure.to_string());
        }
        // Where faults are unannounced, a senate may think itself settled until it notices one.
        let is_settled = !self.schedule.is_isolated && self.is_settled();
        if is_settled && !self.is_audited {
            self.audit_settled()?;
        }
        self.is_audited = is_settled;
        Ok(())
    }

    fn deliver(&mut self, to: Address, packet: Packet) -> Audit {
        let Self { sim, schedule, targeted, .. } = self;
        if self.is_faulty {
            schedule.perhaps_record(to, &packet);
        }
        if to == Address::Clerk && targeted.has_old_clerks() {
            if targeted.deliver_to_old_clerk(packet.clone(), schedule, sim) {
                self.coverage.lock().reach(HardCase::TwoClerksAtOnce);
            }
            // At times only the old clerk gets it.
            if self.is_faulty && schedule.random.chance(0.3) {
                return Ok(());
            }
        }
        sim.deliver(to, packet);
        let reserved_for = self.auditor.audit(sim, to)?;
        if self.is_faulty
            && schedule.is_isolated
            && let Some(case) = targeted.strike_deployment(to, reserved_for, schedule, sim)
        {
            self.coverage.lock().reach(case);
        }
        if self.is_faulty {
            self.perhaps_strike_committee(to);
        }
        Ok(())
    }

    fn pass_time(&mut self) -> Audit {
        for member in self.sim.pass_time() {
            self.steps_since_tick = 0;
            match member {
                Address::Node(node) => self.after_tick_of(node)?,
                Address::Clerk => {
                    self.clerk_ticks += 1;
                    self.targeted.tick_old_clerks(&mut self.sim);
                }
                Address::Tenant(_) | Address::User => {}
            }
        }
        Ok(())
    }

    fn after_tick_of(&mut self, node: NodeId) -> Audit {
        let has_expiry = self.auditor.audit_expiries(&self.sim, node)?;
        if has_expiry && self.sim.clerk.is_sitting() {
            self.coverage.lock().reach(HardCase::LeaseEndsDuringSitting);
        }
        if self.is_faulty && self.schedule.is_isolated {
            submit_before_expiry(node, self.lease, &mut self.schedule, &mut self.sim);
        }
        Ok(())
    }

    fn is_settled(&self) -> bool {
        self.sim.observer.is_settled(self.schedule.registry().commands()) && !has_news(&self.sim)
    }

    fn audit_settled(&self) -> Audit {
        let running = audit_settled(&self.sim)?;
        audit_outcome(&self.sim)?;
        match &self.hook {
            Some(hook) => hook.audit(&self.sim, &running),
            None => Ok(()),
        }
    }

    /// All that must be so in the end.
    fn audit_end(&self) -> Audit {
        if !self.is_settled() {
            let silent = self.sim.clerk.waiting_for();
            let names: Vec<_> =
                silent.iter().map(|&member| self.sim.observer.name(member)).collect();
            return Err(format!(
                "promise 4: it did not settle once the faults stopped; it waits for {names:?}"
            ));
        }
        audit_attendance(&self.sim, &self.schedule.registry().rows_that_are_up())?;
        self.audit_settled()
    }
}
