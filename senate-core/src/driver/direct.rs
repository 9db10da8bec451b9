//! A lockstep sitting as a plain loop: the oracle, and the baseline for speed.

use super::{Observer, Sim};
use crate::protocol::{
    message::{Address, Opening},
    sitting::{Phase, Returns, Tally},
};

pub(super) fn sit<O: Observer>(sim: &mut Sim<O>, opening: &Opening) {
    let roster = &opening.sitting.roster;
    for &id in roster {
        sim.tenants.get_mut(id).into_iter().for_each(|member| {
            member.begin(opening);
        });
    }
    let mut tally = Tally::new(std::sync::Arc::clone(&opening.sitting), sim.clerk.catalog.clone());
    let certificate = loop {
        if let Phase::Certified(certificate) = &tally.phase {
            break certificate;
        }
        if sim.observer.is_stopping() {
            return;
        }
        let mut returns = Returns::default();
        for &id in roster {
            sim.observer.enter(Address::Tenant(id));
            if let Some(member) = sim.tenants.get_mut(id) {
                member.answer_directly(&tally, &mut returns, &mut sim.out);
            }
        }
        sim.observer.enter(Address::Clerk);
        sim.out.tell_round(opening.sitting.number, tally.advance(&returns));
        sim.flush(Address::Clerk);
    };
    for &id in roster {
        if let Some(member) = sim.tenants.get_mut(id) {
            member.conclude_directly(certificate.clone(), tally.round, &mut sim.out);
        }
        sim.flush(Address::Tenant(id));
        // Finishing each deployment before the next keeps its data in cache.
        // The last one's report opens the next sitting, which must not nest in this one.
        while Some(&id) != roster.last()
            && let Some((to, packet)) = sim.ready.pop_front()
        {
            sim.deliver(to, packet);
        }
    }
}
