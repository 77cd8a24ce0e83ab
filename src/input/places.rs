//! What a scenario's locations have room for: AGVs and shelves. And how AGVs are served there.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::Findings;
use super::layout::Layout;
use crate::document::Field;
use crate::model::{LocationId, Millis, limits};
use crate::site::Room;

/// These stand under `places` for one location. The first three may also stand at the top of a scenario.
const KEYS: [&str; 5] = ["location_capacity", "shelf_slots", "changeover_time", "heading", "handshake"];

/// As `Warehouse` has them.
pub struct Places {
    pub rooms: Arc<[Room]>,
    pub headings: BTreeMap<LocationId, f64>,
    pub handshakes: BTreeMap<LocationId, String>,
}

pub fn read(root: &Field, layout: &Layout, findings: &mut Findings) -> Places {
    let site = &layout.site;
    let unlimited = Room { agvs: None, shelves: None, changeover: site.changeover(layout.robot_radius) };
    let usual = findings.ok_or_note(read_room(root, unlimited)).unwrap_or(unlimited);
    let (mut agvs, mut shelves, mut changeovers) = (Given::default(), Given::default(), Given::default());
    let (mut headings, mut handshakes) = (BTreeMap::new(), BTreeMap::new());
    for (name, field) in findings.ok_or_note(root.get("places").entries()).unwrap_or_default() {
        if layout.misplaced.contains(name.trim()) {
            continue;
        }
        let location = findings.find_location(&site.locations, name.trim()).map_err(|cause| field.error(cause));
        let room = field.only_keys(&KEYS).and_then(|()| read_room(&field, usual));
        let heading = findings.ok_or_note(field.get("heading").optional(read_heading)).flatten();
        if let (Some(at), Some(room)) = (findings.ok_or_note(location), findings.ok_or_note(room)) {
            agvs.note(&field.get("location_capacity"), site.stop(at), room.agvs, findings);
            changeovers.note(&field.get("changeover_time"), site.stop(at), room.changeover, findings);
            shelves.note(&field.get("shelf_slots"), site.store(at), room.shelves, findings);
            headings.extend(heading.map(|heading| (at, heading)));
            if findings.ok_or_note(field.get("handshake").flag()) == Some(true) {
                let name = site.name(at);
                if site.resources.device(name).is_some() {
                    findings.problem(field.error("has a handshake, and the name of a door or a lift"));
                }
                handshakes.entry(site.store(at)).or_insert(name.into());
            }
        }
    }
    // A place may be faced in another way under each name. Its other names take the first.
    let aliases = &site.locations.aliases;
    for (at, heading) in headings.clone() {
        for other in aliases.of_store(at).filter(|&other| aliases.are_one(at, other)) {
            headings.entry(other).or_insert(heading);
        }
    }
    let room = |at| Room {
        agvs: agvs.at(site.stop(at)).unwrap_or(usual.agvs),
        shelves: shelves.at(site.store(at)).unwrap_or(usual.shelves),
        changeover: changeovers.at(site.stop(at)).unwrap_or(usual.changeover),
    };
    Places { rooms: site.locations.all().map(room).collect(), headings, handshakes }
}

/// What `places` gives for one key: for each place its value, and where that stands in the file.
#[derive(Default)]
struct Given<T>(BTreeMap<LocationId, (T, String)>);

impl<T: Copy + PartialEq> Given<T> {
    fn note(&mut self, field: &Field, place: LocationId, value: T, findings: &mut Findings) {
        if field.is_given() {
            let (first, other) = self.0.entry(place).or_insert_with(|| (value, field.place().into()));
            if *first != value {
                findings.problem(field.error(format!("differs from {other}, which is the same place")));
            }
        }
    }

    fn at(&self, place: LocationId) -> Option<T> {
        self.0.get(&place).map(|(value, _)| *value)
    }
}

fn read_heading(field: &Field) -> Result<f64, String> {
    field.number_within(-TAU, TAU).map_err(|_| field.error("must be in radians, from -6.28 to 6.28"))
}

fn read_room(field: &Field, usual: Room) -> Result<Room, String> {
    let changeover = field.get("changeover_time").optional(|time| time.number_within(0.0, 86_400.0))?;
    Ok(Room {
        agvs: field.get("location_capacity").optional(read_count)?.or(usual.agvs),
        shelves: field.get("shelf_slots").optional(read_count)?.or(usual.shelves),
        changeover: changeover.map_or(usual.changeover, Millis::from_seconds),
    })
}

fn read_count(field: &Field) -> Result<u32, String> {
    let count = field.whole()?;
    let is_valid = (1..=limits::SHELVES as i64).contains(&count);
    if is_valid { Ok(count as u32) } else { Err(field.error(format!("{count} is outside 1 to {}", limits::SHELVES))) }
}
