//! `/diagnostics`. WARN is for what costs time and may pass, and ERROR for what needs a person.

use std::collections::BTreeSet;

use itertools::Itertools;
use r2r::agv_scheduler::msg::Statistics;
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};

use super::searcher::Searcher;
use crate::dispatch::{AgvLinkView, AgvView, DeviceView, SiteView, Summary};
use crate::http::{self, AgvHealth, Level};
use crate::model::{Millis, some_of};
use crate::protocol::{Activity, FleetMode};
use crate::report::count;
use crate::ros::fault_report::diagnostic_status;
use crate::ros::peers::{Peers, Role};
use crate::site::Warehouse;
use crate::store::StoreHealth;

pub struct Readings<'a> {
    pub statistics: &'a Statistics,
    pub summary: Summary,
    pub links: &'a [AgvLinkView<'a>],
    /// `None` while the state is not stored. Only the links are shown then.
    pub agvs: Option<&'a [AgvView<'a>]>,
    pub site: Option<SiteView<'a>>,
    pub devices: Option<&'a [DeviceView]>,
    pub mode: FleetMode,
    pub warehouse: &'a Warehouse,
    pub peers: &'a Peers,
    /// Whether any driver or bridge relies on the traffic node.
    pub are_ways_asked_for: bool,
    pub store: StoreHealth<'a>,
    pub searcher: &'a Searcher,
    /// The ROS time a second ago, and now.
    pub times: [Option<Millis>; 2],
}

type Finding = (Level, String, Vec<(&'static str, String)>);

#[derive(Default)]
pub struct Diagnostics {
    /// For `/diagnostics`: the parts of the node, and then the AGVs.
    pub entries: Vec<DiagnosticStatus>,
    /// The same for HTTP.
    pub findings: Vec<http::Finding>,
    pub agvs: Vec<AgvHealth>,
}

impl Diagnostics {
    /// A part that not every site has gets an entry once it is in `amiss_once`, to which this adds.
    pub fn of(readings: &Readings, node: &str, amiss_once: &mut BTreeSet<&'static str>) -> Self {
        let mut own = vec![
            ("search", search(readings)),
            ("store", store(readings.store)),
            ("clock", clock(readings.times)),
            ("fleet", fleet(readings)),
        ];
        let misses_vehicle = |link: &AgvLinkView| link.is_silent && readings.warehouse.vda5050.contains_key(link.id);
        let others = [
            ("mode", mode(readings.mode)),
            ("rival", rival(readings.peers)),
            ("traffic", peer(readings.peers, Role::Traffic, readings.are_ways_asked_for)),
            ("bridge", peer(readings.peers, Role::Bridge, readings.links.iter().any(misses_vehicle))),
        ];
        let site = readings.site.iter().map(|view| ("site", site(view)));
        let equipment = readings.devices.map(|devices| ("equipment", equipment(devices)));
        for (part, finding) in site.chain(equipment).chain(others) {
            amiss_once.extend((finding.0 != Level::Ok).then_some(part));
            own.extend(amiss_once.contains(part).then_some((part, finding)));
        }
        let agvs: Vec<_> = match readings.agvs {
            Some(agvs) => agvs.iter().map(|view| (view.link, agv(view))).collect(),
            None => readings.links.iter().map(|view| (*view, link(view))).collect(),
        };
        let mut diagnostics = Self::default();
        for (part, (level, message, values)) in own {
            diagnostics.findings.push(http::Finding { part, level, message: message.clone() });
            diagnostics.entries.push(entry(node, part.into(), (level, message, values)));
        }
        for (agv, finding @ (level, ..)) in agvs {
            diagnostics.agvs.push(AgvHealth { id: agv.id.clone(), level, battery: agv.battery });
            diagnostics.entries.push(entry(node, format!("AGV {}", agv.id), finding));
        }
        diagnostics
    }
}

fn entry(node: &str, part: String, (level, message, values): Finding) -> DiagnosticStatus {
    let values = values.into_iter().map(|(key, value)| KeyValue { key: key.into(), value }).collect();
    DiagnosticStatus { values, ..diagnostic_status(node, part, level, message) }
}

fn search(readings: &Readings) -> Finding {
    let (statistics, summary) = (readings.statistics, &readings.summary);
    let (level, message) = match () {
        () if readings.searcher.has_failed => (Level::Error, "the last search has failed".into()),
        () if summary.flagged_tasks > 0 => {
            (Level::Error, format!("an operator must see to {}", count(summary.flagged_tasks, "task")))
        }
        () if summary.is_paused => (Level::Warn, "dispatch is paused".into()),
        () if summary.unplanned > 0 => (Level::Warn, format!("{} cannot be planned", count(summary.unplanned, "task"))),
        () if statistics.late_groups > 0 => {
            (Level::Warn, format!("{} will be late", count(statistics.late_groups as usize, "group")))
        }
        () if readings.searcher.is_running() => (Level::Ok, "on time, and improving".into()),
        () => (Level::Ok, "on time, and at rest".into()),
    };
    let values = vec![
        ("open tasks", statistics.open_tasks.to_string()),
        ("score (s)", statistics.score.to_string()),
        ("candidates per second", format!("{:.0}", statistics.search_rate)),
    ];
    (level, message, values)
}

fn store(health: StoreHealth) -> Finding {
    let (level, message) = match health {
        StoreHealth::Broken(cause) => (Level::Error, format!("nothing can be stored, so nothing starts: {cause}")),
        StoreHealth::Full(cause) => (Level::Error, format!("new tasks are refused: {cause}")),
        StoreHealth::InMemory => (Level::Ok, "no state is kept".into()),
        StoreHealth::Working => (Level::Ok, "all is stored".into()),
    };
    (level, message, Vec::new())
}

/// An AGV that is out of service is not missed, but it does no work either.
fn fleet(readings: &Readings) -> Finding {
    let unfit = |link: &AgvLinkView, cause: Option<String>| match cause {
        _ if link.is_silent => Some((link.id.clone(), "is silent".to_owned())),
        cause => cause.map(|cause| (link.id.clone(), cause)),
    };
    let in_service: Vec<Option<_>> = match readings.agvs {
        Some(agvs) => {
            let in_service = agvs.iter().filter(|agv| !agv.is_out_of_service);
            in_service.map(|agv| unfit(&agv.link, agv.unfitness().map(ToString::to_string))).collect()
        }
        None => readings.links.iter().map(|link| unfit(link, None)).collect(),
    };
    let (all, unfit): (_, Vec<_>) = (in_service.len(), in_service.into_iter().flatten().collect());
    let is_any_awaited = readings.links.iter().any(|link| link.activity.is_none() && !link.is_silent);
    let level = match unfit.len() {
        0 if all > 0 => Level::Ok,
        some if some < all || is_any_awaited => Level::Warn,
        _ => Level::Error,
    };
    let message = match unfit.first() {
        None if all == 0 => "no AGV can work: none is in service".into(),
        None => format!("{} can work", count(all, "AGV")),
        Some(_) if readings.links.iter().all(|link| link.is_silent) => "no AGV can work: every AGV is silent".into(),
        Some((id, cause)) if unfit.len() == all => format!("no AGV can work. For one, {id:?} {cause}"),
        Some((id, cause)) => format!("{} of {all} AGVs cannot work. For one, {id:?} {cause}", unfit.len()),
    };
    (level, message, Vec::new())
}

fn rival(peers: &Peers) -> Finding {
    let (level, message) =
        peers.fault().map_or((Level::Ok, "there is no other scheduler"), |fault| (Level::Error, fault));
    (level, message.into(), Vec::new())
}

fn peer(peers: &Peers, role: Role, is_needed: bool) -> Finding {
    let (level, message) = match peers.of(role).find(|peer| !peer.fault.is_empty()) {
        Some(peer) => (Level::Error, format!("{}: {}", peer.name, peer.fault)),
        None if !peers.lacks(role) => (Level::Ok, format!("the {role} is running")),
        None if is_needed => (Level::Error, format!("the {role} is not running, or cannot be reached")),
        None => (Level::Ok, format!("no AGV needs the {role}")),
    };
    (level, message, Vec::new())
}

fn site(view: &SiteView) -> Finding {
    let closed: Vec<&String> = view.closures.iter().map(|closure| &closure.name).collect();
    let remarks = [
        view.stray_shelves.clone(),
        (!view.dead_chargers.is_empty()).then(|| format!("gave no charge: {}", some_of(&view.dead_chargers))),
        (!closed.is_empty()).then(|| format!("closed: {}", some_of(&closed))),
    ];
    let message = remarks.into_iter().flatten().join("; ");
    match view {
        _ if view.is_in_order() => (Level::Ok, "all is open".into(), Vec::new()),
        SiteView { stray_shelves: Some(_), .. } => (Level::Error, message, Vec::new()),
        _ => (Level::Warn, message, Vec::new()),
    }
}

fn mode(mode: FleetMode) -> Finding {
    let (level, message) = match mode {
        FleetMode::Run => (Level::Ok, "the fleet runs"),
        FleetMode::Hold => (Level::Warn, "the fleet is on hold"),
        FleetMode::Evacuate => (Level::Error, "the fleet is evacuated, until an operator ends that"),
    };
    (level, message.into(), vec![("mode", mode.to_string())])
}

/// A fault may only cost a detour. A task that it cuts off is flagged, which is an error of the search.
fn equipment(devices: &[DeviceView]) -> Finding {
    let fault_of = |device: &DeviceView| Some(format!("{} {:?} {}", device.kind, device.name, device.fault.as_ref()?));
    match devices.iter().filter_map(fault_of).join("; ") {
        faults if faults.is_empty() => (Level::Ok, "no device is out of order".into(), Vec::new()),
        faults => (Level::Warn, faults, Vec::new()),
    }
}

fn clock([before, now]: [Option<Millis>; 2]) -> Finding {
    let (level, message) = match now {
        None => (Level::Warn, "waiting for /clock"),
        Some(_) if now == before => (Level::Warn, "standing still"),
        Some(_) => (Level::Ok, "running"),
    };
    (level, message.into(), vec![("time (s)", now.unwrap_or_default().seconds().to_string())])
}

fn agv(view: &AgvView) -> Finding {
    let (level_of_link, _, battery) = link(&view.link);
    let level = match level_of_link {
        _ if view.needs_operator || view.needs_a_look() => Level::Error,
        Level::Ok if view.unavailability.is_some() || view.implausibility.is_some() => Level::Warn,
        level => level,
    };
    let message = match (view.unavailability, view.implausibility) {
        (Some(reason), _) => reason.to_string(),
        (None, Some(doubt)) => doubt.to_string(),
        (None, None) if view.needs_operator => "has a task that needs an operator: see that task's reason".into(),
        (None, None) => if view.has_order { "is at work" } else { "is free" }.into(),
    };
    let mut values = vec![
        ("task", view.task_id.map(ToString::to_string).unwrap_or_default()),
        ("queue", view.queued_tasks.to_string()),
        ("pace", format!("{:.2}", view.pace.factor())),
    ];
    values.extend(view.stop_id.map(|id| ("stop", id.to_string())));
    values.extend(battery);
    (level, message, values)
}

fn link(link: &AgvLinkView) -> Finding {
    let (level, message) = if link.activity == Some(Activity::Error) {
        (Level::Error, "reports an error")
    } else if link.is_silent {
        (Level::Stale, "has fallen silent")
    } else {
        (Level::Ok, "is not silent")
    };
    let battery = link.battery.map(|level| ("battery (%)", format!("{:.0}", 100.0 * level)));
    (level, message.into(), battery.into_iter().collect())
}
