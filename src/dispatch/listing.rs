//! What the state file remembers of the scenario, so that it can tell how the next one differs.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::model::{AgvId, Point, ShelfId, some_of};
use crate::site::{Closure, Part, Site, Warehouse};

/// A location that has moved by no more than this is still in its place.
const SAME_PLACE_METRES: f64 = 1.0;

/// Each location, with its coordinates if the site has a map.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LocationList(BTreeMap<String, Option<[f64; 2]>>);

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("only {kept} of its {all} locations are in the scenario")]
pub struct OtherSite {
    pub kept: usize,
    pub all: usize,
}

impl LocationList {
    pub fn of(site: &Site) -> Self {
        let entry = |location| (site.name(location).to_owned(), site.point(location).map(|point| [point.x, point.y]));
        Self(site.locations.all().map(entry).collect())
    }

    /// A site may gain, lose and move locations, as long as most of the old names stay. Gives the warnings about that.
    pub fn compare(&self, site: &Site) -> Result<Vec<String>, OtherSite> {
        let gone: Vec<&String> = self.0.keys().filter(|name| site.locations.get(name).is_none()).collect();
        let (kept, all) = (self.0.len() - gone.len(), self.0.len());
        if 2 * kept <= all && all > 0 {
            return Err(OtherSite { kept, all });
        }
        let metres_moved =
            |name: &str, [x, y]: [f64; 2]| Some(site.point(site.locations.get(name)?)?.distance(Point { x, y }));
        let has_moved =
            |name: &&String| self.0[*name].and_then(|old| metres_moved(name, old)) > Some(SAME_PLACE_METRES);
        let moved: Vec<_> = self.0.keys().filter(has_moved).collect();
        let warnings = [(gone, "locations that are gone from the scenario"), (moved, "locations that have moved")];
        Ok(warnings.iter().filter_map(|(names, what)| warning(what, names)).collect())
    }

    /// The closure under the names of a new site. A location that is gone was renamed if a new one lies in its place.
    pub fn renamed(&self, closure: &Closure, site: &Site) -> Closure {
        let new_name = |name: &String| {
            let [x, y] = (*self.0.get(name).filter(|_| site.locations.get(name).is_none())?)?;
            let new = site.locations.all().filter(|&at| !self.0.contains_key(site.name(at)));
            let distances = new.filter_map(|at| Some((site.point(at)?.distance(Point { x, y }), at)));
            let (metres, nearest) = distances.min_by(|one, other| one.0.total_cmp(&other.0))?;
            (metres <= SAME_PLACE_METRES).then(|| site.name(nearest).to_owned())
        };
        let follow = |name: &String| new_name(name).unwrap_or_else(|| name.clone());
        let part = match &closure.part {
            Part::Location(name) => Part::Location(follow(name)),
            Part::Lane(ends) => Part::Lane(ends.each_ref().map(follow)),
            Part::Area(_) | Part::Device(_) => return closure.clone(),
        };
        Closure { name: closure.name.clone(), part: Closure::new(None, part).expect("it has no name to check").part }
    }
}

/// `None` if there are no such names.
pub fn warning(what: &str, names: &[impl std::fmt::Debug]) -> Option<String> {
    (!names.is_empty()).then(|| format!("{what}: {}", some_of(names)))
}

/// The scenario's shelves, each with the name of its location, and its AGVs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Listing {
    pub shelves: BTreeMap<ShelfId, String>,
    pub agvs: BTreeSet<AgvId>,
}

impl Listing {
    pub fn of(warehouse: &Warehouse) -> Self {
        let shelves = warehouse.shelves.iter().map(|(shelf, &at)| (shelf.clone(), warehouse.site.name(at).into()));
        Self { shelves: shelves.collect(), agvs: warehouse.agvs.iter().map(|agv| agv.id.clone()).collect() }
    }
}
