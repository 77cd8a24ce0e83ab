//! The AGVs that an operator has taken out of service while they were silent, which says that they have left the floor.
//!
//! One that falls silent only afterwards may stand in an aisle. Traffic control stores that it has freed a place, so
//! nothing is stored here.

use std::collections::BTreeSet;
use std::sync::mpsc;

use crate::dispatch::{AgvLinkView, OperatorError};
use crate::model::AgvId;
use crate::runtime::{Applied, Event, OperatorCommand, Runtime};

/// An AGV, and whether it is now in service.
type Change = (AgvId, bool);

pub struct Removals {
    changes: (mpsc::Sender<Change>, mpsc::Receiver<Change>),
    agvs: BTreeSet<AgvId>,
}

impl Removals {
    pub fn new() -> Self {
        Self { changes: mpsc::channel(), agvs: BTreeSet::new() }
    }

    /// Pass each event through this on its way to the runtime.
    pub fn watch(&self, event: Event) -> Event {
        let Event::Operator(OperatorCommand::SetInService { agv, in_service }, reply) = event else { return event };
        let (changes, change) = (self.changes.0.clone(), (agv.clone(), in_service));
        let reply = move |result: Result<Applied, OperatorError>| {
            if result.is_ok() {
                let _ = changes.send(change);
            }
            reply(result);
        };
        Event::Operator(OperatorCommand::SetInService { agv, in_service }, Box::new(reply))
    }

    /// Call this after each turn. Gives those that are silent still.
    pub fn follow(&mut self, runtime: &Runtime) -> &BTreeSet<AgvId> {
        for (agv, in_service) in self.changes.1.try_iter() {
            let _ = if in_service { self.agvs.remove(&agv) } else { self.agvs.insert(agv) };
        }
        if !self.agvs.is_empty() {
            let is_heard = |link: &&AgvLinkView| !link.is_silent;
            runtime.agv_links().iter().filter(is_heard).for_each(|link| _ = self.agvs.remove(link.id));
        }
        &self.agvs
    }
}
