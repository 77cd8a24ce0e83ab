//! Drives one AGV by odom and cmd_vel.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::agv_driver()
}
