//! What the search is asked: numbers only, with times counted from the start of the plan.

use std::sync::Arc;

use super::{Battery, Dwell, Itinerary, LocationId, Millis, Precedence, Reservations, TravelTimes, TripTimes, Vehicle};

/// A task as the search sees it: numbers only, and still to be placed in a route.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    pub pickup: LocationId,
    pub dropoff: LocationId,
    /// Its AGV may not leave for the pickup before this time.
    pub release: Millis,
    /// Unloading may not end sooner.
    pub earliest: Millis,
    /// `Millis::NEVER` if there is no deadline.
    pub latest: Millis,
    pub group: u32,
    pub crew: Crew,
    pub congestion: Congestion,
}

/// The time that an AGV is expected to lose in traffic on its way to each end of a job, whatever its pace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Congestion {
    pub to_pickup: Millis,
    pub to_dropoff: Millis,
}

impl Congestion {
    #[inline]
    pub fn total(self) -> Millis {
        self.to_pickup + self.to_dropoff
    }
}

impl Job {
    /// One that any vehicle may do at any time.
    pub fn new(pickup: LocationId, dropoff: LocationId) -> Self {
        Self {
            pickup,
            dropoff,
            release: Millis::ZERO,
            earliest: Millis::ZERO,
            latest: Millis::NEVER,
            group: 0,
            crew: Crew::EVERYONE,
            congestion: Congestion::default(),
        }
    }

    pub fn has_deadline(&self) -> bool {
        self.latest != Millis::NEVER
    }

    /// Eq. 2: when it ends, if its vehicle is ready at `ready_at` and takes `duration` for it.
    #[inline]
    pub fn finish(&self, ready_at: Millis, duration: Millis) -> Millis {
        self.earliest.max(ready_at.max(self.release) + duration)
    }

    /// What a finish is measured from: the deadline, or the start of the plan if there is none.
    pub fn reference(&self) -> Millis {
        if self.has_deadline() { self.latest } else { Millis::ZERO }
    }
}

/// Jobs that are as late as the latest of them. Either all have deadlines, or none has.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub has_deadline: bool,
    pub priority: i32,
    /// What a millisecond of its delay costs. See [`Problem::weigh_priorities`].
    pub weight: i64,
    /// The overrun of its tasks that have already started, or `-Millis::NEVER`.
    pub fixed_overrun: Millis,
    pub aim: Aim,
}

/// The overruns between which a group should end. Missing them costs far more than slack is worth, but any real
/// delay outweighs it.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    pub least: Millis,
    pub most: Millis,
}

impl Aim {
    pub const ANY: Self = Self { least: Millis(-Millis::NEVER.0), most: Millis::NEVER };

    /// Whether a finish has been announced, so that the group should not end much sooner either.
    pub fn is_promise(&self) -> bool {
        self.least > -Millis::NEVER
    }

    /// By how much an overrun is too low or too high.
    pub fn miss(&self, overrun: Millis) -> Millis {
        (overrun - self.most).max(self.least - overrun).max(Millis::ZERO)
    }
}

impl Group {
    /// The weight of a group with no deadline, where a group with a deadline has 1.
    pub const UNDATED_WEIGHT: f64 = 0.02;

    pub fn new(has_deadline: bool) -> Self {
        Self { has_deadline, priority: i32::MIN, weight: 1, fixed_overrun: -Millis::NEVER, aim: Aim::ANY }
    }

    pub fn is_late(&self, overrun: Millis) -> bool {
        self.has_deadline && overrun > Millis::ZERO
    }

    /// What a millisecond of its slack is worth to the annealers.
    pub fn slack_weight(&self) -> f64 {
        if self.has_deadline { 1.0 } else { Self::UNDATED_WEIGHT }
    }
}

/// The set of vehicles that may take a job, as an index into [`Problem::crews`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crew(pub u32);

impl Crew {
    pub const EVERYONE: Self = Self(u32::MAX);
}

#[derive(Clone, Copy, Debug)]
pub struct Charger {
    pub at: LocationId,
    pub free_at: Millis,
}

#[derive(Clone, Debug)]
pub struct Charging {
    pub battery: Battery,
    pub chargers: Vec<Charger>,
}

impl Charging {
    /// The trip from `from` to the nearest charger, at the site's speed.
    pub fn trip_home(&self, travel: &TravelTimes, from: LocationId) -> Millis {
        self.chargers.iter().map(|charger| travel.between(from, charger.at)).min().unwrap_or(Millis::ZERO)
    }
}

/// Every job has a vehicle that may take it, and the precedence has no cycle.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The empty trips and the loaded ones. In a fleet of several vehicle types, they only guide the search.
    pub travel: Arc<TravelTimes>,
    pub loaded_travel: Arc<TravelTimes>,
    /// The exact times of each vehicle type. The list is empty if they are the same for all.
    pub by_type: Arc<[TripTimes]>,
    /// Loading and unloading together.
    pub handling: Millis,
    /// The part of `handling` that is spent at the pickup.
    pub load_time: Millis,
    pub vehicles: Vec<Vehicle>,
    pub jobs: Vec<Job>,
    pub groups: Vec<Group>,
    /// For each crew, whether each vehicle belongs to it.
    pub crews: Vec<Vec<bool>>,
    pub precedence: Precedence,
    pub charging: Option<Charging>,
    /// The dwells and rides that the plan must work around. `None` on a site with no capacity and no lift.
    pub reservations: Option<Reservations>,
}

impl Problem {
    #[inline]
    pub fn allows(&self, crew: Crew, vehicle: usize) -> bool {
        crew == Crew::EVERYONE || self.crews[crew.0 as usize][vehicle]
    }

    /// Adds a crew, or gives `None` if it has no member.
    pub fn add_crew(&mut self, members: Vec<bool>) -> Option<Crew> {
        if !members.contains(&true) {
            None
        } else if !members.contains(&false) {
            Some(Crew::EVERYONE)
        } else {
            self.crews.push(members);
            Some(Crew(self.crews.len() as u32 - 1))
        }
    }

    /// The loaded trip at the site's speed.
    #[inline]
    pub fn carry(&self, job: &Job) -> Millis {
        self.loaded_travel.between(job.pickup, job.dropoff)
    }

    /// Loading, the loaded trip and unloading, at the site's speed and on a free floor.
    #[inline]
    pub fn usual_work(&self, job: &Job) -> Millis {
        self.handling + self.carry(job)
    }

    /// The vehicle's own empty trips, at the site's speed.
    #[inline]
    pub fn travel_of(&self, vehicle: &Vehicle) -> &TravelTimes {
        self.by_type.get(vehicle.vehicle_type.index()).map_or(&self.travel, |times| &times.empty)
    }

    /// All the time that a job takes besides its empty trip on a free floor.
    #[inline]
    pub fn work(&self, job: &Job, vehicle: &Vehicle) -> Millis {
        let loaded = self.by_type.get(vehicle.vehicle_type.index()).map_or(&self.loaded_travel, |times| &times.loaded);
        self.handling + vehicle.pace.of(loaded.between(job.pickup, job.dropoff)) + job.congestion.total()
    }

    /// The times of a job by Eq. 2, if `vehicle` does it next and finds room everywhere.
    #[inline]
    pub fn itinerary(&self, vehicle: &Vehicle, job: &Job, release: Millis) -> Itinerary {
        let empty_trip = vehicle.pace.of(self.travel_of(vehicle).between(vehicle.at, job.pickup));
        let duration = empty_trip + self.work(job, vehicle);
        let finish = job.finish(vehicle.free_at.max(release), duration);
        let start = finish - duration;
        let arrival = start + empty_trip + job.congestion.to_pickup;
        Itinerary {
            start,
            empty_trip,
            loading: Dwell { at: job.pickup, from: arrival, until: arrival + self.load_time },
            unloading: Dwell { at: job.dropoff, from: finish - (self.handling - self.load_time), until: finish },
            ways: Default::default(),
        }
    }

    /// For each group, how many jobs it has.
    pub fn group_sizes(&self) -> Vec<u32> {
        let mut sizes = vec![0; self.groups.len()];
        self.jobs.iter().for_each(|job| sizes[job.group as usize] += 1);
        sizes
    }

    pub fn has_promises(&self) -> bool {
        self.groups.iter().any(|group| group.aim.is_promise())
    }

    /// The locations at which an empty trip can start.
    pub fn origins(&self) -> Vec<LocationId> {
        let chargers = self.charging.iter().flat_map(|charging| &charging.chargers).map(|charger| charger.at);
        let starts = self.vehicles.iter().map(|vehicle| vehicle.at);
        self.distinct(self.jobs.iter().map(|job| job.dropoff).chain(starts).chain(chargers))
    }

    pub fn pickups(&self) -> Vec<LocationId> {
        self.distinct(self.jobs.iter().map(|job| job.pickup))
    }

    fn distinct(&self, locations: impl Iterator<Item = LocationId>) -> Vec<LocationId> {
        let mut is_seen = vec![false; self.travel.locations()];
        locations.filter(|location| !std::mem::replace(&mut is_seen[location.index()], true)).collect()
    }

    /// For each location, how many times the jobs load or unload there.
    pub fn visits(&self) -> Vec<u32> {
        let mut visits = vec![0; self.travel.locations()];
        self.jobs.iter().flat_map(|job| [job.pickup, job.dropoff]).for_each(|at| visits[at.index()] += 1);
        visits
    }

    /// Sets the groups' weights, so that each priority in use outweighs the next lower one. The steps between
    /// the weights are as wide as the sums of weighted delays can hold.
    pub fn weigh_priorities(&mut self) {
        const WIDEST_STEP_BITS: f64 = 20.0;
        const RANGE_BITS: f64 = 60.0;
        let mut levels = Vec::new();
        for group in &self.groups {
            if let Err(place) = levels.binary_search(&group.priority) {
                levels.insert(place, group.priority);
            }
        }
        if levels.len() < 2 {
            return;
        }
        let step_bits = (RANGE_BITS / (levels.len() - 1) as f64).min(WIDEST_STEP_BITS);
        for group in &mut self.groups {
            let rank = levels.partition_point(|&level| level < group.priority);
            group.weight = (step_bits * rank as f64).exp2() as i64 + rank as i64;
        }
    }
}
