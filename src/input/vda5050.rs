//! The key `vda5050` of a scenario's AGVs.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde_json::{Map, Value};

use super::Findings;
use crate::document::{Field, Tree};
use crate::model::{ActionSettings, Agv, AgvId, Vda5050Settings, limits, normal_form};
use crate::site::Site;

const KEYS: [&str; 7] =
    ["manufacturer", "serial_number", "version", "topic_prefix", "map_id", "action_parameters", "actions"];
/// The key of each action under `actions`, and the standard's name for it.
const ACTIONS: [(&str, &str); 4] =
    [("pick", "pick"), ("drop", "drop"), ("start_charging", "startCharging"), ("stop_charging", "stopCharging")];

/// `list` is the scenario's `agvs`, of which `agvs` could be read.
pub fn read(list: &Field, agvs: &[Agv], site: &Site, findings: &mut Findings) -> BTreeMap<AgvId, Vda5050Settings> {
    let mut vehicles = BTreeMap::new();
    let mut topics = FxHashMap::default();
    for entry in list.items().unwrap_or_default() {
        let field = entry.get("vda5050");
        let Some(settings) = findings.ok_or_note(field.optional(read_settings)).flatten() else { continue };
        let id = entry.get("id").name().unwrap_or_default();
        let Some(agv) = agvs.iter().find(|agv| normal_form(&agv.id) == normal_form(&id)) else { continue };
        if site.lanes().is_none() {
            findings.problem(field.error("needs a map of lanes: LIF, Open-RMF, a Nav2 route graph or openTCS"));
        } else if let Some(other) = topics.insert(settings.topic(""), agv.id.clone()) {
            findings.problem(field.error(format!("has the manufacturer and the serial number of AGV {other:?}")));
        } else {
            vehicles.insert(agv.id.clone(), settings);
        }
    }
    vehicles
}

fn read_settings(field: &Field) -> Result<Vda5050Settings, String> {
    field.only_keys(&KEYS)?;
    let actions = field.get("actions");
    actions.only_keys(&ACTIONS.map(|(key, _)| key))?;
    let for_loads = read_parameters(&field.get("action_parameters"))?;
    let [pick, drop, start_charging, stop_charging] = ACTIONS.map(|(key, usual)| {
        let shared = if matches!(key, "pick" | "drop") { for_loads.clone() } else { Map::new() };
        read_action(&actions.get(key), usual, shared)
    });
    Ok(Vda5050Settings {
        manufacturer: read_level(&field.get("manufacturer"))?,
        serial_number: read_level(&field.get("serial_number"))?,
        version: field.get("version").optional(read_version)?.unwrap_or("2.0.0".into()),
        topic_prefix: field.get("topic_prefix").optional(read_prefix)?.unwrap_or("uagv/v2".into()),
        map_id: field.get("map_id").optional(Field::name)?,
        pick: pick?,
        drop: drop?,
        start_charging: start_charging?,
        stop_charging: stop_charging?,
    })
}

fn read_level(field: &Field) -> Result<String, String> {
    let level = field.name()?;
    check_level(&level).map_err(|cause| field.error(cause))?;
    Ok(level)
}

fn read_prefix(field: &Field) -> Result<String, String> {
    let prefix = field.name()?;
    check_length(&prefix).and(prefix.split('/').try_for_each(check_level)).map_err(|cause| field.error(cause))?;
    Ok(prefix)
}

fn check_length(text: &str) -> Result<(), String> {
    let fits = (1..=limits::ID_BYTES).contains(&text.len());
    fits.then_some(()).ok_or(format!("a level of an MQTT topic has 1 to {} bytes", limits::ID_BYTES))
}

/// With a wildcard or a further level, one vehicle's topics would reach those of others. A broker drops a client
/// whose topic has a control character or a noncharacter.
fn check_level(level: &str) -> Result<(), String> {
    check_length(level)?;
    let is_noncharacter = |sign: char| ('\u{fdd0}'..='\u{fdef}').contains(&sign) || u32::from(sign) & 0xfffe == 0xfffe;
    let is_forbidden = |&sign: &char| "/+#$".contains(sign) || sign.is_control() || is_noncharacter(sign);
    level
        .chars()
        .find(is_forbidden)
        .map_or(Ok(()), |sign| Err(format!("{sign:?} may not stand in a level of an MQTT topic")))
}

/// YAML reads 2.1 as a number.
fn read_version(field: &Field) -> Result<String, String> {
    let text = field.name().or_else(|_| field.number().map(|number| format!("{number:?}"))).unwrap_or_default();
    match text.split('.').collect::<Vec<_>>()[..] {
        ["2", "0" | "1"] => Ok(text + ".0"),
        ["2", "0" | "1", patch] if patch.parse::<u8>().is_ok() => Ok(text),
        _ => Err(field.expected("the version 2.0.0 or 2.1.0")),
    }
}

fn read_action(field: &Field, usual: &str, mut parameters: Map<String, Value>) -> Result<ActionSettings, String> {
    field.only_keys(&["type", "parameters"])?;
    parameters.extend(read_parameters(&field.get("parameters"))?);
    let action_type = field.get("type").optional(Field::name)?.unwrap_or(usual.into());
    if action_type.is_empty() {
        return Err(field.get("type").error("is empty"));
    }
    Ok(ActionSettings { action_type, parameters })
}

fn read_parameters(map: &Field) -> Result<Map<String, Value>, String> {
    map.entries()?.into_iter().map(|(key, field)| Ok((key.into(), read_value(&field)?))).collect()
}

fn read_value(field: &Field) -> Result<Value, String> {
    Ok(match field.tree {
        Tree::Null => return Err(field.expected("a value")),
        Tree::Bool(value) => (*value).into(),
        Tree::Whole(value) => (*value).into(),
        Tree::Real(_) => field.number()?.into(),
        Tree::Text(text) => text.as_str().into(),
        Tree::List(_) => field.items()?.iter().map(read_value).collect::<Result<_, _>>()?,
        Tree::Map(_) => read_parameters(field)?.into(),
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::input::Scenario;

    fn settings(keys: &str) -> Result<Vda5050Settings, String> {
        read_settings(&Field::root(&Tree::parse(keys).unwrap()))
    }

    #[test]
    fn an_id_cannot_add_a_level_or_a_wildcard() {
        for bad in ["a/b", "+", "a#", "$SYS", "", "a\\nb", "\\uffff"] {
            for (manufacturer, serial) in [(bad, "7"), ("acme", bad)] {
                let cause = settings(&format!("manufacturer: \"{manufacturer}\"\nserial_number: \"{serial}\""));
                assert!(cause.unwrap_err().contains("MQTT topic"), "{bad}");
            }
        }
        for bad in ["uagv/+", "#", "uagv//v2", "uagv/v2/"] {
            assert!(settings(&format!("{{manufacturer: a, serial_number: 7, topic_prefix: '{bad}'}}")).is_err());
        }
        let good = settings("{manufacturer: Acme GmbH, serial_number: 7, topic_prefix: plant/uagv/v2}").unwrap();
        assert_eq!(good.topic("order"), "plant/uagv/v2/Acme GmbH/7/order");
    }

    #[test]
    fn a_version_may_be_short_and_must_be_supported() {
        let version = |text| Ok(settings(&format!("{{manufacturer: a, serial_number: b, version: {text}}}"))?.version);
        for (text, full) in [("2.0", "2.0.0"), ("2.1", "2.1.0"), ("'2.1'", "2.1.0"), ("2.0.1", "2.0.1")] {
            assert_eq!(version(text), Ok::<_, String>(full.to_owned()));
        }
        assert!(["1.1.0", "3.0.0", "2.2", "2", "true"].map(version).iter().all(Result::is_err));
    }

    #[test]
    fn an_action_has_its_own_name_and_adds_to_the_shared_parameters() {
        let read = settings(
            "{manufacturer: a, serial_number: b, action_parameters: {loadType: EPAL, height: 0},
              actions: {drop: {type: lower, parameters: {height: 0.5}}}}",
        )
        .unwrap();
        let shown = |action: ActionSettings| json!([action.action_type, action.parameters]);
        assert_eq!(shown(read.pick), json!(["pick", {"loadType": "EPAL", "height": 0}]));
        assert_eq!(shown(read.drop), json!(["lower", {"loadType": "EPAL", "height": 0.5}]));
        assert_eq!(shown(read.start_charging), json!(["startCharging", {}]));
    }

    #[test]
    fn a_vehicle_needs_lanes_and_topics_of_its_own() {
        let agv = |id, at| format!("{{id: {id}, at: {at}, vda5050: {{manufacturer: a, serial_number: 1}}}}");
        let cause = |text: String| Scenario::parse(&text).err().unwrap().to_string();
        let matrix = format!("matrix: {{locations: [a], seconds: [[0]]}}\nagvs: [{}]", agv("one", "a"));
        assert!(cause(matrix).contains("needs a map of lanes"));
        let twins = format!("map: examples/vda5050.lif.json\nagvs: [{}, {}]", agv("one", "bay1"), agv("two", "bay2"));
        assert!(cause(twins).contains("serial number of AGV \"one\""));
    }
}
