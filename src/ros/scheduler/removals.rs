//! The AGVs that an operator has taken out of service while they were silent, which says that they have left the floor.
//!
//! One that falls silent only afterwards may stand in an aisle. Traffic control stores that it has freed a place, so
//! nothing is stored here.

use std::cell::{Ref, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use crate::dispatch::OperatorError;
use crate::model::AgvId;
use crate::runtime::{Applied, Event, OperatorCommand, Runtime};

#[derive(Default)]
pub struct Removals(Rc<RefCell<BTreeSet<AgvId>>>);

impl Removals {
    /// Pass each event through this on its way to the runtime.
    pub fn watch(&self, event: Event) -> Event {
        let Event::Operator(OperatorCommand::SetInService { agv, in_service }, reply) = event else { return event };
        let (removed, id) = (self.0.clone(), agv.clone());
        let reply = move |result: Result<Applied, OperatorError>| {
            if result.is_ok() {
                let _ = if in_service { removed.borrow_mut().remove(&id) } else { removed.borrow_mut().insert(id) };
            }
            reply(result);
        };
        Event::Operator(OperatorCommand::SetInService { agv, in_service }, Box::new(reply))
    }

    /// Call this after each turn. Gives those that are silent still.
    pub fn follow(&self, runtime: &Runtime) -> Ref<'_, BTreeSet<AgvId>> {
        if !self.0.borrow().is_empty() {
            for link in runtime.agv_links().iter().filter(|link| !link.is_silent) {
                self.0.borrow_mut().remove(link.id);
            }
        }
        self.0.borrow()
    }
}
