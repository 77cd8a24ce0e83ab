//! The `vda5050:` properties, from which openTCS's own driver writes its orders. Their angles are degrees.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde_json::Value;

use super::element::Element;
use crate::document::Field;
use crate::model::normal_angle;
use crate::roadmap::{Blocking, LayoutAction, NodeRules, When};
use crate::site::formats::notes::Notes;
use crate::site::formats::values::read_blocking;

const PREFIX: &str = "vda5050:";

/// Those that have not been read yet, by their names without the prefix. Actions run in the order of these names.
pub struct Properties<'a>(BTreeMap<String, Field<'a>>);

impl<'a> Properties<'a> {
    /// A later element overrides an earlier one.
    pub fn of(elements: &[&'a Element]) -> Self {
        let all = elements.iter().flat_map(|element| element.properties());
        Self(all.filter_map(|(name, value)| Some((name.strip_prefix(PREFIX)?.to_owned(), value))).collect())
    }

    pub fn note_unread(self, place: &str, notes: &mut Notes) {
        self.0.keys().for_each(|name| notes.warn_once(place, format!("{PREFIX}{name} is not read")));
    }

    fn take<T>(&mut self, name: &str, read: impl FnOnce(&Field<'a>) -> Result<T, String>) -> Result<Option<T>, String> {
        self.0.remove(name).map(|value| read(&value)).transpose().map_err(|cause| format!("{PREFIX}{name}: {cause}"))
    }

    pub fn map_id(&mut self) -> Result<Option<String>, String> {
        self.take("mapId", Field::name)
    }

    /// `angle` is the point's own, which is NaN if it has none.
    pub fn node_rules(&mut self, angle: &Field) -> Result<NodeRules, String> {
        let is_set = angle.is_given() && !angle.name()?.eq_ignore_ascii_case("NaN");
        Ok(NodeRules {
            vehicle_types: Vec::new(),
            heading: is_set.then(|| read_degrees(angle)).transpose()?,
            deviation: self.take("deviationXY", |metres| metres.number_within(0.0, 1e8))?,
            heading_deviation: self.take("deviationTheta", |it| it.number_within(0.0, 180.0))?.map(f64::to_radians),
            actions: self.actions()?,
        })
    }

    /// `direction` is "forward" or "reverse".
    pub fn orientation(&mut self, direction: &str) -> Result<Option<f64>, String> {
        self.take(&format!("orientation.{direction}"), read_degrees)
    }

    pub fn rotation_allowed(&mut self, direction: &str) -> Result<Option<bool>, String> {
        self.take(&format!("rotationAllowed.{direction}"), Field::flag)
    }

    /// Each is `action.INDEX`, with its details under that name.
    pub fn actions(&mut self) -> Result<Vec<LayoutAction>, String> {
        let is_action = |name: &&String| name.strip_prefix("action.").is_some_and(|index| !index.contains('.'));
        let mut actions = Vec::new();
        for name in self.0.keys().filter(is_action).cloned().collect_vec() {
            let action_type = self.take(&name, Field::name)?.unwrap_or_default();
            let action = self.action(&name, action_type, Blocking::None)?;
            let when = self.take(&format!("{name}.when"), read_when)?.unwrap_or(When::ALWAYS);
            actions.push(if action.is_for_tasks() { action } else { LayoutAction { when, ..action } });
        }
        Ok(actions)
    }

    /// How each operation is done at a location, and then what else a vehicle does when it is sent there.
    pub fn station_actions(&mut self) -> Result<Vec<LayoutAction>, String> {
        let operation = |name: &String| Some(name.strip_prefix("destinationAction.")?.split_once('.')?.0.to_owned());
        let mut actions = Vec::new();
        for operation in self.0.keys().filter_map(operation).unique().collect_vec() {
            actions.push(self.action(&format!("destinationAction.{operation}"), operation, Blocking::Hard)?);
        }
        for action in self.actions()? {
            let when = if action.when.arriving { When::ARRIVING } else { When::NEVER };
            actions.push(LayoutAction { when, ..action });
        }
        Ok(actions)
    }

    fn action(&mut self, name: &str, action_type: String, usual: Blocking) -> Result<LayoutAction, String> {
        let blocking = self.take(&format!("{name}.blockingType"), |it| read_blocking(it, usual))?.unwrap_or(usual);
        let mut action = LayoutAction { action_type, blocking, parameters: Default::default(), when: When::NEVER };
        let prefix = format!("{name}.parameter.");
        for key in self.0.keys().filter_map(|name| name.strip_prefix(&prefix)).map(String::from).collect_vec() {
            let value = self.take(&format!("{prefix}{key}"), read_parameter)?;
            action.parameters.extend(value.map(|value| (key, value)));
        }
        Ok(action)
    }
}

fn read_degrees(angle: &Field) -> Result<f64, String> {
    Ok(normal_angle(angle.number()?.to_radians()))
}

fn read_when(triggers: &Field) -> Result<When, String> {
    let mut when = When::NEVER;
    for trigger in triggers.name()?.split('|') {
        match trigger.trim() {
            "ORDER_START" => when.starting = true,
            "PASSING" => when.passing = true,
            "ORDER_END" => when.arriving = true,
            _ => return Err(triggers.expected("ORDER_START, PASSING or ORDER_END, with | between them")),
        }
    }
    Ok(when)
}

/// It is text, unless it begins with its type.
fn read_parameter(value: &Field) -> Result<Value, String> {
    let text = value.text().unwrap_or_default();
    let typed = match text.split_once(':') {
        Some(("string", rest)) => Some(rest.into()),
        Some(("float", rest)) => rest.trim().parse::<f64>().ok().filter(|number| number.is_finite()).map(Value::from),
        Some(("integer", rest)) => rest.trim().parse::<i64>().ok().map(Value::from),
        Some(("boolean", rest)) => rest.trim().to_lowercase().parse::<bool>().ok().map(Value::from),
        _ => Some(text.into()),
    };
    typed.ok_or_else(|| value.expected("a value of the type that it names"))
}
