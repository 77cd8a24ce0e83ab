//! Finds an order in which moves can be done one by one, each into a free slot.
//!
//! It always does the most urgent move that can be done. That may lock shelves in: one has taken a slot, and cannot
//! leave before another has passed through it. Then its arrival is taken back, and gives way to the other's.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::preference::Preference;
use super::visits::Visits;
use crate::model::Precedence;

/// Taking moves back may cost so many steps for each move, and so many besides.
const EFFORT_PER_MOVE: usize = 50;
const LEAST_EFFORT: usize = 20_000;

/// What keeps a move from being done.
#[derive(Clone, Copy, Debug)]
pub enum Hindrance {
    Follows(u32),
    /// It lets this move go first, though it need not.
    GivesWay(u32),
    /// Its dropoff is full. This move would clear a slot there.
    Full(Option<u32>),
}

impl Hindrance {
    pub fn awaited(self) -> Option<u32> {
        match self {
            Self::Follows(first) | Self::GivesWay(first) => Some(first),
            Self::Full(clearing) => clearing,
        }
    }
}

/// Moves with their ranks, the most urgent first.
type Queue = BTreeSet<(usize, u32)>;

#[derive(Clone, Default)]
struct MoveState {
    rank: usize,
    /// When it was done.
    turn: Option<usize>,
    gives_way_to: Vec<u32>,
    /// The moves to try again once this one is done.
    waiters: Vec<u32>,
}

#[derive(Clone, Default)]
struct PlaceState {
    /// The visits under way, each with whether it is final. So those that will end come first.
    occupants: BTreeSet<(bool, usize)>,
    waiters: Queue,
    /// The turn and the number of each move that came here, which may have been taken back since.
    arrivals: Vec<(usize, u32)>,
}

pub struct Order<'a> {
    visits: &'a Visits<'a>,
    precedence: &'a Precedence,
    moves: Vec<MoveState>,
    places: Vec<PlaceState>,
    to_try: Queue,
    /// The moves that are neither done nor given up.
    open: Queue,
    /// The departures of the shelves that have arrived, the latest last.
    departures: Vec<u32>,
    /// Each move that has given way, with the one to which it did. No pair is tried twice.
    tried: FxHashSet<(u32, u32)>,
    steps: usize,
}

impl<'a> Order<'a> {
    /// Follows the first of `preferences` that gets all moves done, or else the one that gets furthest.
    pub fn find(
        visits: &'a Visits<'a>,
        precedence: &'a Precedence,
        preferences: impl Iterator<Item = Preference>,
    ) -> Self {
        let mut orders = Vec::new();
        for preference in preferences {
            let order = Self::following(visits, precedence, preference);
            let left_out = order.moves.iter().filter(|state| state.turn.is_none()).count();
            let had_no_choice = order.tried.is_empty();
            orders.push((left_out, order));
            if left_out == 0 || had_no_choice {
                break;
            }
        }
        orders.into_iter().min_by_key(|&(left_out, _)| left_out).expect("there is a preference").1
    }

    fn following(visits: &'a Visits<'a>, precedence: &'a Precedence, preference: Preference) -> Self {
        let Preference { ranked, giving_way } = preference;
        let all: Queue = ranked.iter().copied().enumerate().collect();
        let mut order = Self {
            visits,
            precedence,
            moves: vec![MoveState::default(); ranked.len()],
            places: vec![PlaceState::default(); visits.places.len()],
            to_try: all.clone(),
            open: all,
            departures: Vec::new(),
            tried: FxHashSet::default(),
            steps: 0,
        };
        ranked.iter().enumerate().for_each(|(rank, &number)| order.moves[number as usize].rank = rank);
        (0..visits.all.len()).for_each(|visit| order.update_occupant(visit));
        giving_way.into_iter().for_each(|(number, first)| order.moves[number as usize].gives_way_to.push(first));
        order.advance();
        let most_steps = order.steps + LEAST_EFFORT + EFFORT_PER_MOVE * ranked.len();
        while let Some(stuck) = order.next_stuck().filter(|_| order.steps < most_steps) {
            order.unlock(stuck);
            order.advance();
        }
        for number in ranked {
            if !std::mem::take(&mut order.moves[number as usize].gives_way_to).is_empty() {
                order.to_try.insert(order.entry(number));
            }
        }
        order.advance();
        order
    }

    /// The moves that can be done, in order.
    pub fn sequence(&self) -> Vec<u32> {
        let mut done: Vec<u32> = (0..self.moves.len() as u32).filter(|&number| self.is_done(number)).collect();
        done.sort_by_key(|&number| self.moves[number as usize].turn);
        done
    }

    /// `None` if the move is done, or can be done now.
    pub fn hindrance(&self, number: u32) -> Option<Hindrance> {
        if self.is_done(number) {
            return None;
        }
        // The least urgent is likely to be done last, so that a move with many waits is seldom tried in vain.
        let last_of = |firsts: &[u32]| {
            firsts.iter().copied().filter(|&first| !self.is_done(first)).max_by_key(|&first| self.entry(first))
        };
        let full = || {
            self.visits.destination(number).filter(|&place| !self.has_room(place))?;
            Some(Hindrance::Full(self.occupants(number).next().and_then(|visit| self.visits.all[visit].departure)))
        };
        let follows = last_of(self.precedence.before(number)).map(Hindrance::Follows);
        follows.or_else(full).or_else(|| last_of(&self.moves[number as usize].gives_way_to).map(Hindrance::GivesWay))
    }

    /// The visits that take up slots at a move's dropoff.
    pub fn occupants(&self, number: u32) -> impl Iterator<Item = usize> {
        let place = self.visits.destination(number);
        place.into_iter().flat_map(|place| &self.places[place].occupants).map(|&(_, visit)| visit)
    }

    fn entry(&self, number: u32) -> (usize, u32) {
        (self.moves[number as usize].rank, number)
    }

    fn is_done(&self, number: u32) -> bool {
        self.moves[number as usize].turn.is_some()
    }

    fn has_room(&self, place: usize) -> bool {
        self.places[place].occupants.len() < self.visits.places[place].slots
    }

    /// Does moves until none can be done.
    fn advance(&mut self) {
        while let Some(entry @ (_, number)) = self.to_try.pop_first() {
            self.steps += 1;
            match (self.hindrance(number), self.visits.destination(number)) {
                (Some(Hindrance::Follows(first) | Hindrance::GivesWay(first)), _) => {
                    self.moves[first as usize].waiters.push(number);
                }
                (Some(Hindrance::Full(_)), Some(place)) => {
                    self.places[place].waiters.insert(entry);
                }
                _ if self.is_done(number) => {}
                _ => self.carry_out(number),
            }
            self.offer_slots(number);
        }
    }

    fn carry_out(&mut self, number: u32) {
        self.set_turn(number, Some(self.steps));
        self.open.remove(&self.entry(number));
        if let Some(visit) = self.visits.begun_by(number).map(|index| &self.visits.all[index]) {
            self.places[visit.place].arrivals.push((self.steps, number));
            self.departures.extend(visit.departure);
        }
        for waiter in std::mem::take(&mut self.moves[number as usize].waiters) {
            self.to_try.insert(self.entry(waiter));
        }
    }

    /// Offers a free slot at either end of a move to the most urgent move that waits for one.
    fn offer_slots(&mut self, number: u32) {
        for place in [self.visits.origin(number), self.visits.destination(number)].into_iter().flatten() {
            if self.has_room(place) {
                self.to_try.extend(self.places[place].waiters.pop_first());
            }
        }
    }

    fn set_turn(&mut self, number: u32, turn: Option<usize>) {
        self.moves[number as usize].turn = turn;
        for visit in [self.visits.ended_by(number), self.visits.begun_by(number)].into_iter().flatten() {
            self.update_occupant(visit);
        }
    }

    fn update_occupant(&mut self, index: usize) {
        let visit = &self.visits.all[index];
        let has_come = visit.arrival.is_none_or(|arrival| self.is_done(arrival));
        let has_left = visit.departure.is_some_and(|departure| self.is_done(departure));
        let occupants = &mut self.places[visit.place].occupants;
        if has_come && !has_left {
            occupants.insert((visit.departure.is_none(), index));
        } else {
            occupants.remove(&(visit.departure.is_none(), index));
        }
    }

    /// An open move. The shelf that arrived last is the likeliest to be in the way, so its departure comes first.
    fn next_stuck(&mut self) -> Option<u32> {
        while let Some(departure) = self.departures.pop() {
            if self.open.contains(&self.entry(departure)) {
                return Some(departure);
            }
        }
        self.open.first().map(|&(_, number)| number)
    }

    /// Follows what `stuck` waits for to the cause, and removes that. If it cannot, it gives up the moves on the way.
    fn unlock(&mut self, stuck: u32) {
        let (chain, cause) = self.chain_from(stuck);
        let giving_way = chain.iter().filter_map(|&(number, hindrance)| match hindrance {
            Hindrance::GivesWay(first) => Some((number, first)),
            _ => None,
        });
        // A shelf that stays for good is the last to stop giving way, as it shuts all others out.
        let giving_way = giving_way.max_by_key(|&(number, _)| !self.visits.is_final(number));
        if let Some((arrival, locked_out)) = self.arrival_to_take_back(&chain[cause..]) {
            self.tried.insert((arrival, locked_out));
            self.moves[arrival as usize].gives_way_to.push(locked_out);
            self.take_back(arrival);
        } else if let Some((number, first)) = giving_way {
            let gives_way_to = &mut self.moves[number as usize].gives_way_to;
            self.steps += gives_way_to.len();
            gives_way_to.retain(|&other| other != first);
            self.tried.insert((number, first));
            self.to_try.insert(self.entry(number));
        } else {
            for (number, _) in chain {
                self.open.remove(&self.entry(number));
            }
        }
    }

    /// Open moves of which each waits for the next, and the position from which on they are the cause: a circle, or
    /// a move whose dropoff is never cleared.
    fn chain_from(&mut self, stuck: u32) -> (Vec<(u32, Hindrance)>, usize) {
        let mut chain = Vec::new();
        let mut positions = FxHashMap::default();
        let mut number = stuck;
        let cause = loop {
            if let Some(position) = positions.insert(number, chain.len()) {
                break position;
            }
            if !self.open.contains(&self.entry(number)) {
                break chain.len();
            }
            let hindrance = self.hindrance(number).expect("all that can be done is done");
            chain.push((number, hindrance));
            match hindrance.awaited() {
                Some(first) => number = first,
                // Among shelves that all stay, another order would only leave another one out.
                None if self.visits.is_final(number) => break chain.len(),
                None => break chain.len() - 1,
            }
        };
        self.steps += chain.len();
        (chain, cause)
    }

    /// The latest arrival that keeps one of `cause` out of its dropoff and has not yet given way to it, and that move.
    fn arrival_to_take_back(&mut self, cause: &[(u32, Hindrance)]) -> Option<(u32, u32)> {
        let locked_out = cause.iter().filter(|(_, hindrance)| matches!(hindrance, Hindrance::Full(_)));
        let occupants = locked_out.flat_map(|&(number, _)| self.occupants(number).map(move |visit| (visit, number)));
        let occupants: Vec<(usize, u32)> = occupants.collect();
        self.steps += occupants.len();
        let pairs = occupants.into_iter().filter_map(|(visit, number)| Some((self.visits.all[visit].arrival?, number)));
        pairs.filter(|pair| !self.tried.contains(pair)).max_by_key(|&(arrival, _)| self.moves[arrival as usize].turn)
    }

    /// Undoes a move, with all that followed it or may have used the slot that it freed.
    fn take_back(&mut self, first: u32) {
        let mut to_undo = vec![first];
        while let Some(number) = to_undo.pop() {
            self.steps += 1;
            let Some(turn) = self.moves[number as usize].turn else { continue };
            self.set_turn(number, None);
            self.open.insert(self.entry(number));
            self.to_try.insert(self.entry(number));
            to_undo.extend(self.precedence.after(number));
            if let Some(place) = self.visits.origin(number) {
                let arrivals = &mut self.places[place].arrivals;
                let later = arrivals.partition_point(|&(other, _)| other < turn);
                to_undo.extend(arrivals.drain(later..).map(|(_, arrival)| arrival));
            }
        }
    }
}
