//! What can go wrong in a second of the storm, besides the network's faults and crashes.

use crate::protocol::{Activity, FleetMode};

#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr, strum::VariantNames)]
pub enum Fault {
    LinkCut,
    /// The AGV stands still for a while, and reports this.
    Stop(Activity),
    /// The AGV stands still until a person comes, and goes on reporting as if nothing were wrong.
    Freeze,
    /// On its way to a shelf the AGV stops and falls silent, for so long that an operator settles its task.
    Blackout,
    Nonsense(Nonsense),
    DeadCharger,
    Refusal,
    Failure,
    Reboot,
    DiskFull,
    DiskBroken,
    Pause,
    /// The node hears another scheduler.
    Rival,
    OutOfService,
    Closure,
    /// The locations get another order, and one of them may be dropped.
    NewScenario,
    /// Undoes `Pause`, `OutOfService` and `Closure`.
    Resume,
    AgvJoins,
    SlowSearch,
    SlowNode,
    /// The node ends no turn with all its events read.
    Flood,
    ClockStep,
}

/// Something in an AGV's statuses that cannot be right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nonsense {
    BatteryLevel,
    ShelfWithoutTask,
    /// A second robot reports under the id of a simple one.
    Twin,
    /// From its first status on, it has names of its own for the locations.
    UnknownLocation,
}

/// How often each happens in `SECONDS`, on average.
pub const RATES: [(Fault, usize); 25] = [
    (Fault::LinkCut, 4),
    (Fault::Stop(Activity::Paused), 2),
    (Fault::Stop(Activity::Error), 2),
    (Fault::Freeze, 1),
    (Fault::Blackout, 3),
    (Fault::Nonsense(Nonsense::BatteryLevel), 1),
    (Fault::Nonsense(Nonsense::ShelfWithoutTask), 1),
    (Fault::Nonsense(Nonsense::Twin), 2),
    (Fault::Rival, 1),
    (Fault::DeadCharger, 2),
    (Fault::Closure, 2),
    (Fault::NewScenario, 1),
    (Fault::Flood, 1),
    (Fault::Refusal, 4),
    (Fault::Failure, 4),
    (Fault::Reboot, 2),
    (Fault::DiskFull, 1),
    (Fault::DiskBroken, 1),
    (Fault::Pause, 1),
    (Fault::OutOfService, 1),
    (Fault::Resume, 8),
    (Fault::AgvJoins, 1),
    (Fault::SlowSearch, 5),
    (Fault::SlowNode, 3),
    (Fault::ClockStep, 4),
];
pub const SECONDS: usize = 400;

/// What can also happen on a site with stations.
#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr, strum::VariantNames)]
pub enum BuildingFault {
    /// It reports, and gets ready for nothing.
    SlowStation,
    SilentStation,
    /// It reports a fault.
    FailingStation,
    StopFleet(FleetMode),
}

pub const BUILDING_RATES: [(BuildingFault, usize); 5] = [
    (BuildingFault::SlowStation, 2),
    (BuildingFault::SilentStation, 1),
    (BuildingFault::FailingStation, 1),
    (BuildingFault::StopFleet(FleetMode::Hold), 1),
    (BuildingFault::StopFleet(FleetMode::Evacuate), 1),
];
