//! What a task asks of its AGV, and the rule of who can do what.

use super::travel::Site;
use super::warehouse::Warehouse;
use super::zones::Zone;
use crate::model::{Agv, AgvId, LocationId, Millis, Pace, Task};

const OUT_OF_RANGE: &str = "no AGV can do it: one charge of the battery does not last for it and the way to a charger";

/// Tasks with equal demands can be done by the same AGVs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Demand {
    /// For each vehicle type. It is `None` for a type that has no way.
    by_type: Vec<Option<Reach>>,
    needs: Vec<String>,
    pinned_to: Option<AgvId>,
    has_handshake: bool,
}

impl Demand {
    /// Whether its AGV must wait until a station is ready. Only an AGV's statuses tell whether it can.
    pub fn has_handshake(&self) -> bool {
        self.has_handshake
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Reach {
    zone: Zone,
    /// The slowest pace at which one charge is enough, if that rules out any AGV.
    slowest: Option<Pace>,
}

/// Why an AGV cannot do a task, in the order of the checks. An AGV with a later misfit came nearer to fitting.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Misfit {
    Pin,
    Capability,
    Type,
    Zone,
    Range,
}

impl Warehouse {
    /// Where an AGV loads and unloads for a task, as a station may have several entrances. It takes the pair that the
    /// most AGVs can drive, and of those the one with the shortest loaded trip.
    pub fn ends(&self, task: &Task, pickup: LocationId, dropoff: LocationId) -> [LocationId; 2] {
        let locations = &self.site.locations;
        if !locations.has_entrances(pickup) && !locations.has_entrances(dropoff) {
            return [pickup, dropoff];
        }
        let rank = |&[from, to]: &[LocationId; 2]| {
            let demand = self.demand(task, from, to).ok();
            let able = self.agvs.iter().filter(|agv| demand.as_ref().is_some_and(|demand| self.can_do(agv, demand)));
            let (count, trips) = able.fold((0, Millis::ZERO), |(count, trips), agv| {
                (count + 1, trips + self.site.of_type(agv.vehicle_type).loaded().time(from, to))
            });
            (demand.is_none(), -count, trips, self.site.loaded().time(from, to))
        };
        let pairs = locations.entrances(pickup).flat_map(|from| locations.entrances(dropoff).map(move |to| [from, to]));
        pairs.min_by_key(rank).unwrap_or([pickup, dropoff])
    }

    /// Fails if no vehicle type can drive the trip.
    pub fn demand(&self, task: &Task, pickup: LocationId, dropoff: LocationId) -> Result<Demand, String> {
        let reach = |site: &Site| -> Result<Reach, String> {
            site.check_trip(pickup, dropoff)?;
            Ok(Reach { zone: site.zones.of(pickup), slowest: self.slowest_pace(site, pickup, dropoff)? })
        };
        let by_type: Vec<Option<Reach>> = self.site.for_each_type().map(|site| reach(site).ok()).collect();
        if by_type.iter().all(Option::is_none) {
            reach(&self.site)?;
        }
        let has_handshake = [pickup, dropoff].iter().any(|&end| self.handshakes.contains_key(&self.site.store(end)));
        Ok(Demand { by_type, needs: task.needs.clone(), pinned_to: task.agv.clone(), has_handshake })
    }

    /// The slowest pace at which one charge lasts from any charger, through the task, to the nearest charger.
    /// `None` if the battery rules out no realistic AGV.
    fn slowest_pace(&self, site: &Site, pickup: LocationId, dropoff: LocationId) -> Result<Option<Pace>, String> {
        let zone = site.zones.of(pickup);
        let chargers = || self.chargers.iter().copied().filter(|&charger| site.zones.is_stopping_place(charger, zone));
        let out = chargers().map(|charger| site.time(charger, pickup)).max();
        let back = chargers().map(|charger| site.time(dropoff, charger)).min();
        let (Some(battery), Some(out), Some(back)) = (self.battery, out, back) else {
            return Ok(None);
        };
        let driving = out + site.loaded().time(pickup, dropoff) + back;
        let available = battery.runtime.scaled(battery.charge_to - battery.reserve) - self.handling() - Millis(10);
        let factor = available.seconds() / driving.seconds().max(1e-3);
        if factor < 1.0 / Pace::EXTREME {
            return Err(OUT_OF_RANGE.into());
        }
        // Rounding down to a few steps keeps the number of distinct demands small.
        Ok((factor < 16.0).then(|| Pace::new(((factor.log2() * 16.0).floor() / 16.0).exp2())))
    }

    pub fn can_do(&self, agv: &Agv, demand: &Demand) -> bool {
        self.misfit(agv, demand).is_none()
    }

    /// Why none of `agvs` can do a task, if none can.
    pub fn why_no_agv_can<'a>(&self, agvs: impl Iterator<Item = &'a Agv>, demand: &Demand) -> Option<String> {
        let mut nearest_miss = Misfit::Pin;
        for agv in agvs {
            nearest_miss = nearest_miss.max(self.misfit(agv, demand)?);
        }
        let who = demand.pinned_to.as_ref().map_or("no AGV".into(), |agv| format!("no AGV {agv:?}"));
        Some(match nearest_miss {
            Misfit::Pin => format!("no AGV can do it: the fleet has {who}"),
            Misfit::Capability => format!("no AGV can do it: {who} has the capabilities {:?}", demand.needs),
            Misfit::Type => format!("no AGV can do it: {who} is of a vehicle type that has lanes there and back"),
            Misfit::Zone => format!("no AGV can do it: its pickup is unreachable, as {who} has a way there"),
            Misfit::Range => OUT_OF_RANGE.into(),
        })
    }

    fn misfit(&self, agv: &Agv, demand: &Demand) -> Option<Misfit> {
        if demand.pinned_to.as_ref().is_some_and(|pinned| *pinned != agv.id) {
            return Some(Misfit::Pin);
        }
        if !demand.needs.iter().all(|need| agv.capabilities.contains(need)) {
            return Some(Misfit::Capability);
        }
        let Some(Some(reach)) = demand.by_type.get(agv.vehicle_type.index()) else { return Some(Misfit::Type) };
        if self.site.of_type(agv.vehicle_type).zones.served_from(agv.at) != reach.zone {
            return Some(Misfit::Zone);
        }
        reach.slowest.is_some_and(|slowest| agv.pace > slowest).then_some(Misfit::Range)
    }
}
