//! Scenario and task files to the model, with errors that name the place.

mod batch;
mod doubts;
mod equipment;
#[cfg(test)]
mod equipment_tests;
mod findings;
mod fleet;
mod generate;
mod layout;
mod places;
#[cfg(test)]
mod places_tests;
mod rivals;
mod rules;
mod scenario;
mod shelf_slots;
mod task_list;
#[cfg(test)]
mod tests;
mod vda5050;

pub use findings::{Error, Findings};
pub use generate::{Dimensions, Recipe, generate};
#[cfg(test)]
pub use scenario::KEYS as SCENARIO_KEYS;
pub use scenario::{Scenario, TaskSource};
pub use task_list::{Channel, IGNORE, ListFormat, Mapping, Purpose, TASK_KEYS, TaskList};
