//! The command line: plans, checks and simulates without ROS.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::agv_scheduler()
}
