//! A lockstep sitting as a plain loop: the oracle for the other runtimes, and the baseline for speed.

use std::sync::Arc;

use super::sim::Sim;
use crate::{
    election::{Certificate, RuleFault},
    protocol::{
        message::{Address, Opening},
        sitting::{Phase, Returns, Sitting, Tally},
    },
};

impl Sim {
    /// Holds the whole sitting with no messages between orchestrators.
    pub(super) fn sit_directly(&mut self, opening: &Opening) {
        let sitting = &opening.sitting;
        for &id in &sitting.roster {
            if let Some(member) = self.tenants.get_mut(id) {
                self.observer.enter(Address::Tenant(id));
                member.begin(opening);
            }
        }
        let catalog = self.clerk.catalog.clone();
        let root = sitting.roster.first().and_then(|&id| self.tenants.get(id));
        let custom_rule = root.and_then(|root| root.custom_rule().cloned());
        let mut tally = Tally::new(Arc::clone(sitting), catalog, custom_rule);
        while !self.observer.is_stopping() {
            if let Phase::Certified(certificate) = &tally.phase {
                return self.conclude_sitting(sitting, certificate, &tally);
            }
            if let Err(fault) = self.hold_round(sitting, &mut tally) {
                self.router.out.tell_rule_fault(&fault, &self.clerk.catalog);
                return self.flush(Address::Clerk);
            }
        }
    }

    fn hold_round(&mut self, sitting: &Sitting, tally: &mut Tally) -> Result<(), RuleFault> {
        let mut returns = Returns::default();
        for &id in &sitting.roster {
            if let Some(member) = self.tenants.get_mut(id) {
                self.observer.enter(Address::Tenant(id));
                member.answer_directly(tally, &mut returns, &mut self.router.out);
            }
        }
        self.observer.enter(Address::Clerk);
        let summary = tally.advance(&returns)?;
        self.router.out.tell_round(sitting.number, summary);
        self.flush(Address::Clerk);
        Ok(())
    }

    fn conclude_sitting(
        &mut self,
        sitting: &Sitting,
        certificate: &Arc<Certificate>,
        tally: &Tally,
    ) {
        for &id in &sitting.roster {
            if let Some(member) = self.tenants.get_mut(id) {
                self.observer.enter(Address::Tenant(id));
                member.conclude_directly(certificate.clone(), tally, &mut self.router.out);
            }
            self.flush(Address::Tenant(id));
            // The last member's report opens the next sitting, which must not nest in this one.
            if Some(&id) == sitting.roster.last() {
                return;
            }
            // Finishing each deployment before the next keeps its data in cache.
            while let Some((to, packet)) = self.next_packet() {
                self.deliver(to, packet);
            }
        }
    }
}
