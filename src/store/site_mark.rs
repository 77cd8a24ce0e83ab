//! Telling the site that a state file was made for from another one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::Point;
use crate::site::Site;

/// A location that has moved by less is still the same.
const SAME_PLACE_METRES: f64 = 1.0;

/// Each location, with its coordinates if the site has a map.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct SiteMark(BTreeMap<String, Option<[f64; 2]>>);

impl SiteMark {
    pub fn of(site: &Site) -> Self {
        let marked = |location| (site.name(location).to_owned(), site.point(location).map(|point| [point.x, point.y]));
        Self(site.locations.all().map(marked).collect())
    }

    /// A site may gain, lose and move locations, as long as most of the old ones stay.
    pub fn check(&self, now: &Self) -> Result<(), String> {
        let has_stayed = |(name, old): &(&String, &Option<[f64; 2]>)| match (old, now.0.get(*name)) {
            (&&Some([x, y]), Some(&Some([new_x, new_y]))) => {
                Point { x, y }.distance(Point { x: new_x, y: new_y }) <= SAME_PLACE_METRES
            }
            (_, new) => new.is_some(),
        };
        let (stayed, all) = (self.0.iter().filter(has_stayed).count(), self.0.len());
        if 2 * stayed > all || all == 0 {
            return Ok(());
        }
        Err(format!("is for another site: only {stayed} of its {all} locations are in the scenario, at the same place"))
    }
}
