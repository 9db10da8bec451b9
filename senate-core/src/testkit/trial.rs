//! One schedule, from the first fault until the senate has settled again.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{
    Coverage,
    controller::Controller,
    faults::HardCase,
    promises::Auditor,
    schedule::Schedule,
    settled::{audit_attendance, audit_outcome, audit_settled, has_news},
};
use crate::{
    driver::{Packet, Sim},
    outcome::Journal,
    protocol::message::{Address, Counter, Tick},
    scenario::Registry,
};

/// How long a senate gets to settle once the faults stop.
const LEASES_TO_SETTLE: u64 = 40;
/// Deliveries with no tick between them that count as going round in circles.
const ENDLESS: u64 = 50_000_000;

pub(super) struct Trial<'a> {
    pub(super) sim: Sim<Journal>,
    pub(super) registry: Registry,
    pub(super) schedule: Schedule<'a>,
    auditor: Auditor,
    controller: Option<Arc<Controller>>,
    pub(super) coverage: &'a Mutex<Coverage>,
    pub(super) lease: Tick,
    /// Whether the present settled state has been checked.
    audited: bool,
    steps: u64,
    /// Those of the clerk.
    ticks: Tick,
    since_tick: u64,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        sim: Sim<Journal>,
        registry: Registry,
        schedule: Schedule<'a>,
        auditor: Auditor,
        controller: Option<Arc<Controller>>,
        coverage: &'a Mutex<Coverage>,
    ) -> Self {
        let (lease, audited, steps, ticks, since_tick) = Default::default();
        Self {
            sim,
            registry,
            schedule,
            auditor,
            controller,
            coverage,
            lease,
            audited,
            steps,
            ticks,
            since_tick,
        }
    }

    pub(super) fn run(mut self, lease: Tick) -> Result<(), String> {
        self.lease = lease;
        let scale = 1 + self.sim.tenants.iter().count() / 8;
        for _ in 0..self.schedule.random.below(16) {
            let most = [10, 200, 2000][self.schedule.random.below(3)] * scale;
            for _ in 0..self.schedule.random.below(most) {
                self.step(true)?;
            }
            if self.schedule.is_isolated && self.schedule.random.chance(0.35) {
                self.strike_anyone();
            } else {
                self.schedule.strike(&mut self.sim, &mut self.registry);
            }
        }
        self.calm_down()?;
        let (mut coverage, counts) = (self.coverage.lock(), &self.sim.out.counts);
        coverage.schedules += 1;
        coverage.steps += self.steps;
        coverage.changes += self.registry.commands() - 1;
        coverage.lost += counts.get(Counter::Lost);
        coverage.recounts += counts.get(Counter::Recounts);
        Ok(())
    }

    fn is_settled(&self) -> bool {
        self.sim.observer.is_settled(self.registry.commands()) && !has_news(&self.sim)
    }

    fn step(&mut self, stormy: bool) -> Result<(), String> {
        (self.steps, self.since_tick) = (self.steps + 1, self.since_tick + 1);
        if self.since_tick > ENDLESS {
            return Err("promise 4: the members never stop talking".into());
        }
        if stormy && self.schedule.random.chance(0.03) {
            self.schedule.intrude(&mut self.sim, &self.auditor);
        }
        match self.sim.next_packet() {
            Some((to, packet)) => self.deliver(to, packet, stormy)?,
            None => self.pass_time(stormy)?,
        }
        // Where faults are unannounced, a senate may think itself settled until it notices one.
        let settled = !self.schedule.is_isolated && self.is_settled();
        if settled && !self.audited {
            self.audit_settled()?;
        }
        self.audited = settled;
        Ok(())
    }

    fn deliver(&mut self, to: Address, packet: Packet, stormy: bool) -> Result<(), String> {
        if stormy {
            self.schedule.overhear(to, &packet);
        }
        if to == Address::Clerk && !self.sim.old_clerks.is_empty() {
            let old = self.schedule.random.below(self.sim.old_clerks.len());
            if self.sim.with_old_clerk(old, Some(packet.clone())) {
                self.coverage.lock().reach(HardCase::TwoClerksAtOnce);
            }
            if stormy && self.schedule.random.chance(0.3) {
                return Ok(());
            }
        }
        self.sim.deliver(to, packet);
        let reserved_for = self.auditor.audit(&self.sim, to)?;
        if stormy && self.schedule.is_isolated {
            self.ambush_deployment(to, reserved_for);
        }
        Ok(())
    }

    fn pass_time(&mut self, stormy: bool) -> Result<(), String> {
        for member in self.sim.pass_time() {
            self.since_tick = 0;
            match member {
                Address::Node(node) => {
                    if self.auditor.audit_expiries(&self.sim, node)? && self.sim.clerk.is_sitting()
                    {
                        self.coverage.lock().reach(HardCase::LeaseEndsDuringSitting);
                    }
                    if stormy && self.schedule.is_isolated {
                        self.ambush_expiry(node);
                    }
                }
                Address::Clerk => {
                    self.ticks += 1;
                    (0..self.sim.old_clerks.len())
                        .for_each(|old| _ = self.sim.with_old_clerk(old, None));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn audit_settled(&self) -> Result<(), String> {
        let running = audit_settled(&self.sim)?;
        audit_outcome(&self.sim)?;
        self.controller.iter().try_for_each(|controller| controller.audit(&self.sim, &running))
    }

    /// All that must be so in the end.
    fn audit_end(&self) -> Result<(), String> {
        if !self.is_settled() {
            let silent: Vec<_> = self
                .sim
                .clerk
                .waiting_for()
                .into_iter()
                .map(|who| self.sim.observer.name(who))
                .collect();
            return Err(format!(
                "promise 4: it did not settle once the faults stopped; it waits for {silent:?}"
            ));
        }
        audit_attendance(&self.sim, &self.registry.rows_that_are_up())?;
        self.audit_settled()
    }

    /// Ends the faults. Those who have crashed stay so, but for the first node.
    fn calm_down(&mut self) -> Result<(), String> {
        self.schedule.calm_down(&mut self.sim, &mut self.registry);
        let (last_tick, last_arrival) =
            (self.ticks + self.lease * LEASES_TO_SETTLE, self.sim.network.last_arrival());
        // It must be right twice, some ticks apart, after the last message of the storm has arrived.
        let mut was_right = false;
        loop {
            let next_look = self.ticks + 8;
            while self.ticks < next_look {
                self.step(false)?;
            }
            let verdict = self.audit_end();
            if (was_right && verdict.is_ok()) || self.ticks > last_tick {
                return verdict;
            }
            was_right = verdict.is_ok() && self.sim.network.now() >= last_arrival;
        }
    }
}
