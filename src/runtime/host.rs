//! What passes between the runtime and the program that runs it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::dispatch::{
    Answer, Config, DeviceView, LogLine, OperatorError, PlanningStep, Quote, SearchJob, Settlement, Trial,
};
use crate::model::{AgvId, Millis, ShelfId, Task, TaskId};
use crate::protocol::{
    AgvStatus, Assignment, Command, DeviceReport, EquipmentRequest, EquipmentState, FleetMode, Request, TaskStatus,
};
use crate::search::Solution;
use crate::site::{Closure, Warehouse};
use crate::store::{Backup, StoreError};

/// The surroundings of the runtime: its clocks, and its way to the outside.
pub trait Host {
    /// The time that windows and commands are in. It may be set or stand still, and is `None` until a simulation begins.
    fn fleet_time(&self) -> Option<Millis>;

    /// The real time since any fixed moment. It paces the work, and never goes back.
    fn steady_time(&self) -> Duration;

    /// What has arrived since the last call. This does not wait.
    fn receive(&mut self) -> Vec<Event>;

    fn perform(&mut self, effect: Effect);

    /// How many clients listen to the task statuses.
    fn status_subscribers(&self) -> usize;

    /// A step of planning over this many tasks has just ended. A virtual clock moves on by what it would have taken.
    fn note_planning(&mut self, _tasks: usize) {}

    /// The task statuses that have just been stored, in their order. As effects they come paced, and some overtake.
    fn note_statuses(&mut self, _statuses: &[TaskStatus]) {}

    fn note_latency(&mut self, _what: Latency, _time: Duration) {}
}

/// What the runtime times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Latency {
    /// A whole turn, which is how long an event may have to wait.
    Turn,
    /// A write to the state file.
    Commit,
    /// From the due time of a start until its command. Of several in one turn, the latest counts.
    Start,
}

/// Takes the answer back to whoever has asked. It is called after the next commit.
pub type Reply<T> = Box<dyn FnOnce(T)>;

pub type TaskReply = Reply<Result<Option<StoredTask>, StoreError>>;
/// It is given `None` if the answers would tell of a state that cannot be stored. The request may still take effect.
pub type CallReply = Reply<Option<Vec<Answer>>>;
pub type OperatorReply = Reply<Result<Applied, OperatorError>>;

pub enum Event {
    Request(Request),
    /// A request whose client also gets its answers directly, in the order of its tasks.
    Call(Request, CallReply),
    Status(AgvStatus),
    EquipmentRequest(EquipmentRequest),
    DeviceReport(DeviceReport),
    /// A report whose sender is told at once whether the site has that device.
    DeviceCall(DeviceReport, Reply<bool>),
    /// The result of the last [`Effect::Search`]. A search that has failed gives an empty solution.
    SearchResult(Solution),
    /// The last [`Effect::Plan`] once it has run, or `None` if it has failed.
    Planned(Option<Box<PlanningStep>>),
    /// The result of the last [`Effect::Quote`], or `None` if it has failed.
    Quoted(Option<Quote>),
    /// The result of the last [`Effect::SiteUpdate`].
    SiteUpdated(Result<Arc<Warehouse>, String>),
    Operator(OperatorCommand, OperatorReply),
    Query(Query),
    /// Another scheduler of this name commands the same fleet, so nothing new may start. `None` once it is gone.
    Rival(Option<Arc<str>>),
    /// `status_rate` is how many statuses of a large batch go out in a second.
    Reconfigure {
        config: Config,
        status_rate: f64,
    },
}

#[derive(Clone, Debug)]
pub enum OperatorCommand {
    SetPaused(bool),
    SetMode(FleetMode),
    SetInService {
        agv: AgvId,
        in_service: bool,
    },
    Settle(Settlement),
    /// This and the next two are answered once the travel times have followed.
    Close(Closure),
    /// Reopens the closure of this name, and those of the same part as `like`.
    Reopen {
        name: String,
        like: Option<Closure>,
    },
    ReloadScenario,
    /// With no location, the shelf is forgotten.
    SetShelf {
        shelf: ShelfId,
        location: Option<String>,
    },
}

/// As the log tells of it.
impl fmt::Display for OperatorCommand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SetPaused(true) => write!(formatter, "pause dispatch"),
            Self::SetPaused(false) => write!(formatter, "resume dispatch"),
            Self::SetMode(FleetMode::Run) => write!(formatter, "let the fleet run"),
            Self::SetMode(FleetMode::Hold) => write!(formatter, "hold the fleet"),
            Self::SetMode(FleetMode::Evacuate) => write!(formatter, "evacuate the fleet"),
            Self::SetInService { agv, in_service: true } => write!(formatter, "put AGV {agv:?} into service"),
            Self::SetInService { agv, in_service: false } => write!(formatter, "take AGV {agv:?} out of service"),
            Self::Settle(Settlement { task_id, verdict, shelf_location, is_forced }) => {
                let verdict = format!("{verdict:?}").to_lowercase();
                let place = shelf_location.as_ref().map(|at| format!(", with the shelf at {at:?}")).unwrap_or_default();
                write!(
                    formatter,
                    "settle {task_id:?} as {verdict}{place}{}",
                    if *is_forced { ", by force" } else { "" }
                )
            }
            Self::Close(closure) => write!(formatter, "close {:?}", closure.name),
            Self::Reopen { name, .. } => write!(formatter, "reopen {name:?}"),
            Self::ReloadScenario => write!(formatter, "read the scenario again"),
            Self::SetShelf { shelf, location: Some(at) } => write!(formatter, "set shelf {shelf:?} to {at:?}"),
            Self::SetShelf { shelf, location: None } => write!(formatter, "forget shelf {shelf:?}"),
        }
    }
}

/// An operator's command takes effect even if the disk is broken, so that the fleet can always be paused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Applied {
    AndStored,
    /// A restart would undo it.
    InMemoryOnly,
}

/// A question that changes nothing.
pub enum Query {
    Task(TaskId, TaskReply),
    Backup(Reply<Result<Backup, StoreError>>),
    Quote(Request, Reply<Quote>),
    /// A controller reads the request of its device. It is answered at once, with `None` if the site has no such device.
    Device(String, Reply<Option<DeviceView>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct StoredTask {
    /// The version in force, with its window on the clock.
    pub task: Task,
    pub status: TaskStatus,
}

pub enum Effect {
    Command(Command),
    TaskStatus(TaskStatus),
    Assignment(Assignment),
    Equipment(EquipmentState),
    /// The AGV is forgotten, and nothing more will be sent to it.
    AgvDeparted(AgvId),
    Log(LogLine),
    /// Run this without holding up the loop, and answer with [`Event::SearchResult`].
    Search(Box<SearchJob>),
    /// The same, and answer with [`Event::Planned`].
    Plan(Box<PlanningStep>),
    /// The same, and answer with [`Event::Quoted`].
    Quote(Box<Trial>),
    /// The same, and answer with [`Event::SiteUpdated`].
    SiteUpdate(SiteUpdate),
}

/// The computing of a site's travel times, which can take seconds.
pub struct SiteUpdate {
    /// `None` if the scenario is to be read again.
    pub warehouse: Option<Arc<Warehouse>>,
    pub closures: Vec<Closure>,
}

impl SiteUpdate {
    pub fn run(self, read_scenario: impl FnOnce() -> Result<Arc<Warehouse>, String>) -> Result<Arc<Warehouse>, String> {
        self.warehouse.map_or_else(read_scenario, Ok)?.with_closures(&self.closures)
    }
}
