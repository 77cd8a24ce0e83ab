//! What a fleet has driven under traffic control, and where it had to wait.

use std::fmt;

use serde_json::{Value, json};

use crate::model::{AgvId, LocationId, Millis, Point, Position};
use crate::sim::step::{StepKind, TimedStep};
use crate::site::Site;

const PORTS_SHOWN: usize = 3;

/// Where an AGV was at a time. It moves straight and evenly from each such point to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathPoint {
    pub seconds: f64,
    pub point: Point,
    pub level: u32,
}

/// A time in which an AGV had a goal, and no waypoint to drive to.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    pub began: Millis,
    pub ended: Millis,
    pub goal: LocationId,
}

#[derive(Default)]
pub struct Track {
    pub id: AgvId,
    pub path: Vec<PathPoint>,
    /// The names of the site's levels, if it has several.
    pub levels: Vec<String>,
    pub waits: Vec<Wait>,
    /// The location that it was still trying to reach at the end.
    pub unreached: Option<LocationId>,
}

pub struct Driven {
    pub tracks: Vec<Track>,
}

impl Driven {
    /// Each AGV's path, to the millisecond.
    pub fn timed_positions(&self) -> impl Iterator<Item = Vec<(Millis, Position)>> {
        let timed = |&PathPoint { seconds, point, level }: &PathPoint| {
            (Millis::from_seconds(seconds), Position { point, level })
        };
        self.tracks.iter().map(move |track| track.path.iter().map(timed).collect())
    }

    /// The file of `--paths`. `steps` has one list for each track.
    pub fn to_json(&self, steps: &[Vec<TimedStep>]) -> Value {
        let rounded = |number: f64| (number * 1e4).round() / 1e4;
        let agv = |(track, steps): (&Track, &Vec<TimedStep>)| {
            let entries = |at: &PathPoint| {
                let numbers = [at.seconds, at.point.x, at.point.y].map(|number| json!(rounded(number)));
                Value::from_iter(numbers.into_iter().chain(track.levels.get(at.level as usize).map(|name| json!(name))))
            };
            let path: Vec<_> = track.path.iter().map(entries).collect();
            let mut loaded = Millis::ZERO;
            let mut tasks = Vec::new();
            for step in steps {
                if step.kind == StepKind::Loading {
                    loaded = step.ended;
                } else if step.delivers {
                    tasks.push(json!({"id": step.task_id, "loaded": loaded.seconds(), "finish": step.ended.seconds()}));
                }
            }
            json!({"id": track.id, "path": path, "tasks": tasks})
        };
        json!({"agvs": self.tracks.iter().zip(steps).map(agv).collect::<Vec<_>>()})
    }
}

#[derive(Clone, Debug)]
pub struct PortUse {
    pub name: String,
    /// The share of the time up to the end of all handling in which an AGV loaded or unloaded there.
    pub share_in_use: f64,
    /// How long the AGVs that were bound for it stood blocked while it was in use.
    pub waited: Millis,
}

/// What traffic has cost.
#[derive(Clone, Debug, Default)]
pub struct Congestion {
    pub blocked: Millis,
    /// As a share of the time of all trips.
    pub blocked_share: f64,
    pub busiest_ports: Vec<PortUse>,
    /// If nothing moved any more: each AGV that was stuck, and the location that it was bound for.
    pub stuck: Vec<(AgvId, String)>,
}

impl Congestion {
    pub fn of(driven: &Driven, steps: &[Vec<TimedStep>], site: &Site, is_stuck: bool) -> Self {
        let mut dwells = vec![Vec::new(); site.locations.all().len()];
        let mut trips = Millis::ZERO;
        for step in steps.iter().flatten() {
            if step.is_dwell() {
                dwells[step.to.index()].push((step.began, step.ended));
            } else if step.kind != StepKind::Charging {
                trips += step.ended - step.began;
            }
        }
        let last_dwell_ended = dwells.iter().flatten().map(|&(_, ended)| ended).max().unwrap_or_default();
        let waits = || driven.tracks.iter().flat_map(|track| &track.waits);
        let in_use =
            |location: LocationId| dwells[location.index()].iter().map(|&(began, ended)| ended - began).sum::<Millis>();
        let port = |location: LocationId| {
            let overlaps = waits().filter(|wait| wait.goal == location).flat_map(|wait| {
                dwells[location.index()].iter().map(|&(began, ended)| ended.min(wait.ended) - began.max(wait.began))
            });
            PortUse {
                name: site.name(location).into(),
                share_in_use: in_use(location).seconds() / last_dwell_ended.seconds().max(1e-3),
                waited: overlaps.filter(|&overlap| overlap > Millis::ZERO).sum(),
            }
        };
        let mut used: Vec<LocationId> =
            site.locations.all().filter(|&location| in_use(location) > Millis::ZERO).collect();
        used.sort_by_cached_key(|&location| -in_use(location));
        let blocked: Millis = waits().map(|wait| wait.ended - wait.began).sum();
        let stuck = |track: &Track| Some((track.id.clone(), site.name(track.unreached?).into()));
        Self {
            blocked,
            blocked_share: (blocked.seconds() / trips.seconds().max(1e-3)).min(1.0),
            busiest_ports: used.into_iter().take(PORTS_SHOWN).map(port).collect(),
            stuck: driven.tracks.iter().filter(|_| is_stuck).filter_map(stuck).collect(),
        }
    }
}

/// Each line begins with a line break, as they follow the other results.
impl fmt::Display for Congestion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (seconds, share) = (self.blocked.seconds(), 100.0 * self.blocked_share);
        write!(formatter, "\n  blocked         {seconds:.0} s, {share:.1}% of the time on the way")?;
        for (index, port) in self.busiest_ports.iter().enumerate() {
            let heading = if index == 0 { "busiest ports" } else { "" };
            let (name, share, waited) = (&port.name, 100.0 * port.share_in_use, port.waited.seconds());
            write!(formatter, "\n  {heading:16}{name:?} in use {share:.0}% of the time, waited for {waited:.0} s")?;
        }
        Ok(())
    }
}
