"""Doors, lifts and supervisors that behave as those of rmf_simulation and rmf_ros2 do, but at once."""

import time

from harness import seconds, stamp
from rclpy.qos import DurabilityPolicy, QoSProfile
from rmf_door_msgs.msg import DoorMode, DoorRequest, DoorSessions, DoorState, Session, SupervisorHeartbeat
from rmf_lift_msgs.msg import LiftRequest, LiftState

TRANSIENT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# The stand-ins for the messages have no constants.
CLOSED, MOVING, OPEN = range(3)
END_SESSION, AGV_REQUEST = range(2)
AGV_MODE, FIRE_MODE = 2, 3


class Door:
    """It obeys the last request, be it anybody's. Its clock is a simulator's, which starts near zero."""

    def __init__(self, node, name, mode=CLOSED):
        self.name, self.mode, self.goal, self.is_stuck = name, mode, mode, False
        self.requests, self.epoch = [], time.time() - 1
        self.states = node.create_publisher(DoorState, "door_states", 100)
        node.create_subscription(DoorRequest, "door_requests", self.take, 100)
        node.create_timer(0.2, self.move)

    def take(self, request):
        if request.door_name == self.name:
            self.requests.append(request)
            self.goal = request.requested_mode.value

    def move(self):
        if self.mode != self.goal and not self.is_stuck:
            self.mode = self.goal if self.mode == MOVING else MOVING
        now = stamp(time.time() - self.epoch)
        self.states.publish(DoorState(door_time=now, door_name=self.name, current_mode=DoorMode(value=self.mode)))


class DoorSupervisor:
    """It keeps a door open for all its requesters, and shuts any other. Its heartbeat only answers a request."""

    def __init__(self, node):
        self.sessions, self.deaf_to = {}, set()
        self.doors = node.create_publisher(DoorRequest, "door_requests", 10)
        self.heartbeats = node.create_publisher(SupervisorHeartbeat, "door_supervisor_heartbeat", 10)
        node.create_subscription(DoorRequest, "adapter_door_requests", self.take, 10)
        node.create_subscription(DoorState, "door_states", self.remind, 10)

    def take(self, request):
        sessions = self.sessions.setdefault(request.door_name, {})
        who, when = request.requester_id, request.request_time
        if request.requested_mode.value == OPEN and who not in self.deaf_to:
            sessions[who] = max(when, sessions.get(who, when), key=seconds)
        elif who in sessions and seconds(when) >= seconds(sessions[who]):
            del sessions[who]
        listed = [
            DoorSessions(door_name=door, sessions=[Session(requester_id=id, request_time=at) for id, at in own.items()])
            for door, own in self.sessions.items()
        ]
        self.heartbeats.publish(SupervisorHeartbeat(all_sessions=listed))

    def remind(self, state):
        wanted = DoorMode(value=OPEN if self.sessions.get(state.door_name) else CLOSED)
        if state.current_mode != wanted:
            self.doors.publish(DoorRequest(requester_id="supervisor", door_name=state.door_name, requested_mode=wanted))


class Lift:
    """While it is idle it obeys any session. It drops a request for a floor that it does not have, also one to end."""

    def __init__(self, node, name, session=""):
        floors = {"available_floors": ["L1", "L2"], "current_floor": "L2", "destination_floor": "L2"}
        self.state = LiftState(lift_name=name, current_mode=AGV_MODE, session_id=session, **floors)
        self.door_goal, self.requests, self.may_rise = CLOSED, [], True
        self.states = node.create_publisher(LiftState, "lift_states", 100)
        node.create_subscription(LiftRequest, "lift_requests", self.take, 100)
        node.create_timer(0.2, self.move)

    def take(self, request):
        state = self.state
        if request.lift_name != state.lift_name:
            return
        self.requests.append(request)
        is_idle = (state.current_floor, state.door_state) == (state.destination_floor, self.door_goal)
        if is_idle and state.current_mode == AGV_MODE and request.destination_floor in state.available_floors:
            state.session_id = "" if request.request_type == END_SESSION else request.session_id
            state.destination_floor, self.door_goal = request.destination_floor, request.door_state

    def move(self):
        state = self.state
        if state.current_mode == FIRE_MODE:
            state.destination_floor, state.session_id, self.door_goal = "L1", "", OPEN
        if state.current_floor == state.destination_floor:
            state.door_state = self.door_goal
        elif state.door_state != CLOSED:
            state.door_state = CLOSED
        elif self.may_rise or state.destination_floor == "L1":
            state.current_floor = state.destination_floor
        state.lift_time = stamp(time.time())
        self.states.publish(state)


class LiftSupervisor:
    """It serves one session at a time and drops the others' requests. It ends a session that it does not know."""

    def __init__(self, node):
        self.active = {}
        self.lifts = node.create_publisher(LiftRequest, "lift_requests", TRANSIENT)
        node.create_subscription(LiftRequest, "adapter_lift_requests", self.take, TRANSIENT)
        node.create_subscription(LiftState, "lift_states", self.remind, 10)

    def take(self, request):
        if self.active.get(request.lift_name, request).session_id == request.session_id:
            self.active[request.lift_name] = request
            if request.request_type == END_SESSION:
                del self.active[request.lift_name]

    def remind(self, state):
        """Its requests have no time, so that a test can tell them from a fleet's."""
        ending = LiftRequest(lift_name=state.lift_name, destination_floor=state.current_floor)
        if request := self.active.get(state.lift_name) or state.session_id and ending:
            request.request_time = stamp(0)
            self.lifts.publish(request)
