# shellcheck shell=bash disable=SC2034 # scripts/plant-bugs reads `simulation`.
# The bugs that scripts/plant-bugs plants. `simulation` names the tests that must catch those below it.

simulation=sim::faults::no_fault
plant "a new task is not stored" dispatch/tasks/mod.rs '«self.unsaved.insert(open.id().clone())»' true
plant "a command goes out unstored" dispatch/outbox.rs \
  '«self.rest.commands.clear()»' 'output.commands.append(&mut self.rest.commands)'
plant "an assignment goes out unstored" dispatch/outbox.rs \
  '«self.rest.assignments.clear()»' 'output.assignments.append(&mut self.rest.assignments)'
plant "a status goes out unstored" dispatch/outbox.rs 'if «!tells_of_state»' true
plant "get_task tells of unstored state" dispatch/dispatcher/mod.rs '«self.is_stored()».then(|| View' true
plant "a lost task is planned again on a guess" dispatch/fleet/order_state.rs 'if «moves_a_shelf»' false
plant "a command is not repeated" dispatch/fleet/orders.rs '«context.now + REPEAT_EVERY»' Millis::NEVER
plant "a command has no earliest" dispatch/fleet/orders.rs 'earliest: «task.earliest()»' None
plant "an update keeps the old earliest" dispatch/tasks/mod.rs \
  '«record.refusals.clear()»' 'record.refusals.clear(); record.version.task.earliest = old.task.earliest'
plant "a task does not wait for another" dispatch/tasks/graph.rs '.after = «after»' 'Vec::new()'
plant "an update cannot wait for a newer task" dispatch/tasks/mod.rs 'record.updated_in = «revision»' record.updated_in
plant "a shelf is not followed" dispatch/tasks/mod.rs '«open.trip.pickup != at»' false
plant "a restart forgets the order of a shelf's moves" dispatch/tasks/restore.rs \
  '«self.link(key)»' 'self.link(key); self.open.get_mut(key).previous_move = None'
plant "priorities are ignored" dispatch/planner/jobs.rs '«2 * task.task().priority»' 0
plant "a capability is ignored" site/demand.rs '«agv.capabilities.contains(need)»' true
plant "a charger takes two" dispatch/planner/chargers.rs '«places.holder(charger).is_none()»;' true
plant "an assignment does not show a start" dispatch/planner/assignments.rs '«entries.insert(0, entry)»' '()'
plant "a rejection tells of unstored state" dispatch/outbox.rs '«rejection.tells_of_state()»' false
plant "a relative window ignores the clock" dispatch/tasks/record.rs '«self.version.shift_origin(step)»' '()'
plant "swallowed news is not repeated" runtime/turn.rs '«has_resumed».then' false
plant "a start does not wait for its turn" dispatch/planner/starts.rs \
  '= «facts.context.has_capacities()»' false 'if «facts.context.has_capacities()»' false
plant "loading is learnt as a jam" dispatch/places/trips.rs '«loaded - warehouse.load_time»' loaded
plant "a paused AGV is driven into" dispatch/places/presence.rs '«agv.cannot_make_room(context)»' false
plant "a shelf is set down in a full slot" dispatch/places/slots.rs \
  '«context.warehouse.rooms.get(at.index())?.shelves»' None '«context.warehouse.room(at).shelves»' None
plant "an idle AGV stays in the way" dispatch/planner/parking.rs \
  '«ends.len() + others >= capacity»' 'ends.len() + others > capacity'
plant "a charger is chosen although an AGV stands on it" dispatch/planner/chargers.rs \
  '«places.standing_at(charger).next().is_none()»' true '«places.standing_at(charger).any(|other| other != key)»' false
plant "a stuck AGV is never flagged" dispatch/fleet/watchdog.rs '«stalled_for > config.stall_timeout»' false
plant "a dead charger is never noticed" dispatch/fleet/watchdog.rs '«level >= *mark + LEAST_RISE»' true
plant "a task with no place in the plan says nothing" dispatch/facts.rs '«is_long.then_some(WaitReason::NoAgv)»' None
plant "a battery level of 8 is believed" dispatch/fleet/plausibility.rs '«status.battery.filter(is_out_of_range)»' None \
  '«(level - last).abs() > most»' false
plant "an AGV is sent for a second shelf" dispatch/fleet/judgement.rs '«status.load == Load::Shelf»' false
plant "two AGVs go for what may be one shelf" dispatch/tasks/mod.rs '«self.claims.holders(task.claim().rival())»' '&[][..]'
plant "an intruder drives on" dispatch/dispatcher/intruders.rs 'if «!continued.has_finished»' false
plant "a flood hides a dead AGV" dispatch/dispatcher/mod.rs '«now - since.max(self.fleet[agv].link.heard_at) > patience»' false
plant "a closed location gets work" dispatch/places/closures.rs '«self.of_location.get(&location)»' None
plant "a plan from another thread keeps a task that has changed" dispatch/tasks/copy.rs '«!holds(key)»' \
  'self.open.get(key).is_none()'
plant "a closure is not stored" dispatch/places/closures.rs 'self.is_unsaved = «true»' false
plant "work starts beside another scheduler" runtime/turn.rs 'set_rival(«rival»)' None
plant "a command is repeated to a robot that may have done it" dispatch/fleet/judgement.rs '«order.boot_id.is_none()»' false
plant "two robots with one id get work" dispatch/fleet/mod.rs 'if «status.boot_id.is_none()»' false
plant "an AGV gets work at an unknown location" dispatch/fleet/judgement.rs '«!was_located»' false
plant "an AGV that is out of service is driven into" dispatch/fleet/judgement.rs \
  '«self.is_out_of_service()» || self.unavailability' false
plant "a move goes on after a rejected one" dispatch/dispatcher/requests.rs '«self.moves.add(&id, shelf, dropoff)»' '()'
plant "a closure takes the name of another" dispatch/dispatcher/site.rs 'if «is_free(&closure.name)»' true
plant "a cancelled task is planned again" dispatch/settlement.rs '«settlement.verdict == Verdict::Retry»' false

simulation=sim::faults::stations
plant "a put-back does not wait for its station" dispatch/fleet/orders.rs \
  '«command.kind == CommandKind::Transport» && has_handshake' 'kind != CommandKind::Abort'
plant "an AGV that cannot wait is sent to a station" dispatch/fleet/agv.rs '«self.can_wait()» || !demand' true
plant "a station need not name the transfer" dispatch/devices/controller.rs '«report.ready_for == request.transfer»' true
plant "a station is let go in the middle of a transfer" dispatch/next_transfer.rs \
  'Activity::Unloading => «Stage::Begun»' Stage::Halted
plant "a transfer's id is used again" dispatch/devices/stations.rs 'ClaimId(«self.last_transfer_id»)' 1
plant "a claim on a station is left behind" dispatch/devices/stations.rs '&& «is_over(claim)»' false
plant "an AGV at its station waits for one that does not come" dispatch/devices/turns.rs \
  '«holder.stage == Stage::Halted || line.iter().any(is_ahead)»' false
plant "a task does not name its station" dispatch/device_waits.rs '«devices.station_that_holds_up(agv.id())»' 'None::<&str>'
plant "a broken station flags no task" dispatch/facts.rs '«self.blame_devices(task, self.hold_apart_from_devices(task))»' \
  'self.hold_apart_from_devices(task)'
plant "an AGV is blamed for a hold or a station" dispatch/fleet/judgement.rs '«self.wait.is_some()»' false
plant "a restart ends a hold" dispatch/dispatcher/mod.rs 'mode: «header.mode»' FleetMode::Run
plant "work starts in an evacuation" dispatch/dispatcher/mod.rs '«self.mode != FleetMode::Run»' 'self.mode == FleetMode::Hold'
plant "an evacuation fills a place twice" dispatch/evacuation/mod.rs '&& «take(place)»' true
plant "an evacuation leaves a loaded AGV behind" dispatch/evacuation/mod.rs '«!follows_the_mode(agv, context)»' \
  'agv.has_shelf() || !follows_the_mode(agv, context)'
plant "an evacuation keeps changing its places" dispatch/evacuation/mod.rs '«kept.into_iter()»' 'Vec::new().into_iter()'

simulation=sim::vda5050::no_fault_loses
plant "a drop is released before its window" vda5050/job.rs '«clock >= earliest»' true
plant "an interrupted pick or drop counts as not begun" vda5050/job.rs \
  '«!released.has_begun && (was_skipped || shows_earlier_order || !is_at_node)»' true
plant "an order goes out unstored" vda5050/bridge.rs '«is_stored» || matches!' true
plant "an order is not repeated" vda5050/order.rs '«now - self.sent_at >= REPEAT_EVERY»' false
plant "an order from before a restart is not cancelled" vda5050/vehicle/stopping.rs 'if «has_order» &&' false
plant "a node is granted before its vehicle has reached the next" traffic/ledger/book.rs 'shares_lane || «is_whole»' false
plant "a bridge that begins anew forgets its vehicles' places" vda5050/bridge.rs '.inheriting(«claims»)' 'BTreeMap::new()'

simulation=sim::vda5050::no_fault_lets
plant "a transfer is released at a station that is not ready" vda5050/vehicle/sending.rs '|_| «may_transfer» && self.deferred' true
plant "a vehicle is not paused on hold" vda5050/vehicle/stopping.rs 'lacks_start = «must_pause» &&' false
plant "the bridge's pause counts as the vehicle's own" vda5050/vehicle/mod.rs 'state.outage(«self.job.is_pause_ordered()»)' false
plant "a vehicle leaves the cabin on its old map" vda5050/order.rs '«context.site_map.is_ride([from, milestone.node])»' false

simulation=sim::vda5050::building
plant "a transfer stays released when its station withdraws" vda5050/vehicle/stopping.rs 'is_in_time || «!may_transfer»' false
plant "a vehicle is paused in a doorway" vda5050/vehicle/stopping.rs '&& «!self.may_stop_in_doorway(state, site_map, now)»' true
plant "a pause interrupts a pick" vda5050/vehicle/stopping.rs 'is_occupied = «self.job.is_handling()»' false
plant "an evacuation leaves an action released" vda5050/vehicle/stopping.rs '|| «self.job.mode() == FleetMode::Evacuate»' false
plant "the base goes beyond a node's blocking action" vda5050/order.rs '«!matches!(action.blocking_type, Blocking::None)»' false
plant "a bridge that restarts ends the hold" vda5050/vehicle/mod.rs \
  'if «job.mode() == FleetMode::Evacuate» {' '{ job.set_mode(FleetMode::Run, None); false }'

simulation=sim::traffic::tests::no_fault_makes
plant "a silent AGV's claim is dropped at a restart" traffic/control/mod.rs 'self.held.extend((«!claim.is_empty()»)' false
plant "a grant goes out unstored" traffic/control/mod.rs '«!unstored.contains(&grant.agv_id)»' true

simulation=sim::traffic::tests::no_fault_lets
plant "a door is passed unasked" traffic/gates.rs '«!passages[device].is_driven()» ||' '!passages[device].is_lift()'
plant "a lift counts as there on any level" dispatch/devices/controller.rs '«report.level.as_ref() == Some(level)»' true
plant "a door counts as open while it opens" dispatch/devices/controller.rs '«report.is_open» && report.fault' true
plant "a lift or a block takes two" traffic/passages.rs '«self.is_exclusive(resource)»)' false
plant "an AGV waits in a doorway" traffic/ledger/book.rs '&& «resources.is_empty()»' true
plant "a claim on a door is left behind" protocol/device_client.rs \
  '«!claim.need.is_transfer()» &&' 'matches!(claim.need, Need::Level(_))'
plant "a restart forgets the claims" dispatch/dispatcher/mod.rs '«self.devices.claims().into()»' 'Vec::new()'
plant "traffic control lets go of a door with an AGV in it" traffic/gates.rs 'if «kept.is_empty()»' true
