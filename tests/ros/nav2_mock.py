"""Stands in for a robot's Nav2, and behaves as Jazzy's source does. It prints each goal that it takes up."""

import argparse
import copy
import math
import sys
import threading
import time

import rclpy
from geometry_msgs.msg import Pose, PoseStamped, PoseWithCovarianceStamped, TransformStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import DockRobot, NavigateThroughPoses, NavigateToPose, UndockRobot
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64
from std_srvs.srv import SetBool
from tf2_msgs.msg import TFMessage

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NO_VALID_PATH, DOCK_NOT_IN_DB, FAILED_TO_DETECT_DOCK = 208, 901, 904

parser = argparse.ArgumentParser()
parser.add_argument(
    "fates",
    nargs="+",
    choices=["succeed", "beside", "askew", "abort", "cancel", "dawdle", "drive"],
    help="what becomes of each goal; the last holds for the rest. With drive, it goes no further east than `leash`",
)
parser.add_argument("--inactive", action="store_true", help="until set_active is called")
parser.add_argument("--no-lifecycle", action="store_true", help="as if the navigator had another name")
parser.add_argument("--no-through-poses", action="store_true")
parser.add_argument("--localiser", default="amcl_pose", choices=["amcl_pose", "pose", "tf", "shared_tf"])
parser.add_argument("--start", nargs=2, type=float, default=[2.5, 0.5])
parser.add_argument("--docks", nargs="*", help="starts a docking server that knows these")
parser.add_argument("--hidden-dock", action="store_true")


def say(text):
    print(text, flush=True)


def turn(orientation, yaw):
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_of(pose):
    return 2 * math.atan2(pose.orientation.z, pose.orientation.w)


class Nav2:
    def __init__(self, options):
        self.options, self.fates, self.is_active = options, options.fates, not options.inactive
        self.node, self.group = rclpy.create_node("nav2"), ReentrantCallbackGroup()
        self.newest_goal, self.is_docked, self.pose = None, False, Pose()
        self.pose.position.x, self.pose.position.y = options.start
        self.muxer, self.busy_with, self.leash = threading.Lock(), None, -math.inf
        self.node.create_subscription(Float64, "leash", lambda leash: setattr(self, "leash", leash.data), LATCHED)
        self.start_localiser(options.localiser)
        self.node.create_service(SetBool, "agv1/set_active", self.set_active)
        if not options.no_lifecycle:
            self.node.create_service(GetState, "agv1/bt_navigator/get_state", self.get_state)
        self.serve(NavigateToPose, "navigate_to_pose", self.to_pose)
        if not options.no_through_poses:
            self.serve(NavigateThroughPoses, "navigate_through_poses", self.through_poses)
        if options.docks is not None:
            self.navigator = ActionClient(self.node, NavigateToPose, "agv1/navigate_to_pose", callback_group=self.group)
            self.serve(DockRobot, "dock_robot", self.dock)
            self.serve(UndockRobot, "undock_robot", self.undock)

    def serve(self, kind, name, execute):
        """The server is there from the start, and rejects each goal while Nav2 is not active."""

        def accept(goal):
            # The adapter hears of the goal before it is taken up, and may have cancelled its own by then.
            goal.is_refused = self.busy_with not in (None, kind)
            goal.execute()

        ActionServer(
            self.node,
            kind,
            f"agv1/{name}",
            execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT,
            handle_accepted_callback=accept,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=self.group,
        )

    def set_active(self, request, response):
        self.is_active = request.data
        return response

    def get_state(self, _, response):
        active, inactive = State(id=3, label="active"), State(id=2, label="inactive")
        response.current_state = active if self.is_active else inactive
        return response

    def start_localiser(self, name):
        """AMCL latches its pose and is silent while the robot stands. The others repeat theirs, and do not latch."""
        if name.endswith("tf"):
            topic, prefix = ("agv1/tf", "") if name == "tf" else ("/tf", "agv1/")
            publisher = self.node.create_publisher(TFMessage, topic, 100)
            self.tell_pose = lambda: publisher.publish(self.transforms(prefix))
        else:
            qos = LATCHED if name == "amcl_pose" else 1
            publisher = self.node.create_publisher(PoseWithCovarianceStamped, f"agv1/{name}", qos)
            self.tell_pose = lambda: publisher.publish(self.estimate())
        self.tell_pose()
        if name != "amcl_pose":
            self.node.create_timer(0.1, self.tell_pose)

    def estimate(self):
        estimate = PoseWithCovarianceStamped()
        estimate.pose.pose = self.pose
        return estimate

    def transforms(self, prefix):
        """The odometry's frame is at (1, 2) in the map, and turned to the left."""
        odom, base = TransformStamped(child_frame_id=f"{prefix}odom"), TransformStamped()
        odom.header.frame_id, base.header.frame_id, base.child_frame_id = "map", f"{prefix}odom", f"{prefix}base_link"
        odom.transform.translation.x, odom.transform.translation.y = 1.0, 2.0
        turn(odom.transform.rotation, math.pi / 2)
        base.transform.translation.x, base.transform.translation.y = self.pose.position.y - 2, 1 - self.pose.position.x
        turn(base.transform.rotation, yaw_of(self.pose) - math.pi / 2)
        return TFMessage(transforms=[odom, base])

    def to_pose(self, goal):
        frame, pose = goal.request.pose.header.frame_id, goal.request.pose.pose
        return self.take_up(goal, NavigateToPose, [pose], f"goal {frame} {pose.position.x:.1f} {pose.position.y:.1f}")

    def through_poses(self, goal):
        poses = [one.pose for one in goal.request.poses]
        points = ", ".join(f"{round(pose.position.x, 1):g} {round(pose.position.y, 1):g}" for pose in poses)
        return self.take_up(goal, NavigateThroughPoses, poses, f"through {points}")

    def take_up(self, goal, kind, poses, words):
        """One navigator runs at a time. The other accepts a goal all the same, and aborts it at once."""
        with self.muxer:
            if goal.is_refused or self.busy_with not in (None, kind):
                say("busy")
                goal.abort()
                return kind.Result()
            self.busy_with, self.newest_goal = kind, goal
            fate = self.fates.pop(0) if len(self.fates) > 1 else self.fates[0]
            say(words)
        end, result = self.navigate(goal, kind, poses, fate)
        with self.muxer:
            if self.newest_goal is goal:
                self.busy_with = None
            if end == goal.canceled:
                say("cancelled")
        end()
        return result

    def navigate(self, goal, kind, poses, fate):
        """Gives the method that ends the goal, and the result."""
        steps = 0
        while steps < 3 or fate in ("dawdle", "cancel") or (fate == "drive" and poses):
            # A goal that is replaced, or that is running when Nav2 is paused, is aborted without a code.
            if self.newest_goal is not goal or not self.is_active:
                return goal.abort, kind.Result()
            if goal.is_cancel_requested or (fate == "cancel" and steps > 3):
                if not goal.is_cancel_requested:
                    goal._update_state(rclpy.action.server.GoalEvent.CANCEL_GOAL)
                return goal.canceled, kind.Result()
            if steps == 1 and fate in ("succeed", "beside", "askew"):
                self.arrive(copy.deepcopy(poses[-1]), fate)
            if fate == "drive" and poses and self.step_towards(poses[0]):
                poses.pop(0)
            goal.publish_feedback(kind.Feedback(current_pose=PoseStamped(pose=self.pose)))
            steps += 1
            time.sleep(0.05)
        if fate == "abort":
            return goal.abort, kind.Result(error_code=NO_VALID_PATH)
        return goal.succeed, kind.Result()

    def step_towards(self, target):
        """Drives up to a metre, and tells whether it is there."""
        here, pose = self.pose.position, copy.deepcopy(target)
        east, north = target.position.x - here.x, target.position.y - here.y
        share = 1 / max(1, math.hypot(east, north))
        if east > 0:
            share = max(0, min(share, (self.leash - here.x) / east))
        pose.position.x, pose.position.y = here.x + share * east, here.y + share * north
        self.arrive(pose, "drive")
        return share == 1

    def arrive(self, pose, fate):
        """If the goal is blocked, the planner ends its path beside it, and that counts as a success."""
        pose.position.x += 0.8 * (fate == "beside")
        turn(pose.orientation, yaw_of(pose) + (fate == "askew"))
        self.pose = pose
        self.tell_pose()

    def dock(self, goal):
        say(f"dock {goal.request.dock_id}")
        if not goal.request.use_dock_id or goal.request.dock_id not in self.options.docks:
            goal.abort()
            return DockRobot.Result(success=False, error_code=DOCK_NOT_IN_DB)
        # The docking server reaches its staging pose as a client of the navigator.
        staging = PoseStamped(pose=self.pose)
        staging.header.frame_id = "staging"
        self.navigator.send_goal(NavigateToPose.Goal(pose=staging))
        self.is_docked = not self.options.hidden_dock
        (goal.succeed if self.is_docked else goal.abort)()
        return DockRobot.Result(success=self.is_docked, error_code=0 if self.is_docked else FAILED_TO_DETECT_DOCK)

    def undock(self, goal):
        was_docked, self.is_docked = self.is_docked, False
        if was_docked:
            say("undock")
        (goal.succeed if was_docked else goal.abort)()
        return UndockRobot.Result(success=was_docked)


# With the default handlers, a signal ends it even in the middle of a goal.
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
rclpy.spin(Nav2(parser.parse_args(sys.argv[1 : sys.argv.index("--ros-args")])).node, MultiThreadedExecutor(6))
