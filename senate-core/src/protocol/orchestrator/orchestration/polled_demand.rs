//! What a tenant asked for in the last poll. Only the changes travel, and they have no author.

use std::sync::Arc;

use crate::{
    auction::{Ask, Shift},
    bidding::{Asks, PollAnswer},
    model::{Amount, Catalog, FunctionId, NodeId, Routes},
    protocol::sitting::{Returns, Tally},
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct PolledDemand {
    asks: Asks,
    routes: Option<Arc<Routes>>,
}

impl PolledDemand {
    /// Adds to `returns` how the answer differs from the last one, and says whether it does.
    #[inline]
    pub(super) fn update(
        &mut self,
        answer: &PollAnswer,
        tally: &Tally,
        catalog: &Catalog,
        returns: &mut Returns,
    ) -> bool {
        let is_rerouted = answer.routes != self.routes;
        if !is_rerouted && answer.asks == self.asks {
            return false;
        }
        if is_rerouted {
            self.shift_load(answer, tally, catalog, returns);
            self.routes = answer.routes.clone();
        }
        let first_shift = returns.shifts.len();
        self.shift_demand(answer, tally, catalog, &mut returns.shifts);
        state_worth_of_new_sites(answer, first_shift, tally, catalog, returns);
        self.asks.clone_from(&answer.asks);
        true
    }

    /// Each site that is touched gets one shift for every resource, side by side.
    fn shift_demand(
        &self,
        answer: &PollAnswer,
        tally: &Tally,
        catalog: &Catalog,
        shifts: &mut Vec<Shift>,
    ) {
        let first = shifts.len();
        let width = catalog.width();
        shifts.reserve(2 * width * self.asks.len().max(answer.asks.len()));
        let mut shift = |sign: i64, (site, function): (u32, FunctionId)| {
            let site = site as usize;
            let start = shifts_of_site(shifts, first, site, width);
            for (resource, cost) in catalog.cost(function).iter().enumerate() {
                let share = tally.market.share(site, resource, &tally.sitting.free.grid);
                shifts[start + resource].share +=
                    sign * (cost.0 as f64 * share * Shift::WHOLE) as i64;
            }
        };
        for (sign, asks, others) in [(-1, &self.asks, &answer.asks), (1, &answer.asks, &self.asks)]
        {
            for (slot, ask) in asks.iter().enumerate() {
                if others.get(slot) != Some(ask) {
                    shift(sign, *ask);
                }
            }
        }
    }

    /// The same for the links of its routes.
    fn shift_load(
        &self,
        answer: &PollAnswer,
        tally: &Tally,
        catalog: &Catalog,
        returns: &mut Returns,
    ) {
        let old = load_of(self.routes.as_deref());
        let new = load_of(answer.routes.as_deref());
        for (sign, loads, others) in [(-1, old, new), (1, new, old)] {
            for &(row, load) in loads {
                if others.binary_search(&(row, load)).is_ok() {
                    continue;
                }
                let site = tally.sitting.scope().local_of_own(row).index();
                let share = load.0 as f64 * tally.market.shares(site)[0];
                let change = sign * (share * Shift::WHOLE) as i64;
                if change > 0 && !tally.market.has_level(site) {
                    let worth = answer.score / (answer.asks.len() + new.len()) as f64;
                    returns.lists_mut().asks.push(Ask::new(site, worth / share));
                }
                if change != 0 {
                    returns
                        .shifts
                        .push(Shift { cell: (site * catalog.width()) as u32, share: change });
                }
            }
        }
    }
}

fn load_of(routes: Option<&Routes>) -> &[(NodeId, Amount)] {
    routes.and_then(|routes| routes.load.as_deref()).unwrap_or(&[])
}

/// Where the site's shifts start, among those from `first` on. It adds them if they are not there.
#[inline]
fn shifts_of_site(shifts: &mut Vec<Shift>, first: usize, site: usize, width: usize) -> usize {
    let cell = (site * width) as u32;
    let mut start = first;
    while start < shifts.len() && shifts[start].cell != cell {
        start += width;
    }
    if start == shifts.len() {
        shifts.extend((cell..cell + width as u32).map(|cell| Shift { cell, share: 0 }));
    }
    start
}

/// For each site that has no price level yet, says what the tenant would pay for all of it. Its utility
/// is spread evenly over the sites that it asks for.
fn state_worth_of_new_sites(
    answer: &PollAnswer,
    first_shift: usize,
    tally: &Tally,
    catalog: &Catalog,
    returns: &mut Returns,
) {
    let width = catalog.width().max(1);
    let mut sites_asked = None;
    for start in (first_shift..returns.shifts.len()).step_by(width) {
        let shifts = &returns.shifts[start..start + width];
        let site = shifts[0].cell as usize / width;
        if tally.market.has_level(site) {
            continue;
        }
        let share = shifts.iter().map(|shift| shift.share).sum::<i64>() as f64 / Shift::WHOLE;
        if share > 0.0 {
            let sites = *sites_asked.get_or_insert_with(|| count_sites(&answer.asks));
            returns.lists_mut().asks.push(Ask::new(site, answer.score / sites as f64 / share));
        }
    }
}

fn count_sites(asks: &Asks) -> usize {
    let is_first = |&slot: &usize| asks[..slot].iter().all(|(site, _)| *site != asks[slot].0);
    (0..asks.len()).filter(is_first).count()
}
