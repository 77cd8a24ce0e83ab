//! Connects one Nav2 robot to the scheduler.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::nav2_adapter()
}
