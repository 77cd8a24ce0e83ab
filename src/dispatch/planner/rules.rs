//! The dispatching rules that most sites run, to compare the search with.

use crate::dispatch::fleet::AgvKey;
use crate::dispatch::places::{Forecast, Tolerance};
use crate::dispatch::tasks::{OpenTask, TaskKey};
use crate::dispatch::{Facts, Rule};
use crate::model::{Millis, Reservations};

/// The tasks that free AGVs should start now.
pub fn choose(rule: Rule, facts: Facts) -> Vec<(AgvKey, TaskKey)> {
    let free = facts.fleet.iter().filter(|(_, agv)| agv.is_free(&facts.context.warehouse));
    let mut free: Vec<AgvKey> = free.map(|(key, _)| key).collect();
    if free.is_empty() {
        return Vec::new();
    }
    let mut tasks = facts.tasks.open().oldest_first();
    tasks.retain(|task| facts.is_ready(task));
    tasks.sort_by_key(|task| window_opens(task));
    let compete = |a: &&OpenTask, b: &&OpenTask| rule == Rule::Nearest && window_opens(a) == window_opens(b);
    let forecast = facts.forecast();
    let mut reservations = forecast.reservations(Tolerance::OfPlan, facts.context);
    let mut chosen = Vec::new();
    for competitors in tasks.chunk_by(compete) {
        let mut competitors = competitors.to_vec();
        loop {
            let due = |task: &&OpenTask| nearest_agv_if_due(task, &free, &forecast, reservations.as_ref(), facts);
            let Some(pair) = competitors.iter().filter_map(due).min() else { break };
            if let Some((reservations, vehicle)) = reservations.as_mut().zip(forecast.vehicle(pair.agv)) {
                reservations.book(&vehicle, &facts.itinerary(&vehicle, &facts.tasks.open()[pair.task]));
            }
            free.retain(|&agv| agv != pair.agv);
            competitors.retain(|task| task.key() != pair.task);
            chosen.push((pair.agv, pair.task));
        }
    }
    chosen
}

fn window_opens(task: &OpenTask) -> Millis {
    task.earliest().unwrap_or(task.record.accepted_at)
}

/// Ordered so that the shortest empty trip comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    empty_trip: Millis,
    task: TaskKey,
    agv: AgvKey,
}

/// The nearest free AGV that can do the task, if it is time for that AGV to leave and it will find room.
fn nearest_agv_if_due(
    task: &OpenTask,
    free: &[AgvKey],
    forecast: &Forecast,
    reservations: Option<&Reservations>,
    facts: Facts,
) -> Option<Pair> {
    let able = free.iter().filter(|&&agv| facts.fleet[agv].can_do(&task.trip, &facts.context.warehouse));
    let empty_trip = |agv| facts.fleet[agv].site(facts.context).time(facts.fleet[agv].at(), task.trip.loads_at);
    let nearest = able.map(|&agv| Pair { empty_trip: empty_trip(agv), task: task.key(), agv }).min()?;
    let vehicle = forecast.vehicle(nearest.agv)?;
    let unhindered = facts.itinerary(&vehicle, task);
    let itinerary = reservations.map_or(unhindered, |reservations| reservations.fit(&vehicle, unhindered));
    (itinerary.start <= facts.context.now).then_some(nearest)
}
