//! Between ROS messages and those of `protocol`.

use std::ops::Deref;

use r2r::agv_scheduler::msg;
use r2r::builtin_interfaces::msg::Time;

use crate::model::{Millis, Point, Task, empty_as_none};
use crate::protocol::{
    Action, Activity, AgvStatus, Assignment, BootId, Command, CommandId, CommandKind, Load, OrderKind, Outcome,
    PlannedOrder, Pose, Request, TaskState, TaskStatus,
};
use crate::roadmap::Area;
use crate::site::{Closure, Part};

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

fn text<T: Deref<Target = str>>(name: &Option<T>) -> String {
    empty_as_none::write(name).into()
}

pub fn read_task(task: msg::Task) -> Task {
    let latest = read_bound(&task.latest);
    let mut earliest = read_earliest(&task.earliest);
    // The earliest is rounded up and the latest down. That must not turn a valid window into an empty one.
    if latest.is_some() && earliest > latest && nanos(&task.earliest) <= nanos(&task.latest) {
        earliest = latest;
    }
    Task {
        id: task.id.into(),
        pickup: empty_as_none::read(task.pickup),
        dropoff: task.dropoff,
        earliest,
        latest,
        group: empty_as_none::read(task.group),
        shelf: empty_as_none::read(task.shelf),
        after: task.after.into_iter().map(Into::into).collect(),
        priority: task.priority,
        needs: task.needs,
        agv: empty_as_none::read(task.agv),
        absolute: None,
    }
}

pub fn task(task: Task) -> msg::Task {
    msg::Task {
        id: task.id.to_string(),
        pickup: text(&task.pickup),
        dropoff: task.dropoff,
        earliest: bound(task.earliest),
        // A deadline of zero would mean that there is none.
        latest: if task.latest == Some(Millis::ZERO) { Time { sec: 0, nanosec: 1 } } else { bound(task.latest) },
        group: text(&task.group),
        shelf: text(&task.shelf),
        after: task.after.iter().map(ToString::to_string).collect(),
        priority: task.priority,
        needs: task.needs,
        agv: text(&task.agv),
    }
}

const ACTIONS: [Action; 4] = [Action::Submit, Action::Update, Action::Cancel, Action::Query];

pub fn read_request(request: msg::TaskRequest) -> Request {
    Request {
        action: ACTIONS.get(usize::from(request.action)).copied().unwrap_or(Action::Unknown(request.action)),
        tasks: request.tasks.into_iter().map(read_task).collect(),
        relative: request.relative,
        id: empty_as_none::read(request.request_id),
        ..Request::default()
    }
}

pub fn request(request: Request) -> msg::TaskRequest {
    msg::TaskRequest {
        action: ACTIONS.iter().position(|&action| action == request.action).map_or(u8::MAX, |number| number as u8),
        tasks: request.tasks.into_iter().map(task).collect(),
        relative: request.relative,
        request_id: text(&request.id),
    }
}

pub fn read_task_status(status: msg::TaskStatus) -> Option<TaskStatus> {
    use TaskState::{Accepted, Cancelled, Delivered, Failed, Rejected, Started};
    Some(TaskStatus {
        task_id: status.task_id.into(),
        state: *[Accepted, Rejected, Started, Delivered, Cancelled, Failed].get(usize::from(status.state))?,
        agv_id: empty_as_none::read(status.agv_id),
        reason: status.reason,
        request_id: empty_as_none::read(status.request_id),
        late: status.late,
        needs_operator: status.needs_operator,
        stamp: read_time(&status.stamp),
        group: empty_as_none::read(status.group),
        finish: read_bound(&status.finish),
        shelf_location: empty_as_none::read(status.shelf_location),
        try_again: status.try_again,
        change_pending: status.change_pending,
    })
}

pub fn task_status(status: TaskStatus) -> msg::TaskStatus {
    msg::TaskStatus {
        task_id: status.task_id.to_string(),
        state: status.state as u8,
        agv_id: text(&status.agv_id),
        reason: status.reason,
        request_id: text(&status.request_id),
        late: status.late,
        needs_operator: status.needs_operator,
        stamp: time(status.stamp),
        group: text(&status.group),
        finish: bound(status.finish),
        shelf_location: text(&status.shelf_location),
        try_again: status.try_again,
        change_pending: status.change_pending,
    }
}

pub fn read_agv_status(status: msg::AgvStatus) -> AgvStatus {
    use Activity::{Charging, Error, Idle, Loading, Paused, ToDropoff, ToPickup, Unloading};
    let activities = [Idle, ToPickup, Loading, ToDropoff, Unloading, Charging, Paused, Error];
    let outcomes = [Outcome::None, Outcome::Accepted, Outcome::Refused, Outcome::Done, Outcome::Failed];
    AgvStatus {
        agv_id: status.agv_id.into(),
        activity: activities.get(usize::from(status.state)).copied().unwrap_or(Activity::Unknown),
        location: empty_as_none::read(status.location),
        task_id: empty_as_none::read(status.task_id),
        finished_task_id: empty_as_none::read(status.finished_task_id),
        pose: status.has_pose.then_some(Pose { point: Point { x: status.x, y: status.y }, yaw: status.yaw }),
        battery: status.has_battery.then_some(status.battery.into()),
        load: [Load::Unknown, Load::Empty, Load::Shelf].get(usize::from(status.load)).copied().unwrap_or_default(),
        boot_id: BootId::from_number(status.boot_id),
        sequence: status.sequence,
        command_id: (status.command_id != 0).then_some(CommandId(status.command_id)),
        outcome: outcomes.get(usize::from(status.command_outcome)).copied().unwrap_or_default(),
        reason: status.command_reason,
        level: empty_as_none::read(status.level),
        can_wait: status.can_wait,
    }
}

pub fn agv_status(status: AgvStatus) -> msg::AgvStatus {
    let pose = status.pose.unwrap_or_default();
    msg::AgvStatus {
        agv_id: status.agv_id.to_string(),
        state: status.activity as u8,
        location: text(&status.location),
        task_id: text(&status.task_id),
        finished_task_id: text(&status.finished_task_id),
        has_pose: status.pose.is_some(),
        x: pose.point.x,
        y: pose.point.y,
        yaw: pose.yaw,
        has_battery: status.battery.is_some(),
        battery: status.battery.unwrap_or_default() as f32,
        load: status.load as u8,
        boot_id: BootId::to_number(status.boot_id),
        sequence: status.sequence,
        command_id: status.command_id.unwrap_or_default().0,
        command_outcome: status.outcome as u8,
        command_reason: status.reason,
        level: status.level.unwrap_or_default(),
        can_wait: status.can_wait,
    }
}

const COMMAND_KINDS: [CommandKind; 5] =
    [CommandKind::Transport, CommandKind::Redirect, CommandKind::Abort, CommandKind::Charge, CommandKind::Park];

pub fn read_command(command: msg::StartCommand) -> Option<Command> {
    Some(Command {
        agv_id: command.agv_id.into(),
        task_id: command.task_id.into(),
        pickup: command.pickup,
        dropoff: command.dropoff,
        start: read_time(&command.start),
        earliest: read_earliest(&command.earliest),
        id: CommandId(command.command_id),
        kind: *COMMAND_KINDS.get(usize::from(command.kind))?,
        shelf: empty_as_none::read(command.shelf),
        charge_to: command.charge_to.into(),
        boot_id: BootId::from_number(command.boot_id),
        wait_to_load: command.wait_to_load,
        wait_to_unload: command.wait_to_unload,
    })
}

pub fn command(command: Command) -> msg::StartCommand {
    msg::StartCommand {
        agv_id: command.agv_id.to_string(),
        task_id: command.task_id.to_string(),
        pickup: command.pickup,
        dropoff: command.dropoff,
        start: time(command.start),
        earliest: bound(command.earliest),
        command_id: command.id.0,
        kind: command.kind as u8,
        shelf: text(&command.shelf),
        charge_to: command.charge_to as f32,
        boot_id: BootId::to_number(command.boot_id),
        wait_to_load: command.wait_to_load,
        wait_to_unload: command.wait_to_unload,
    }
}

pub fn assignment(assignment: Assignment) -> msg::Assignment {
    let planned = |order: &PlannedOrder| {
        let (kind, task_id) = match &order.kind {
            OrderKind::Transport(id) => (CommandKind::Transport, id.to_string()),
            OrderKind::Charge => (CommandKind::Charge, String::new()),
            OrderKind::Park => (CommandKind::Park, String::new()),
        };
        msg::PlannedTask {
            task_id,
            pickup: order.pickup.clone(),
            dropoff: order.dropoff.clone(),
            start: time(order.start),
            finish: time(order.finish),
            kind: kind as u8,
            started: order.started,
        }
    };
    msg::Assignment {
        agv_id: assignment.agv_id.to_string(),
        tasks: assignment.orders.iter().map(planned).collect(),
        stamp: time(assignment.stamp),
    }
}

/// The orders end before the first of a kind that this version does not know.
pub fn read_assignment(assignment: msg::Assignment) -> Assignment {
    let order = |planned: msg::PlannedTask| {
        let kind = match *COMMAND_KINDS.get(usize::from(planned.kind))? {
            CommandKind::Transport => OrderKind::Transport(planned.task_id.into()),
            CommandKind::Charge => OrderKind::Charge,
            CommandKind::Park => OrderKind::Park,
            CommandKind::Redirect | CommandKind::Abort => return None,
        };
        Some(PlannedOrder {
            kind,
            pickup: planned.pickup,
            dropoff: planned.dropoff,
            start: read_time(&planned.start),
            finish: read_time(&planned.finish),
            started: planned.started,
        })
    };
    Assignment {
        agv_id: assignment.agv_id.into(),
        orders: assignment.tasks.into_iter().map_while(order).collect(),
        stamp: read_time(&assignment.stamp),
    }
}

pub fn read_closure(closure: msg::Closure) -> Result<Closure, String> {
    let msg::Closure { name, location, lane_from, lane_to, x, y, level, device } = closure;
    if !level.is_empty() && x.is_empty() {
        return Err("only an area has a level".into());
    }
    let is_lane = !(lane_from.is_empty() && lane_to.is_empty());
    let part = match (!location.is_empty(), is_lane, !(x.is_empty() && y.is_empty()), !device.is_empty()) {
        (true, false, false, false) => Part::Location(location),
        (false, false, false, true) => Part::Device(device),
        (false, true, false, false) => Part::Lane([lane_from, lane_to]),
        (false, false, true, false) if x.len() == y.len() => Part::Area(
            Area::new(&x.into_iter().zip(y).map(|(x, y)| Point { x, y }).collect::<Vec<_>>())?
                .on_level(empty_as_none::read(level)),
        ),
        (false, false, true, false) => return Err(format!("x has {} numbers, and y has {}", x.len(), y.len())),
        _ => return Err("give one of location, lane_from with lane_to, x with y, and device".into()),
    };
    Closure::new(empty_as_none::read(name), part)
}

pub fn closure(closure: Closure) -> msg::Closure {
    let named = msg::Closure { name: closure.name, ..msg::Closure::default() };
    match closure.part {
        Part::Location(location) => msg::Closure { location, ..named },
        Part::Lane([lane_from, lane_to]) => msg::Closure { lane_from, lane_to, ..named },
        Part::Device(device) => msg::Closure { device, ..named },
        Part::Area(area) => {
            let (x, y) = area.corners().map(|corner| (corner.x, corner.y)).unzip();
            msg::Closure { x, y, level: area.level().unwrap_or_default().into(), ..named }
        }
    }
}
