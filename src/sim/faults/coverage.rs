//! Counts how often each check has asserted something, and each kind of event has happened.

use std::collections::BTreeMap;
use std::fmt;

use strum::{EnumIter, IntoEnumIterator};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumIter)]
pub enum Probe {
    // The checks.
    RejectionHasReason,
    EndedTaskStaysEnded,
    EndMatchesTheFloor,
    ShelfIsWhereItIsSaidToBe,
    NothingIsLostInACrash,
    SwallowedEndIsToldAgain,
    RepeatedCommandIsTheSame,
    SimpleAgvGetsOnlyWhatItKnows,
    CommandFitsARequest,
    CommandHasTheOnlyPossibleWindow,
    CommandFitsAnUpdate,
    WindowFollowsTheClock,
    PinIsKept,
    NeedsAreMet,
    PredecessorIsDelivered,
    ShelfMovesInOrder,
    ShelfMovesInOrderAfterACrash,
    HigherPriorityGoesFirst,
    BatteryLasts,
    LoadedOnlyOnce,
    ShelfIsFetchedFromWhereItWasLeft,
    ShelfIsFetchedFromItsPickup,
    NamedShelfIsFound,
    NotDeliveredEarly,
    TasksHaveOneOwner,
    ChargersHaveOneAgv,
    StayFindsRoom,
    AnnouncedFinishHolds,
    StuckAgvKeepsItsLocation,
    ShelfFindsASlot,
    ParksAtAParkingPlace,
    ParkingPlaceHasRoom,
    ParkingKeepsTheReserve,
    ParkIsNotRepeatedAtOnce,
    IdleAgvMakesRoom,
    FreeChargerIsPreferred,
    StatusIsStored,
    RejectionIsStored,
    BrokenDiskTellsNoState,
    OperatorIsToldWhatIsStored,
    QuoteNeedsAStoredState,
    CommandIsStored,
    StartedAssignmentIsStored,
    GetTaskIsStored,
    GetTaskIsStoredOnABrokenDisk,
    GetTaskFitsARequest,
    AssignmentFitsTheRequests,
    TaskIsAssignedOnce,
    AssignmentShowsTheOrder,
    SilentAgvIsNoticed,
    StuckAgvIsFlagged,
    UnplannedTaskSaysWhy,
    PlannedTaskStarts,
    NoWorkOnNonsense,
    RivalsGoOneAtATime,
    ClosedLocationGetsNoAgv,
    ClosureIsStored,
    SoundFleetIsNotFlagged,
    NothingStartsBesideARival,
    NoWorkForTwins,
    NoWorkFromAnUnknownLocation,
    OutOfServiceAgvKeepsItsLocation,
    MoveAfterATypoIsRejected,
    ClosureKeepsItsName,
    TaskThatIsSentBackWaits,

    // What must have happened, for the checks to mean something.
    Delivered,
    Cancelled,
    Failed,
    Late,
    NeedsOperator,
    Redirect,
    Abort,
    Charge,
    Park,
    HeldForASlot,
    HeldForASwap,
    HeldByAStuckAgv,
    RedirectFindsNoSlot,
    RejectedForLackOfRoom,
    RejectedAsCycle,
    CrashBeforeCommit,
    CrashAfterCommit,
    CommitFailed,
    NodeFellBehind,
    Settled,
    AgvJoined,
    AgvRebooted,
    ClockSet,
    MovedWindowIsTold,
    DeadChargerIsLeft,
    StrandedAgvIsFlagged,
    IntruderIsStopped,
    HeldByAClosure,
    FlaggedForALocationThatIsGone,
    ScenarioReloaded,
    RestartedAfterAnUnheardDelivery,
    ClosureNameIsRefused,
    SettlementIsRefusedForACancel,
}

#[derive(Default)]
pub struct Coverage(BTreeMap<Probe, u64>);

impl Coverage {
    pub fn reach(&mut self, probe: Probe) {
        *self.0.entry(probe).or_default() += 1;
    }

    pub fn reach_if(&mut self, condition: bool, probe: Probe) {
        if condition {
            self.reach(probe);
        }
    }

    /// Asserts, and counts that the check was made.
    #[track_caller]
    pub fn check(&mut self, probe: Probe, holds: bool, failure: fmt::Arguments) {
        assert!(holds, "{probe:?}: {failure}");
        self.reach(probe);
    }

    pub fn merged(mut self, other: Self) -> Self {
        for (probe, count) in other.0 {
            *self.0.entry(probe).or_default() += count;
        }
        self
    }

    pub fn never_reached(&self) -> Vec<Probe> {
        Probe::iter().filter(|probe| !self.0.contains_key(probe)).collect()
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(probe, count)| writeln!(formatter, "{count:>10} {probe:?}"))
    }
}
