//! Where each named shelf stands, and the open tasks that will move it.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::record::{Revision, TaskKey};
use crate::model::{LocationId, ShelfId};

/// A task that moves a shelf, with its turn.
type Move = (Revision, TaskKey);

#[derive(Clone, Debug)]
struct Shelf {
    /// While an AGV carries it, this is where it was picked up.
    at: LocationId,
    /// In the order of their turns.
    moves: BTreeSet<Move>,
}

/// The moves of a shelf just before and just after some move.
#[derive(Default)]
pub struct Neighbours {
    pub previous: Option<TaskKey>,
    pub next: Option<TaskKey>,
}

#[derive(Clone, Default)]
pub struct Shelves {
    shelves: FxHashMap<ShelfId, Shelf>,
    /// How many of them each location has.
    counts: FxHashMap<LocationId, usize>,
    unsaved: BTreeSet<ShelfId>,
}

impl Shelves {
    pub fn count(&self) -> usize {
        self.shelves.len()
    }

    pub fn count_at(&self, location: LocationId) -> usize {
        self.counts.get(&location).copied().unwrap_or(0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&ShelfId, LocationId)> {
        self.shelves.iter().map(|(id, shelf)| (id, shelf.at))
    }

    pub fn location(&self, shelf: &ShelfId) -> Option<LocationId> {
        Some(self.shelves.get(shelf)?.at)
    }

    pub fn moves(&self, shelf: &ShelfId) -> impl DoubleEndedIterator<Item = TaskKey> {
        self.shelves.get(shelf).into_iter().flat_map(|shelf| &shelf.moves).map(|&(_, key)| key)
    }

    pub fn last_move(&self, shelf: &ShelfId) -> Option<TaskKey> {
        self.moves(shelf).next_back()
    }

    pub fn put(&mut self, shelf: &ShelfId, at: LocationId) {
        if let Some(before) = self.location(shelf) {
            *self.counts.entry(before).or_default() -= 1;
        }
        *self.counts.entry(at).or_default() += 1;
        self.shelves.entry(shelf.clone()).or_insert(Shelf { at, moves: BTreeSet::new() }).at = at;
        self.unsaved.insert(shelf.clone());
    }

    /// If the shelf has no other move, it is taken to stand at `pickup`.
    pub fn add_move(&mut self, shelf: &ShelfId, turn: Revision, key: TaskKey, pickup: LocationId) -> Neighbours {
        if self.last_move(shelf).is_none() {
            self.put(shelf, pickup);
        }
        let moves = &mut self.shelves.get_mut(shelf).expect("the shelf has a place").moves;
        let neighbours = neighbours_of_gap(moves, (turn, key));
        moves.insert((turn, key));
        neighbours
    }

    pub fn remove_move(&mut self, shelf: &ShelfId, turn: Revision, key: TaskKey) -> Neighbours {
        let Some(Shelf { moves, .. }) = self.shelves.get_mut(shelf) else { return Neighbours::default() };
        moves.remove(&(turn, key));
        neighbours_of_gap(moves, (turn, key))
    }

    pub fn renumber(&mut self, new_id: impl Fn(LocationId) -> LocationId) {
        self.counts.clear();
        for shelf in self.shelves.values_mut() {
            shelf.at = new_id(shelf.at);
            *self.counts.entry(shelf.at).or_default() += 1;
        }
    }

    pub fn forget(&mut self, id: &ShelfId) {
        if let Some(shelf) = self.shelves.remove(id) {
            *self.counts.entry(shelf.at).or_default() -= 1;
            self.unsaved.insert(id.clone());
        }
    }

    /// Forgets each shelf that has no move, unless `keep` holds for it.
    pub fn forget_idle(&mut self, keep: impl Fn(&ShelfId) -> bool) {
        let idle = self.shelves.extract_if(|id, shelf| shelf.moves.is_empty() && !keep(id));
        for (id, shelf) in idle {
            *self.counts.entry(shelf.at).or_default() -= 1;
            self.unsaved.insert(id);
        }
    }

    /// The shelves that were moved or forgotten since the last commit.
    pub fn unsaved(&self) -> &BTreeSet<ShelfId> {
        &self.unsaved
    }

    pub fn mark_saved(&mut self) {
        self.unsaved.clear();
    }
}

/// The moves on either side of the place where `absent` would be.
fn neighbours_of_gap(moves: &BTreeSet<Move>, absent: Move) -> Neighbours {
    let key_of = |&(_, key): &Move| key;
    Neighbours {
        previous: moves.range(..absent).next_back().map(key_of),
        next: moves.range(absent..).next().map(key_of),
    }
}
