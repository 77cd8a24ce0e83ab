//! A node's parameters, and the services that list, describe and set them.
//!
//! r2r has such services too. But they cannot mark a parameter read-only or give its range, and they end
//! the process if a reply cannot be sent.

use r2r::rcl_interfaces::msg::{
    self, FloatingPointRange, IntegerRange, ParameterDescriptor, ParameterEvent, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters, SetParametersAtomically,
};
use r2r::{Node, ParameterValue, Publisher, ServiceRequest};

use super::clock::system_time;
use super::inbox::Inbox;
use crate::document::did_you_mean;
use crate::model::Millis;

/// A parameter's type, with its default and what it may be.
#[derive(Clone, Copy)]
pub enum Kind {
    Flag(bool),
    Text(&'static str),
    /// The first is the default.
    Choice(&'static [&'static str]),
    Number {
        default: f64,
        least: f64,
        most: f64,
    },
    Whole {
        default: i64,
        least: i64,
        most: i64,
    },
}

#[derive(Clone, Copy)]
pub struct Parameter {
    pub name: &'static str,
    pub kind: Kind,
    pub description: &'static str,
    /// Whether it can change while the node runs.
    pub is_live: bool,
}

impl Parameter {
    pub const fn fixed(name: &'static str, kind: Kind, description: &'static str) -> Self {
        Self { name, kind, description, is_live: false }
    }

    pub const fn live(name: &'static str, kind: Kind, description: &'static str) -> Self {
        Self { name, kind, description, is_live: true }
    }

    fn default(&self) -> ParameterValue {
        match self.kind {
            Kind::Flag(default) => ParameterValue::Bool(default),
            Kind::Text(default) => ParameterValue::String(default.into()),
            Kind::Choice(choices) => ParameterValue::String(choices[0].into()),
            Kind::Number { default, .. } => ParameterValue::Double(default),
            Kind::Whole { default, .. } => ParameterValue::Integer(default),
        }
    }

    /// A whole number will do for a float, and for text, as an AGV may be called 7.
    fn checked(&self, value: ParameterValue) -> Result<ParameterValue, String> {
        use ParameterValue::{Bool, Double, Integer, String};
        match (self.kind, value) {
            (Kind::Flag(_), value @ Bool(_)) | (Kind::Text(_), value @ String(_)) => Ok(value),
            (Kind::Text(_), Integer(number)) => Ok(String(number.to_string())),
            (Kind::Choice(choices), String(text)) if choices.contains(&text.as_str()) => Ok(String(text)),
            (Kind::Number { .. }, Integer(number)) => self.checked(Double(number as f64)),
            (Kind::Number { least, most, .. }, Double(number)) if (least..=most).contains(&number) => {
                Ok(Double(number))
            }
            (Kind::Whole { least, most, .. }, Integer(number)) if (least..=most).contains(&number) => {
                Ok(Integer(number))
            }
            (_, value) => {
                Err(format!("parameter {} must be {}, and is {}", self.name, self.constraint(), show(&value)))
            }
        }
    }

    fn constraint(&self) -> String {
        match self.kind {
            Kind::Flag(_) => "true or false".into(),
            Kind::Text(_) => "text".into(),
            Kind::Choice(choices) => choices.join(" or "),
            Kind::Number { least, most, .. } => format!("a number from {least} to {most}"),
            Kind::Whole { least, most, .. } => format!("a whole number from {least} to {most}"),
        }
    }

    fn descriptor(&self) -> ParameterDescriptor {
        let mut descriptor = ParameterDescriptor {
            name: self.name.into(),
            type_: to_message(&self.default()).type_,
            description: self.description.into(),
            read_only: !self.is_live,
            ..ParameterDescriptor::default()
        };
        match self.kind {
            Kind::Choice(_) => descriptor.additional_constraints = self.constraint(),
            Kind::Number { least, most, .. } => descriptor.floating_point_range.push(FloatingPointRange {
                from_value: least,
                to_value: most,
                step: 0.0,
            }),
            Kind::Whole { least, most, .. } => {
                descriptor.integer_range.push(IntegerRange { from_value: least, to_value: most, step: 1 })
            }
            Kind::Flag(_) | Kind::Text(_) => {}
        }
        descriptor
    }
}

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
    events: Publisher<ParameterEvent>,
    list: Inbox<ServiceRequest<ListParameters::Service>>,
    describe: Inbox<ServiceRequest<DescribeParameters::Service>>,
    types: Inbox<ServiceRequest<GetParameterTypes::Service>>,
    get: Inbox<ServiceRequest<GetParameters::Service>>,
    set: Inbox<ServiceRequest<SetParameters::Service>>,
    set_atomically: Inbox<ServiceRequest<SetParametersAtomically::Service>>,
}

impl Parameters {
    pub fn new(node: &mut Node, declared: &[Parameter]) -> r2r::Result<Self> {
        Ok(Self {
            values: declared.iter().chain([&USE_SIM_TIME]).map(|parameter| (*parameter, parameter.default())).collect(),
            given: Vec::new(),
            have_changed: false,
            node_name: node.fully_qualified_name()?,
            events: node.create_publisher("/parameter_events", r2r::QosProfile::parameter_events())?,
            list: Inbox::service(node, "~/list_parameters")?,
            describe: Inbox::service(node, "~/describe_parameters")?,
            types: Inbox::service(node, "~/get_parameter_types")?,
            get: Inbox::service(node, "~/get_parameters")?,
            set: Inbox::service(node, "~/set_parameters")?,
            set_atomically: Inbox::service(node, "~/set_parameters_atomically")?,
        })
    }

    /// Takes the values from the command line and the parameter files, and gives warnings. One file may
    /// serve several nodes, so an unknown name gets a warning only if it looks misspelt.
    pub fn take_overrides(&mut self, node: &Node) -> Result<Vec<String>, String> {
        let mut warnings = Vec::new();
        for (name, given) in node.params.lock().expect("no other thread has the node").iter() {
            match self.values.iter_mut().find(|(parameter, _)| parameter.name == name) {
                Some((parameter, value)) => {
                    *value = parameter.checked(given.value.clone())?;
                    self.given.push(parameter.name);
                }
                None => {
                    let hint = did_you_mean(name, self.values.iter().map(|(parameter, _)| parameter.name));
                    warnings.extend((!hint.is_empty()).then(|| format!("unknown parameter {name:?}{hint}")));
                }
            }
        }
        Ok(warnings)
    }

    /// Puts `number` in place of a parameter's default, as far as its range allows. A value that was given stays.
    pub fn prefer(&mut self, name: &str, number: Option<f64>) {
        let Some(number) = number.filter(|_| !self.given.contains(&name)) else { return };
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

    pub fn serve(&mut self) {
        self.list.answer(|request| {
            let names = self.values.iter().map(|(parameter, _)| parameter.name.to_owned());
            let names = names.filter(|name| request.prefixes.is_empty() || request.prefixes.contains(name)).collect();
            ListParameters::Response { result: msg::ListParametersResult { names, prefixes: Vec::new() } }
        });
        while let Some(call) = self.describe.next() {
            let describe =
                |name: &String| self.find(name).map(|(parameter, _)| parameter.descriptor()).unwrap_or_default();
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
            let results = call.message.parameters.chunks(1).map(|one| self.set_all(one)).collect();
            let _ = call.respond(SetParameters::Response { results });
        }
        while let Some(call) = self.set_atomically.next() {
            let result = self.set_all(&call.message.parameters);
            let _ = call.respond(SetParametersAtomically::Response { result });
        }
    }

    fn set_all(&mut self, wanted: &[msg::Parameter]) -> SetParametersResult {
        let check = |msg::Parameter { name, value }: &msg::Parameter| {
            let place = self
                .values
                .iter()
                .position(|(parameter, _)| parameter.name == name)
                .ok_or_else(|| format!("unknown parameter {name:?}"))?;
            let parameter = self.values[place].0;
            if !parameter.is_live {
                return Err(format!("parameter {name} is read only when the node starts"));
            }
            Ok((place, parameter.checked(from_message(value))?))
        };
        let checked: Vec<_> = match wanted.iter().map(check).collect() {
            Ok(checked) => checked,
            Err(reason) => return SetParametersResult { successful: false, reason },
        };
        let mut event = ParameterEvent {
            stamp: super::convert::time(system_time()),
            node: self.node_name.clone(),
            ..ParameterEvent::default()
        };
        for (place, value) in checked {
            event
                .changed_parameters
                .push(msg::Parameter { name: self.values[place].0.name.into(), value: to_message(&value) });
            self.values[place].1 = value;
            self.have_changed = true;
        }
        let _ = self.events.publish(&event);
        SetParametersResult { successful: true, reason: String::new() }
    }
}

// The type numbers are those of `rcl_interfaces/ParameterType`.
fn to_message(value: &ParameterValue) -> msg::ParameterValue {
    let unset = msg::ParameterValue::default();
    match value.clone() {
        ParameterValue::Bool(bool_value) => msg::ParameterValue { type_: 1, bool_value, ..unset },
        ParameterValue::Integer(integer_value) => msg::ParameterValue { type_: 2, integer_value, ..unset },
        ParameterValue::Double(double_value) => msg::ParameterValue { type_: 3, double_value, ..unset },
        ParameterValue::String(string_value) => msg::ParameterValue { type_: 4, string_value, ..unset },
        _ => unset,
    }
}

fn from_message(value: &msg::ParameterValue) -> ParameterValue {
    match value.type_ {
        1 => ParameterValue::Bool(value.bool_value),
        2 => ParameterValue::Integer(value.integer_value),
        3 => ParameterValue::Double(value.double_value),
        4 => ParameterValue::String(value.string_value.clone()),
        _ => ParameterValue::NotSet,
    }
}

fn show(value: &ParameterValue) -> String {
    match value {
        ParameterValue::Bool(value) => value.to_string(),
        ParameterValue::Integer(value) => value.to_string(),
        ParameterValue::Double(value) => value.to_string(),
        ParameterValue::String(value) => format!("{value:?}"),
        _ => "a list or unset".into(),
    }
}
