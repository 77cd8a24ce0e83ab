//! A node's parameters, and the services that list, describe and set them.
//!
//! r2r has such services too. But they cannot mark a parameter read-only or give its range, and they end
//! the process if a reply cannot be sent.

mod declaration;
mod files;
mod values;

use std::collections::BTreeMap;

pub use declaration::{Kind, Parameter};
use r2r::rcl_interfaces::msg::{self, ParameterEvent, SetParametersResult};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters, SetParametersAtomically,
};
use r2r::{Node, ParameterValue, ServiceRequest};
use values::{from_message, show, to_message};

use super::clock::system_time;
use super::inbox::Inbox;
use super::log::Log;
use super::outlet::{Outlet, Writer, Writers};
use crate::document::did_you_mean;
use crate::model::Millis;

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
    node_name: String,
    events: Outlet<ParameterEvent>,
    list: Inbox<ServiceRequest<ListParameters::Service>>,
    describe: Inbox<ServiceRequest<DescribeParameters::Service>>,
    types: Inbox<ServiceRequest<GetParameterTypes::Service>>,
    get: Inbox<ServiceRequest<GetParameters::Service>>,
    set: Inbox<ServiceRequest<SetParameters::Service>>,
    set_atomically: Inbox<ServiceRequest<SetParametersAtomically::Service>>,
}

impl Parameters {
    pub fn new(node: &mut Node, writers: &mut Writers, declared: &[Parameter]) -> r2r::Result<Self> {
        Ok(Self {
            values: declared.iter().chain([&USE_SIM_TIME]).map(|parameter| (*parameter, parameter.default())).collect(),
            given: Vec::new(),
            have_changed: false,
            node_name: node.fully_qualified_name()?,
            events: writers.open(node, "/parameter_events", r2r::QosProfile::parameter_events(), Writer::Log)?,
            list: Inbox::service(node, "~/list_parameters")?,
            describe: Inbox::service(node, "~/describe_parameters")?,
            types: Inbox::service(node, "~/get_parameter_types")?,
            get: Inbox::service(node, "~/get_parameters")?,
            set: Inbox::service(node, "~/set_parameters")?,
            set_atomically: Inbox::service(node, "~/set_parameters_atomically")?,
        })
    }

    /// Takes the values from the command line and the parameter files, and gives warnings. One file may
    /// serve several nodes, so an unknown name is refused only if it looks misspelt.
    pub fn take_overrides(&mut self, node: &Node) -> Result<Vec<String>, String> {
        let mut warnings = Vec::new();
        let found = node.params.lock().expect("no other thread has the node");
        let mut overrides: BTreeMap<String, ParameterValue> =
            found.iter().map(|(name, given)| (name.clone(), given.value.clone())).collect();
        overrides.extend(files::missed_by_r2r(&self.node_name, &mut warnings));
        for (name, given) in &overrides {
            match self.values.iter_mut().find(|(parameter, _)| parameter.name == name) {
                Some((parameter, value)) => {
                    *value = parameter.checked(given.clone())?;
                    self.given.push(parameter.name);
                }
                None => {
                    let hint = did_you_mean(name, self.values.iter().map(|(parameter, _)| parameter.name));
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
        let shown: Vec<String> =
            self.values.iter().map(|(parameter, value)| format!("{}={}", parameter.name, show(value))).collect();
        shown.join(" ")
    }

    fn find(&self, name: &str) -> Option<&(Parameter, ParameterValue)> {
        self.values.iter().find(|(parameter, _)| parameter.name == name)
    }

    fn value(&self, name: &str) -> msg::ParameterValue {
        self.find(name).map(|(_, value)| to_message(value)).unwrap_or_default()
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

    pub fn number(&self, name: &str) -> f64 {
        self.declared(name).double_value
    }

    pub fn seconds(&self, name: &str) -> Millis {
        Millis::from_seconds(self.number(name))
    }

    pub fn whole(&self, name: &str) -> i64 {
        self.declared(name).integer_value
    }

    pub fn serve(&mut self, log: &mut Log) {
        self.list.answer(|request| {
            let names = self.values.iter().map(|(parameter, _)| parameter.name.to_owned());
            let names = names.filter(|name| request.prefixes.is_empty() || request.prefixes.contains(name)).collect();
            ListParameters::Response { result: msg::ListParametersResult { names, prefixes: Vec::new() } }
        });
        while let Some(call) = self.describe.next() {
            let describe = |name: &String| {
                self.find(name).map(|(parameter, value)| parameter.descriptor(value)).unwrap_or_default()
            };
            let descriptors = call.message.names.iter().map(describe).collect();
            let _ = call.respond(DescribeParameters::Response { descriptors });
        }
        while let Some(call) = self.types.next() {
            let types = call.message.names.iter().map(|name| self.value(name).type_).collect();
            let _ = call.respond(GetParameterTypes::Response { types });
        }
        while let Some(call) = self.get.next() {
            let values = call.message.names.iter().map(|name| self.value(name)).collect();
            let _ = call.respond(GetParameters::Response { values });
        }
        while let Some(call) = self.set.next() {
            let results = call.message.parameters.chunks(1).map(|one| self.set_all(one, log)).collect();
            let _ = call.respond(SetParameters::Response { results });
        }
        while let Some(call) = self.set_atomically.next() {
            let result = self.set_all(&call.message.parameters, log);
            let _ = call.respond(SetParametersAtomically::Response { result });
        }
    }

    fn set_all(&mut self, wanted: &[msg::Parameter], log: &mut Log) -> SetParametersResult {
        let check = |msg::Parameter { name, value }: &msg::Parameter| {
            let place = self
                .values
                .iter()
                .position(|(parameter, _)| parameter.name == name)
                .ok_or_else(|| format!("unknown parameter {name:?}"))?;
            let (parameter, present) = &self.values[place];
            let value = parameter.checked(from_message(value));
            // `ros2 param load` sets all that `ros2 param dump` has written, so an unchanged value is no error.
            if !parameter.is_live && value.as_ref() != Ok(present) {
                return Err(format!("parameter {name} is read only when the node starts"));
            }
            Ok((place, value?))
        };
        let checked: Vec<_> = match wanted.iter().map(check).collect() {
            Ok(checked) => checked,
            Err(reason) => {
                log.warn(&format!("a parameter is refused: {reason}"));
                return SetParametersResult { successful: false, reason };
            }
        };
        let mut event = ParameterEvent {
            stamp: super::convert::time(system_time()),
            node: self.node_name.clone(),
            ..ParameterEvent::default()
        };
        for (place, value) in checked {
            if !self.values[place].0.is_live {
                continue;
            }
            event
                .changed_parameters
                .push(msg::Parameter { name: self.values[place].0.name.into(), value: to_message(&value) });
            self.values[place].1 = value;
            self.have_changed = true;
        }
        if !event.changed_parameters.is_empty() {
            self.events.send(event);
        }
        SetParametersResult { successful: true, reason: String::new() }
    }
}
