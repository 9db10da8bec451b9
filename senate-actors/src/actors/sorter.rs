//! The order in which one thread's letters go out. In a large senate that decides what is in cache.

use senate_core::internal::Address;

use super::{Chamber, host::Letter, post::Post};

pub(super) type Letters = Vec<(Address, Letter)>;

/// A bag for another thread goes once it has this many letters, or this thread has none left.
const FULL_BAG: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    /// Straight to the mailbox.
    Express,
    /// By way of the receiver's thread, so that no other thread touches the mailbox.
    Via(usize),
}

pub(super) struct Sorter {
    lane: usize,
    express: Letters,
    /// By thread. This thread's own go out one at a time, newest first, so a round walks each
    /// branch depth first and finds it in cache. The arbiter's queue would walk it breadth first,
    /// at several times the cost.
    bags: Vec<Letters>,
    /// The other threads whose bags are not empty.
    owed: Vec<usize>,
    /// Whether one of this thread's own letters is on its way.
    pacing: bool,
}

impl Sorter {
    pub(super) fn new(lane: usize, lanes: usize) -> Self {
        let bags = (0..lanes).map(|_| Vec::new()).collect();
        Self { lane, express: Vec::new(), bags, owed: Vec::new(), pacing: false }
    }

    #[inline]
    pub(super) fn add(&mut self, route: Route, to: Address, letter: Letter) {
        let Route::Via(lane) = route else { return self.express.push((to, letter)) };
        if lane != self.lane && self.bags[lane].is_empty() {
            self.owed.push(lane);
        }
        self.bags[lane].push((to, letter));
    }

    /// Takes in a bag from another thread.
    pub(super) fn accept(&mut self, mut bag: Letters) {
        self.bags[self.lane].append(&mut bag);
    }

    /// Sends what is due. `paced` says that the letter on its way has just been handled.
    #[inline]
    pub(super) fn send(&mut self, chamber: &Chamber, paced: bool) {
        let directory = &chamber.directory;
        if !self.express.is_empty() {
            self.express.drain(..).for_each(|(to, letter)| directory.send(to, letter));
        }
        if paced || !self.pacing {
            self.pacing = !self.bags[self.lane].is_empty();
            if let Some((to, mut letter)) = self.bags[self.lane].pop() {
                letter.paced = true;
                directory.send(to, letter);
            }
        }
        self.owed.retain(|&lane| {
            let keep = self.pacing && self.bags[lane].len() < FULL_BAG;
            if !keep {
                let bag = std::mem::take(&mut self.bags[lane]);
                chamber.arbiters.wait()[lane].spawn_fn(move || Post::accept(bag));
            }
            keep
        });
    }
}
