use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;

use super::*;
use crate::model::Millis;

/// Shelves and locations are numbers. Shelf `n` stands at `homes[n]`.
#[derive(Clone, Debug, Default)]
struct Case {
    slots: Vec<u32>,
    homes: Vec<u32>,
    /// A shelf, its dropoff and its deadline.
    moves: Vec<(usize, u32, i64)>,
    after: Vec<(u32, u32)>,
}

impl Case {
    fn with_single_slots(homes: &[u32], moves: &[(usize, u32)]) -> Self {
        let moves = moves.iter().zip(0..).map(|(&(shelf, dropoff), due)| (shelf, dropoff, due)).collect();
        Self { slots: vec![1; 10], homes: homes.to_vec(), moves, after: Vec::new() }
    }

    fn clearances(&self) -> Clearances {
        let names: Vec<ShelfId> = (0..self.homes.len()).map(|shelf| shelf.to_string().into()).collect();
        let mut places = self.homes.clone();
        let shelf_move = |&(shelf, dropoff, due): &(usize, u32, i64)| ShelfMove {
            shelf: Some(&names[shelf]),
            pickup: LocationId(std::mem::replace(&mut places[shelf], dropoff)),
            dropoff: LocationId(dropoff),
            earliest: Millis::ZERO,
            latest: Millis(due),
        };
        let moves: Vec<ShelfMove> = self.moves.iter().map(shelf_move).collect();
        let standing = names.iter().zip(self.homes.iter().copied().map(LocationId));
        Clearances::of(standing, |at| Some(self.slots[at.index()]), &moves, &self.precedence(&[]))
    }

    fn precedence(&self, waits: &[(u32, u32)]) -> Precedence {
        let mut precedence = Precedence::default();
        self.after.iter().chain(waits).for_each(|&(first, then)| precedence.add(first, then));
        let mut last_moves = vec![None; self.homes.len()];
        for (number, &(shelf, ..)) in (0..).zip(&self.moves) {
            last_moves[shelf].replace(number).into_iter().for_each(|last| precedence.add(last, number));
        }
        precedence
    }

    /// Whether a move finds a slot once the moves in the bit set `done` are done.
    fn has_room(&self, done: u32, number: u32) -> bool {
        let mut places = self.homes.clone();
        for (_, &(shelf, dropoff, _)) in self.moves.iter().enumerate().filter(|(other, _)| done >> other & 1 == 1) {
            places[shelf] = dropoff;
        }
        let (shelf, dropoff, _) = self.moves[number as usize];
        let present = places.iter().filter(|&&at| at == dropoff).count() as u32;
        places[shelf] == dropoff || present < self.slots[dropoff as usize]
    }

    /// Every set of moves that can be done first, if `may_do` allows each step.
    fn reachable(&self, precedence: &Precedence, may_do: impl Fn(u32, u32) -> bool) -> FxHashSet<u32> {
        let mut seen = FxHashSet::from_iter([0_u32]);
        let mut open = vec![0];
        while let Some(done) = open.pop() {
            for number in (0..self.moves.len() as u32).filter(|number| done >> number & 1 == 0) {
                let is_ready = precedence.before(number).iter().all(|first| done >> first & 1 == 1);
                if is_ready && may_do(done, number) && seen.insert(done | 1 << number) {
                    open.push(done | 1 << number);
                }
            }
        }
        seen
    }

    /// Random shelves go to a free port and on to a free rack, so the moves can be done in the order of the list.
    fn busy_store(seed: u64, [ports, racks, shelves]: [u32; 3], moves: i64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let homes: Vec<u32> = (ports..ports + shelves).collect();
        let mut case = Self { slots: vec![1; (ports + racks) as usize], homes: homes.clone(), ..Self::default() };
        let mut places = homes;
        while (case.moves.len() as i64) < moves {
            let shelf = random.random_range(0..places.len());
            let dropoff = random.random_range(if places[shelf] < ports { ports..ports + racks } else { 0..ports });
            if !places.contains(&dropoff) {
                places[shelf] = dropoff;
                case.moves.push((shelf, dropoff, case.moves.len() as i64));
            }
        }
        case
    }

    fn random(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let slots: Vec<u32> = (0..random.random_range(3..7)).map(|_| [1, 1, 2][random.random_range(0..3)]).collect();
        let mut homes: Vec<u32> = (0..).zip(&slots).flat_map(|(at, &slots)| vec![at; slots as usize]).collect();
        homes.shuffle(&mut random);
        homes.truncate(random.random_range(2..homes.len().min(5)));
        // Now and then a place is overfull at first.
        homes.extend(random.random_bool(0.1).then_some(homes[0]));
        let count = random.random_range(2..12);
        let mut below = |limit: usize| random.random_range(0..limit);
        let moves = (0..count).map(|_| (below(homes.len()), below(slots.len()) as u32, below(100) as i64)).collect();
        let pairs = (0..2).map(|_| (below(count) as u32, below(count) as u32));
        Self { slots, homes, moves, after: pairs.filter(|(first, then)| first < then).collect() }
    }
}

#[test]
fn a_chain_is_cleared_from_its_far_end() {
    let clearances = Case::with_single_slots(&[0, 1, 2], &[(0, 1), (1, 2), (2, 3)]).clearances();
    assert_eq!(clearances.waits, [(2, 1), (1, 0)]);
    assert!(clearances.blocked.is_empty());
}

#[test]
fn shelves_pass_through_a_port_by_their_deadlines_and_the_one_that_stays_comes_last() {
    let mut case = Case::with_single_slots(&[1, 2, 3], &[(0, 0), (1, 0), (1, 2), (2, 0), (2, 3)]);
    assert_eq!(case.clearances().waits, [(2, 3), (4, 0)]);
    case.moves[3].2 = -1;
    assert_eq!(case.clearances().waits, [(4, 1), (2, 0)]);
}

#[test]
fn a_second_slot_spares_a_wait() {
    let mut case = Case::with_single_slots(&[1, 2, 3], &[(0, 0), (0, 1), (1, 0), (1, 2), (2, 0), (2, 3), (1, 0)]);
    case.slots[0] = 2;
    assert_eq!(case.clearances().waits, [(1, 4)]);
}

#[test]
fn each_cause_is_told_apart() {
    let blocked = |case: &Case| case.clearances().blocked.into_values().collect::<Vec<_>>();
    let onto_another = Case::with_single_slots(&[0, 1], &[(0, 1), (0, 2)]);
    assert_eq!(blocked(&onto_another), [Blockage::NeverCleared(vec!["1".into()]), Blockage::Behind(0)]);
    let circle = Case::with_single_slots(&[0, 1, 2], &[(0, 1), (1, 2), (2, 0)]);
    assert_eq!(blocked(&circle), vec![Blockage::Swap([0, 1, 2].into()); 3]);
    let mut too_late = Case::with_single_slots(&[0, 1], &[(0, 1), (1, 2)]);
    too_late.after.push((0, 1));
    assert_eq!(blocked(&too_late), [Blockage::ClearedOnlyAfterwards(1), Blockage::Behind(0)]);
    let by_a_free_place = Case::with_single_slots(&[0, 1], &[(0, 2), (0, 1), (1, 0)]);
    assert_eq!(blocked(&by_a_free_place), []);
}

#[test]
fn thousands_of_shelves_that_would_lock_each_other_in_are_all_moved() {
    // Each shelf goes through the one port to the home of the next, and the list has them in the worst order.
    let shelves = 5_000;
    let trips = (0..shelves).flat_map(|shelf| [(shelf as usize, 0), (shelf as usize, shelf + 2)]);
    let mut case = Case::with_single_slots(&(1..=shelves).collect::<Vec<_>>(), &trips.collect::<Vec<_>>());
    case.slots = vec![1; shelves as usize + 2];
    let clearances = case.clearances();
    assert_eq!(clearances.blocked.len(), 0);
    assert_eq!(case.precedence(&clearances.waits).cycle(case.moves.len()), None);
}

#[test]
fn the_waits_allow_no_order_that_overfills_a_place_and_hardly_an_order_is_missed() {
    let (mut possible, mut missed) = (0, 0);
    for case in (0..10_000).map(Case::random) {
        let Clearances { waits, blocked, .. } = case.clearances();
        let everything = (1 << case.moves.len()) - 1;
        let reached = case.reachable(&case.precedence(&waits), |done, number| {
            let is_blocked = blocked.contains_key(&number);
            assert!(is_blocked || case.has_room(done, number), "{case:?}");
            !is_blocked
        });
        assert!(reached.contains(&blocked.keys().fold(everything, |set, number| set ^ 1 << number)), "{case:?}");
        if case.reachable(&case.precedence(&[]), |done, number| case.has_room(done, number)).contains(&everything) {
            possible += 1;
            missed += usize::from(!blocked.is_empty());
        }
    }
    assert!(possible > 2_000 && missed * 500 < possible, "{missed} of {possible}");
}

#[test]
fn a_store_that_is_nearly_full_gets_an_order_from_its_list_or_from_rough_deadlines() {
    for seed in 0..3 {
        let mut as_listed = Case::busy_store(seed, [3, 8, 5], 1_000);
        as_listed.moves.iter_mut().for_each(|(shelf, _, due)| *due += 40 * *shelf as i64);
        let mut by_shelf = Case::busy_store(seed, [10, 285, 270], 300);
        by_shelf.moves.iter_mut().for_each(|(.., due)| *due /= 60);
        by_shelf.moves.sort_by_key(|&(shelf, ..)| shelf);
        for case in [as_listed, by_shelf] {
            let Clearances { waits, blocked, .. } = case.clearances();
            assert_eq!((blocked.len(), case.precedence(&waits).cycle(case.moves.len())), (0, None));
        }
    }
}
