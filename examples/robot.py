#!/usr/bin/env python3
"""The simplest robot that the scheduler can dispatch. Usage: robot.py AGV_ID LOCATION

It only pretends to drive: each step takes half a second.
"""

import contextlib
import re
import sys

import rclpy
from agv_scheduler.msg import AgvStatus, DeviceClaim, EquipmentState, SiteState, StartCommand
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time


class Robot(Node):
    def __init__(self, agv_id: str, location: str) -> None:
        name = re.sub("^(?=[0-9_])", "agv_", re.sub("[^A-Za-z0-9]", "_", agv_id))
        super().__init__(name)
        self.status = AgvStatus(agv_id=agv_id, state=AgvStatus.IDLE, location=location, can_wait=True)
        self.command, self.site, self.equipment = StartCommand(), SiteState(), (EquipmentState(), 0)
        self.statuses = self.create_publisher(AgvStatus, "agv_status", 10)
        self.create_subscription(StartCommand, f"{name}/start_command", self.start, 10)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(SiteState, "site_state", lambda site: setattr(self, "site", site), latched)
        self.create_subscription(EquipmentState, "equipment_state", self.note_equipment, 1)
        self.create_timer(0.5, self.work)

    def note_equipment(self, state: EquipmentState) -> None:
        self.equipment = state, self.get_clock().now().nanoseconds

    def is_station_ready(self, need: int) -> bool:
        state, heard_at = self.equipment
        ready = [(claim.agv_id, claim.task_id, claim.need) for claim in state.claims if claim.ready]
        is_fresh = self.get_clock().now().nanoseconds - heard_at < 2e9
        return is_fresh and (self.status.agv_id, self.command.task_id, need) in ready

    def start(self, command: StartCommand) -> None:
        # A command comes again until a status names its task. Only a higher id is a new one.
        if command.command_id > self.command.command_id and self.status.state == AgvStatus.IDLE:
            self.command = command
            self.status.state = AgvStatus.TO_DROPOFF if command.kind == StartCommand.PARK else AgvStatus.TO_PICKUP
            self.status.task_id = command.task_id
            self.statuses.publish(self.status)

    def work(self) -> None:
        """A real robot moves on here when it has arrived, or its lift has stopped."""
        status, command = self.status, self.command
        window_is_open = self.get_clock().now() >= Time.from_msg(command.earliest)
        if self.site.mode != SiteState.MODE_RUN and status.state not in (AgvStatus.LOADING, AgvStatus.UNLOADING):
            # It keeps its command and stops. In an evacuation, it first drives to its place.
            places = {place.agv_id: place.location for place in self.site.evacuation}
            status.location = places.get(status.agv_id, status.location)
        elif status.state == AgvStatus.TO_PICKUP:
            status.location = command.pickup
            if not command.wait_to_load or self.is_station_ready(DeviceClaim.PICK):
                status.state = AgvStatus.LOADING
        elif status.state == AgvStatus.LOADING:
            status.state = AgvStatus.TO_DROPOFF
        elif status.state == AgvStatus.TO_DROPOFF and command.kind == StartCommand.PARK:
            status.state, status.location = AgvStatus.IDLE, command.dropoff
            status.task_id, status.finished_task_id = "", command.task_id
        elif status.state == AgvStatus.TO_DROPOFF:
            status.location = command.dropoff
            if not command.wait_to_unload or self.is_station_ready(DeviceClaim.DROP):
                status.state = AgvStatus.UNLOADING
        elif status.state == AgvStatus.UNLOADING and window_is_open:
            status.state, status.task_id, status.finished_task_id = AgvStatus.IDLE, "", command.task_id
        self.statuses.publish(status)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Robot(sys.argv[1], sys.argv[2]))
