//! Measures the ways to, in and between the lifts of a layout.

use rayon::prelude::*;

use super::doors::Doors;
use super::drive::Driver;
use super::graph::GraphRouter;
use crate::model::{LiftStop, LiftWays, LocationId, Millis, TravelTimes};
use crate::roadmap::{Edge, NodeId, Resources, Roadmap};

/// Of a longer lane into a cabin, only so many metres keep the lift from the next AGV.
const DOORWAY_METRES: f64 = 3.0;
/// A way without a lift that is slower by no more than this is the quickest, but for rounding.
const ROUNDING: Millis = Millis(2);

impl GraphRouter {
    /// `travel` has this router's times between the `locations`. `None` if the site has no lift.
    pub fn lift_ways(
        &self,
        resources: &Resources,
        doors: &Doors,
        locations: &[NodeId],
        travel: &TravelTimes,
    ) -> Option<LiftWays> {
        let (roadmap, driver) = (&*self.roadmap, self.driver);
        let is_ride = |edge: &Edge| {
            let joins = |cabins: &[NodeId]| edge.ends().iter().all(|end| cabins.contains(end));
            roadmap.chord(edge).changes_level() && resources.iter().any(|lift| lift.is_lift() && joins(&lift.nodes))
        };
        resources.iter().find(|resource| resource.is_lift())?;
        let floors = Self::new(roadmap.only(|edge| !is_ride(edge)).into(), driver, doors);
        let shafts = Self::new(roadmap.only(is_ride).into(), driver, doors);
        let (cabins, stops): (Vec<NodeId>, Vec<LiftStop>) = stops(resources, &floors.roadmap, driver).unzip();
        let goals = [&cabins, locations].concat();
        let times = |router: &Self, from: NodeId, to: &[NodeId]| -> Vec<Option<Millis>> {
            let time = |seconds: f64| seconds.is_finite().then(|| Millis::from_seconds(seconds));
            router.seconds(from, to).into_iter().map(time).collect()
        };
        let rides: Vec<_> = cabins.par_iter().map(|&cabin| times(&shafts, cabin, &cabins)).collect();
        let drives: Vec<_> = cabins.par_iter().map(|&cabin| times(&floors, cabin, &goals)).collect();
        let from_stops = (cabins.len()..goals.len()).map(|goal| numbered(drives.iter().map(|row| row[goal]))).collect();

        let mut takes_lift = vec![false; locations.len() * locations.len()];
        let to_stops = takes_lift.par_chunks_mut(locations.len().max(1)).enumerate().map(|(from, takes_lift)| {
            let row = times(&floors, locations[from], &goals);
            for (to, without_lift) in row[cabins.len()..].iter().enumerate() {
                let [from, to] = [from, to].map(|index| LocationId(index as u32));
                let is_slower = without_lift.is_none_or(|time| time > travel.between(from, to) + ROUNDING);
                takes_lift[to.index()] = is_slower && travel.reaches(from, to);
            }
            numbered(row[..cabins.len()].iter().copied())
        });
        let links = [to_stops.collect(), from_stops];
        Some(LiftWays::new(&stops, |from, to| rides[from][to], |from, to| drives[from][to], links, takes_lift))
    }
}

/// The times to or from the stops that have one, each after the stop's number.
fn numbered(times: impl Iterator<Item = Option<Millis>>) -> Vec<(u16, Millis)> {
    (0..=u16::MAX).zip(times).filter_map(|(stop, time)| Some((stop, time?))).collect()
}

fn stops(resources: &Resources, floors: &Roadmap, driver: Driver) -> impl Iterator<Item = (NodeId, LiftStop)> {
    resources.iter().filter(|resource| resource.is_lift()).zip(0..).flat_map(move |(shaft, lift)| {
        shaft.nodes.iter().map(move |&cabin| {
            let level = floors[cabin].level;
            let height = shaft.ride_time([floors[shaft.nodes[0]].level, level], floors).unwrap_or_default();
            let lanes = floors.leaving(cabin).chain(floors.entering(cabin).iter().copied());
            let metres = lanes.map(|lane| f64::from(floors[lane].metres)).fold(DOORWAY_METRES, f64::min);
            (cabin, LiftStop { lift, level, height, doorway: Millis::from_seconds(driver.turn_and_run(metres)) })
        })
    })
}
