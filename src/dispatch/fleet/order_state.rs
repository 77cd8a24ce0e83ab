//! The states of an order, and the one table of transitions between them.

/// How far the AGV is known to have come with its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OrderStage {
    /// The command is repeated until the AGV confirms it.
    Sent,
    Confirmed,
    /// The AGV has had the shelf on board, so the shelf may no longer be at its pickup.
    Loaded,
}

/// Each `cause` completes a sentence about the AGV, such as "has restarted, and no longer has it".
#[derive(Clone, Debug, PartialEq)]
pub enum OrderState {
    Active(OrderStage),
    /// The AGV no longer has the order, and nobody knows where the shelf is. An operator must look,
    /// unless the AGV's statuses clear it up.
    Lost {
        progress: OrderStage,
        cause: String,
    },
    /// The AGV's statuses contradict another AGV's, or the operator's word. Only an operator can clear that up.
    Disputed {
        progress: OrderStage,
        cause: String,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum OrderEvent {
    /// The AGV says that it is carrying the order out, and has come this far.
    Progressed(OrderStage),
    Completed,
    /// The AGV has carried out an `ABORT`.
    Aborted,
    /// The AGV has not begun, and never will.
    Refused(String),
    /// The AGV has given up, and says that the shelf is still at the pickup.
    FailedEmpty(String),
    /// The AGV has given up, restarted, or stopped naming the order. It does not say where the shelf is.
    Dropped(String),
    Contradicted(String),
    /// An operator takes the order from the AGV.
    Withdrawn,
}

#[derive(Clone, Debug, PartialEq)]
pub enum OrderEnd {
    Completed,
    /// The shelf is back at the pickup, or has never left it.
    Aborted,
    /// No shelf was touched, so the work can be planned again without a person.
    Returned(String),
    Withdrawn,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Transition {
    Unchanged,
    To(OrderState),
    End(OrderEnd),
}

impl OrderState {
    pub fn progress(&self) -> OrderStage {
        match *self {
            Self::Active(progress) | Self::Lost { progress, .. } | Self::Disputed { progress, .. } => progress,
        }
    }

    /// Why the order needs an operator, if it is lost or disputed.
    pub fn cause_of_doubt(&self) -> Option<&str> {
        match self {
            Self::Active(_) => None,
            Self::Lost { cause, .. } | Self::Disputed { cause, .. } => Some(cause),
        }
    }

    /// The table of transitions. No two rows overlap, so their order does not matter.
    ///
    /// An order that moves no shelf, such as a charging stop, has nothing to lose, and is simply returned.
    pub fn on(&self, event: OrderEvent, moves_a_shelf: bool) -> Transition {
        use OrderEvent::{Aborted, Completed, Contradicted, Dropped, FailedEmpty, Progressed, Refused, Withdrawn};
        use OrderStage::{Confirmed, Loaded, Sent};
        use OrderState::{Active, Disputed, Lost};
        use Transition::{End, To, Unchanged};

        let progress = self.progress();
        let lost_or_returned =
            |cause| if moves_a_shelf { To(Lost { progress, cause }) } else { End(OrderEnd::Returned(cause)) };
        match (self, event) {
            (Active(_) | Lost { .. }, Progressed(reported)) => To(Active(progress.max(reported))),
            (Active(_) | Lost { .. }, Completed) => End(OrderEnd::Completed),
            (Active(_) | Lost { .. }, Aborted) => End(OrderEnd::Aborted),
            (
                Active(Sent | Confirmed) | Lost { progress: Sent | Confirmed, .. },
                Refused(cause) | FailedEmpty(cause),
            ) => End(OrderEnd::Returned(cause)),
            (Active(Loaded), Refused(cause) | FailedEmpty(cause)) => lost_or_returned(cause),
            (Active(_), Dropped(cause)) => lost_or_returned(cause),
            (Lost { progress: Loaded, .. }, Refused(_) | FailedEmpty(_)) => Unchanged,
            (Lost { .. }, Dropped(_)) => Unchanged,
            (Disputed { .. }, Progressed(_) | Completed | Aborted | Refused(_) | FailedEmpty(_) | Dropped(_)) => {
                Unchanged
            }
            (Active(_) | Lost { .. } | Disputed { .. }, Contradicted(cause)) => To(Disputed { progress, cause }),
            (Active(_) | Lost { .. } | Disputed { .. }, Withdrawn) => End(OrderEnd::Withdrawn),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn states() -> impl Iterator<Item = OrderState> {
        [OrderStage::Sent, OrderStage::Confirmed, OrderStage::Loaded].into_iter().flat_map(|progress| {
            [
                OrderState::Active(progress),
                OrderState::Lost { progress, cause: "before".into() },
                OrderState::Disputed { progress, cause: "before".into() },
            ]
        })
    }

    fn events_from_the_agv() -> [OrderEvent; 7] {
        use OrderEvent::{Aborted, Completed, Dropped, FailedEmpty, Progressed, Refused};
        [
            Progressed(OrderStage::Confirmed),
            Progressed(OrderStage::Loaded),
            Completed,
            Aborted,
            Refused("now".into()),
            FailedEmpty("now".into()),
            Dropped("now".into()),
        ]
    }

    #[test]
    fn progress_is_never_forgotten_and_no_agv_ends_a_dispute() {
        for state in states() {
            for event in events_from_the_agv() {
                let transition = state.on(event, true);
                if let Transition::To(next) = &transition {
                    assert!(next.progress() >= state.progress(), "{state:?} to {next:?}");
                }
                assert!(transition == Transition::Unchanged || !matches!(state, OrderState::Disputed { .. }));
            }
        }
    }

    #[test]
    fn a_failure_returns_only_a_shelf_that_was_never_loaded() {
        for state in states().filter(|state| !matches!(state, OrderState::Disputed { .. })) {
            let is_returned = |event| matches!(state.on(event, true), Transition::End(OrderEnd::Returned(_)));
            assert_eq!(is_returned(OrderEvent::FailedEmpty("now".into())), state.progress() != OrderStage::Loaded);
            assert_eq!(is_returned(OrderEvent::Refused("now".into())), state.progress() != OrderStage::Loaded);
            assert!(!is_returned(OrderEvent::Dropped("now".into())));
        }
    }

    #[test]
    fn a_charging_stop_that_is_dropped_needs_no_operator() {
        let dropped = OrderState::Active(OrderStage::Loaded).on(OrderEvent::Dropped("why".into()), false);
        assert_eq!(dropped, Transition::End(OrderEnd::Returned("why".into())));
    }
}
