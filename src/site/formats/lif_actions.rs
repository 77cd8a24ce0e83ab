//! The actions on the nodes and edges of a LIF layout.

use itertools::Itertools;
use serde_json::Value;

use super::notes::Notes;
use super::values::{as_json, read_blocking};
use crate::document::Field;
use crate::roadmap::{Blocking, LayoutAction, When};

/// Those of one vehicle type.
pub fn read_actions(properties: &Field, notes: &mut Notes) -> Result<Vec<LayoutAction>, String> {
    properties.get("actions").items()?.iter().filter_map(|entry| read_action(entry, notes).transpose()).collect()
}

/// Whether a vehicle's type must be known to tell what it has to do. Takes the actions of each type.
pub fn differ_by_type<'a>(types: impl Iterator<Item = &'a Vec<LayoutAction>>) -> bool {
    !types.map(|actions| actions.iter().filter(|action| action.is_required()).collect_vec()).all_equal()
}

/// `None` for the blank one that an editor has left.
fn read_action(entry: &Field, notes: &mut Notes) -> Result<Option<LayoutAction>, String> {
    let action_type = entry.get("actionType").name_or_empty()?;
    if action_type.is_empty() {
        return Ok(None);
    }
    let mut action = LayoutAction {
        action_type,
        blocking: read_blocking(&entry.get("blockingType"), Blocking::Hard)?,
        parameters: entry.get("actionParameters").items()?.iter().map(read_parameter).try_collect()?,
        when: When::NEVER,
    };
    let requirement = entry.get("requirementType");
    // Drafts of version 1 have a flag.
    let by_flag = if entry.get("required").flag()? { "REQUIRED" } else { "OPTIONAL" };
    let given = requirement.name_or_empty()?.to_uppercase();
    match (if given.is_empty() { by_flag } else { &given }, action.is_for_tasks()) {
        ("REQUIRED", false) => action.when = When::ALWAYS,
        ("REQUIRED", true) | ("CONDITIONAL", false) => notes.warn_once(
            entry.place(),
            format!("the action {:?} is sent only as the action of a task that ends there", action.action_type),
        ),
        ("CONDITIONAL" | "OPTIONAL", _) => {}
        _ => return Err(requirement.expected("REQUIRED, CONDITIONAL or OPTIONAL")),
    }
    Ok(Some(action))
}

fn read_parameter(entry: &Field) -> Result<(String, Value), String> {
    let value = entry.get("value");
    if !value.is_given() {
        return Err(value.expected("a value"));
    }
    Ok((entry.get("key").name()?, as_json(value.tree)))
}
