//! The times for which shelves take up slots, each from the move that brings the shelf to the one that takes it away.

use rustc_hash::FxHashMap;

use crate::model::{LocationId, Millis, ShelfId};

/// A task, as far as slots are concerned.
#[derive(Clone, Copy, Debug)]
pub struct ShelfMove<'a> {
    /// A load with no name takes up no slot, but other moves may wait for it.
    pub shelf: Option<&'a ShelfId>,
    pub pickup: LocationId,
    pub dropoff: LocationId,
    pub earliest: Millis,
    /// `Millis::NEVER` if there is no deadline.
    pub latest: Millis,
}

/// One shelf's time at a location that has only so many slots.
pub struct Visit<'a> {
    pub shelf: &'a ShelfId,
    /// An index into [`Visits::places`].
    pub place: usize,
    /// `None` if the shelf is there from the start.
    pub arrival: Option<u32>,
    /// `None` if the shelf stays.
    pub departure: Option<u32>,
}

/// A location that has only so many slots.
pub struct Place {
    pub at: LocationId,
    pub slots: usize,
    /// The visits of the shelves that are there from the start.
    pub first_visits: Vec<usize>,
}

#[derive(Default)]
pub struct Visits<'a> {
    pub all: Vec<Visit<'a>>,
    pub places: Vec<Place>,
    /// Each move of a shelf but its last, with the next one.
    pub successive_moves: Vec<(u32, u32)>,
    place_numbers: FxHashMap<LocationId, usize>,
    begun_by: Vec<Option<usize>>,
    ended_by: Vec<Option<usize>>,
}

impl<'a> Visits<'a> {
    pub fn new(
        standing: impl IntoIterator<Item = (&'a ShelfId, LocationId)>,
        slots: impl Fn(LocationId) -> Option<u32>,
        moves: &[ShelfMove<'a>],
    ) -> Self {
        let mut visits =
            Self { begun_by: vec![None; moves.len()], ended_by: vec![None; moves.len()], ..Self::default() };
        let mut present: FxHashMap<&ShelfId, Option<usize>> =
            standing.into_iter().map(|(shelf, at)| (shelf, visits.begin(shelf, at, slots(at), None))).collect();
        let mut last_moves = FxHashMap::default();
        for (number, &ShelfMove { shelf, pickup, dropoff, .. }) in (0..).zip(moves) {
            let Some(shelf) = shelf else { continue };
            visits.successive_moves.extend(last_moves.insert(shelf, number).map(|last| (last, number)));
            let visit = present.entry(shelf).or_insert_with(|| visits.begin(shelf, pickup, slots(pickup), None));
            // A shelf that comes back to where it was lifted keeps its slot meanwhile.
            if pickup == dropoff {
                continue;
            }
            if let Some(visit) = *visit {
                visits.all[visit].departure = Some(number);
            }
            visits.ended_by[number as usize] = *visit;
            *visit = visits.begin(shelf, dropoff, slots(dropoff), Some(number));
            visits.begun_by[number as usize] = *visit;
        }
        visits
    }

    fn begin(&mut self, shelf: &'a ShelfId, at: LocationId, slots: Option<u32>, arrival: Option<u32>) -> Option<usize> {
        let slots = slots? as usize;
        let place = *self.place_numbers.entry(at).or_insert_with(|| {
            self.places.push(Place { at, slots, first_visits: Vec::new() });
            self.places.len() - 1
        });
        let visit = self.all.len();
        self.all.push(Visit { shelf, place, arrival, departure: None });
        if arrival.is_none() {
            self.places[place].first_visits.push(visit);
        }
        Some(visit)
    }

    pub fn begun_by(&self, number: u32) -> Option<usize> {
        self.begun_by[number as usize]
    }

    pub fn ended_by(&self, number: u32) -> Option<usize> {
        self.ended_by[number as usize]
    }

    /// The place at which a move needs a slot.
    pub fn destination(&self, number: u32) -> Option<usize> {
        self.begun_by(number).map(|visit| self.all[visit].place)
    }

    /// The place at which a move frees a slot.
    pub fn origin(&self, number: u32) -> Option<usize> {
        self.ended_by(number).map(|visit| self.all[visit].place)
    }

    /// Whether a move takes a slot that it never gives back.
    pub fn is_final(&self, number: u32) -> bool {
        self.begun_by(number).is_some_and(|visit| self.all[visit].departure.is_none())
    }
}
