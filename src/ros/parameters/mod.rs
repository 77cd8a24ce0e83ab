//! A node's parameters, with the values that they have now.

mod declaration;
mod files;
mod services;
mod values;

use std::collections::BTreeMap;

pub use declaration::{Kind, Parameter};
use itertools::Itertools;
use r2r::rcl_interfaces::msg;
use r2r::{Node, ParameterValue};
pub use services::ParameterServices;
use values::{from_message, show, to_message};

use crate::document::did_you_mean;
use crate::model::{Millis, empty_as_none};

const USE_SIM_TIME: Parameter =
    Parameter::fixed("use_sim_time", Kind::Flag(false), "Follow /clock in place of the system clock.");
pub const SCENARIO: Parameter =
    Parameter::fixed("scenario", Kind::Text(""), "Path of the scenario: the site and the fleet.");

pub struct Parameters {
    values: Vec<(Parameter, ParameterValue)>,
    /// The names of those that were set at the start.
    given: Vec<&'static str>,
    /// Set when a live parameter changes. The node that reads them anew clears it.
    pub have_changed: bool,
}

impl Parameters {
    pub fn new(declared: &[Parameter]) -> Self {
        let values = declared.iter().chain([&USE_SIM_TIME]).map(|parameter| (*parameter, parameter.default()));
        Self { values: values.collect(), given: Vec::new(), have_changed: false }
    }

    /// Takes the values from the command line and the parameter files, and gives warnings. One file may
    /// serve several nodes, so an unknown name is refused only if it looks misspelt.
    pub fn take_overrides(&mut self, node: &Node, node_name: &str) -> Result<Vec<String>, String> {
        let mut warnings = Vec::new();
        let found = node.params.lock().expect("no other thread has the node");
        let mut overrides: BTreeMap<String, ParameterValue> =
            found.iter().map(|(name, given)| (name.clone(), given.value.clone())).collect();
        overrides.extend(files::missed_by_r2r(node_name, &mut warnings));
        for (name, given) in &overrides {
            match self.values.iter_mut().find(|(parameter, _)| parameter.name == name) {
                Some((parameter, value)) => {
                    *value = parameter.checked(given.clone())?;
                    self.given.push(parameter.name);
                }
                None => {
                    let hint = did_you_mean(name, self.names());
                    if !hint.is_empty() {
                        return Err(format!(
                            "unknown parameter {name:?}{hint}. If it is another node's, put it under that node's name"
                        ));
                    }
                }
            }
        }
        Ok(warnings)
    }

    /// Whether it was set at the start, and so is not just at its default.
    pub fn is_given(&self, name: &str) -> bool {
        self.given.contains(&name)
    }

    /// Puts `number` in place of a parameter's default, as far as its range allows. A value that was given stays.
    pub fn prefer(&mut self, name: &str, number: Option<f64>) {
        let Some(number) = number.filter(|_| !self.is_given(name)) else { return };
        for (parameter, value) in self.values.iter_mut().filter(|(parameter, _)| parameter.name == name) {
            if let Kind::Number { least, most, .. } = parameter.kind {
                *value = ParameterValue::Double(number.clamp(least, most));
            }
        }
    }

    pub fn in_force(&self) -> String {
        self.values.iter().map(|(parameter, value)| format!("{}={}", parameter.name, show(value))).join(" ")
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        self.values.iter().map(|(parameter, _)| parameter.name)
    }

    fn find(&self, name: &str) -> Option<&(Parameter, ParameterValue)> {
        self.values.iter().find(|(parameter, _)| parameter.name == name)
    }

    fn declared(&self, name: &str) -> msg::ParameterValue {
        to_message(&self.find(name).expect("the node has declared it").1)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.declared(name).bool_value
    }

    pub fn text(&self, name: &str) -> String {
        self.declared(name).string_value
    }

    pub fn text_unless_empty(&self, name: &str) -> Option<String> {
        empty_as_none::read(self.text(name))
    }

    pub fn number(&self, name: &str) -> f64 {
        self.declared(name).double_value
    }

    pub fn seconds(&self, name: &str) -> Millis {
        Millis::from_seconds(self.number(name))
    }

    pub fn whole(&self, name: &str) -> i64 {
        self.declared(name).integer_value
    }

    /// Sets all of them or none. Gives those that it has set, which leaves out the read-only ones.
    fn set(&mut self, wanted: &[msg::Parameter]) -> Result<Vec<msg::Parameter>, String> {
        let (mut values, mut changed) = (self.values.clone(), Vec::new());
        for msg::Parameter { name, value } in wanted {
            let known = values.iter_mut().find(|(parameter, _)| parameter.name == name);
            let (parameter, present) = known.ok_or_else(|| format!("unknown parameter {name:?}"))?;
            let value = parameter.checked(from_message(value));
            // `ros2 param load` sets all that `ros2 param dump` has written, so an unchanged value is no error.
            if parameter.is_live {
                *present = value?;
                changed.push(msg::Parameter { name: name.clone(), value: to_message(present) });
            } else if value.as_ref() != Ok(present) {
                return Err(format!("parameter {name} is read only when the node starts"));
            }
        }
        self.values = values;
        self.have_changed |= !changed.is_empty();
        Ok(changed)
    }
}
