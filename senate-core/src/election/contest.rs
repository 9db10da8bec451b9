//! The ballots that want one node, and the greedy way to seat them (Algorithm 4).

use crate::model::{Amount, Amounts, MAX_UTILITY, ScenarioError, Worth, fits, subtract};

pub(crate) const DEFAULT_ENUMERATION_DEPTH: u8 = 3;

/// One ballot's bid in a [`Contest`].
#[derive(Clone, Copy, Debug)]
pub struct Entrant<'a> {
    pub(super) worth: Worth,
    pub(super) demand: &'a [Amount],
}

impl<'a> Entrant<'a> {
    /// An entrant for [`Contest::new`].
    pub fn new(vote: f64, demand: &'a [Amount]) -> Self {
        Self { worth: Worth::new(vote), demand }
    }

    /// The part of its global utility that it stakes on this node. It is finite, and never negative.
    pub fn vote(&self) -> f64 {
        self.worth.to_f64()
    }

    /// What it asks for of each resource, in the order of [`Contest::capacity`].
    pub fn demand(&self) -> &'a [Amount] {
        self.demand
    }
}

/// The bids for one node or link, from which an [`ElectionRule`](crate::ElectionRule) picks the winners.
///
/// An entrant is known by its position in [`entrants`](Self::entrants). The senate makes the
/// contests of a run, and [`new`](Self::new) makes one for a test of your rule.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Amount, Contest, Election, ElectionRule, Entrant};
///
/// let small: [Amount; 1] = ["1".parse()?];
/// let whole: [Amount; 1] = ["10".parse()?];
/// let entrants = [Entrant::new(2.0, &small), Entrant::new(10.0, &whole)];
/// let contest = Contest::new(&whole, &entrants)?;
/// assert!(!contest.fits([0, 1]));
/// assert_eq!(Election::Greedy.elect(&contest), [0]);
/// assert_eq!(Election::Guarded.elect(&contest), [1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Contest<'a> {
    pub(super) capacity: &'a [Amount],
    /// In rank order.
    pub(super) entrants: &'a [Entrant<'a>],
    /// It travels with the contest, so that it also holds where a user's rule calls a built-in one.
    pub(super) enumeration_depth: u8,
}

impl<'a> Contest<'a> {
    /// A contest among these entrants, which count as ranked in the order given.
    ///
    /// # Errors
    ///
    /// Fails if a vote is not from 0 to 10^18, or if a demand and the capacity differ in length.
    pub fn new(capacity: &'a [Amount], entrants: &'a [Entrant<'a>]) -> Result<Self, ScenarioError> {
        for (position, entrant) in entrants.iter().enumerate() {
            let vote = entrant.vote();
            if !(0.0..=MAX_UTILITY).contains(&vote) {
                return Err(ScenarioError::new(format!(
                    "the vote of entrant {position} must be from 0 to 10^18, not {vote:?}"
                )));
            }
            if entrant.demand.len() != capacity.len() {
                return Err(ScenarioError::new(format!(
                    "the demand of entrant {position} has {} amounts, and the capacity has {}",
                    entrant.demand.len(),
                    capacity.len()
                )));
            }
        }
        Ok(Self { capacity, entrants, enumeration_depth: DEFAULT_ENUMERATION_DEPTH })
    }

    /// What standing seats leave free of each resource, in the order of
    /// [`Catalog::resources`](crate::Catalog::resources). On a link, the first amount is the
    /// bandwidth, and any others are zero.
    pub fn capacity(&self) -> &'a [Amount] {
        self.capacity
    }

    /// The entrants in DORA's rank order: the most vote for the size of the demand first, and of
    /// equals the earlier ballot. Every member sees the same order, so a rule can break ties by it.
    pub fn entrants(&self) -> &'a [Entrant<'a>] {
        self.entrants
    }

    /// Whether the entrants at these positions fit the capacity together.
    ///
    /// # Panics
    ///
    /// If a position has no entrant.
    pub fn fits(&self, positions: impl IntoIterator<Item = usize>) -> bool {
        let mut left = Amounts::from_slice(self.capacity);
        for position in positions {
            let demand = self.entrants[position].demand;
            if !fits(demand, &left) {
                return false;
            }
            subtract(&mut left, demand);
        }
        true
    }

    /// Goes through the entrants at these positions, and returns each that fits beside those taken
    /// before it.
    ///
    /// # Panics
    ///
    /// If a position has no entrant.
    pub fn first_fit(&self, order: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut left = Amounts::from_slice(self.capacity);
        let mut taken = Vec::new();
        for position in order {
            let demand = self.entrants[position].demand;
            if fits(demand, &left) {
                subtract(&mut left, demand);
                taken.push(position);
            }
        }
        taken
    }

    /// Seats `seed`, then each other entrant that still fits, and returns the sum of their votes.
    /// It calls `on_seated` with the position of each. `None` if the seed itself does not fit.
    pub(super) fn complete(
        &self,
        seed: &[usize],
        mut on_seated: impl FnMut(usize),
    ) -> Option<Worth> {
        let mut left = Amounts::from_slice(self.capacity);
        let mut total = Worth::default();
        for &at in seed {
            let Entrant { worth, demand } = self.entrants[at];
            if !fits(demand, &left) {
                return None;
            }
            subtract(&mut left, demand);
            total += worth;
            on_seated(at);
        }
        for (at, &Entrant { worth, demand }) in self.entrants.iter().enumerate() {
            if !seed.contains(&at) && fits(demand, &left) {
                subtract(&mut left, demand);
                total += worth;
                on_seated(at);
            }
        }
        Some(total)
    }
}
