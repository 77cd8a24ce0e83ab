//! The services that list, describe and set parameters.
//!
//! r2r has such services too. But they cannot mark a parameter read-only or give its range, and they end
//! the process if a reply cannot be sent.

use r2r::Node;
use r2r::rcl_interfaces::msg::{self, ListParametersResult, ParameterEvent, SetParametersResult};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters, SetParametersAtomically,
};

use super::Parameters;
use super::values::to_message;
use crate::ros::clock::system_time;
use crate::ros::convert;
use crate::ros::inbox::{Calls, Inbox};
use crate::ros::log::Log;
use crate::ros::outlet::{Outlet, Writer, Writers};

pub struct ParameterServices {
    node_name: String,
    events: Outlet<ParameterEvent>,
    list: Calls<ListParameters::Service>,
    describe: Calls<DescribeParameters::Service>,
    types: Calls<GetParameterTypes::Service>,
    get: Calls<GetParameters::Service>,
    set: Calls<SetParameters::Service>,
    set_atomically: Calls<SetParametersAtomically::Service>,
}

impl ParameterServices {
    pub fn new(node: &mut Node, writers: &mut Writers) -> r2r::Result<Self> {
        Ok(Self {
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

    pub fn serve(&mut self, parameters: &mut Parameters, log: &mut Log) {
        self.list.answer(|call| {
            let is_wanted = |name: &String| call.prefixes.is_empty() || call.prefixes.contains(name);
            let names = parameters.names().map(String::from).filter(is_wanted).collect();
            ListParameters::Response { result: ListParametersResult { names, prefixes: Vec::new() } }
        });
        let descriptor =
            |name: &String| parameters.find(name).map(|(known, value)| known.descriptor(value)).unwrap_or_default();
        let value = |name: &String| parameters.find(name).map(|(_, value)| to_message(value)).unwrap_or_default();
        let type_of = |name: &String| value(name).type_;
        self.describe
            .answer(|call| DescribeParameters::Response { descriptors: call.names.iter().map(descriptor).collect() });
        self.types.answer(|call| GetParameterTypes::Response { types: call.names.iter().map(type_of).collect() });
        self.get.answer(|call| GetParameters::Response { values: call.names.iter().map(value).collect() });

        let mut set = |wanted: &[msg::Parameter]| match parameters.set(wanted) {
            Ok(changed_parameters) => {
                if !changed_parameters.is_empty() {
                    let (stamp, node) = (convert::time(system_time()), self.node_name.clone());
                    self.events.send(ParameterEvent { stamp, node, changed_parameters, ..ParameterEvent::default() });
                }
                SetParametersResult { successful: true, reason: String::new() }
            }
            Err(reason) => {
                log.warn(&format!("a parameter is refused: {reason}"));
                SetParametersResult { successful: false, reason }
            }
        };
        self.set.answer(|call| SetParameters::Response { results: call.parameters.chunks(1).map(&mut set).collect() });
        self.set_atomically.answer(|call| SetParametersAtomically::Response { result: set(&call.parameters) });
    }
}
