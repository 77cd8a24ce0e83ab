//! Simulated AGVs, as a ROS 2 node.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::simulated_fleet()
}
