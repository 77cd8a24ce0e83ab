//! The ways by lift between a site's locations, for one vehicle type and load. Locations go by their indices.

use super::Millis;

/// A lift's cabin on one level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LiftStop {
    /// The lift's place among the site's lifts.
    pub lift: u32,
    pub level: u32,
    /// How long the cabin takes from its first stop to this one.
    pub height: Millis,
    /// How long an AGV takes to drive in, or out.
    pub doorway: Millis,
}

/// The quickest way from one cabin to another that begins and ends with a ride. It names those stops by their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LiftWay {
    pub first: u16,
    pub last: u16,
}

impl LiftWay {
    /// The way of a trip that takes no lift.
    pub const NONE: Self = Self { first: 0, last: 0 };
}

/// One ride of a way. Its times count from the beginning of the way's first.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub stops: [LiftStop; 2],
    pub begins: Millis,
    pub ends: Millis,
}

/// All times are at the site's speed, and with each cabin waiting.
#[derive(Debug)]
pub struct LiftWays {
    stops: usize,
    /// For each two stops, the rides from the one to the other. There are none if no way leads there.
    stages: Vec<Vec<Stage>>,
    /// For each location, the stops that it reaches without a ride, and those that reach it so, each with the time.
    to_stops: Vec<Vec<(u16, Millis)>>,
    from_stops: Vec<Vec<(u16, Millis)>>,
    /// For each two locations, whether the quickest way takes a lift.
    takes_lift: Vec<bool>,
}

impl LiftWays {
    /// `ride` and `drive` give the time between two stops, in one lift and without any. Those are `None` if there is no
    /// such way.
    pub fn new(
        stops: &[LiftStop],
        ride: impl Fn(usize, usize) -> Option<Millis>,
        drive: impl Fn(usize, usize) -> Option<Millis>,
        [to_stops, from_stops]: [Vec<Vec<(u16, Millis)>>; 2],
        takes_lift: Vec<bool>,
    ) -> Self {
        let count = stops.len();
        let stage = |from: usize, to: usize, begins: Millis| {
            let time = ride(from, to).filter(|_| stops[from].level != stops[to].level)?;
            Some(Stage { stops: [stops[from], stops[to]], begins, ends: begins + time })
        };
        let end = |way: &[Stage]| way.last().map_or(Millis::NEVER, |last| last.ends);
        let mut stages = Vec::with_capacity(count * count);
        for first in 0..count {
            let mut ways: Vec<Vec<Stage>> =
                (0..count).map(|to| Vec::from_iter(stage(first, to, Millis::ZERO))).collect();
            let mut left: Vec<usize> = (0..count).filter(|&stop| stop != first).collect();
            // Dijkstra's algorithm, in which a step is a drive to another lift and a ride in that.
            while let Some(place) = (0..left.len()).min_by_key(|&place| end(&ways[left[place]])) {
                let via = left.swap_remove(place);
                let others = (0..count).filter(|&next| stops[next].lift != stops[via].lift);
                let reached = ways[via].clone();
                for next in others.filter(|_| !reached.is_empty()) {
                    let Some(begins) = drive(via, next).map(|time| end(&reached) + time) else { continue };
                    for &to in &left {
                        if let Some(last) = stage(next, to, begins).filter(|last| last.ends < end(&ways[to])) {
                            ways[to] = [&reached[..], &[last]].concat();
                        }
                    }
                }
            }
            stages.extend(ways);
        }
        Self { stops: count, stages, to_stops, from_stops, takes_lift }
    }

    #[inline]
    pub fn takes_lift(&self, from: usize, to: usize) -> bool {
        self.takes_lift[from * self.to_stops.len() + to]
    }

    #[inline]
    fn stages(&self, way: LiftWay) -> &[Stage] {
        &self.stages[usize::from(way.first) * self.stops + usize::from(way.last)]
    }

    /// Every way that leads from one location to the other.
    #[inline]
    pub fn between(&self, from: usize, to: usize) -> impl Iterator<Item = Passage<'_>> {
        self.to_stops[from].iter().flat_map(move |&(first, before)| {
            self.from_stops[to].iter().filter_map(move |&(last, after)| {
                let way = LiftWay { first, last };
                let stages = self.stages(way);
                Some(Passage { way, stages, before, total: before + stages.last()?.ends + after })
            })
        })
    }
}

/// A whole trip by one way.
#[derive(Clone, Copy)]
pub struct Passage<'a> {
    pub way: LiftWay,
    pub stages: &'a [Stage],
    /// Until the AGV stands in the first cabin.
    pub before: Millis,
    pub total: Millis,
}
