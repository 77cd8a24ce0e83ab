//! Which move gets a slot first, where several need it.

use super::visits::{ShelfMove, Visits};
use crate::model::{Millis, Precedence};

pub struct Preference {
    /// All moves, the most urgent first.
    pub ranked: Vec<u32>,
    /// Pairs of a move and another that it lets go first, for as long as that locks nobody in.
    pub giving_way: Vec<(u32, u32)>,
}

impl Preference {
    /// The one that suits the deadlines best, and then others that may find an order where that one does not.
    pub fn all(visits: &Visits, moves: &[ShelfMove], precedence: &Precedence) -> impl Iterator<Item = Self> {
        type Maker = fn(&Visits, &[ShelfMove], &Precedence) -> Preference;
        let makers: [Maker; 4] = [
            |visits, moves, precedence| Self::first_come(visits, by_urgency(moves, precedence)),
            |visits, moves, precedence| Self::first_gone(visits, by_urgency(moves, precedence)),
            |visits, moves, _| Self::first_come(visits, (0..moves.len() as u32).collect()),
            |visits, moves, _| Self::first_gone(visits, by_progress(visits, moves.len())),
        ];
        makers.into_iter().map(move |make| make(visits, moves, precedence))
    }

    /// Only the shelf that fills a place for good gives way, to all that pass through.
    fn first_come(visits: &Visits, ranked: Vec<u32>) -> Self {
        let mut giving_way = Vec::new();
        for (place, arrivals) in visits.places.iter().zip(arrivals_by_place(visits, &ranked)) {
            let unmoved = place.first_visits.iter().filter(|&&visit| visits.all[visit].departure.is_none()).count();
            let (finals, mut ahead): (Vec<u32>, Vec<u32>) =
                arrivals.iter().partition(|&&number| visits.is_final(number));
            for number in finals.into_iter().skip(place.slots.saturating_sub(unmoved + 1)) {
                giving_way.extend(std::mem::replace(&mut ahead, vec![number]).into_iter().map(|first| (number, first)));
            }
        }
        Self { ranked, giving_way }
    }

    /// Shelves also queue by the middle of their visits, so that one that stays long lets a short visit go first.
    fn first_gone(visits: &Visits, ranked: Vec<u32>) -> Self {
        let mut ranks = vec![0; ranked.len()];
        ranked.iter().enumerate().for_each(|(rank, &number)| ranks[number as usize] = rank);
        let middle = |&arrival: &u32| {
            let departure = visits.begun_by(arrival).and_then(|visit| visits.all[visit].departure);
            ranks[arrival as usize] + departure.map_or(0, |departure| ranks[departure as usize])
        };
        let mut preference = Self::first_come(visits, ranked);
        for mut arrivals in arrivals_by_place(visits, &preference.ranked) {
            arrivals.retain(|&number| !visits.is_final(number));
            arrivals.sort_by_key(middle);
            preference.giving_way.extend(arrivals.windows(2).map(|pair| (pair[1], pair[0])));
        }
        preference
    }
}

fn arrivals_by_place(visits: &Visits, ranked: &[u32]) -> Vec<Vec<u32>> {
    let mut arrivals = vec![Vec::new(); visits.places.len()];
    for (number, place) in ranked.iter().filter_map(|&number| Some((number, visits.destination(number)?))) {
        arrivals[place].push(number);
    }
    arrivals
}

/// The moves by how far each is through the moves of its shelf.
fn by_progress(visits: &Visits, moves: usize) -> Vec<u32> {
    let (mut before, mut after) = (vec![0.5_f64; moves], vec![0.5; moves]);
    visits.successive_moves.iter().for_each(|&(first, then)| before[then as usize] += before[first as usize] + 0.5);
    visits.successive_moves.iter().rev().for_each(|&(first, then)| after[first as usize] += after[then as usize] + 0.5);
    let progress = |number: &u32| before[*number as usize] / after[*number as usize];
    let mut numbers: Vec<u32> = (0..moves as u32).collect();
    numbers.sort_by(|one, other| progress(one).total_cmp(&progress(other)));
    numbers
}

/// The moves by their deadlines. One with no deadline is due when it can begin, and none is due after one that waits
/// for it.
fn by_urgency(moves: &[ShelfMove], precedence: &Precedence) -> Vec<u32> {
    let mut numbers: Vec<u32> = (0..moves.len() as u32).collect();
    let sorted = precedence.sorted(numbers.clone());
    let mut due: Vec<Millis> = moves.iter().map(|shelf_move| shelf_move.latest).collect();
    for &number in sorted.iter().filter(|&&number| moves[number as usize].latest == Millis::NEVER) {
        let after = precedence.before(number).iter().map(|&first| due[first as usize]).max();
        due[number as usize] = after.map_or(Millis::NEVER, |after| after.max(moves[number as usize].earliest));
    }
    for &number in sorted.iter().rev() {
        let waiting = precedence.after(number).iter().map(|&then| due[then as usize]);
        due[number as usize] = waiting.fold(due[number as usize], Millis::min);
    }
    numbers.sort_by_key(|&number| (due[number as usize], moves[number as usize].earliest));
    numbers
}
