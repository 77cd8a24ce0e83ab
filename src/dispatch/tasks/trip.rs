//! Where a task goes on the site as it is now, and whether it can be driven there.

use std::borrow::Cow;

use crate::model::{LocationId, Millis, Task};
use crate::site::{Demand, Site, Warehouse};

#[derive(Clone, Debug)]
pub struct Trip {
    /// Either end may be a location that is gone.
    pub pickup: LocationId,
    pub dropoff: LocationId,
    /// The store of the pickup, which is the same under each of its names.
    pub takes_from: LocationId,
    /// The names by which the AGV is sent to load and to unload. At a station, each may be another of its entrances.
    pub ends: [LocationId; 2],
    /// The stops of the `ends`.
    pub loads_at: LocationId,
    pub unloads_at: LocationId,
    /// What it asks of its AGV.
    pub demand: Result<Demand, Obstacle>,
}

/// Why no AGV can drive a trip. The `Display` of each variant is the reason that the client reads.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Obstacle {
    #[error("the site no longer has {0:?}: update or cancel the task, or call set_shelf if its shelf stood there")]
    Gone(String),
    #[error("the site has changed, so update or cancel the task: {0}")]
    Impossible(String),
    #[error("a closure cuts it off: {0}")]
    CutOff(String),
}

impl Trip {
    /// Fails if the site has no such dropoff, or no AGV could drive there from `pickup` even with nothing closed.
    pub fn of(task: &Task, pickup: LocationId, warehouse: &Warehouse) -> Result<Self, String> {
        let dropoff = warehouse.site.locations.find(&task.dropoff).map_err(|cause| format!("dropoff: {cause}"))?;
        let trip = Self::between(task, pickup, dropoff, warehouse);
        match trip.demand {
            Err(Obstacle::Gone(name)) => Err(format!("its shelf is at {name:?}, which the site no longer has")),
            Err(Obstacle::Impossible(cause)) => Err(cause),
            _ => Ok(trip),
        }
    }

    /// The trip of a task that has been accepted, and must stay open whatever has become of the site.
    pub fn between(task: &Task, pickup: LocationId, dropoff: LocationId, warehouse: &Warehouse) -> Self {
        let site = &warehouse.site;
        let gone = [dropoff, pickup].into_iter().find(|&end| site.is_gone(end));
        let ends @ [from, to] =
            if gone.is_some() { [pickup, dropoff] } else { warehouse.open().ends(task, pickup, dropoff) };
        let demand = match gone {
            Some(end) => Err(Obstacle::Gone(site.name(end).into())),
            None => match warehouse.open().demand(task, from, to) {
                Ok(_) if warehouse.closed.is_some() => warehouse.demand(task, from, to).map_err(Obstacle::CutOff),
                demand => demand.map_err(Obstacle::Impossible),
            },
        };
        let [loads_at, unloads_at] = ends.map(|end| site.stop(end));
        Self { pickup, dropoff, takes_from: site.store(pickup), ends, loads_at, unloads_at, demand }
    }

    /// What it would ask of its AGV with nothing closed. Requests are judged by that. The trip must be possible then.
    pub fn demand_when_open(&self, task: &Task, warehouse: &Warehouse) -> Cow<'_, Demand> {
        if let (Ok(demand), None) = (&self.demand, &warehouse.closed) {
            return Cow::Borrowed(demand);
        }
        let demand = warehouse.open().demand(task, self.loads_at, self.unloads_at);
        Cow::Owned(demand.expect("the trip is possible with nothing closed"))
    }

    /// The empty drive from `from` and the loaded drive together, at the site's speed.
    pub fn driving_time(&self, from: LocationId, site: &Site) -> Millis {
        site.time(from, self.loads_at) + site.loaded().time(self.loads_at, self.unloads_at)
    }
}
