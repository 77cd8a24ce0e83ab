"""Stands in for a robot's Nav2. Its arguments say what becomes of each goal, and the last holds for the rest."""

import sys
import time

import rclpy
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.executors import MultiThreadedExecutor

fates = sys.argv[1 : sys.argv.index("--ros-args")]


def next_fate():
    return fates.pop(0) if len(fates) > 1 else fates[0]


def judge(goal):
    position = goal.pose.pose.position
    print(f"goal {goal.pose.header.frame_id} {position.x} {position.y}", flush=True)
    return GoalResponse.REJECT if fates[0] == "reject" and next_fate() else GoalResponse.ACCEPT


def execute(goal):
    fate, steps = next_fate(), 0
    while steps < 3 or fate in ("dawdle", "cancel"):
        if goal.is_cancel_requested or (fate == "cancel" and steps > 3):
            print("cancelled", flush=True)
            if not goal.is_cancel_requested:
                goal._update_state(rclpy.action.server.GoalEvent.CANCEL_GOAL)
            goal.canceled()
            return NavigateToPose.Result()
        goal.publish_feedback(NavigateToPose.Feedback(current_pose=goal.request.pose))
        steps += 1
        time.sleep(0.05)
    if fate == "abort":
        goal.abort()
        return NavigateToPose.Result(error_msg="no path")
    goal.succeed()
    return NavigateToPose.Result()


# With the default handlers, a signal ends it even in the middle of a goal.
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
node = rclpy.create_node("nav2")
ActionServer(
    node,
    NavigateToPose,
    "agv1/navigate_to_pose",
    execute,
    goal_callback=judge,
    cancel_callback=lambda _: CancelResponse.ACCEPT,
    callback_group=rclpy.callback_groups.ReentrantCallbackGroup(),
)
rclpy.spin(node, MultiThreadedExecutor(3))
