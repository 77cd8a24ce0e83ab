//! Sets the poses of the shelves that stand. `ros_gz_bridge` does not carry that service, so it runs `gz service`.

use std::process::{Command, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::gazebo::{Placement, Stock, WORLD};

const RETRY_AFTER: Duration = Duration::from_secs(5);
/// On a busy machine, Gazebo now and then loses its reply to a client that has only just started.
const TRIES: usize = 4;
/// A request is an argument of a command, and so has a limit on its length.
const PLACEMENTS_PER_REQUEST: usize = 500;

pub struct Mover {
    /// As the world's file has them.
    first: Vec<Placement>,
    /// As Gazebo has them now. It is empty after a failed request, as Gazebo may have carried that out.
    shown: Vec<Placement>,
    may_be_behind: bool,
    request: Option<Request>,
    failed_at: Option<Instant>,
}

/// A call of `gz service` that is under way.
struct Request {
    thread: JoinHandle<Result<(), String>>,
    shown_after: Vec<Placement>,
}

impl Mover {
    pub fn new(first: Vec<Placement>) -> Self {
        Self { shown: first.clone(), first, may_be_behind: false, request: None, failed_at: None }
    }

    pub fn note_change(&mut self) {
        self.may_be_behind = true;
    }

    /// A reset has put each shelf back. The scheduler goes on with its tasks, so the shelves must be moved again.
    pub fn note_reset(&mut self) {
        self.shown = self.first.clone();
        self.request.iter_mut().for_each(|request| request.shown_after = self.first.clone());
        self.may_be_behind = true;
    }

    pub fn follow(&mut self, stock: &Stock) -> Result<(), String> {
        if let Some(request) = self.request.take_if(|request| request.thread.is_finished()) {
            let outcome = request.thread.join().unwrap_or_else(|_| Err("the request has panicked".into()));
            self.failed_at = outcome.is_err().then(Instant::now);
            self.may_be_behind |= outcome.is_err();
            self.shown = if outcome.is_ok() { request.shown_after } else { Vec::new() };
            outcome?;
        }
        let may_ask = self.request.is_none() && self.failed_at.is_none_or(|at| at.elapsed() >= RETRY_AFTER);
        if may_ask && std::mem::take(&mut self.may_be_behind) {
            let wanted: Vec<Placement> = stock.placements().collect();
            let changed = wanted.iter().enumerate().filter(|&(index, wanted)| self.shown.get(index) != Some(wanted));
            let changed: Vec<Placement> = changed.map(|(_, wanted)| wanted.clone()).collect();
            let thread = std::thread::spawn(move || changed.chunks(PLACEMENTS_PER_REQUEST).try_for_each(set_poses));
            self.request = Some(Request { thread, shown_after: wanted });
        }
        Ok(())
    }
}

fn set_poses(placements: &[Placement]) -> Result<(), String> {
    (1..TRIES).fold(call_service(placements), |outcome, _| outcome.or_else(|_| call_service(placements)))
}

fn call_service(placements: &[Placement]) -> Result<(), String> {
    let pose = |Placement { model, position: [x, y, z] }: &Placement| {
        format!("pose {{name: '{model}' position {{x: {x} y: {y} z: {z}}} orientation {{w: 1}}}} ")
    };
    let output = Command::new("gz")
        .args(["service", "-s", &format!("/world/{WORLD}/set_pose_vector"), "--timeout", "5000"])
        .args(["--reqtype", "gz.msgs.Pose_V", "--reptype", "gz.msgs.Boolean", "--req"])
        .arg(placements.iter().map(pose).collect::<String>())
        .stdin(Stdio::null())
        .output()
        .map_err(|cause| format!("`gz` cannot be run: {cause}"))?;
    // `gz` exits with 0 also if nobody has answered.
    let answer = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    if answer.contains("data: true") { Ok(()) } else { Err(format!("`gz service` says {:?}", answer.trim())) }
}
