//! The clerk's map of the overlay, which stays connected as members come and go.

use std::{collections::VecDeque, sync::Arc};

use smallvec::SmallVec;

use crate::{
    graph::{Adjacency, Shape, grouped_tree},
    model::{IdMap, TenantId, mix},
    protocol::{
        message::Owners,
        sitting::{Pace, row_in},
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
struct Peer {
    neighbours: SmallVec<[TenantId; 6]>,
    /// Its position in `Membership::ids`.
    position: usize,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Membership {
    peers: IdMap<Peer>,
    ids: Vec<TenantId>,
    /// Across hosts, where each tenant lives. That takes the overlay's place.
    owners: Option<Arc<Owners>>,
}

impl Membership {
    pub(crate) fn new(overlay: &Adjacency) -> Self {
        let peer = |position: usize| Peer {
            neighbours: overlay.of(position).iter().map(|&id| TenantId(id)).collect(),
            position,
        };
        Self {
            peers: (0..overlay.len()).map(peer).collect(),
            ids: (0..overlay.len()).map(TenantId::new).collect(),
            owners: None,
        }
    }

    pub(crate) fn set_owners(&mut self, owners: Arc<Owners>) {
        self.owners = Some(owners);
    }

    pub(crate) fn is_across_hosts(&self) -> bool {
        self.owners.is_some()
    }

    /// In no set order.
    pub(crate) fn ids(&self) -> &[TenantId] {
        &self.ids
    }

    pub(crate) fn contains(&self, id: TenantId) -> bool {
        self.peers.get(id).is_some()
    }

    fn peer(&mut self, id: TenantId) -> &mut Peer {
        self.peers.get_mut(id).expect("links name members only")
    }

    fn link(&mut self, one: TenantId, other: TenantId) {
        if !self.peer(one).neighbours.contains(&other) {
            self.peer(one).neighbours.push(other);
            self.peer(other).neighbours.push(one);
        }
    }

    /// Links a newcomer to one member that is picked by its id, which keeps the overlay shallow.
    pub(crate) fn join(&mut self, id: TenantId) {
        let position = self.ids.len();
        self.peers.insert(id, Peer { neighbours: SmallVec::new(), position });
        if position > 0 {
            let picked = mix(0, id.0.into()) % position as u64;
            self.link(id, self.ids[picked as usize]);
        }
        self.ids.push(id);
    }

    /// Takes a member out, and links its neighbours to each other in a binary tree.
    pub(crate) fn remove(&mut self, id: TenantId) {
        let Some(Peer { neighbours, position }) = self.peers.remove(id) else { return };
        self.ids.swap_remove(position);
        if let Some(&moved) = self.ids.get(position) {
            self.peer(moved).position = position;
        }
        for (index, &neighbour) in neighbours.iter().enumerate() {
            self.peer(neighbour).neighbours.retain(|other| *other != id);
            if index > 0 {
                self.link(neighbour, neighbours[(index - 1) / 2]);
            }
        }
    }

    /// A committee's tree in lockstep. It is balanced, since what is left of the overlay among a few of its
    /// members may be long chains.
    pub(crate) fn tree_of_committee(&self, roster: &[TenantId]) -> Adjacency {
        if self.is_across_hosts() {
            return self.links_among(roster, Pace::Lockstep);
        }
        let arcs = grouped_tree(roster.iter().map(|_| ()));
        Adjacency::from_arcs(roster.len(), arcs.into_iter())
    }

    /// The links of a sitting among this roster, which is in id order. In lockstep they are a tree whose
    /// root is the first member.
    pub(crate) fn links_among(&self, roster: &[TenantId], pace: Pace) -> Adjacency {
        if let Some(owners) = &self.owners {
            let arcs = grouped_tree(roster.iter().map(|&id| owners.host_of(id)));
            return Adjacency::from_arcs(roster.len(), arcs.into_iter());
        }
        let (parents, roots) = self.spanning_tree(roster);
        match pace {
            Pace::Lockstep => {
                let rows = (0..).zip(parents).skip(1);
                let arcs: Vec<(u32, u32)> =
                    rows.filter_map(|(row, parent)| Some((parent?, row))).collect();
                Adjacency::from_arcs(roster.len(), arcs.into_iter())
            }
            Pace::Eager => {
                // Along a tree, ballots would arrive a few at a time, and members would hold several
                // times as many elections. So the parts are linked as the default overlay is.
                let mut links = Vec::new();
                for (one, other) in Shape::Random.links(roots.len(), 0).unwrap_or_default() {
                    links.push((roots[one as usize], roots[other as usize]));
                }
                for row in 0..roster.len() as u32 {
                    links.extend(self.neighbours_of(row, roster).map(|neighbour| (row, neighbour)));
                }
                Adjacency::from_links(roster.len(), &links)
            }
        }
    }

    /// Each row's parent, breadth first, and the root of each part that the overlay among the roster falls
    /// into. Those roots are linked in a binary tree, so that the sitting disturbs nobody else.
    fn spanning_tree(&self, roster: &[TenantId]) -> (Vec<Option<u32>>, Vec<u32>) {
        let mut parents = vec![None; roster.len()];
        let mut roots = Vec::new();
        let mut frontier = VecDeque::new();
        for root in 0..roster.len() as u32 {
            if parents[root as usize].is_some() {
                continue;
            }
            roots.push(root);
            parents[root as usize] = Some(roots[roots.len().saturating_sub(2) / 2]);
            frontier.push_back(root);
            while let Some(row) = frontier.pop_front() {
                for neighbour in self.neighbours_of(row, roster) {
                    if parents[neighbour as usize].is_none() {
                        parents[neighbour as usize] = Some(row);
                        frontier.push_back(neighbour);
                    }
                }
            }
        }
        (parents, roots)
    }

    /// The rows of the roster that this row is linked to in the overlay.
    fn neighbours_of(&self, row: u32, roster: &[TenantId]) -> impl Iterator<Item = u32> {
        let neighbours = match self.peers.get(roster[row as usize]) {
            // A lone bidder may be a hub, whose many neighbours need no look.
            Some(peer) if roster.len() > 1 => &peer.neighbours[..],
            _ => &[],
        };
        neighbours.iter().filter_map(|&id| Some(row_in(roster, id)?.0))
    }
}
