//! Finds a node's entries in parameter files as rclcpp does. r2r only knows `/**` and the node's own name.

use std::collections::BTreeMap;
use std::path::Path;

use r2r::ParameterValue;

use crate::document::{Tree, read_text};

const EVERY_NODE: &str = "/**";

/// The values for this node that r2r has passed over, and that nothing later on the command line overrides.
/// A file that rcl has read but that cannot be read here, such as a pipe, gets a warning.
pub fn missed_by_r2r(node_name: &str, warnings: &mut Vec<String>) -> BTreeMap<String, ParameterValue> {
    let mut sections = Sections::default();
    let mut arguments = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
    let mut is_for_ros = false;
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--ros-args" => is_for_ros = true,
            "--" => is_for_ros = false,
            "-p" | "--param" if is_for_ros => sections.add_setting(&arguments.next().unwrap_or_default()),
            "--params-file" if is_for_ros => {
                let path = arguments.next().unwrap_or_default();
                match read_text(Path::new(&path)).and_then(|text| Tree::parse(&text)) {
                    Ok(tree) => sections.add_file("", tree),
                    Err(cause) => warnings.push(format!("of {path}, only /** and the node's name count: it {cause}")),
                }
            }
            _ => {}
        }
    }
    sections.missed_by_r2r(node_name)
}

/// Each node pattern with its settings. As in rcl, a pattern keeps the place where it was first seen, and of two
/// patterns that match, the later one wins.
#[derive(Default)]
struct Sections(Vec<(String, BTreeMap<String, Tree>)>);

impl Sections {
    fn section(&mut self, pattern: &str) -> &mut BTreeMap<String, Tree> {
        let place = self.0.iter().position(|(known, _)| known == pattern).unwrap_or(self.0.len());
        if place == self.0.len() {
            self.0.push((pattern.into(), BTreeMap::new()));
        }
        &mut self.0[place].1
    }

    /// Takes `name:=value` or `node:name:=value`. r2r reads both, so only their place in the order matters here.
    fn add_setting(&mut self, setting: &str) {
        let target = setting.split_once(":=").map_or(setting, |(target, _)| target);
        let (pattern, name) = target.split_once(':').unwrap_or((EVERY_NODE, target));
        self.section(pattern).insert(name.into(), Tree::Null);
    }

    /// The keys above `ros__parameters` are the parts of a pattern.
    fn add_file(&mut self, pattern: &str, tree: Tree) {
        let Tree::Map(entries) = tree else { return };
        for (key, value) in entries {
            match value {
                Tree::Map(settings) if key == "ros__parameters" => self.section(pattern).extend(settings),
                _ if pattern.is_empty() => self.add_file(&key, value),
                _ => {
                    self.add_file(&format!("{}/{}", pattern.trim_end_matches('/'), key.trim_start_matches('/')), value)
                }
            }
        }
    }

    fn missed_by_r2r(self, node_name: &str) -> BTreeMap<String, ParameterValue> {
        let bare_name = node_name.rsplit('/').next().unwrap_or_default();
        let mut missed = BTreeMap::new();
        for (pattern, settings) in self.0 {
            if [EVERY_NODE, "**", node_name, bare_name].contains(&pattern.as_str()) {
                missed.retain(|name, _| !settings.contains_key(name));
            } else if matches(&parts(&pattern), &parts(node_name)) {
                missed.extend(settings.into_iter().map(|(name, value)| (name, read_value(value))));
            }
        }
        missed
    }
}

fn parts(name: &str) -> Vec<&str> {
    name.split('/').filter(|part| !part.is_empty()).collect()
}

/// `*` stands for one part of a name, and `**` for any number of parts.
fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match (pattern, name) {
        (["**", rest @ ..], _) => (0..=name.len()).any(|skipped| matches(rest, &name[skipped..])),
        ([wanted, rest @ ..], [part, others @ ..]) => (*wanted == "*" || wanted == part) && matches(rest, others),
        _ => pattern.is_empty() && name.is_empty(),
    }
}

fn read_value(value: Tree) -> ParameterValue {
    match value {
        Tree::Bool(flag) => ParameterValue::Bool(flag),
        Tree::Whole(number) => ParameterValue::Integer(number),
        Tree::Real(number) => ParameterValue::Double(number),
        // rcl reads YAML 1.1, which has these words for true and false too.
        Tree::Text(text) => match text.as_str() {
            "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => ParameterValue::Bool(true),
            "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => ParameterValue::Bool(false),
            _ => ParameterValue::String(text),
        },
        Tree::Null | Tree::List(_) | Tree::Map(_) => ParameterValue::NotSet,
    }
}
