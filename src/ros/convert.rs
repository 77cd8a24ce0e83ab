//! Between ROS messages and those of `protocol`.

use r2r::agv_scheduler::msg;
use r2r::builtin_interfaces::msg::Time;

use crate::model::{Millis, Point, Task};
use crate::protocol::{
    Action, Activity, Assignment, Command, CommandKind, Load, Outcome, Planned, Pose, Report, Request, TaskState,
    TaskStatus,
};

const NANOS_PER_MILLI: i64 = 1_000_000;

fn nanos(time: &Time) -> i64 {
    i64::from(time.sec) * 1_000 * NANOS_PER_MILLI + i64::from(time.nanosec)
}

pub fn read_time(time: &Time) -> Millis {
    Millis(nanos(time).div_euclid(NANOS_PER_MILLI))
}

/// Zero is no bound. An earliest is rounded up, so that nothing is delivered before it.
fn read_earliest(time: &Time) -> Option<Millis> {
    (nanos(time) != 0).then(|| Millis((nanos(time) + NANOS_PER_MILLI - 1).div_euclid(NANOS_PER_MILLI)))
}

fn read_bound(time: &Time) -> Option<Millis> {
    (nanos(time) != 0).then(|| read_time(time))
}

pub fn time(moment: Millis) -> Time {
    let sec = moment.0.div_euclid(1_000).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    Time { sec, nanosec: (moment.0.rem_euclid(1_000) * NANOS_PER_MILLI) as u32 }
}

fn bound(moment: Option<Millis>) -> Time {
    moment.map(time).unwrap_or_default()
}

pub fn read_task(task: msg::Task) -> Task {
    let (mut earliest, latest) = (read_earliest(&task.earliest), read_bound(&task.latest));
    // Rounding must not turn a window round.
    if latest.is_some() && earliest > latest && nanos(&task.earliest) <= nanos(&task.latest) {
        earliest = latest;
    }
    let msg::Task { id, pickup, dropoff, group, shelf, after, priority, needs, agv, .. } = task;
    Task { id, pickup, dropoff, earliest, latest, group, shelf, after, priority, needs, agv }
}

pub fn task(task: Task) -> msg::Task {
    let Task { id, pickup, dropoff, earliest, latest, group, shelf, after, priority, needs, agv } = task;
    // Zero would mean no deadline.
    let latest = if latest == Some(Millis::ZERO) { Time { sec: 0, nanosec: 1 } } else { bound(latest) };
    msg::Task { id, pickup, dropoff, earliest: bound(earliest), latest, group, shelf, after, priority, needs, agv }
}

const ACTIONS: [Action; 3] = [Action::Submit, Action::Update, Action::Cancel];

pub fn read_request(request: msg::TaskRequest) -> Request {
    Request {
        action: ACTIONS.get(usize::from(request.action)).copied().unwrap_or(Action::Unknown(request.action)),
        tasks: request.tasks.into_iter().map(read_task).collect(),
        relative: request.relative,
        id: request.request_id,
    }
}

pub fn request(request: Request) -> msg::TaskRequest {
    msg::TaskRequest {
        action: ACTIONS.iter().position(|&action| action == request.action).map_or(u8::MAX, |number| number as u8),
        tasks: request.tasks.into_iter().map(task).collect(),
        relative: request.relative,
        request_id: request.id,
    }
}

pub fn read_status(status: msg::TaskStatus) -> Option<TaskStatus> {
    use TaskState::{Accepted, Cancelled, Delivered, Failed, Rejected, Started};
    let state = *[Accepted, Rejected, Started, Delivered, Cancelled, Failed].get(usize::from(status.state))?;
    Some(TaskStatus {
        task_id: status.task_id,
        state,
        agv_id: status.agv_id,
        reason: status.reason,
        request_id: status.request_id,
        late: status.late,
        needs_operator: status.needs_operator,
        stamp: read_time(&status.stamp),
        group: status.group,
        finish: read_bound(&status.finish),
        shelf_location: status.shelf_location,
        try_again: status.try_again,
        change_pending: status.change_pending,
    })
}

pub fn status(status: TaskStatus) -> msg::TaskStatus {
    msg::TaskStatus {
        task_id: status.task_id,
        state: status.state as u8,
        agv_id: status.agv_id,
        reason: status.reason,
        request_id: status.request_id,
        late: status.late,
        needs_operator: status.needs_operator,
        stamp: time(status.stamp),
        group: status.group,
        finish: bound(status.finish),
        shelf_location: status.shelf_location,
        try_again: status.try_again,
        change_pending: status.change_pending,
    }
}

pub fn read_report(status: msg::AgvStatus) -> Report {
    use Activity::{Charging, Error, Idle, Loading, Paused, ToDropoff, ToPickup, Unloading};
    let activities = [Idle, ToPickup, Loading, ToDropoff, Unloading, Charging, Paused, Error];
    let outcomes = [Outcome::None, Outcome::Accepted, Outcome::Refused, Outcome::Done, Outcome::Failed];
    Report {
        agv_id: status.agv_id,
        activity: activities.get(usize::from(status.state)).copied().unwrap_or(Activity::Unknown),
        location: status.location,
        task_id: status.task_id,
        finished_task_id: status.finished_task_id,
        pose: status.has_pose.then_some(Pose { point: Point { x: status.x, y: status.y }, yaw: status.yaw }),
        battery: status.has_battery.then_some(status.battery.into()),
        load: [Load::Unknown, Load::Empty, Load::Shelf].get(usize::from(status.load)).copied().unwrap_or_default(),
        boot_id: status.boot_id,
        sequence: status.sequence,
        command_id: status.command_id,
        outcome: outcomes.get(usize::from(status.command_outcome)).copied().unwrap_or_default(),
        reason: status.command_reason,
    }
}

pub fn report(report: Report) -> msg::AgvStatus {
    let pose = report.pose.unwrap_or_default();
    msg::AgvStatus {
        agv_id: report.agv_id,
        state: report.activity as u8,
        location: report.location,
        task_id: report.task_id,
        finished_task_id: report.finished_task_id,
        has_pose: report.pose.is_some(),
        x: pose.point.x,
        y: pose.point.y,
        yaw: pose.yaw,
        has_battery: report.battery.is_some(),
        battery: report.battery.unwrap_or_default() as f32,
        load: report.load as u8,
        boot_id: report.boot_id,
        sequence: report.sequence,
        command_id: report.command_id,
        command_outcome: report.outcome as u8,
        command_reason: report.reason,
    }
}

pub fn read_command(command: msg::StartCommand) -> Option<Command> {
    use CommandKind::{Abort, Charge, Redirect, Transport};
    let kind = *[Transport, Redirect, Abort, Charge].get(usize::from(command.kind))?;
    let (start, earliest, charge_to) =
        (read_time(&command.start), read_earliest(&command.earliest), command.charge_to.into());
    let msg::StartCommand { agv_id, task_id, pickup, dropoff, command_id: id, shelf, boot_id, .. } = command;
    Some(Command { agv_id, task_id, pickup, dropoff, start, earliest, id, kind, shelf, charge_to, boot_id })
}

pub fn command(command: Command) -> msg::StartCommand {
    let Command { agv_id, task_id, pickup, dropoff, start, earliest, id: command_id, kind, shelf, charge_to, boot_id } =
        command;
    let (start, earliest, kind, charge_to) = (time(start), bound(earliest), kind as u8, charge_to as f32);
    msg::StartCommand { agv_id, task_id, pickup, dropoff, start, earliest, command_id, kind, shelf, charge_to, boot_id }
}

pub fn assignment(assignment: Assignment) -> msg::Assignment {
    let planned = |Planned { task_id, pickup, dropoff, start, finish, is_charge, started }| msg::PlannedTask {
        task_id,
        pickup,
        dropoff,
        start: time(start),
        finish: time(finish),
        kind: if is_charge { CommandKind::Charge } else { CommandKind::Transport } as u8,
        started,
    };
    let Assignment { agv_id, tasks, stamp } = assignment;
    msg::Assignment { agv_id, tasks: tasks.iter().cloned().map(planned).collect(), stamp: time(stamp) }
}
